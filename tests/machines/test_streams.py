"""Output that is redirected, or has nowhere to go."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from presentation.terminal_runs import run, spawn

TITLE = "β 捕食者"
needs_a_full_device = pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux has a device that is always full"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.eco").write_text(f"title: {TITLE}\nx' = r x (1 - x)\nr = 1\nx(0) = 0.5\n", encoding="utf-8")


def command(arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-m", "ecoepi", *arguments.split()], **options)


def test_files_and_pipes_get_utf_8():
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    with open("out.txt", "wb") as file:
        assert command("equilibria m.eco", stdout=file, env=western).returncode == 0
    assert TITLE in Path("out.txt").read_text(encoding="utf-8")
    assert TITLE in command("convert m.eco", env=western).stdout.decode()
    assert "β.eco" in command("convert β.eco", env=western).stderr.decode()


@needs_a_full_device
@pytest.mark.parametrize("arguments", ["equilibria m.eco", "equilibria m.eco --json", "--version", "--help"])
def test_a_full_disk_under_the_output_is_named(arguments):
    with open("/dev/full", "wb") as full:
        done = command(arguments, stdout=full)
    cause, remedy = done.stderr.decode().splitlines()
    assert done.returncode == 3 and os.strerror(errno.ENOSPC) in cause and "Make room" in remedy


@needs_a_full_device
def test_messages_that_cannot_be_written_change_no_exit_code():
    with open("/dev/full", "wb") as full:
        assert command("convert m.eco -o m.ode", stderr=full).returncode == 0
        assert command("convert nowhere.eco", stderr=full).returncode == 2
        assert command("convert m.eco", stdout=full, stderr=full).returncode == 3


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of files")
def test_output_that_is_cut_short_is_no_success():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    unbuffered = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    with open("out.txt", "wb") as file:
        assert command("convert m.eco", stdout=file, env=unbuffered, preexec_fn=limit).returncode == 3


@pytest.mark.skipif(sys.platform == "win32", reason="a child cannot be started without a stream")
def test_a_command_without_standard_output_still_writes_its_file():
    assert command("convert m.eco --json -o m.ode", preexec_fn=lambda: os.close(1)).returncode == 0
    assert "x'" in Path("m.ode").read_text(encoding="utf-8")


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_a_closed_pipe_is_not_a_refuted_claim(flag):
    with spawn(flag) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


@pytest.mark.parametrize(
    ("failing", "arguments"),
    [
        ("os.fsync", "equilibria m.eco -o out.md"),
        ("os.fsync", "convert m.eco -o out.ode"),
        ("ecoepi.cli.request.load", "equilibria m.eco"),
    ],
)
def test_a_full_disk_under_a_file_is_named_and_leaves_nothing(failing, arguments, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(failing, full)
    done = run(*arguments.split())
    assert done.code == 2 and "The disk is full" in done.err and os.listdir() == ["m.eco"]

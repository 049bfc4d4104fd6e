"""What the checks of other machines share: Pythons from micromamba and packages from uv, kept for reuse."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
_DEFAULT = Path(tempfile.gettempdir(), "ecoepi-machines")
FOLDER = Path(os.environ.get("ECOEPI_ENVIRONMENTS") or _DEFAULT).resolve()
SMOKE = "tests/smoke.py"

# The installed wheel is what is tested, and its bytecode is worth keeping.
for _name in ("PYTHONPATH", "PYTHONHOME", "PYTHONPYCACHEPREFIX", "PYTHONDONTWRITEBYTECODE"):
    os.environ.pop(_name, None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
FOLDER.mkdir(mode=0o700, parents=True, exist_ok=True)


def run(*command: object, **options) -> subprocess.CompletedProcess:
    try:
        return subprocess.run(list(map(str, command)), **{"cwd": ROOT, "check": True, **options})
    except FileNotFoundError:
        sys.exit(f"This check needs {command[0]} on PATH.")
    except subprocess.CalledProcessError as error:
        sys.exit(f"This failed: {' '.join(error.cmd)}")


def uv(*arguments: object, **options) -> subprocess.CompletedProcess:
    """Unlike pip, uv evaluates the requirements' markers for the platform that is asked for."""
    tools = FOLDER / "tools"
    if not (tools / "bin/uv").exists():
        run(sys.executable, "-m", "venv", tools)
        run(tools / "bin/pip", "install", "-q", "uv")
    return run(tools / "bin/uv", "--quiet", "--cache-dir", FOLDER / "downloads", *arguments, **options)


def python(name: str, version: str, *options: str) -> Path:
    """The folder of a Python of that version."""
    prefix = FOLDER / name
    if not any(prefix.glob(f"conda-meta/python-{version}.*")):
        channel = ("--override-channels", "-c", "conda-forge")
        run("micromamba", "create", "-qy", "-p", prefix, *channel, *options, f"python={version}")
    return prefix


def install(*options: object) -> None:
    """This tree, built afresh, with its extras and the test tools."""
    fresh = ("--reinstall-package", "ecoepi", "--only-binary", ":all:", "--no-binary", "ecoepi")
    uv("pip", "install", *fresh, *options, f"{ROOT}[all,test]")


def pytest(arguments: list[str], default: list[str]) -> list[str]:
    """The arguments for a run of pytest, on the `default` tests unless a path in tests/ is given."""
    named = any(Path(argument.partition("::")[0]).parts[:1] == ("tests",) for argument in arguments)
    return ["-q", "-p", "no:cacheprovider", *arguments, *([] if named else default)]

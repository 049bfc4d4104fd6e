import csv
import errno
import json
import pkgutil
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from presentation import terminal_runs
from typer.testing import CliRunner

import ecoepi
from ecoepi.analysis.sweep import run
from ecoepi.analysis.sweep.run import sweep
from ecoepi.cli.app import app

TEXT = "x' = r x (1 - x/K)\nr = 1\nK = 10\nx(0) = 1"
LOGISTIC = ecoepi.parse(TEXT)
SAVED = Path(__file__).parent / "saved"
GRID = {"r": (0.1, 2, 400), "K": (2, 20, 300, "log")}


def exact(r, K):
    return K / (1 + (K - 1) * np.exp(-3 * r))


def spied(monkeypatch):
    asked, compute = [], run.compute
    monkeypatch.setattr(run, "compute", lambda job, k, *rest: asked.append(k) or compute(job, k, *rest))
    return asked


@pytest.mark.parametrize("until", [3, None])
def test_an_unfinished_sweep_of_format_1_goes_on(until, tmp_path, monkeypatch):
    saved = SAVED / f"format-1-{'ends' if until else 'fates'}"
    folder = shutil.copytree(saved, tmp_path / "sweep", copy_function=shutil.copyfile)  # Wine 8 has no copy2
    asked = spied(monkeypatch)
    relabelled = ecoepi.parse(TEXT + "  # a label that came later\ntitle: Growth")
    cells = sweep(
        relabelled, vary={"r": (0.5, 2, 4), "K": (2, 20, 3, "log")}, until=until, checkpoint=folder
    ).cells
    assert asked == [1]
    r, K = cells["values"].T
    assert until or (cells["present"] == 1).all()
    assert cells["final" if until else "mean"][:, 0] == pytest.approx(exact(r, K) if until else K)


def test_an_interrupted_sweep_loses_nothing_and_a_damaged_chunk_is_redone(tmp_path, monkeypatch):
    def interrupt(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    folder = tmp_path / "sweep"
    with pytest.raises(KeyboardInterrupt):
        sweep(LOGISTIC, vary=GRID, until=3, checkpoint=folder, progress=interrupt)
    (folder / "cells-1.npz").write_bytes((folder / "cells-1.npz").read_bytes()[:999])
    before = sorted(folder.iterdir())
    with pytest.raises(ecoepi.InputError, match="another model"):
        sweep(LOGISTIC.set({"x(0)": 2}), vary=GRID, until=3, checkpoint=folder)
    assert sorted(folder.iterdir()) == before
    asked = spied(monkeypatch)
    cells = sweep(LOGISTIC, vary=GRID, until=3, checkpoint=folder).cells
    assert asked == [1, 4, 5, 6, 7]
    assert (cells["final"] == sweep(LOGISTIC, vary=GRID, until=3, threads=1).cells["final"]).all()


def test_a_killed_command_resumes_to_the_same_file(tmp_path):
    (tmp_path / "m.eco").write_text(TEXT)
    arguments = [
        "sweep",
        str(tmp_path / "m.eco"),
        "--vary=r=0.1:2:500",
        "--vary=K=2:20:400",
        "--until=3",
        "-o",
    ]
    process = subprocess.Popen([sys.executable, "-m", "ecoepi", *arguments, str(tmp_path / "a.csv")])
    while not (tmp_path / "a.csv.unfinished" / "cells-1.npz").exists() and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    process.wait()
    assert "Going on" in CliRunner().invoke(app, [*arguments, str(tmp_path / "a.csv")]).stderr
    assert CliRunner().invoke(app, [*arguments, str(tmp_path / "b.csv")]).exit_code == 0
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    assert not list(tmp_path.glob("*.unfinished"))


def command(folder, vary="r=0.1:2:5"):
    (folder / "m.eco").write_text(TEXT)
    return ["sweep", folder / "m.eco", "--vary", vary, "--until=3", "-o", folder / "a.csv"]


@pytest.mark.parametrize("stage", ["ecoepi.analysis.sweep.run.compute", "ecoepi.cli.request.save"])
def test_a_second_command_is_told_that_one_is_running(stage, tmp_path, monkeypatch):
    proceed, seconds = pkgutil.resolve_name(stage), []

    def meanwhile(*arguments, **options):
        second = terminal_runs.spawn(*command(tmp_path))
        seconds.append((second.communicate()[1], second.returncode))
        return proceed(*arguments, **options)

    monkeypatch.setattr(stage, meanwhile)
    assert terminal_runs.run(*command(tmp_path)).code == 0
    ((said, code),) = seconds
    assert code == 2 and b"Another sweep to the same output is running" in said
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "m.eco"]


def test_a_second_call_in_the_same_process_is_refused_until_the_first_ends(tmp_path):
    def call(**options):
        return sweep(LOGISTIC, vary={"r": (1, 2, 2)}, until=3, checkpoint=tmp_path / "sweep", **options)

    def meanwhile(done, total):
        with pytest.raises(ecoepi.InputError, match="is running"):
            call()

    call(progress=meanwhile)
    assert call().cells["final"][:, 0] == pytest.approx(exact(np.array([1, 2]), 10))


def test_a_drive_without_locks_still_takes_a_sweep(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("msvcrt.locking" if sys.platform == "win32" else "fcntl.flock", refuse)
    assert terminal_runs.run(*command(tmp_path)).code == 0
    assert not list(tmp_path.glob("*.unfinished"))


def test_chunks_without_their_request_are_neither_used_nor_in_the_way(tmp_path):
    folder = tmp_path / "sweep"
    sweep(LOGISTIC, vary={"r": (5, 6, 2)}, until=3, checkpoint=folder)
    (folder / "sweep.json").rename(folder / ".DS_Store")
    cells = sweep(LOGISTIC, vary={"r": (1, 2, 2)}, until=3, checkpoint=folder).cells
    assert cells["final"][:, 0] == pytest.approx(exact(np.array([1, 2]), 10))


def test_a_folder_of_the_users_is_left_alone(tmp_path):
    theirs = [tmp_path / "cells-0.npz", tmp_path / "notes.txt"]
    for path in theirs:
        path.touch()
    with pytest.raises(ecoepi.InputError, match="not the folder"):
        sweep(LOGISTIC, vary=GRID, until=3, checkpoint=tmp_path)
    assert sorted(tmp_path.iterdir()) == theirs


def test_no_folder_is_left_by_a_refused_command_or_a_closed_pipe(tmp_path):
    assert terminal_runs.run(*command(tmp_path, "q=0:1:5")).code == 2
    assert not list(tmp_path.glob("a.csv*"))
    with terminal_runs.spawn(*command(tmp_path)) as process:
        process.stdout.close()
    assert process.returncode == 141 and [path.name for path in tmp_path.glob("a.csv*")] == ["a.csv"]


def test_csv_parquet_and_json_hold_the_same_table(tmp_path):
    parquet = pytest.importorskip("pyarrow.parquet")
    found = sweep(ecoepi.parse("x' = r x - x^2 - 0.1\nr = 1\nx(0) = 1"), vary={"r": (0.1, 1.1, 2)})
    for ending in "csv", "parquet", "html":
        ecoepi.save(found, tmp_path / f"s.{ending}")
    rows = json.loads(ecoepi.to_json(found))["cells"]
    assert [(row["run.outcome"], row["x.present"]) for row in rows] == [("stops", None), ("settles", 1)]
    assert parquet.read_table(tmp_path / "s.parquet").to_pylist() == rows
    with (tmp_path / "s.csv").open(newline="") as file:
        assert list(csv.DictReader(file)) == [
            {k: "" if v is None else str(v) for k, v in row.items()} for row in rows
        ]


@pytest.mark.parametrize(
    "vary",
    [
        {},
        {"r": None},
        {"r": (1, 0, 5)},
        {"r": (0, 1, 1)},
        {"r": (0, 1, 2.5)},
        {"r": (0, 1, 5, "log")},
        {"r": (0, 1, 5, "sqrt")},
        {"x(0)": (-1, 1, 5)},
        {"r": (0, 1, 10**6), "K": (1, 2, 10**6)},
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_stored(vary, tmp_path):
    with pytest.raises(ecoepi.InputError):
        sweep(LOGISTIC, vary=vary, checkpoint=tmp_path / "sweep")
    assert not list(tmp_path.iterdir())


def test_a_cluster_that_loses_a_worker_gives_the_same_result():
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        victims = [psutil.Process(next(iter(cluster.workers.values())).pid)]

        def kill(done, total):
            if done and victims:
                victims.pop().kill()

        found = sweep(LOGISTIC, vary=GRID, until=3, scheduler=cluster.scheduler_address, progress=kill)
    assert not victims
    assert (found.cells["final"] == sweep(LOGISTIC, vary=GRID, until=3).cells["final"]).all()
    assert found.cells["final"][:, 0] == pytest.approx(exact(*found.cells["values"].T))

"""Each verb and each kind of figure once, as a command of its own. Run by `.ci/windows` and `.ci/versions`.

With `--basetemp=FOLDER` the figures are kept, to be looked at.
"""

import json
import os
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import psutil
import pytest

COUNTS = Path(__file__).parents[1] / "examples" / "counts"
# The predator invades where K > 1, and Hopf's point is at K = 3.
HOLLING = """
title: Wereng β
x' = x (1 - x/K) - 2 x y/(1 + x)
y' = 2 x y/(1 + x) - δ y
K = 2
δ = 1
x(0) = 1
y(0) = 0.25
"""
MODEL = "hama padi é.eco"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(MODEL).write_text(HOLLING, encoding="utf-8")


def ecoepi(*arguments):
    done = subprocess.run([sys.executable, "-m", "ecoepi", *map(str, arguments)], capture_output=True)
    said = done.stderr.decode()
    assert done.returncode == 0 and "Warning" not in said, said
    return done.stdout.decode()


def test_equilibria():
    found = json.loads(ecoepi("equilibria", MODEL, "--json"))
    stable = [point["state"] for point in found["equilibria"] if point["stability"] == "stable"]
    assert found["complete"] and stable == [{"x": 1, "y": 0.5}]


def test_formulas():
    assert "β" in ecoepi("formulas", MODEL, "-o", "formulas.docx")
    with zipfile.ZipFile("formulas.docx") as word:
        assert "δ" in word.read("word/document.xml").decode()


def test_check():
    Path("claims.eco").write_text(HOLLING + "point E = {x}\nclaim size: E.x = K\n", encoding="utf-8")
    assert "Claims proved: 1." in ecoepi("check", "claims.eco")


def test_rescale():
    assert "has 3 parameters" in ecoepi("rescale", "rosenzweig-macarthur")


@pytest.mark.parametrize("ending", ["xml", "tex", "ode"])
def test_convert(ending):
    ecoepi("convert", "seir", "-o", f"seir.{ending}")
    assert ecoepi("convert", f"seir.{ending}").count("/dt = ") == 4


def test_analyze():
    assert "Wereng β" in ecoepi("analyze", MODEL, "-o", "laporan é.pdf", "--lang", "id")
    assert Path("laporan é.pdf").read_bytes().startswith(b"%PDF")


FIGURES = {
    "series": ["simulate", "infected-pest"],
    "portrait": ["equilibria", MODEL],
    "space": ["equilibria", "infected-pest"],
    "projections": ["equilibria", "seir"],
    "branches": ["bifurcate", MODEL, "--vary=K=0.5:5"],
    "plane": ["bifurcate", MODEL, "--vary=K=0.5:5", "--vary=δ=0.5:1.5"],
    "orbits": ["sweep", MODEL, "--vary=K=0.5:5:40"],
    "regimes": ["sweep", MODEL, "--vary=K=0.5:5:12", "--vary=δ=0.5:1.5:12"],
    "ends": ["sweep", MODEL, "--vary=K=0.5:5:12:log", "--vary=δ=0.5:1.5:12", "--until=9"],
    "basins": ["basins", "allee", "--samples=100"],
    "advice": ["advise", MODEL, "--vary=δ=0.5:1.5", "--goal=x < 1"],
    "map": ["advise", MODEL, "--vary=δ=0.9:1.5", "--vary=K=0.5:2", "--goal=y > 0"],
    "schedule": ["control", "planthopper-control"],
    "fit": ["fit", COUNTS / "aphids.eco", COUNTS / "aphids.csv", "--free=r,K,N(0)"],
    "tornado": ["sensitivity", "seir"],
}


@pytest.mark.parametrize("name", FIGURES)
def test_figure(name):
    ecoepi(*FIGURES[name], "-o", f"{name}.png")
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_figure_of_flows():
    draw = "import ecoepi; ecoepi.plot(ecoepi.load('planthopper')).savefig('flows.png')"
    subprocess.run([sys.executable, "-c", draw], check=True, env=os.environ | {"MPLBACKEND": "agg"})
    assert Path("flows.png").read_bytes().startswith(b"\x89PNG")


# Windows runs the handler of Ctrl-C in a thread of its own, as this does. No console is needed for that.
INTERRUPTIBLE = """
import os, signal, sys, threading, time
from ecoepi.cli import main

def press():
    while not os.path.exists("pressed"):
        time.sleep(0.1)
    signal.raise_signal(signal.SIGINT) if sys.platform == "win32" else os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
main()
"""


def interrupted(arguments, is_ready):
    """The exit code after Ctrl-C, which must come long before the time limit."""
    command = [sys.executable, "-c", INTERRUPTIBLE, *arguments, "--time-limit=3000"]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while not is_ready(process):
            assert process.poll() is None
            time.sleep(0.02)
        Path("pressed").touch()
        return process.wait(timeout=10)
    finally:
        if process.poll() is None:
            for each in (*process.children(), process):
                each.kill()


def test_ctrl_c_stops_a_sweep():
    arguments = ["sweep", MODEL, "--vary=K=0.5:5:3000", "--vary=δ=0.5:1.5:3000", "--until=9", "-o", "a.csv"]
    assert interrupted(arguments, lambda _: os.path.exists("a.csv.unfinished/cells-0.npz")) == 130


def test_ctrl_c_does_not_wait_for_z3():
    def z3_is_stuck(process):
        for child in (children := process.children()):
            child.suspend()
            time.sleep(2)
        return children

    assert interrupted(["check", "infected-pest"], z3_is_stuck) == 130

import csv
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from presentation.terminal_runs import run, spawn

import ecoepi

LOGISTIC = "x' = r x (1 - x/K)  # fish\nr = 1\nK = 4\nx(0) = 1\nscenario large: K = 8, r = 2\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("fish.eco", LOGISTIC)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def as_json(*arguments, code=0):
    done = run(*arguments, "--json")
    assert done.code == code, done.err
    return json.loads(done.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_help_imports_nothing_heavy():
    script = "import sys, ecoepi.cli.app; print({'numpy', 'flint', 'lark', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_equilibria_json():
    found = as_json("equilibria", "fish.eco")
    assert found["complete"] is True and found["continua"] == [] and found["R0"] is None
    points = [(p["state"], p["stability"], p["eigenvalues"]) for p in found["equilibria"]]
    assert points == [({"x": 0.0}, "unstable", [[1.0, 0.0]]), ({"x": 4.0}, "stable", [[-1.0, 0.0]])]
    assert "-0.0" not in run("equilibria", "fish.eco", "--json").out


def test_set_comes_after_the_scenario():
    point = as_json("equilibria", "fish.eco", "--set", "K=1/2", "--scenario", "large")["equilibria"][-1]
    assert point["state"] == {"x": 0.5} and point["eigenvalues"] == [[-2.0, 0.0]]
    cases = as_json("analyze", "fish.eco", "--set", "K=3")["scenarios"]
    assert [(c["name"], c["parameters"]) for c in cases] == [
        (None, {"r": 1, "K": 3}),
        ("large", {"r": 2, "K": 3}),
    ]


def test_formula_strings_stand_alone():
    derived = as_json("formulas", "infected-pest")
    values = {"r": 2, "k": 3, "beta": 5, "c": 7, "d1": 11, "d2": 13, "p1": 17, "p2": 19, "q1": 23, "q2": 29}

    def value(text):
        return eval(text.replace("^", "**"), dict(values))

    assert value(derived["R0"]) == pytest.approx(3 * 5 / (7 + 11))
    for point in derived["equilibria"]:
        assert all(isinstance(value(text), bool) for text in point["exists"] + point["stable"])
        if point["name"] == "E4":
            assert value(point["state"]["X"]) == pytest.approx((7 + 11) / 5)


def test_simulate_writes_the_logistic_curve_as_csv():
    assert run("simulate", "fish.eco", "--until", 3, "-o", "run.csv").code == 0
    head, *rows = csv.reader(Path("run.csv").read_text().splitlines())
    assert head == ["t", "x"] and float(rows[-1][0]) == 3
    assert all(float(x) == pytest.approx(4 / (1 + 3 * math.exp(-float(t))), rel=1e-7) for t, x in rows)


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_the_ending_picks_the_picture(ending, start):
    assert run("simulate", "fish.eco", "-o", f"run.{ending}").code == 0
    assert Path(f"run.{ending}").read_bytes().startswith(start)


def test_a_blow_up_is_written_and_exits_with_3():
    write("blow.eco", "x' = x^2\nx(0) = 2\n")
    result = as_json("simulate", "blow.eco", "--until", 1, "-o", "run.csv", code=3)
    assert result["stop"]["cause"] == "blow-up" and result["stop"]["time"] == pytest.approx(0.5)
    assert Path("run.csv").exists()
    assert "t = 0.5" in run("simulate", "blow.eco", "--until", 1, "--json").err


def test_analyze_names_its_report_after_the_model():
    assert run("analyze", "fish.eco", "--json").code == 0 and not Path("fish.html").exists()
    done = run("analyze", "fish.eco")
    assert done.code == 0 and "fish.html" in done.err and Path("fish.html").exists()
    assert "The population persists" in done.out and max(map(len, done.out.splitlines())) <= 80


def test_bad_input_shows_its_place():
    write("bad.eco", "r = 1\nx' = r x - qq x\n")
    done = run("equilibria", "bad.eco")
    first, line, caret, *remedy = done.err.splitlines()
    assert (done.code, done.out) == (2, "") and first.startswith("bad.eco:2:12: error:") and remedy
    assert line[caret.index("^") :].startswith("qq")


def test_the_caret_stays_under_the_fault_in_a_long_line():
    write("bad.eco", "x' = " + "x + " * 60 + "qq" + " - x" * 60)
    _, line, caret, *_ = run("equilibria", "bad.eco").err.splitlines()
    assert len(line) < 90 and line[caret.index("^") :].startswith("qq")


@pytest.mark.parametrize(
    "arguments",
    [
        "equilibria nowhere.eco",
        "equilibria fish.eco --set K",
        "equilibria fish.eco --scenario none",
        "analyze fish.eco --time-limit 0",
        "analyze fish.eco --set z=1",
        "simulate fish.eco --method euler",
        "simulate fish.eco --until soon",
        "examples nothing",
    ],
)
def test_bad_arguments_exit_with_2(arguments):
    done = run(*arguments.split())
    assert (done.code, done.out) == (2, "") and done.err and "Traceback" not in done.err
    assert os.listdir() == ["fish.eco"]


@pytest.mark.parametrize("target", ["out.doc", "missing/out.json", "folder.json"])
def test_the_output_is_checked_before_computing(target, monkeypatch):
    os.mkdir("folder.json")
    monkeypatch.setattr("ecoepi.analysis.equilibria.search.equilibria", pytest.fail)
    done = run("equilibria", "fish.eco", "-o", target)
    assert done.code == 2 and str(Path(target)) in done.err


def test_the_model_file_is_never_overwritten():
    write("fish.html", LOGISTIC)
    assert run("analyze", "fish.html").code == 2
    assert run("examples", "seir", "-o", "fish.eco").code == 2
    assert Path("fish.html").read_text() == Path("fish.eco").read_text() == LOGISTIC


@pytest.mark.parametrize(
    ("fault", "code", "said"), [(PermissionError(), 2, "Excel"), (KeyboardInterrupt(), 130, "")]
)
def test_a_failed_write_leaves_the_old_file(fault, code, said, monkeypatch):
    def replace(*_):
        raise fault

    write("run.csv", "old")
    monkeypatch.setattr("ecoepi.present.saving.os.replace", replace)
    done = run("simulate", "fish.eco", "-o", "run.csv")
    assert done.code == code and said in done.err and "Traceback" not in done.err
    assert Path("run.csv").read_text() == "old" and sorted(os.listdir()) == ["fish.eco", "run.csv"]


def test_an_example_can_be_saved_with_other_values():
    assert "infected-pest" in [each["name"] for each in as_json("examples")["examples"]]
    assert (
        run("examples", "infected-pest", "--scenario", "mild", "--set", "X(0)=2", "-o", "mine.eco").code == 0
    )
    expected = ecoepi.load("infected-pest").set({"c": 0.25, "X(0)": 2})
    mine = ecoepi.load("mine.eco")
    assert (mine.bound_rates, mine.starts) == (expected.bound_rates, expected.starts)


def test_a_stream_without_greek_letters_does_not_crash():
    write("greek.eco", "title: β 捕食者\n" + LOGISTIC)
    process = spawn("equilibria", "greek.eco", PYTHONIOENCODING="cp1252")
    out, err = process.communicate()
    assert (process.returncode, err) == (0, b"") and b"unstable" in out


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_is_quiet(flags):
    with spawn("equilibria", "fish.eco", *flags) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141

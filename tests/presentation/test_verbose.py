"""`--verbose` tells what was given up, and changes nothing else."""

import json
import subprocess
import sys

import pytest
from presentation.terminal_runs import run

from ecoepi.analysis.equilibria import search
from ecoepi.model.trace import gave_up


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "logistic.eco").write_text("x' = r x (1 - x)\nr = 1\nx(0) = 0.5", encoding="utf-8")
    return path


def test_each_message_is_shown_once_and_its_repeats_are_counted(model, monkeypatch):
    solve = search.equilibria

    def troubled(*given, **named):
        for what in ("a face", "[bold]a proof\x1b", "a face", "a face"):
            gave_up(what, OverflowError("too large"))
        return solve(*given, **named)

    monkeypatch.setattr(search, "equilibria", troubled)
    told, quiet = run("equilibria", model, "--verbose"), run("equilibria", model)
    assert told.err.splitlines() == [
        "[1] Gave up a face: OverflowError too large",
        "[2] Gave up [bold]a proof: OverflowError too large",
        "Repeated: [1] 3 times",
    ]
    assert (quiet.code, quiet.out, quiet.err) == (0, told.out, "")


def test_analyze_tells_each_try_and_the_traceback_of_a_fault(model, monkeypatch):
    monkeypatch.setattr("ecoepi.overview.run.formulas_within", lambda *_, **__: 1 / 0)
    told = run("analyze", model, "--json", "--verbose")
    assert list(json.loads(told.out)["failures"]) == ["formulas"]
    assert "Try 1 at `equilibria`: done" in told.err
    assert "Try 1 at `formulas`: It failed unexpectedly" in told.err
    assert "Traceback (most recent call last):\n" in told.err and "test_verbose.py" in told.err
    assert "Traceback" not in run("analyze", model, "--json").err


def test_the_command_line_does_not_import_logging():
    script = "import sys, ecoepi.cli.app; sys.exit('logging' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0

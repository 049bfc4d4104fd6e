"""The nonlinear programs: their derivatives, the second process, and the time limit."""

import subprocess
import time

import numpy as np
import pytest

import ecoepi
from ecoepi.management.control import run
from ecoepi.management.control.problem import ControlProblem

casadi = pytest.importorskip("casadi")

from ecoepi.management.control import optimiser  # noqa: E402
from ecoepi.management.control.coordinates import Coordinates  # noqa: E402
from ecoepi.management.control.transcription import transcribed  # noqa: E402

DRAIN = (
    "x' = -u - v; x(0) = 5; control: u in [0, 1], v in [0, 1]; minimize: integral(x + u^2 + 2 v^2); until: 1"
)


def parse(text):
    return ecoepi.parse(text.replace("; ", "\n"))


@pytest.mark.parametrize(
    "lines",
    [
        "minimize: integral(x y + u^2)",
        "minimize: integral(x u)^2 + 3 integral(v^2 y) + final(x y^2); "
        "subject to: integral(u y) + final(x^2) <= 4, integral(v) final(y) <= 2, u x^2 <= 3, x y <= 9",
    ],
)
def test_the_assembled_derivatives_are_those_of_the_whole_program(lines):
    text = "x' = x (1 - y - u); y' = 1 + x y - v y^2; x(0) = 1; y(0) = 2; control: u in [0, 1], v in [0, 1]"
    program, derivatives = transcribed(Coordinates(ControlProblem(parse(f"{text}; {lines}"), 1.0)), 4)
    x, p, f, g = (program[key] for key in "xpfg")
    x0, p0, weights = (
        np.random.default_rng(each.numel()).uniform(0.5, 1, each.numel()) for each in (x, p, g)
    )
    whole = [casadi.jacobian(g, x), casadi.hessian(0.7 * f + casadi.dot(casadi.DM(weights), g), x)[0]]
    jacobian, hessian = (each.full() for each in casadi.Function("whole", [x, p], whole)(x0, p0))
    assert derivatives["jac_g"](x0, p0)[1].full() == pytest.approx(jacobian)
    assert derivatives["hess_lag"](x0, p0, 0.7, weights).full() == pytest.approx(np.triu(hessian))


@pytest.fixture
def processes(monkeypatch):
    """Every program counts as large. These are the processes that were started."""
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(optimiser, "_LARGE", 0)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    return started


def test_a_second_process_finds_the_optimum_and_ends(processes):
    """The controls avert 1/4, and cost 1/8."""
    assert run.control(parse(DRAIN), compare=False).objective == pytest.approx(5 - 1 / 8, rel=1e-5)
    assert [process.poll() is None for process in processes] == [False]


def test_the_time_limit_ends_the_second_process(processes, monkeypatch):
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000 * len(processes))
    with pytest.raises(ecoepi.ComputationError, match="time limit"):
        run.control(parse(DRAIN))
    assert [process.poll() is None for process in processes] == [False]


def test_a_comparison_that_the_time_limit_cuts_short_says_so(monkeypatch):
    clock, combinations = time.monotonic, run._combinations

    def late(*arguments):
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000)
        return combinations(*arguments)

    monkeypatch.setattr(run, "_combinations", late)
    result = run.control(parse(DRAIN))
    assert result.objective == pytest.approx(5 - 1 / 8, rel=1e-5)
    assert [warning.cause for warning in result.warnings] == ["time-limit"]
    assert {s.controls for s in result.comparison.strategies if s.failure} == {("u",), ("v",)}

"""Advice near a heteroclinic cycle, where populations fall below what a float can hold."""

import math

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.ensemble.longrun import Study
from ecoepi.management.advice.bounds import at_rest
from ecoepi.management.advice.question import AdviceProblem
from ecoepi.management.advice.request import brief_advice
from ecoepi.management.advice.result import Trial
from ecoepi.management.advice.runs import reached
from ecoepi.model.budget import Budget

# May and Leonard (1975): coexistence attracts if a + b < 2, and a heteroclinic cycle if a + b > 2.
MAY_LEONARD = """
x' = x (1 - x - a y - b z)
y' = y (1 - y - a z - b x)
z' = z (1 - z - a x - b y)
a = 0.8
b = 1.1 in [1.02, 2]
x(0) = 0.3
y(0) = 0.2
z(0) = 0.1
"""


def posed(goal, starts=6):
    return AdviceProblem.of(ecoepi.parse(f"{MAY_LEONARD}goal: {goal}"), starts, Budget(10))


def verdicts(question, values):
    found = reached(question, {"b": np.array(values)}, Budget(60))
    return [Trial(*pair).verdict for pair in zip(values, found, strict=True)]


def test_a_population_that_comes_as_near_to_zero_as_you_like_does_not_persist():
    assert verdicts(posed("x > 0"), [0.9, 1.15, 1.3, 2]) == ["met", "met", "missed", "missed"]


def test_deepening_troughs_decide_no_other_goal():
    assert verdicts(posed("x < 2"), [1.5]) == verdicts(posed("x > 0 or y < 2"), [1.5]) == ["undecided"]


def test_a_stiff_run_out_of_a_deep_trough_gives_no_false_rest():
    values = {"b": 1.2011458333333334, "x(0)": 0.8999999999999999, "y(0)": 1.5000000000000002e-09}
    columns = {key: np.array([x]) for key, x in (values | {"z(0)": values["x(0)"]}).items()}
    study = Study(ecoepi.parse(MAY_LEONARD), columns, 1, Budget(20))
    study.in_lanes()
    study.singly(0, Budget(2))
    assert study.cells["outcome"][0] == "undecided"


def test_a_solver_that_refuses_an_overflow_hands_the_run_on(monkeypatch):
    refusals = []

    def refusing(solver):
        refusals.append(solver.t)
        raise ValueError("array must not contain infs or NaNs")

    monkeypatch.setattr("scipy.integrate.LSODA.step", refusing)
    run = ecoepi.simulate(ecoepi.parse("x' = 1e8 (y - x)\ny' = -y\nx(0) = 1\ny(0) = 1"), until=3)
    assert refusals and run.final["y"] == pytest.approx(math.exp(-3), rel=1e-6)


@pytest.mark.parametrize("state", [(1, math.nan, 1), (math.inf, 1, 1)])
def test_a_state_that_is_no_number_meets_no_goal(state):
    question = posed("x > 0")
    with np.errstate(all="ignore"):
        (end,) = at_rest(question, question.values({}), np.array([state], dtype=float))
    assert (end.outcome, end.meets) == ("undecided", None)


def test_a_line_is_out_of_time_only_if_more_work_could_help():
    model = ecoepi.parse(MAY_LEONARD.replace("1.02, 2", "1.4, 2") + "goal: x < 2")
    ample, scant = (brief_advice(model, "b", None, Budget(work)) for work in (200, 0.001))
    assert not ample.judges_any and not ample.shortfall()
    assert not scant.ranges and scant.shortfall()

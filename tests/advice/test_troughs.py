"""Advice near a heteroclinic cycle, where populations fall below what a float can hold."""

import math

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.ensemble.longrun import Study
from ecoepi.management.advice.bounds import at_rest
from ecoepi.management.advice.question import Question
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
    return Question.of(ecoepi.parse(f"{MAY_LEONARD}goal: {goal}"), starts, Budget(10))


def verdicts(question, values):
    found = reached(question, {"b": np.array(values)}, Budget(60))
    return [Trial(*pair).verdict for pair in zip(values, found, strict=True)]


def test_a_population_that_comes_as_near_to_zero_as_you_like_does_not_persist():
    assert verdicts(posed("x > 0"), [0.9, 1.15, 1.3, 2]) == ["met", "met", "missed", "missed"]


def test_deepening_troughs_decide_no_other_goal():
    assert verdicts(posed("x < 2"), [1.5]) == verdicts(posed("x > 0 or y < 2"), [1.5]) == ["undecided"]


def test_a_solver_that_refuses_an_overflow_leaves_the_run_undecided(monkeypatch):
    def refusing(*_):
        raise ValueError("array must not contain infs or NaNs")

    monkeypatch.setattr(Study, "in_lanes", lambda study: np.arange(len(study.cells["time"])))
    monkeypatch.setattr(Study, "singly", refusing)
    monkeypatch.setattr("ecoepi.management.advice.runs._RESTARTS", 0)
    assert verdicts(posed("x > 0"), [1.5]) == ["undecided"]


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

"""The options of `simulate`: horizon, points, rk4, limits and refusals."""

import math

import numpy as np
import pytest
from simulation.runs import run

from ecoepi.analysis.simulation import state
from ecoepi.model.errors import InputError

LOGISTIC = "x' = x (1 - x); x(0) = 0.1"
CYCLE = "x' = x (1 - y); y' = y (x - 1); x(0) = 1.1; y(0) = 1"


@pytest.mark.parametrize("r", [1e-4, 1, 1e3])
def test_the_chosen_horizon_shows_settling_on_any_time_scale(r):
    result = run(f"x' = {r} x (1 - x); x(0) = 1e-9")
    assert result.horizon == "settled"
    assert 25 < r * result.until <= 200


def test_the_chosen_horizon_shows_several_cycles():
    result = run(CYCLE)
    assert result.horizon == "cycles"
    assert 6 < result.until / (2 * math.pi) < 25


def test_the_chosen_horizon_follows_a_damped_oscillation_to_rest():
    result = run("x' = x (1 - x/10 - y); y' = y (x - 1); x(0) = 2; y(0) = 1")
    assert result.horizon == "settled"
    assert result.final == pytest.approx({"x": 1, "y": 0.9}, abs=1e-4)


def test_the_chosen_horizon_waits_for_a_rare_invader_and_a_late_pulse():
    assert run("x' = 1 - x; y' = y (x/10 - y); x(0) = 0; y(0) = 1e-40").final["y"] == pytest.approx(0.1, 1e-3)
    assert run("x' = 1 - x + heav(t - 300); x(0) = 0").final["x"] == pytest.approx(2)


def test_the_until_line_serves_unless_the_caller_gives_one():
    result = run(LOGISTIC + "; T = 3; until: 2 T")
    assert (result.until, result.horizon) == (6, "given")
    assert run(LOGISTIC + "; until: 6", 2).t[-1] == 2


def test_evenly_spaced_points():
    np.testing.assert_array_equal(run(LOGISTIC, 5, points=11).t, np.arange(11) / 2)
    assert list(run("x' = -1; x(0) = 1.2", 5, points=11).t) == pytest.approx([0, 0.5, 1, 1.2])


def test_rk4_is_the_textbook_scheme_to_the_last_bit():
    def f(t, z):
        x, y = z
        return np.array([x * (1 - y) + t / 100, y * (x - 1)])

    z, h = np.array([1.1, 1]), 0.1
    for k in range(100):
        k1 = f(k * h, z)
        k2 = f(k * h + h / 2, z + h / 2 * k1)
        k3 = f(k * h + h / 2, z + h / 2 * k2)
        k4 = f(k * h + h, z + h * k3)
        z = z + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    result = run(CYCLE.replace("(1 - y)", "(1 - y) + t/100"), 10, method="rk4", step=h)
    assert (result.method, result.steps) == ("rk4", 100)
    assert list(result.final.values()) == list(z)


def test_rk4_has_order_four_where_the_step_does_not_divide_the_run():
    errors = [
        run(LOGISTIC, 3.001, method="rk4", step=h).final["x"] - 1 / (1 + 9 * math.exp(-3.001))
        for h in (0.1, 0.05)
    ]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.1)


def test_the_failures_of_rk4_are_the_schemes_own():
    result = run("x' = -30 x^2; x(0) = 1", 2, method="rk4", step=0.1)
    assert [(event.cause, event.time) for event in result.warnings] == [("scheme-negative", 0.1)]
    assert result.states["x"][1] < 0
    assert result.stop.cause == "scheme-overflow"
    assert np.isfinite(result.states["x"]).all()


@pytest.mark.parametrize("options", [{}, {"method": "rk4", "step": 0.1}])
def test_the_time_limit_returns_what_was_computed(options):
    result = run(CYCLE, 1e5, time_limit=1e-9, **options)
    assert result.stop.cause == "time-limit"
    assert result.t[-1] == result.stop.time < 1e5


def test_too_many_steps(monkeypatch):
    monkeypatch.setattr(state, "_MOST_STORED", 100_000)
    with pytest.raises(InputError, match="only reached"):
        run(CYCLE, 1e9)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("x' = x; y' = y; x(0) = 1", {}, "starting value is given for y"),
        ("x' = r x; parameters: r; x(0) = 1", {}, "No value is given for r"),
        ("x' = x; a = 1; x(0) = a - 2", {}, "below zero"),
        (LOGISTIC + "; every 1e-9: x -> x/2", {"until": 1}, "more than 100000 pulses"),
        (LOGISTIC + "; when x > h: x -> x/2; parameters: h", {}, "No value is given for h"),
        *((LOGISTIC, {"until": bad}, "`until` cannot be") for bad in (0, -1, math.inf, math.nan, "5")),
        *((LOGISTIC, {"points": bad}, "points") for bad in (1, 2.5, 10**9)),
        (LOGISTIC, {"method": "euler"}, "no method"),
        (LOGISTIC, {"method": "rk4"}, "needs a step"),
        (LOGISTIC, {"step": 0.1}, "chooses its own"),
        (LOGISTIC, {"method": "rk4", "step": 0}, "`step` cannot be"),
        (LOGISTIC, {"method": "rk4", "step": 1e-9, "until": 10}, "more than"),
        (LOGISTIC, {"method": "rk4", "step": 0.1, "until": 1, "points": 4}, "do not all fall"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(InputError, match=words):
        run(text, **options)

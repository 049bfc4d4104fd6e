"""Jumps, thresholds, and solutions that end."""

import math

import numpy as np
import pytest
from simulation.runs import run

ROOT = math.sqrt(0.05)
HARVESTED_OUT = 2 * math.atan(0.5 / ROOT) / ROOT  # for x' = x (1 - x) - 0.3 from 1


@pytest.mark.parametrize(
    ("text", "cause", "time"),
    [
        ("x' = x^2; x(0) = 1", "blow-up", 1),
        ("x' = 1 + x^2; x(0) = 0", "blow-up", math.pi / 2),
        ("x' = x^1.01; x(0) = 1", "blow-up", 100),
        ("x' = exp(x); x(0) = 0", "blow-up", 1),
        ("x' = -x^2; signed: x; x(0) = -1", "blow-up", 1),
        ("x' = x; x(0) = 1", "overflow", math.log(1e300)),
        ("x' = x + 1; x(0) = 0", "overflow", math.log(1e300)),
        ("x' = x log(x); x(0) = exp(1)", "overflow", math.log(math.log(1e300))),
        ("y' = 1e5 (1 - y); x' = x; x(0) = 1; y(0) = 0", "overflow", math.log(1e300)),
        ("x' = x (1 - x) - 0.3; x(0) = 1", "negative", HARVESTED_OUT),
        ("y' = y (1 - y/x); x' = x (1 - x) - 0.3; x(0) = 1; y(0) = 1", "negative", HARVESTED_OUT),
        ("x' = -1e-12; x(0) = 1e-9", "negative", 1000),
        ("x' = -1; x(0) = 0", "negative", 0),
        ("x' = cos(t); x(0) = 0.9999", "negative", math.pi + math.asin(0.9999)),
        ("y' = 1e6 (x - y); x' = -0.1; x(0) = 1; y(0) = 0", "negative", 10),
        ("x' = sqrt(1 - t); x(0) = 1", "undefined", 1),
        ("x' = -1/(x - 1); x(0) = 2", "undefined", 0.5),
        ("y' = -y; x' = log(y - 1); x(0) = 10; y(0) = 2", "undefined", math.log(2)),
        ("y' = y; x' = x (1 - x/y); x(0) = 1; y(0) = 0", "undefined", 0),
    ],
)
def test_the_end_of_a_solution_is_named_and_located(text, cause, time):
    result = run(text, 2000)
    assert (result.stop.cause, result.stop.population) == (cause, "x")
    assert result.stop.time == pytest.approx(time, rel=1e-8, abs=1e-12)
    assert result.t[-1] <= result.stop.time
    assert (np.diff(result.t) > 0).all()
    assert all(np.isfinite(series).all() for series in result.states.values())


@pytest.mark.parametrize("m", [0.2, 0.5, 0.9, 0.99])
def test_extinction_in_finite_time_is_no_failure(m):
    result = run(f"x' = -x^{m}; x(0) = 1", 2 / (1 - m))
    assert result.stop is None
    assert result.final["x"] == 0
    exact = np.maximum(1 - (1 - m) * result.t, 0) ** (1 / (1 - m))
    np.testing.assert_allclose(result.states["x"], exact, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "until", "final"),
    [
        ("x' = cos(t); x(0) = 1", 20, 1 + math.sin(20)),
        ("y' = y (1 - y); x' = 1 - x - y; x(0) = 1; y(0) = 0.5", 1e4, 0),
        ("x' = -heav(x); x(0) = 1", 5, 0),
        ("x' = 0.3 - piecewise(1, x > 0, 0); x(0) = 1", 5, 0),
        ("x' = heav(t - 5) - sqrt(x); x(0) = 1", 80, 1),
        ("x' = heav(t - 2000) - x; x(0) = 1", 2001, 1 - 1 / math.e),
    ],
)
def test_touching_zero_is_not_going_negative(text, until, final):
    result = run(text, until)
    assert result.stop is None
    assert result.states["x"].min() >= 0
    assert result.final["x"] == pytest.approx(final, abs=1e-9)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("heav(t - 50) heav(50.001 - t)", 0.001),
        ("piecewise(1, 50 < t and t < 50.001, 0)", 0.001),
        ("piecewise(1, mod(t, 10) < 0.01, 0)", 0.1),
        ("exp(-((t - 37)/0.001)^2)", 0.001 * math.sqrt(math.pi)),
        ("exp(-10000 (t^2 - 14 t + 49))", 0.01 * math.sqrt(math.pi)),
        ("max(0, 1 - abs(t - 37)/0.01)", 0.01),
        ("heav(sin(t) - 0.99999)", 32 * math.acos(0.99999)),
        ("tanh(1000 (t - 37)) - tanh(1000 (t - 37.1))", 0.2),
        ("piecewise((t - 37) exp(-1000 (t - 37)), t > 37, 0)", 1e-6),
        ("floor(t/10)", 450),
    ],
)
def test_a_brief_pulse_is_felt_by_a_state_at_rest(pulse, area):
    result = run(f"x' = {pulse}; x(0) = 0", 100)
    assert result.stop is None
    assert result.final["x"] == pytest.approx(area, rel=1e-8)


def test_a_threshold_policy_holds_the_population_at_the_threshold():
    result = run("x' = x (1 - x) - x heav(x - 0.5); x(0) = 0.1", 100)
    assert result.sliding_from == pytest.approx(math.log(9))
    np.testing.assert_allclose(
        result.states["x"], np.minimum(1 / (1 + 9 * np.exp(-result.t)), 0.5), rtol=1e-9
    )


def test_sliding_ends_where_a_side_stops_pushing():
    """Held at 1 until t = 10, with the control on for a share (1 - t/10)/2 of the time, which y adds up."""
    result = run("x' = 1 - t/10 - 2 heav(x - 1); y' = piecewise(1, x > 1, 0); x(0) = 0; y(0) = 0", 12)
    arrival = 10 - math.sqrt(80)
    assert result.final == pytest.approx({"x": 0.8, "y": (10 - arrival) ** 2 / 40}, rel=1e-8)


def test_sliding_on_two_thresholds_at_once_is_reported():
    stop = run("x' = 1 - 2 heav(x - 1); y' = 1 - 2 heav(y - 2); x(0) = 0; y(0) = 0", 5).stop
    assert (stop.cause, stop.time) == ("sliding", pytest.approx(2))


@pytest.mark.parametrize("level", [0.1, 0.3, 3, 5, 7, 10, 50])
def test_a_start_on_a_threshold_takes_the_side_written(level):
    result = run(f"x' = x heav(x - a); a = {level}; x(0) = a", 1)
    assert result.final["x"] == pytest.approx(level * math.e)


def test_a_population_too_small_for_a_double_is_still_positive():
    assert run("x' = -x; y' = piecewise(1, x > 0, 0); x(0) = 1; y(0) = 0", 1000).final["y"] == pytest.approx(
        1000
    )

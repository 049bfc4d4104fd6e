"""Fits in which a coefficient multiplies something decades from the counts, and fits that explain nothing."""

import numpy as np
import pytest
from scipy import optimize
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.management.fitting import estimation, profiles
from ecoepi.management.fitting.run import fit
from ecoepi.model.budget import OutOfBudget

OUTBREAK = "S' = -b S I; I' = b S I - g I; S(0) = 1.4e9 - I(0); I(0) = 45; b = 0.001; g = 0.4"
CASES = {"t": np.arange(12.0), "I": np.array([45, 60, 118, 200, 290, 445, 570, 835, 1290, 1970, 2750, 4510])}


def parse(text):
    return ecoepi.parse(text.replace("; ", "\n"))


def causes(result):
    return {warning.cause for warning in result.warnings}


def vectors(_, z, a, b):
    s, i, v, w = z
    return -a * s * w, a * s * w - 0.14 * i, -b * v * i, b * v * i - 0.1 * w


def virus(_, z, b, p):
    return -b * z[0] * z[2], b * z[0] * z[2] - 4 * z[1], p * z[1] - 3 * z[2]


def culture(_, z, k, y):
    growth = 0.8 * z[0] / (k + z[0]) * z[1]
    return -growth / y, growth


def spillover(_, z, b, e):
    new = z[0] * (1e-14 * b * z[1] + e)
    return -new, new - 0.3 * z[1]


# The equations, the same for SciPy, the starts, the planted values, what is counted, and for how long.
PLANTED = {
    "hidden vectors": (
        "S' = -a S W; I' = a S W - 0.14 I; V' = -b V I; W' = b V I - 0.1 W",
        *(vectors, {"S": 1e9, "I": 10, "V": 1e11, "W": 30}, {"a": 2e-10, "b": 3e-12}, "I", 40),
    ),
    "hidden cells": (
        "T' = -b T V; I' = b T V - 4 I; V' = p I - 3 V",
        *(virus, {"T": 4e8, "I": 0, "V": 0.1}, {"b": 2.7e-5, "p": 0.012}, "V", 7),
    ),
    "scarce food": (
        "S' = -0.8 S B/(k + S)/y; B' = 0.8 S B/(k + S)",
        *(culture, {"S": 1e-6, "B": 1e5}, {"k": 3e-7, "y": 1e14}, "B", 16),
    ),
    "a tiny factor": (
        "S' = -S (1e-14 b I + e); I' = S (1e-14 b I + e) - 0.3 I",
        *(spillover, {"S": 1.4e9, "I": 0}, {"b": 3e4, "e": 1e-8}, "I", 25),
    ),
}


@pytest.mark.parametrize(("typed", "bounds"), [(1, None), (1e-20, (0, 1e20)), (1e6, (1e-25, 1e25))])
@pytest.mark.parametrize("name", PLANTED)
def test_the_optimum_is_scipys_from_the_planted_values(name, typed, bounds):
    text, rates, start, values, seen, end = PLANTED[name]
    t, planted = np.linspace(0, end, 16), np.array([*values.values()])

    def logarithms(u):
        options = {"args": planted * np.exp(u), "rtol": 1e-11, "atol": 1e-20}
        run = solve_ivp(rates, (0, end), [*start.values()], "LSODA", t[1:], **options)
        return np.log(run.y[[*start].index(seen)])

    y = logarithms(0) + np.random.default_rng(0).normal(0, 0.05, 15)
    expected = planted * np.exp(
        optimize.least_squares(lambda u: logarithms(u - 1) - y, [1, 1], diff_step=1e-5).x - 1
    )
    lines = [text, *(f"{x}(0) = {v}" for x, v in start.items()), *(f"{p} = {typed}" for p in values)]
    counts, free = {"t": t, seen: [np.nan, *np.exp(y)]}, dict.fromkeys(values, bounds)
    result = fit(parse("; ".join(lines)), counts, free=free, noise="lognormal", starts=30)
    assert [*result.estimates.values()] == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("free", ["b,g", "b=0:0.1,g=0:0.5"])
def test_early_growth_among_a_billion_fits_as_an_exponential_does(free):
    t, y = CASES.values()
    line = optimize.least_squares(lambda r: 45 * np.exp(r * t) - y, [0.4])
    result = fit(parse(OUTBREAK), CASES, free=free)
    assert result.log_likelihood > -6 * (np.log(2 * np.pi * line.cost / 6) + 1) - 1e-3
    assert 1.4e9 * result.estimates["b"] - result.estimates["g"] == pytest.approx(line.x[0], rel=1e-3)
    assert "starts fit as well" in " ".join(repr(result).split())


def test_units_change_no_optimum():
    t = np.arange(0.0, 60, 3)
    rates = lambda _, z: (-7e-7 * z[0] * z[1], 7e-7 * z[0] * z[1] - 0.3 * z[1])  # noqa: E731
    y = solve_ivp(rates, (0, 60), (1e6, 5), t_eval=t, rtol=1e-9).y[1]
    y *= np.random.default_rng(0).lognormal(0, 0.1, len(t))

    def in_units(clock, hosts, cases):
        model = parse(f"S' = -{hosts / cases} b S I; I' = b S I - g I; S(0) = {1e6 * hosts}; b = 1; g = 1")
        result = fit(model, {"t": t * clock, "I": y * cases}, free="b,g,I(0)", noise="lognormal", starts=30)
        return np.array([*result.estimates.values()]) * [clock * hosts, clock, 1 / cases]

    plain = in_units(1, 1, 1)
    assert plain == pytest.approx([7e-7, 0.3, 5], rel=0.1)
    for units in (86400, 1e9, 1e-6), (1e-3, 1e-12, 1e8):
        assert in_units(*units) == pytest.approx(plain, rel=1e-5, abs=0)


def test_a_search_that_begins_on_a_plateau_leaves_it(monkeypatch):
    monkeypatch.setattr(estimation, "natural_sizes", lambda *_: np.array([[1e-4]]))
    result = fit(parse(OUTBREAK), CASES, free="b")
    assert 1.4e9 * result.estimates["b"] - 0.4 == pytest.approx(0.418, abs=0.005)


@pytest.mark.parametrize(("free", "cause"), [("b=1e-4:1,g", "no-better"), ("b=0:1e-20", "flat")])
def test_starts_that_stall_on_a_plateau_confirm_nothing(free, cause):
    result = fit(parse(OUTBREAK), CASES, free=free, starts=40)
    assert cause in causes(result)
    assert result.agreeing < result.starts / 2
    assert "led to it" not in " ".join(repr(result).split())


def test_intervals_that_the_time_limit_cuts_short_say_so(monkeypatch):
    def late(*_):
        raise OutOfBudget

    assert "time-limit" not in causes(fit(parse(OUTBREAK), CASES, free="b", starts=10))
    monkeypatch.setattr(profiles, "descend", late)
    result = fit(parse(OUTBREAK), CASES, free="b", starts=10)
    assert result.ends["b"] == ("undecided", "undecided")
    assert "time-limit" in causes(result)

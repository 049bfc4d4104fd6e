import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.analysis.ensemble.run import ensemble
from ecoepi.engine import pool

MODELS = Path(__file__).parents[1] / "models"
LOGISTIC = ecoepi.parse("x' = r x (1 - x/K)\nr = 1\nK = 10\nx(0) = K/10")


def test_states_at_times_follow_the_logistic_curve():
    r, start, t = np.linspace(0, 2, 50), np.linspace(0, 20, 50), np.array([3, 0, 0.5, 3, 7])
    runs = ensemble(LOGISTIC, {"r": r, "x(0)": start}, until=7, times=t, tolerance=1e-11)
    growth = np.exp(np.outer(r, t))
    exact = 10 * start[:, None] * growth / (10 + start[:, None] * (growth - 1))
    assert runs.finished.all()
    assert runs.states["x"] == pytest.approx(exact, rel=1e-9)
    assert runs.final["x"] == pytest.approx(exact[:, -1], rel=1e-9)
    assert "reached the end" in repr(runs)


def test_a_start_follows_the_values_that_it_is_written_in():
    assert ensemble(LOGISTIC, {"K": [10, 70]}, until=1, times=[0]).states["x"][:, 0] == pytest.approx([1, 7])
    model = ecoepi.parse("S' = -S\nI' = S\nS(0) = 100 - I(0)\nI(0) = 1")
    assert ensemble(model, {"I(0)": [1, 40]}, until=1).final["S"] == pytest.approx([99 / math.e, 60 / math.e])


def test_a_run_does_not_depend_on_its_lane_the_width_or_the_threads(monkeypatch):
    model, b1 = ecoepi.load(MODELS / "food-chain.eco"), np.linspace(2.5, 3.2, 400)

    def ends(values, threads):
        return ensemble(model, {"b1": values}, until=1000, threads=threads).final["z"]

    expected, order = ends(b1, 1), np.random.default_rng(1).permutation(400)
    assert (ends(b1[order], 3) == expected[order]).all()
    assert ends(b1[7], 1) == expected[7]
    for width in 4, 8, 32:
        monkeypatch.setattr(pool, "lane_width", lambda *_, width=width: width)
        assert (ends(b1, 2) == expected).all()


def test_runs_that_fail_or_turn_stiff_spoil_no_others():
    model = ecoepi.parse("x' = r x^2 - h - k (x - cos(t))\nr = 0\nh = 0\nk = 0\nx(0) = 1")
    runs = ensemble(
        model, {"r": [1, 0, 0, -1], "h": [0, 1, 0, 0], "k": [0, 0, 1e8, 0]}, until=1.5, times=[0.5]
    )
    assert runs.status.tolist() == ["blow-up", "negative", "finished", "finished"]
    assert runs.final["x"] == pytest.approx([math.nan, math.nan, math.cos(1.5), 0.4], rel=1e-6, nan_ok=True)
    assert runs.states["x"][:, 0] == pytest.approx([2, 0.5, math.cos(0.5), 2 / 3], rel=1e-6)


def test_a_disease_comes_back_from_below_the_smallest_float():
    model = ecoepi.parse("E' = k (t - 60) E + I - E\nI' = k (t - 60) I + E - I\nk = 1\nE(0) = 1\nI(0) = 1")
    assert ensemble(model, {"k": [0.01, 1]}, until=120, tolerance=1e-11).final["I"] == pytest.approx(
        [1, 1], rel=1e-5
    )


def test_sine_and_cosine_in_lanes_are_as_good_as_the_library():
    model = ecoepi.parse(
        "signed: a, s, c\ns' = 0\nc' = 0\na = 1\ns(0) = 0\nc(0) = 0\nevery 1: s -> sin(a), c -> cos(a)"
    )
    rng = np.random.default_rng(2)
    a = np.concatenate(
        (rng.normal(size=4000) * 10 ** rng.uniform(-9, 12, 4000), np.arange(1, 99) * np.pi / 2)
    )
    final = ensemble(model, {"a": a}, until=1).final
    assert final["s"] == pytest.approx(np.sin(a), rel=1e-15, abs=1e-24)
    assert final["c"] == pytest.approx(np.cos(a), rel=1e-15, abs=1e-24)


def test_seasons_agree_with_an_independent_solver():
    model = ecoepi.parse("x' = x (1 + e sin(2 pi t) - x)\ne = 0\nx(0) = 0.1")
    for e, end in zip((0.2, 3), ensemble(model, {"e": [0.2, 3]}, until=9.3).final["x"], strict=True):
        peer = solve_ivp(
            lambda t, x, e=e: x * (1 + e * np.sin(2 * np.pi * t) - x),
            (0, 9.3),
            [0.1],
            "DOP853",
            rtol=1e-12,
            atol=1e-14,
        )
        assert end == pytest.approx(peer.y[0, -1], rel=1e-7)


def test_periodic_pulses_agree_with_single_runs():
    model = ecoepi.load(MODELS / "spray-and-release.eco")
    values = {"mu": [0, 0.5, 2, 1], "y(0)": [1, 0, 1, 1], "p1": [1, 0.5, 0.5, 0.1], "T": [5, 5, 3, 0.1]}
    runs = ensemble(model, values, until=20.3)
    for k in range(4):
        single = ecoepi.simulate(model.set({key: column[k] for key, column in values.items()}), until=20.3)
        assert {name: x[k] for name, x in runs.final.items()} == pytest.approx(single.final, rel=1e-6)


def test_a_threshold_is_located_exactly():
    rates = np.linspace(0.5, 2, 40)
    for condition in "x > 5", "x = 5":
        model = ecoepi.parse(f"x' = r x\nr = 1\nx(0) = 1\nwhen {condition}: x -> 0.2 x")
        r = rates if ">" in condition else rates[:2]
        assert ensemble(model, {"r": r}, until=20).final["x"] == pytest.approx(np.exp(20 * r % math.log(5)))


def test_pulses_that_pile_up_are_marked():
    ball = "signed: h, v\nh' = v\nv' = -10\ne = 0.5\nh(0) = 5\nv(0) = 0\nwhen h < 0: v -> -e v"
    runs = ensemble(ecoepi.parse(ball), {"e": [0.5, 1]}, until=4)
    assert runs.status.tolist() == ["pile-up", "finished"]
    assert runs.final["h"][1] == pytest.approx(5)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        ({}, {}),
        ({"q": [1]}, {}),
        ({"r": [1, 2], "K": [1, 2, 3]}, {}),
        ({"r": [math.nan]}, {}),
        ({"x(0)": [1, -1]}, {}),
        ({"r": [1]}, {"times": [2]}),
        ({"r": [1]}, {"threads": 0}),
        ({"r": [1]}, {"tolerance": 0}),
        ({"r": np.ones(10**5)}, {"times": np.linspace(0, 1, 10**4)}),
    ],
)
def test_bad_requests_are_refused(values, options):
    with pytest.raises(ecoepi.InputError):
        ensemble(LOGISTIC, values, until=1, **options)


def test_rounding_at_a_threshold_gives_no_second_pulse():
    model = ecoepi.parse("x' = 0\nx(0) = 0\nwhen sin(t) > a: x -> x + 1\na = 0.5")
    levels = np.linspace(0.5, 0.9999, 200)
    assert set(ensemble(model, {"a": levels}, until=100).final["x"]) == {16}

import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ecoepi
from ecoepi.analysis.bifurcation.request import brief_diagram
from ecoepi.management.advice.request import brief_advice, levers_of
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Symbol

advise = partial(ecoepi.advise, time_limit=600)
MODELS = Path(__file__).parents[1] / "models"
HARVEST = ecoepi.parse("x' = x (1 - x) - h x\nh = 0.1")
ENRICHED = ecoepi.parse("x' = x (1 - x/K) - x y/(1 + x)\ny' = 2 x y/(1 + x) - y\nK = 2")


def verdicts(found):
    return [stretch.verdict for stretch in found.lines[0].stretches]


def edges(found):
    return [edge.value for edge in found.lines[0].edges]


def causes(found):
    return [edge.cause for edge in found.lines[0].edges]


def test_a_range_is_proved_across_an_extinction_and_the_pesticide_backfires():
    found = advise(ecoepi.load("planthopper"), "u")
    (met,) = found.ranges
    assert (met.low, met.high, met.evidence) == (pytest.approx(1 - 1.2 / 10, abs=1e-10), 1.2, "proved")
    (backfire,) = found.lines[0].backfires
    # The disease is lost where K (1 - u) = (m + u)/beta.
    assert (backfire.quantity, backfire.end.invaders) == (Symbol("X"), ("I",))
    assert backfire.high == pytest.approx(6.9 / 8, abs=1e-10)


def test_a_narrow_window_of_yield_is_found_beside_a_running_total():
    model = ecoepi.parse("x' = x (1 - x) - h x\nC' = h x\nparameters: h\ngoal: h x > 0.249999")
    found = advise(model, {"h": (0, 1.7)})
    assert verdicts(found) == ["missed", "met", "missed"]
    assert edges(found) == pytest.approx([0.499, 0.501], abs=1e-9)
    assert not found.lines[0].backfires


def test_rounding_does_not_decide_a_tie():
    model = ecoepi.parse("x' = r x (1 - x/0.3)\nr = 1")
    assert verdicts(advise(model, {"r": (1, 2)}, goal="x < 0.3")) == ["missed"]
    assert verdicts(advise(model, {"r": (1, 2)}, goal="0.3 >= x")) == ["met"]


def test_the_start_decides_between_two_folds():
    model = ecoepi.parse("x' = a - (x - 3)^3 + 3 (x - 3)\na = 0\ngoal: x < 3")
    found = advise(model, {"a": (-3, 3)})
    assert verdicts(found) == ["met", "depends", "missed"]
    assert (edges(found), causes(found)) == (pytest.approx([-2, 2], abs=1e-9), ["fold", "fold"])


def test_an_attractor_that_no_start_reaches_still_counts():
    model = ecoepi.parse("x' = x (x - 1e-12) (K - x)\nK = 1\ngoal: x > 0")
    assert verdicts(advise(model, {"K": (1, 2)})) == ["depends"]


def test_a_cycle_is_judged_by_the_worst_moment_of_a_sum():
    found = advise(ENRICHED, {"K": (0.5, 6)}, goal="x + y < 5 and y > 0")
    assert (verdicts(found), causes(found)) == (["missed", "met", "missed"], ["invasion", "swing"])
    assert found.ranges[0].evidence == "found"
    invasion, K = edges(found)

    def rates(t, u):
        x, y = u
        return x * (1 - x / K) - x * y / (1 + x), 2 * x * y / (1 + x) - y

    def turning(t, u):
        return sum(rates(t, u))

    run = solve_ivp(rates, (0, 400), [1, 1], "DOP853", events=turning, rtol=1e-11, atol=1e-12)
    assert invasion == pytest.approx(1, abs=1e-10)
    assert run.y_events[0][-4:].sum(axis=1).max() == pytest.approx(5, abs=1e-5)


def test_the_longest_interval_between_sprays():
    def exponent(T):
        released = 2 / (1 - 0.9 * math.exp(-0.3 * T))
        return math.log(0.5) + T - 0.5 * released * (1 - math.exp(-0.3 * T)) / 0.3

    found = advise(ecoepi.load(MODELS / "spray-and-release.eco"), {"T": (1, 10)})
    assert (verdicts(found), causes(found)) == (["met", "missed"], ["invasion"])
    assert edges(found) == pytest.approx([brentq(exponent, 1, 10, xtol=1e-13)], abs=1e-8)


def test_the_peak_of_a_sum_just_after_a_pulse():
    model = ecoepi.parse("x' = -x\ny' = x - 2 y\nevery 1: x -> x + m\nm = 1\ngoal: x + y < 3")
    # For each unit released. The sum falls between pulses, since its rate is -2 y.
    x = 1 / (1 - math.exp(-1))
    y = x * (math.exp(-1) - math.exp(-2)) / (1 - math.exp(-2))
    assert edges(advise(model, {"m": (0.5, 3)})) == pytest.approx([3 / (x + y)], rel=1e-6)


def test_a_conserved_total_follows_the_lever():
    model = ecoepi.parse("S' = -S I/n + I/2\nI' = S I/n - I/2\nn = 100\nS(0) = n - 1\nI(0) = 1")
    found = advise(model, {"n": (10, 1000)}, goal="I < 20")
    assert (verdicts(found), edges(found)) == (["met", "missed"], pytest.approx([40], abs=1e-8))


def test_a_collapse_misses_the_goal():
    found = advise(ecoepi.parse("x' = x (1 - x) - h\nh = 0.1"), {"h": (0, 0.5)}, goal="x > 0")
    assert (verdicts(found), edges(found)) == (["depends", "missed"], pytest.approx([0.25]))


def test_either_part_of_an_or_serves():
    found = advise(HARVEST, {"h": (0, 2)}, goal="x = 0 or x > 0.5")
    assert (verdicts(found), edges(found)) == (["met", "missed", "met"], pytest.approx([0.5, 1]))


def test_what_never_settles_is_not_counted_as_met():
    found = advise(ecoepi.parse("x' = a/(1 + t)\na = 1"), {"a": (1, 2)}, goal="x < 1e9", time_limit=20)
    assert verdicts(found) == ["undecided"]


def test_no_time_gives_no_range():
    found = advise(ENRICHED, {"K": (3.5, 6)}, goal="y > 0", time_limit=1e-6)
    assert [warning.cause for warning in found.warnings] == ["time-limit"]
    assert not found.ranges


def test_only_a_parameter_that_could_meet_the_goal_is_named():
    model = ecoepi.parse("x' = s x (1 - x/K - h)\ns = 1\nK = 10\nh = 0.1\ngoal: x < 2")
    (remedy,) = advise(model, {"h": (0, 0.5)}).remedies
    assert remedy.parameter == "K"
    assert remedy.value * (1 - remedy.held["h"]) < 2


def test_two_levers_give_the_edge_on_each_line():
    model = ecoepi.parse("x' = x (r - x) - h x\nr = 1\nh = 0.1\ngoal: x < 0.25")
    found = advise(model, {"h": (0, 2), "r": (1, 2)})
    r = np.array([line.held["r"] for line in found.lines])
    assert r == pytest.approx(np.linspace(1, 2, 21))
    assert [(each.low, each.high) for each in found.ranges] == [pytest.approx((x - 0.25, 2)) for x in r]


def test_a_report_gets_advice_from_its_diagrams():
    model = ecoepi.load("infected-pest")
    (lever,) = levers_of(model)
    found = brief_advice(model, lever, brief_diagram(model, lever, Budget(600)), Budget(600))
    assert edges(found) == pytest.approx([0.3])  # X + Y = (1 + 2 (c + d1))/3
    assert not levers_of(HARVEST)


def test_a_spray_that_kills_predators_raises_the_pest_and_nothing_else_backfires():
    model = ecoepi.parse("x' = x (1 - x/6) - x y/(1 + x) - u x\ny' = 2 x y/(1 + x) - y - u y\nu = 0")
    (backfire,) = advise(model, {"u": (0.1, 0.8)}, goal="x < 6 and y > 0").lines[0].backfires
    # At rest x = (1 + u)/(1 - u), until that is the capacity 6 (1 - u).
    assert (backfire.quantity, backfire.high) == (Symbol("x"), pytest.approx(0.5))


@pytest.mark.parametrize("pulse", ["", "every 1: x -> 0.9 x"])
def test_growth_without_bound_beyond_a_far_saddle_is_found(pulse):
    model = ecoepi.parse(f"x' = x (1 - x) + a x^3\na = 0.01\n{pulse}")  # a saddle lies near 1/a
    assert verdicts(advise(model, {"a": (1e-7, 1e-3)}, goal="x < 5")) == ["depends"]


def test_a_range_in_which_the_goal_fails_at_one_value_is_not_proved():
    found = advise(ecoepi.parse("x' = x ((a - 1)^2 - x)\na = 0.3"), {"a": (0, 3)}, goal="x > 0")
    assert all(each.evidence == "found" for each in found.ranges if each.low < 1 < each.high)
    assert found.ranges


def test_a_symmetric_start_that_balances_on_a_saddle_is_no_attractor():
    model = ecoepi.parse("x' = x (1 - x - a y)\ny' = y (1 - y - a x)\na = 2")
    assert verdicts(advise(model, {"a": (1.5, 3)}, goal="x + y > 0.9")) == ["met"]


def test_the_smallest_release_ends_at_a_fold_of_orbits_with_nothing_undecided():
    model = ecoepi.parse(
        "x' = x (1 - x/20) - x y/(1 + x)\ny' = 0.1 x y/(1 + x) - 0.3 y\nevery 2: y -> y + q\nq = 1"
    )
    found = advise(model, {"q": (1.5, 3)}, goal="x = 0")
    assert verdicts(found) == ["depends", "met"]

    def pests_left(q):
        def rates(_, z):  # in the logarithm of x
            x = math.exp(z[0])
            return 1 - x / 20 - z[1] / (1 + x), z[1] * (0.1 * x / (1 + x) - 0.3)

        z = np.array([math.log(20), 0])
        for _ in range(150):
            z = solve_ivp(rates, (0, 2), z, rtol=1e-7).y[:, -1] + [0, q]
        return z[0] > 0

    (edge,) = edges(found)
    assert (pests_left(0.99 * edge), pests_left(1.01 * edge)) == (True, False)


def test_a_bound_passed_just_beyond_a_hopf_point_is_not_put_down_to_that_point():
    """The cycle that is born at K = 3 has a radius of sqrt(K - 3), about x = 2."""
    model = ecoepi.parse(
        """
        x' = (K - 3 - (x - 2)^2 - v^2) (x - 2) - v
        v' = (K - 3 - (x - 2)^2 - v^2) v + (x - 2)
        signed: x, v
        K = 2
        goal: x < 2.1
        """
    )
    (edge,) = advise(model, vary={"K": (-10, 4)}).lines[0].edges
    assert (edge.cause, edge.value) == ("swing", pytest.approx(3.01, abs=1e-5))

"""Cycles that no Hopf point inside the range leads to."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.analysis.bifurcation.cycles.follow import follow_cycles
from ecoepi.model.budget import Budget

LITERATURE = Path(__file__).parents[1] / "models" / "literature"


def radial(growth):
    """With q = x^2 + y^2, the cycles are the circles on which `growth` is zero."""
    return ecoepi.parse(f"x' = g x - y\ny' = g y + x\nq = x^2 + y^2\ng = {growth}\np = 1\nsigned: x, y")


@pytest.mark.parametrize(("growth", "span"), [("p - q", (1, 2)), ("(1 - q/p)", (0.5, 3))])
def test_a_cycle_born_outside_the_range_or_nowhere_is_followed_once(growth, span):
    found = ecoepi.bifurcate(radial(growth), {"p": span}, time_limit=300)
    (branch,) = found.cycles.branches
    assert (branch.origin, branch.ending) == ("run", "range") and branch.stable.all()
    assert branch.maximum[:, 0] == pytest.approx(np.sqrt(branch.parameter), rel=1e-4)
    assert [(regime.low, regime.high, len(regime.cycles)) for regime in found.regimes] == [(*span, 1)]


def test_a_closed_branch_is_gone_round_once():
    found = ecoepi.bifurcate(radial("(q - 2)^2 + (p - 2)^2 - 1"), {"p": (0.5, 3.5)}, time_limit=300)
    (branch,) = found.cycles.branches
    assert branch.ending == "closed"
    assert sorted(point.parameters["p"] for point in found.cycles.points) == pytest.approx([1, 3])
    assert [len(regime.cycles) for regime in found.regimes] == [0, 1, 0]


def test_a_loop_through_the_allee_threshold_and_the_capacity_is_heteroclinic():
    found = ecoepi.bifurcate(ecoepi.load(LITERATURE / "allee-holling3.eco"), "delta", time_limit=300)
    assert [branch.ending for branch in found.cycles.branches] == ["heteroclinic"]


def test_cycles_last_up_to_the_fold_that_appears_on_them():
    found = ecoepi.bifurcate(ecoepi.load(LITERATURE / "crowley-martin.eco"), {"K": (10, 60)}, time_limit=300)
    (fold,) = found.points
    assert [(regime.high, len(regime.cycles)) for regime in found.regimes] == [(fold.value, 1), (60, 0)]


def test_a_stable_cycle_round_a_stable_equilibrium():
    """With Holling's type I there is no Hopf point. The two cycles are born in a fold."""
    model = ecoepi.parse("x' = x (1 - x/K) - min(x, 1) y\ny' = y (min(x, 1) - 0.8)\nK = 3")
    cycles = follow_cycles(model, "K", (1, 6), [], Budget(300), equilibria=[(6, {"x": 0.8, "y": 13 / 15})])
    (branch,) = cycles.branches

    def field(_, u):
        return [u[0] * (1 - u[0] / 6) - min(u[0], 1) * u[1], u[1] * (min(u[0], 1) - 0.8)]

    run = solve_ivp(field, (0, 300), [5, 1], t_eval=np.linspace(200, 300, 5000), rtol=1e-8, atol=1e-12)
    assert branch.maximum[0] == pytest.approx(run.y.max(axis=1), rel=1e-3)
    assert (branch.stable[0], branch.stable[-1]) == (True, False)
    assert [point.kind for point in cycles.points] == ["cycle-fold"]


def test_a_cycle_with_an_invader_that_has_no_equilibrium():
    text = "x' = (p - q) x - y\ny' = (p - q) y + x\nq = x^2 + y^2\nz' = z (q - 0.5 - z)\np = 1\nsigned: x, y"
    found = ecoepi.bifurcate(ecoepi.parse(text), {"p": (1, 2)}, time_limit=300)
    (invaded,) = (branch for branch in found.cycles.branches if "z" in branch.present)
    assert invaded.mean[:, 2] == pytest.approx(invaded.parameter - 0.5)
    assert [regime.cycles for regime in found.regimes] == [(("x", "y", "z"),)]


def test_a_doubled_cycle_whose_doubling_lies_outside_the_range():
    """(u, v) makes half a turn in each period, and its amplitude has the square sqrt(p) - 1/2."""
    text = """x' = (p - q) x - y
    y' = (p - q) y + x
    u' = (x - 0.5 - u^2 - v^2) u + (y - 0.5) v
    v' = (y + 0.5) u - (x + 0.5 + u^2 + v^2) v
    q = x^2 + y^2
    p = 1
    signed: x, y, u, v"""
    model = ecoepi.parse(text)
    origin = dict.fromkeys(model.states, 0)
    (branch,) = follow_cycles(model, "p", (0.5, 1), [], Budget(300), equilibria=[(1, origin)]).branches
    assert branch.period == pytest.approx(4 * np.pi)
    assert branch.maximum[:, 2] ** 2 == pytest.approx(np.sqrt(branch.parameter) - 0.5, abs=1e-4)


def test_a_stiff_run_shows_its_cycle():
    """A circle of radius sqrt(p) and period 2 pi, which a far faster variable follows."""
    model = ecoepi.parse(
        """
        x' = (p - x^2 - y^2) x - y
        y' = (p - x^2 - y^2) y + x
        z' = 1e6 (1 + x^2 - z)
        signed: x, y
        p = 1
        """
    )
    found = follow_cycles(model, "p", (1, 1.2), [], Budget(600), equilibria=[(1.1, {"x": 0, "y": 0, "z": 1})])
    assert found.branches
    for branch in found.branches:
        assert branch.maximum[:, 0] == pytest.approx(branch.parameter**0.5, rel=1e-5)

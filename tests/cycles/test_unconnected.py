"""Cycles that no Hopf point inside the range leads to."""

from pathlib import Path

import numpy as np
import pytest

import ecoepi

LITERATURE = Path(__file__).parents[1] / "models" / "literature"


def radial(growth):
    """With q = x^2 + y^2, the cycles are the circles on which `growth` is zero."""
    return ecoepi.parse(f"x' = g x - y\ny' = g y + x\nq = x^2 + y^2\ng = {growth}\np = 1\nsigned: x, y")


@pytest.mark.parametrize(("growth", "span"), [("p - q", (1, 2)), ("(1 - q/p)", (0.5, 3))])
def test_a_cycle_born_outside_the_range_or_nowhere_is_followed_once(growth, span):
    found = ecoepi.bifurcate(radial(growth), {"p": span})
    (branch,) = found.cycles.branches
    assert (branch.origin, branch.ending) == ("run", "range") and branch.stable.all()
    assert branch.maximum[:, 0] == pytest.approx(np.sqrt(branch.parameter), rel=1e-4)
    assert [(regime.low, regime.high, len(regime.cycles)) for regime in found.regimes] == [(*span, 1)]


def test_a_closed_branch_is_gone_round_once():
    found = ecoepi.bifurcate(radial("(q - 2)^2 + (p - 2)^2 - 1"), {"p": (0.5, 3.5)})
    (branch,) = found.cycles.branches
    assert branch.ending == "closed"
    assert sorted(point.parameters["p"] for point in found.cycles.points) == pytest.approx([1, 3])
    assert [len(regime.cycles) for regime in found.regimes] == [0, 1, 0]


def test_a_loop_through_the_allee_threshold_and_the_capacity_is_heteroclinic():
    found = ecoepi.bifurcate(ecoepi.load(LITERATURE / "allee-holling3.eco"), "delta")
    assert [branch.ending for branch in found.cycles.branches] == ["heteroclinic"]


def test_cycles_last_up_to_the_fold_that_appears_on_them():
    found = ecoepi.bifurcate(ecoepi.load(LITERATURE / "crowley-martin.eco"), {"K": (10, 60)})
    (fold,) = found.points
    assert [(regime.high, len(regime.cycles)) for regime in found.regimes] == [(fold.value, 1), (60, 0)]

"""Normal forms, whose cycles are circles of known radius. `r` is the square of the radius."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.bifurcation.cycles.follow import follow_cycles
from ecoepi.model.budget import Budget

TURN = 2 * math.pi


def follow(growth, span, others="", hopf=(0,), spin="1", work=60, **options):
    model = ecoepi.parse(
        f"signed: x, y, mu\nmu = 0.1\nr = x^2 + y^2\ng = {growth}\nw = {spin}\n"
        f"x' = g x - w y\ny' = w x + g y\n{others}"
    )
    points = [(value, dict.fromkeys(model.states, 0.0)) for value in hopf]
    return follow_cycles(model, "mu", span, points, Budget(work), **options)


def listed(cycles):
    return [(point.kind, pytest.approx(point.parameters["mu"], abs=1e-8)) for point in cycles.points]


def test_a_supercritical_hopf_point_gives_stable_circles():
    cycles = follow("mu - r", (-1, 1), spin="1 + r")
    (branch,) = cycles.branches
    mu = branch.parameter
    assert (branch.origin, branch.ending, mu[0], mu[-1]) == ("hopf", "range", 0, 1)
    assert_allclose(branch.maximum[:, 0], np.sqrt(mu), atol=1e-6)
    assert_allclose(branch.minimum[:, 1], -np.sqrt(mu), atol=1e-6)
    assert_allclose(branch.mean, 0, atol=1e-8)
    assert_allclose(branch.period, TURN / (1 + mu), rtol=1e-9)
    assert_allclose(branch.multipliers[:, 0], np.exp(-2 * mu * branch.period), rtol=1e-4)
    assert branch.stable.all()
    assert not cycles.points


def test_the_fold_of_a_bautin_point_divides_unstable_from_stable():
    cycles = follow("mu + r - r^2", (-1, 1))
    (branch,), (fold,) = cycles.branches, cycles.points
    assert listed(cycles) == [("cycle-fold", -0.25)]
    assert fold.state == pytest.approx({"x": math.sqrt(0.5), "y": 0}, abs=1e-5)
    assert branch.parameter[fold.row] == fold.parameters["mu"]
    assert not branch.stable[: fold.row].any()
    assert branch.stable[fold.row :].all()


def test_two_folds_close_together_are_both_found():
    cycles = follow("mu - (r - 1)^3 + 0.03 (r - 1) - 0.97", (-1, 2))
    assert listed(cycles) == [("cycle-fold", 0.972), ("cycle-fold", 0.968)]


def test_a_branch_that_folds_outside_the_range_comes_back():
    cycles = follow("mu + r - r^2", (-0.1, 1))
    leaving, back = cycles.branches
    assert not cycles.points
    assert not leaving.stable.any()
    assert (back.origin, back.parameter[0], back.parameter[-1]) == ("range", -0.1, 1)
    assert_allclose(back.maximum[:, 0] ** 2, 0.5 + np.sqrt(0.25 + back.parameter), rtol=1e-5)
    assert back.stable.all()


def test_a_hopf_point_outside_the_range_gives_the_cycles_inside():
    (branch,) = follow("mu - r", (0.5, 1)).branches
    assert (branch.origin, branch.parameter.min(), branch.parameter.max()) == ("range", 0.5, 1)


def test_a_branch_between_two_hopf_points_is_listed_once():
    (branch,) = follow("mu (1 - mu) - r", (-1, 2), hopf=(0, 1)).branches
    assert (branch.ending, branch.parameter[0], branch.parameter[-1]) == ("hopf", 0, 1)


def test_an_end_at_an_unlisted_hopf_point_is_extrapolated():
    (branch,) = follow("mu (1 - mu) - r", (-1, 2)).branches
    assert (branch.ending, branch.parameter[-1]) == ("hopf", pytest.approx(1, abs=1e-8))


def test_no_jump_to_a_branch_that_passes_close_by():
    # The two branches are a hyperbola whose arms come within 0.02 of each other.
    (branch,) = follow("(mu - r) (1 - r) + 0.0001 r", (-1, 2)).branches
    r = branch.maximum[:, 0] ** 2
    assert ((branch.parameter < 1) | (np.abs(r - 1) < 0.01)).all()
    assert r.max() < 1


def test_a_torus_point():
    cycles = follow("mu - r", (-1, 1), "signed: u, v\nu' = (r - 0.5) u - 0.3 v\nv' = 0.3 u + (r - 0.5) v")
    (branch,), (torus,) = cycles.branches, cycles.points
    assert listed(cycles) == [("torus", 0.5)]
    assert np.abs(np.angle(branch.multipliers[torus.row, :2])) == pytest.approx([0.3 * TURN] * 2)
    assert (branch.stable == (branch.parameter <= torus.parameters["mu"])).all()


def test_a_real_pair_whose_product_is_one_is_no_torus_point():
    assert not follow("mu - r", (-1, 1), "signed: u\nu' = 0.5 u").points


def test_small_multipliers_survive_beside_a_huge_one():
    others = "signed: u, v\nu' = 4 u + 4.1 v + x\nv' = 4.1 u + 4 v"
    cycles = follow("mu - r", (-1, 0.04), others)
    assert not cycles.points
    assert_allclose(
        cycles.branches[0].multipliers[-1], np.exp(TURN * np.array([8.1, -0.08, -0.1])), rtol=1e-4
    )


# (u, v) makes half a turn in each period, and the axis that turns with it grows at the rate radius - 1/2.
TWISTED = """signed: u, v
u' = (x - 0.5 - u^2 - v^2) u + (y - 0.5) v
v' = (y + 0.5) u - (x + 0.5 + u^2 + v^2) v"""


def test_a_period_doubling_and_its_branch():
    cycles = follow("mu - r", (-1, 1), TWISTED)
    _, doubled = cycles.branches
    assert listed(cycles) == [("period-doubling", 0.25)]
    assert (doubled.origin, doubled.doublings, doubled.ending) == ("period-doubling", 1, "range")
    assert_allclose(doubled.period, 2 * TURN)
    assert_allclose(doubled.maximum[:, 2] ** 2, np.sqrt(doubled.parameter) - 0.5, atol=1e-5)
    assert doubled.stable.all()


def test_a_doubled_branch_between_two_doublings_is_listed_once():
    cycles = follow("mu (2 - mu) - r", (-1, 3), TWISTED)
    root = math.sqrt(0.75)
    assert listed(cycles) == [("period-doubling", 1 - root), ("period-doubling", 1 + root)]
    assert [branch.ending for branch in cycles.branches] == ["hopf", "period-doubling"]


def test_an_invasion_depends_on_the_mean_over_the_cycle():
    cycles = follow("mu - r", (-1, 1), "z' = z (2 x^2 - 0.5 - z)")
    resident, invaded = cycles.branches
    assert listed(cycles) == [("cycle-transcritical", 0.5)]
    assert cycles.points[0].invaders == ("z",)
    assert (resident.present, invaded.present) == (("x", "y"), ("x", "y", "z"))
    assert not resident.maximum[:, 2].any()
    assert not resident.stable[-1]
    assert_allclose(invaded.mean[:, 2], invaded.parameter - 0.5, atol=1e-7)
    assert invaded.stable.all()


def test_an_invader_that_dies_out_again_gives_one_branch():
    cycles = follow("mu - r", (-1, 1), "z' = z ((r - 0.3) (0.7 - r) + x - z)")
    assert listed(cycles) == [("cycle-transcritical", 0.3), ("cycle-transcritical", 0.7)]
    _, invaded = cycles.branches
    assert (invaded.ending, invaded.parameter[-1]) == ("cycle-transcritical", pytest.approx(0.7))


def test_stages_of_an_infection_invade_together():
    cycles = follow("mu - r", (-1, 1), "E' = 2 r I - E - E^2\nI' = E - I\nR' = I - R")
    assert listed(cycles) == [("cycle-transcritical", 0.5)]
    assert cycles.points[0].invaders == ("E", "I")
    invaded = cycles.branches[1]
    assert_allclose(invaded.mean[:, 4], 2 * invaded.parameter - 1, atol=1e-6)


def test_a_vertical_family_is_named_and_is_not_stable():
    cycles = follow("mu", (-1, 1))
    (branch,) = cycles.branches
    assert branch.ending == "vertical"
    assert_allclose(branch.parameter, 0, atol=1e-9)
    assert not branch.stable.any()
    assert not cycles.points


def test_a_degenerate_hopf_point_need_not_be_vertical():
    (branch,) = follow("mu - r^3", (-1, 1)).branches
    assert branch.ending == "range"
    assert branch.stable.all()


def test_cycles_that_grow_without_bound():
    (branch,) = follow("mu - r/(1 + r)", (-1, 2)).branches
    assert (branch.ending, branch.parameter[-1]) == ("unbounded", pytest.approx(1))
    assert branch.stable.all()


def test_a_fold_of_equilibria_on_the_cycle():
    (branch,) = follow("mu - r", (-1, 2), spin="1 - x").branches
    assert (branch.ending, branch.parameter[-1]) == ("saddle-node", pytest.approx(1, abs=1e-5))


def test_a_point_that_is_no_hopf_point_is_reported():
    cycles = follow("mu - r", (-1, 1), hopf=(0.5,))
    assert (cycles.branches, cycles.unfollowed) == ((), (0.5,))


def test_no_time_gives_no_claim():
    cycles = follow("mu - r", (-1, 1), work=0)
    assert (cycles.branches, cycles.unfollowed) == ((), (0,))


def test_a_doubled_branch_leads_to_an_unseen_branch_of_half_its_period():
    # Between -1 and 1 there is no cycle with u = v = 0, but the doubled one crosses that gap.
    cycles = follow("mu^2 - 1 - r + 4 (u^2 + v^2)", (-1.5, 1.5), TWISTED, hopf=(-1,))
    assert listed(cycles) == [("period-doubling", -math.sqrt(1.25)), ("period-doubling", math.sqrt(1.25))]
    ends = sorted(branch.parameter[-1] for branch in cycles.branches if not branch.doublings)
    assert ends == pytest.approx([-1.5, 1, 1.5])


def test_several_folds_that_appear_on_the_cycle_at_once_are_no_heteroclinic_loop():
    (branch,) = follow("mu - r", (-1, 2), spin="1 - 2 x y").branches
    assert (branch.ending, branch.parameter[-1]) == ("saddle-node", pytest.approx(1, abs=1e-5))


def test_cycles_end_where_they_would_break_an_assumption():
    (branch,) = follow("mu - r", (-1, 2), "assume: x + y <= 1 and mu < 5").branches
    assert (branch.ending, branch.parameter[-1]) == ("assumption", pytest.approx(0.5, abs=0.005))


def test_an_assumed_total_has_no_multiplier_though_its_plane_repels():
    (branch,) = follow("mu - r", (-1, 1), "signed: u\nu' = u + x - g x + w y\nassume: u + x = 0").branches
    assert_allclose(branch.multipliers[:, 0], np.exp(-2 * branch.parameter * TURN), rtol=1e-4)
    assert branch.stable.all()


@pytest.mark.parametrize(("step", "ending", "end"), [("0.2", "stalled", 0.25), ("(x - 0.5)", "range", 1)])
def test_cycles_pass_a_kink_in_the_rates_but_not_a_jump(step, ending, end):
    (branch,) = follow("mu - r", (-1, 1), spin=f"1 + {step} heav(x - 0.5)").branches
    assert (branch.ending, branch.parameter[-1]) == (ending, pytest.approx(end, abs=0.005))

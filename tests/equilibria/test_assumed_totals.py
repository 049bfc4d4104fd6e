"""An `assume:` equation that solutions keep to fixes a total, in every analysis alike."""

import pytest

import ecoepi
from ecoepi.analysis.starts import missing_starts

SIS = """
    S' = g I - b S I/N
    I' = b S I/N - g I
    b = 2
    g = 1
    N = 1000
    assume: S + I = N
    point E = {S, I}
    claim exists: E exists iff b > g
    claim stable: E is stable
"""
# Replicators: x is the fitter where a > 1, and the plane x + y = 1 repels.
SHARES = """
    x' = x (x + a y - 1)
    y' = y (x + a y - a)
    a = 2
    assume: x + y = 1
    point E = (1, 0)
    claim stable: E is stable iff a > 1
"""


@pytest.mark.parametrize(
    ("text", "stable", "eigenvalue"),
    [(SIS, (500, 500), -1), (SIS + "S(0) = 990\nI(0) = 10", (500, 500), -1), (SHARES, (1, 0), -1)],
    ids=["no starts", "starts in numbers", "not conserved off the plane"],
)
def test_stability_is_judged_within_the_plane(text, stable, eigenvalue):
    model = ecoepi.parse(text)
    (point,) = (p for p in ecoepi.equilibria(model).equilibria if p.stability == "stable")
    assert (tuple(point.state.values()), point.eigenvalues) == (stable, (eigenvalue,))
    assert {each.verdict for each in ecoepi.check(model).claims} == {"proved"}
    entries = ecoepi.formulas(model).equilibria
    assert len(entries) == 2 and {entry.verdict for entry in entries} <= {"always", "conditional"}


def test_a_plane_that_solutions_cross_only_picks_out_equilibria():
    (point,) = ecoepi.equilibria(ecoepi.parse("x' = 1 - x\ny' = y - 1\nassume: x = y")).equilibria
    assert point.kind == "saddle"


def test_the_diagram_keeps_to_the_plane():
    found = ecoepi.bifurcate(ecoepi.parse(SIS), vary={"b": (0.5, 3)}, cycles=False)
    assert found.complete and [(p.kind, p.value) for p in found.points] == [
        ("transcritical", pytest.approx(1))
    ]


def test_the_map_needs_no_starts():
    found = ecoepi.bifurcate(ecoepi.parse(SIS), vary={"b": (0.5, 3), "g": (0.5, 2)})
    assert [curve.kind for curve in found.branches] == ["transcritical"]


def test_the_map_of_replicators_has_no_region_for_their_tie():
    text = "x' = x (c x + a y - c)\ny' = y (c x + a y - a)\na = 2\nc = 1\nassume: x + y = 1"
    found = ecoepi.bifurcate(ecoepi.parse(text), vary={"a": (0.5, 3), "c": (0.5, 2)})
    # y wins on the triangle a < c, whose legs are 1.5, in a rectangle of 2.5 by 1.5.
    assert [region.share for region in found.regimes[:2]] == pytest.approx([0.7, 0.3], abs=0.02)


@pytest.mark.parametrize(("given", "left"), [("", 1000), ("I(0) = 10", 990)])
def test_starts_that_are_chosen_lie_on_the_plane(given, left):
    model = ecoepi.parse(SIS + given)
    assert sum(missing_starts(model, ecoepi.equilibria(model).equilibria).values()) == pytest.approx(left)

"""Where several eigenvalues cross at once, no field of the point depends on the order of the equations."""

from itertools import permutations

import pytest
from threshold.epidemics import model_of

import ecoepi

HOST = "S' = 1 - S - b S I - b S J"
FORWARD, BACKWARD = "X' = b S X - X - X^2", "X' = b S X (1 + 3 X) - X"


def crossings(equations):
    """The fields of the points at b = 1, for each order."""
    found = set()
    for order in permutations(equations):
        diagram = ecoepi.bifurcate(model_of(";".join([*order, "b = 1"])), vary={"b": (0.2, 2)}, cycles=False)
        found.add(
            frozenset(
                (p.kind, "".join(sorted(p.invaders)), p.invades, p.direction, p.criticality, p.attracting)
                + ((round(p.frequency, 6),) if p.frequency else ())
                for p in diagram.points
                if p.value == pytest.approx(1) and len(p.present) <= 1
            )
        )
    (only,) = found
    return only


@pytest.mark.parametrize(
    ("first", "second", "direction"),
    [(FORWARD, BACKWARD, "degenerate"), (FORWARD, FORWARD, "forward"), (BACKWARD, BACKWARD, "backward")],
)
def test_two_branches_have_a_direction_if_they_share_it(first, second, direction):
    equations = [HOST, first.replace("X", "I"), second.replace("X", "J")]
    assert crossings(equations) == {("transcritical", "IJ", "above", direction, None, True)}


def test_invaders_on_opposite_sides_have_a_point_each():
    found = crossings(["I' = I (b - 1 - I)", "J' = J (1 - b - J)"])
    assert {fields[:4] for fields in found} >= {
        ("transcritical", "I", "above", "forward"),
        ("transcritical", "J", "below", "forward"),
    }


def test_a_pitchfork_beside_a_slanting_branch():
    found = crossings(["I' = I (b - 1 - I^2)", "J' = J (b - 1 - J)"])
    assert ("transcritical", "IJ", "above", "forward", None, True) in found


def test_two_pairs_on_the_axis_have_no_criticality():
    soft = "x' = (b - 1 - x^2 - y^2) x - y; y' = (b - 1 - x^2 - y^2) y + x; signed: x, y"
    hard = "u' = (b - 1 + u^2 + v^2) u - 3 v; v' = (b - 1 + u^2 + v^2) v + 3 u; signed: u, v"
    assert crossings([soft, hard]) == {("hopf", "", None, None, "degenerate", True, 1.0)}

"""The Jacobian at fixed totals and the Liénard-Chipart test, against NumPy's eigenvalues."""

import numpy as np
import pytest

import ecoepi
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.linearisation import Jacobian, floats_at_fixed_totals
from ecoepi.model.arithmetic import number
from ecoepi.model.constants import approximate

MODEL = ecoepi.parse("x' = -x")


def as_trees(matrix):
    return Jacobian(MODEL, "abcdef"[: len(matrix)], (map(number, row) for row in matrix.tolist()))


def test_fixed_totals_take_away_just_their_zero_eigenvalues():
    a, b = np.array([-3, 1, 2, 5]), np.array([1, -4, 1, 2])
    whole = np.array([a, b, -2 * a - b, -3 * b])  # conserves 2 a + b + c and 3 b + d
    totals = {"c": {"a": number(2), "b": number(1), "c": number(1)}, "d": {"b": number(3), "d": number(1)}}
    trees = as_trees(whole).at_fixed_totals(totals)
    reduced = [list(map(approximate, row)) for row in trees.rows]
    assert trees.populations == ("a", "b")
    assert [*np.poly(reduced), 0, 0] == pytest.approx(np.poly(whole), abs=1e-9)
    floats = floats_at_fixed_totals(whole[None], {2: np.array([2, 1, 1, 0]), 3: np.array([0, 3, 0, 1])})
    assert floats[0, :2, :2].tolist() == reduced


@pytest.mark.parametrize("size", range(1, 6))
def test_the_conditions_hold_just_where_every_eigenvalue_decays(size):
    random, seen = np.random.default_rng(size), set()
    for _ in range(60):
        matrix = random.integers(-4, 5, (size, size)) - size * np.eye(size, dtype=int)
        if abs(rightmost := np.linalg.eigvals(matrix).real.max()) > 1e-6:
            tests = [test for block in as_trees(matrix).blocks() for test in kind_of(MODEL).conditions(block)]
            assert all(approximate(test) > 0 for test in tests) == (rightmost < 0)
            seen.add(rightmost < 0)
    assert seen == {True, False}

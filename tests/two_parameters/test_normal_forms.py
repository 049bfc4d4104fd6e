"""Each normal form is planted at a = 0.7, b = 0.4 and a positive state, in sheared coordinates."""

import numpy as np
import pytest
from two_parameters.maps import kinds, mapped, only, stable_at

PLANTED = """
p = (a - 0.7) + (b - 0.4)/3
q = b - 0.4
u = x - 3
a = 1
b = 1
"""
PLANE = "v = y - 4 - u/2\nx' = f\ny' = g + f/2\nR = u^2 + v^2\n"


def planted(text):
    return mapped(PLANTED + text, a=(0.1, 1.2), b=(0.05, 1))


def assert_planted(found, kind, **state):
    (point,) = found.points
    assert point.kind == kind
    assert point.parameters == pytest.approx({"a": 0.7, "b": 0.4}, abs=1e-10)
    assert point.state == pytest.approx(state, abs=1e-9)
    assert not found.warnings


def unfolding(curve):
    a, b = curve.values.T
    return (a - 0.7) + (b - 0.4) / 3, b - 0.4


def test_cusp():
    found = planted("x' = p + q u - u^3")
    assert_planted(found, "cusp", x=3)
    p, q = unfolding(only(found.branches, "fold"))
    np.testing.assert_allclose(27 * p**2, 4 * q**3, atol=1e-12)
    assert stable_at(found, 0.55, 0.85) == (("x",), ("x",))
    assert stable_at(found, 1.0, 0.85) == (("x",),)


def test_bogdanov_takens_ends_the_hopf_curve_before_the_neutral_saddles():
    found = planted(PLANE + "f = v\ng = p + q u + u^2 - u v")
    assert_planted(found, "bogdanov-takens", x=3, y=4)
    hopf = only(found.branches, "hopf")
    p, q = unfolding(hopf)
    np.testing.assert_allclose(p, 0, atol=1e-12)
    assert q.max() == pytest.approx(0, abs=1e-10)
    assert set(hopf.ends) == {"range", "bogdanov-takens"}


def test_bautin():
    found = planted(PLANE + "f = p u - 2 v + q u R - u R^2\ng = 2 u + p v + q v R - v R^2")
    assert_planted(found, "generalized-hopf", x=3, y=4)
    assert found.points[0].frequency == pytest.approx(2)
    hopf = only(found.branches, "hopf")
    _, q = unfolding(hopf)
    away = abs(q) > 1e-6
    assert (np.sign(hopf.lyapunov_coefficient[away]) == np.sign(q[away])).all()


def test_zero_hopf_whose_pole_is_no_generalized_hopf_point():
    found = planted(PLANE + "w = z - 2\nz' = p + w^2 + R\nf = (q + 2 w) u - v\ng = u + (q + 2 w) v")
    assert_planted(found, "zero-hopf", x=3, y=4, z=2)
    assert found.points[0].frequency == pytest.approx(1)


def test_a_small_island_of_equilibria():
    found = planted("x' = 0.0004 - u^2 - (a - 0.7)^2 - (b - 0.4)^2")
    (fold,) = found.branches
    assert fold.ends == ("closed", "closed")
    np.testing.assert_allclose(np.hypot(*(fold.values - [0.7, 0.4]).T), 0.02, rtol=1e-9)
    assert stable_at(found, 0.7, 0.4) == (("x",),)
    assert not found.points


def test_branches_that_cross_are_no_fold():
    found = mapped("x' = x (1 - x/K)(x - A^2)\nA = 1\nK = 1", A=(0.1, 2.5), K=(0.5, 2))
    (crossing,) = found.branches
    assert (crossing.kind, crossing.ends, found.points) == ("transcritical", ("range", "range"), ())
    np.testing.assert_allclose(crossing.parameters["A"] ** 2, crossing.parameters["K"], rtol=1e-5)


def test_a_fold_seen_from_close_by_is_still_a_fold():
    found = mapped("x' = a - b - (x - 2)^2\na = 1\nb = 1", a=(1, 1 + 1e-6), b=(1, 1 + 2e-6))
    assert kinds(found.branches) == ["fold"]


def test_a_root_that_is_always_double_gives_no_curve_of_its_own():
    assert not mapped("x' = x (a + 3 - x)(x - b)^2\na = 1\nb = 1", a=(0.1, 2), b=(0.1, 2)).branches


def test_lorenz():
    rates = "x' = s (y - x)\ny' = x (p - z) - y\nz' = x y - 8 z/3\nsigned: x, y, z\ns = 10\np = 1"
    found = mapped(rates, p=(0, 60), s=(1, 20))
    assert kinds(found.branches) == ["hopf", "hopf", "pitchfork"]
    p, s = found.branches[-1].values.T
    np.testing.assert_allclose(p, s * (s + 8 / 3 + 3) / (s - 8 / 3 - 1), rtol=1e-9)


def test_a_symmetry_gives_one_pitchfork_curve():
    found = mapped("x' = a/(1 + y^2) - d x\ny' = a/(1 + x^2) - d y\na = 1\nd = 1", a=(0.1, 5), d=(0.2, 2))
    assert kinds(found.branches) == ["pitchfork"]
    a, d = found.branches[0].values.T
    np.testing.assert_allclose(a, 2 * d, rtol=1e-7)

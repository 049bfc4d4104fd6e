"""Random epidemics with kinks and conserved totals, against NumPy and SciPy, in any order and any names."""

import random
import re

import numpy as np
import pytest
from scipy.linalg import expm
from threshold.epidemics import formula_value, model_of

import ecoepi
from ecoepi.algebra.numbers.large_spectrum import large_eigenvalues
from ecoepi.algebra.numbers.point import Point
from ecoepi.model.arithmetic import number

# Each has the slope r where the infected are few.
TREATMENTS = [
    "r I",
    "piecewise(r I, 0 < I <= 2, 2 r, I > 2, 0)",
    "piecewise(r I, E + I > 0, 0)",
    "piecewise(0, I <= 0, r I)",
    "min(r I, 3)",
    "abs(I^2 - r I)",
    "r I (1 - heav(-I))",
]


def epidemic(seed):
    """An SVEIR model, closed or with births, and its F and V."""
    rng = random.Random(seed)
    b, e, v, w, k, g, r, q = (rng.randint(2, 19) / 20 for _ in range(8))
    b, m, treatment = 4 * b, 0.1 * (seed % 2), TREATMENTS[seed % len(TREATMENTS)]
    start = dict(zip("SVEIR", (rng.randint(1, 9) / 10 for _ in range(5)), strict=True))
    rates = {
        "S": f"{m} - b S (I + q E) - v S + w V",
        "V": "v S - w V - e b V (I + q E)",
        "E": "b (S + e V) (I + q E) - k E",
        "I": f"k E - g I - {treatment}",
        "R": f"g I + {treatment}",
    }
    lines = [f"{x}' = {rate} - {m} {x}" if m else f"{x}' = {rate}" for x, rate in rates.items()]
    lines += [f"{x}(0) = {at}" for x, at in start.items()]
    lines += [f"{p} = {at:.6g}" for p, at in zip("bevwkgrq", (b, e, v, w, k, g, r, q), strict=True)]
    healthy = np.array([[-v - m, w, m], [v, -w - m, 0], [0, 0, 0]])
    S, V, _ = expm(500 * healthy) @ [start["S"] + start["E"] + start["I"], start["V"], 1]
    contacts = b * (S + e * V)
    return (
        [*lines, "infected: E, I"],
        np.array([[q, 1], [0, 0]]) * contacts,
        np.array([[k + m, 0], [-k, g + r + m]]),
    )


def disguised(lines, seed):
    rng = random.Random(seed)
    names = dict(zip("SVEIR", rng.sample("ABHMPQXYZ", 5), strict=True))
    lines = [re.sub("[SVEIR]", lambda match: names[match[0]], line) for line in lines]
    return model_of(";".join(rng.sample(lines, len(lines)))), names


@pytest.mark.parametrize("seed", range(7))
def test_R0_is_the_spectral_radius_and_agrees_with_the_invasion_rate(seed):
    lines, F, V = epidemic(seed)
    expected = abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()
    for model in (model_of(";".join(lines)), disguised(lines, seed)[0]):
        found = ecoepi.equilibria(model)
        assert pytest.approx(expected, rel=1e-9) == found.R0
        for point in (point for point in found.equilibria if point.R0):
            (invasion,) = (each for each in point.invasions if len(each.invaders) == 2)
            assert invasion.rate == pytest.approx(np.linalg.eigvals(F - V).real.max())
            assert invasion.sign == np.sign(expected - 1)
    if seed < 3:
        assert formula_value(model) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", [1, 3, 5, 7, 9, 13])
def test_the_crossing_is_where_R0_is_one_in_any_order(seed):
    lines, F, V = epidemic(seed)
    model, names = disguised(lines, seed)
    critical = float(model.parameters[[p.name for p in model.parameters].index("b")].value.value)
    critical /= abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()
    diagram = ecoepi.bifurcate(
        model, vary={"b": (round(critical / 2, 3), round(2 * critical, 3))}, cycles=False
    )
    (point,) = (point for point in diagram.points if point.invaders)
    assert (point.value, {*point.invaders}) == (pytest.approx(critical), {names["E"], names["I"]})
    assert (point.kind, point.invades, point.direction) == ("transcritical", "above", "forward")


@pytest.mark.parametrize("chain", [False, True])
def test_a_large_matrix_has_the_planted_signs(chain):
    """A chain of equal stages has no basis of eigenvectors."""
    rng = np.random.default_rng(5)
    diagonal = [3, 5, *([-20] * 22 if chain else range(-22, 0))]
    triangular = np.diag(diagonal) + np.eye(24, k=1, dtype=int)
    shear = np.eye(24, dtype=int)
    shear[12:, :12] = rng.integers(-1, 2, (12, 12))
    matrix = shear @ triangular @ (2 * np.eye(24, dtype=int) - shear)

    def spectrum(entries):
        return large_eigenvalues([[number(int(x)) for x in row] for row in entries], Point.at({}))

    assert sorted(each.sign for each in spectrum(matrix)) == [-1] * 22 + [1] * 2
    assert {each.sign for each in spectrum(matrix - 3 * np.eye(24, dtype=int))} == {None}

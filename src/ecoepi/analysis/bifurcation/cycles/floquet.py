"""Floquet multipliers, and functions of them that change sign at a bifurcation."""

from __future__ import annotations

import cmath
import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.bifurcation.cycles.collocation import CollocationSystem, at_ends, condensed
from ecoepi.analysis.bifurcation.cycles.mesh import DEGREE, WEIGHTS
from ecoepi.model.arrays import Floats

Complexes = NDArray[np.complex128]

_LARGEST_EXPONENT = 300.0  # the product of two multipliers must not overflow
_LARGEST_FACTOR = 1e6
_MOST_FACTORS = 24

# Places in `test_functions`. Those of the groups of invaders follow.
FOLD, FLIP, TORUS, INVASION = range(4)


def from_exponents(exponents: Complexes | Floats) -> Complexes:
    return np.asarray(np.exp(np.minimum(exponents.real, _LARGEST_EXPONENT) + 1j * exponents.imag))


def inner_multipliers(linear: CollocationSystem) -> Complexes:
    """The multipliers within the face, without the trivial 1."""
    n = linear.field.shape[-1]
    if n == 2:  # Liouville's formula
        return _of_scalar(linear, np.trace(linear.jacobian, axis1=2, axis2=3))
    # A reflection at each edge takes the first axis to the flow, so that the other axes lie across it.
    mirror = linear.field[:, 0].copy()
    mirror[:, 0] += np.copysign(np.sqrt((mirror**2).sum(axis=1)), mirror[:, 0])
    scaled = 2 * mirror / (mirror**2).sum(axis=1)[:, None]
    across = np.eye(n)[1:] - mirror[:, 1:, None] * scaled[:, None, :]
    return _of_product(np.concatenate([across[1:], across[:1]]) @ linear.transfers @ across.mT)


def outer_multipliers(linear: CollocationSystem, group: tuple[int, ...]) -> Complexes:
    """The multipliers of a group of absent populations."""
    if len(group) == 1:
        return _of_scalar(linear, linear.outer[..., group[0], group[0]])
    return _of_product(at_ends(outer_growth(linear, group)))


def outer_growth(linear: CollocationSystem, group: tuple[int, ...]) -> Floats:
    """The matrices that carry a few invaders from the start of each interval to each of its nodes."""
    matrices = linear.durations[:, None, None, None] * linear.outer[:, 1:, group][..., group]
    return condensed(matrices, np.empty((len(matrices), DEGREE, len(group), 0)))


def _of_scalar(linear: CollocationSystem, rate: Floats) -> Complexes:
    return from_exponents(np.array([linear.durations @ rate @ WEIGHTS]))


def _of_product(factors: Floats) -> Complexes:
    """The eigenvalues of a product whose first factor acts first.

    A large product would drown its small eigenvalues in rounding. It is then left as k factors, whose
    cyclic block matrix has the k-th roots as its eigenvalues.
    """
    n = factors.shape[-1]
    while (k := len(factors)) > 1:
        merged = factors[1::2] @ factors[: k - 1 : 2]
        if k <= _MOST_FACTORS and np.abs(merged).max() > _LARGEST_FACTOR:
            break
        factors = np.concatenate([merged, factors[-1:]]) if k % 2 else merged
    if k == 1:
        return np.linalg.eigvals(factors[0]).astype(complex)
    cyclic = np.zeros((k, n, k, n))
    cyclic[(np.arange(k) + 1) % k, :, np.arange(k)] = factors
    roots = np.linalg.eigvals(cyclic.reshape(k * n, -1)).astype(complex)
    roots = roots[np.abs(np.angle(roots) * k - 1e-4) < math.pi]
    roots = np.concatenate([roots[np.argsort(-np.abs(roots))], np.zeros(n)])[:n]
    powers = from_exponents(k * np.log(np.abs(roots) + 1e-300) + 1j * k * np.angle(roots))
    return np.where(np.abs(powers.imag) < 1e-8 * np.abs(powers), powers.real, powers)


def test_functions(inner: Complexes, outer: list[Complexes]) -> list[float]:
    """Test functions for a multiplier 1, a multiplier -1, a pair whose product is 1, and each invasion."""
    own = inner.tolist()
    return [
        _nearest([(mu - 1) / (1 + abs(mu)) for mu in own]),
        _nearest([(mu + 1) / (1 + abs(mu)) for mu in own]),
        _nearest([(a * b - 1) / (1 + abs(a * b)) for a, b in combinations(own, 2)]),
        *(1 - 2 / (1 + float(np.abs(group).max())) for group in outer),
    ]


def _nearest(factors: list[complex]) -> float:
    """The size of the smallest factor, with the sign of the product of all."""
    sign = math.cos(sum(map(cmath.phase, factors)))
    return math.copysign(min(map(abs, factors), default=1), sign)


def has_rotation(inner: Complexes) -> bool:
    """Whether a complex pair lies on the unit circle. A real pair whose product is 1 is no bifurcation."""
    return bool(np.any((np.abs(np.abs(inner) - 1) < 1e-5) & (np.abs(inner.imag) > 1e-5)))

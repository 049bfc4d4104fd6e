"""The equation that, added to those of an equilibrium, defines a curve: a matrix is singular.

Folds use the Jacobian of the per-capita rates. The Jacobian of the rates themselves is singular wherever a
population reaches zero, which would give false folds, cusps and Bogdanov-Takens points on every face.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.bifurcation.two_parameters.field import Block, FaceBlocks, Jet
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend

Eigenvalues = NDArray[np.complex128]
CrossingKind = Literal["transcritical", "pitchfork"]

# A Hopf condition has a row for each pair of populations, and its cost grows with their sixth power.
MOST_OSCILLATING = 20

_ROUND_OFF = 1e-9  # relative to the largest eigenvalue
_CROSSING, _SYMMETRIC = 1e-6, 1e-4  # relative to the second derivatives


@dataclass(frozen=True)
class DefiningCondition:
    kind: Literal["fold", "transcritical", "hopf", "border"]
    face: FaceBlocks
    block: Block  # empty for a border
    wall: int = 0  # the one that is zero on a border

    @cached_property
    def unknowns(self) -> NDArray[np.intp]:
        """The coordinates of a point that vary on the face."""
        return np.array([*self.face.present, -2, -1])

    @cached_property
    def _square(self) -> Any:
        return (..., *np.ix_(self.block, self.block))

    def matrix(self, jet: Jet) -> Floats:
        if self.kind == "border":
            return jet.walls[self.wall, None, None]
        if self.kind == "fold":
            return np.asarray(jet.dg[self._square])
        own: Floats = jet.jacobian()[self._square]
        return bialternate(own) if self.kind == "hopf" else own

    def _slopes(self, jet: Jet) -> Floats:
        if self.kind == "border":
            return jet.wall_slopes[self.wall, self.unknowns, None, None]
        slopes: Floats = (jet.ddg if self.kind == "fold" else jet.jacobian_slopes())[self.unknowns]
        return bialternate(slopes[self._square]) if self.kind == "hopf" else slopes[self._square]

    def test(self, jet: Jet) -> float:
        """The test function, a determinant that changes sign where the condition holds."""
        return float(np.linalg.det(self.matrix(jet)))

    def equations(self, jet: Jet) -> tuple[Floats, Floats]:
        """The residuals, and their derivatives in the unknowns.

        The determinant and its derivative, by Jacobi's formula, are both divided by all singular values but
        the last. That leaves Newton's step as it is, and nothing overflows.
        """
        left, singular, right = np.linalg.svd(self.matrix(jet))
        spend(len(singular) ** 2 * (len(singular) / 1000 + len(self.unknowns) / 25))
        ratios = np.divide(singular[-1], singular, out=np.ones_like(singular), where=singular > 0)
        gradient = (self._slopes(jet) * ((left * ratios) @ right)).sum(axis=(1, 2))
        rows = self.unknowns[:-2]
        return np.append(jet.g[rows], singular[-1]), np.vstack([jet.dg[rows][:, self.unknowns], gradient])

    def crossing(self, jet: Jet) -> CrossingKind | None:
        """Whether a fold's equations hold because branches cross, by Sotomayor's conditions.

        At a true fold a change of the parameters moves the rates along the left null vector.
        """
        if self.kind != "fold":
            return None
        # However narrow its range, a parameter counts by its size.
        rows, scale = self.unknowns[:-2], np.maximum(jet.scale, np.abs(jet.point))[self.unknowns]
        slopes = jet.dg[np.ix_(rows, self.unknowns)] * scale
        bends = jet.ddg[np.ix_(self.unknowns, rows, rows)] * scale[:, None, None] * scale[:-2]
        sizes = np.abs(slopes).max(axis=1) + np.abs(bends).max(axis=(0, 2)) + 1e-300
        if not np.isfinite(sizes).all():
            return None
        left, _, right = np.linalg.svd(slopes[:, :-2] / sizes[:, None])
        w, v = left[:, -1] / sizes, right[-1]
        bend = w @ bends @ v
        if not np.abs(w @ slopes[:, -2:]).max() < _CROSSING * np.abs(bend).max():
            return None
        return "pitchfork" if abs(bend[:-2] @ v) < _SYMMETRIC * np.abs(bend).max() else "transcritical"

    def eigenvalues(self, jet: Jet) -> tuple[Eigenvalues, Eigenvalues]:
        """The one or two eigenvalues that the condition is about, and the others of the block."""
        values = np.linalg.eigvals(jet.jacobian()[self._square]).astype(complex)
        if self.kind == "hopf":
            first, second = _pairs(len(values))
            k = np.abs(values[first] + values[second]).argmin()
            critical = [first[k], second[k]]
        else:
            critical = [np.abs(values).argmin()]
        return values[critical], np.delete(values, critical)

    def squared_frequency(self, jet: Jet) -> float:
        """The product of a Hopf condition's pair of eigenvalues. It is negative at a neutral saddle."""
        return float(self.eigenvalues(jet)[0].prod().real)

    def oscillates(self, jet: Jet) -> bool:
        return self.squared_frequency(jet) > 0 and not self.double_zero(jet)

    def double_zero(self, jet: Jet) -> bool:
        """Whether a Hopf condition's pair is zero, to within the effect of a tiny move of the point."""
        size = (np.abs(jet.jacobian()) + jet.reach())[self._square]
        return abs(self.squared_frequency(jet)) <= 1e-12 * float((size * size.T).max())

    def leads(self, jet: Jet) -> bool:
        """Whether no other eigenvalue of the block grows: only the leading one is an invasion rate."""
        return jet.kind.none_grows(self.eigenvalues(jet)[1], _ROUND_OFF)

    def attracting(self, jet: Jet, neutral: int = 0) -> bool:
        """Whether all the other eigenvalues are stable, the `neutral` nearest to zero aside."""
        jacobian = jet.jacobian()
        blocks = [block for block in (*self.face.inner, *self.face.outer) if block != self.block]
        parts = [jacobian[np.ix_(block, block)] for block in blocks]
        if not all(np.isfinite(part).all() for part in parts):
            return False
        own = self.eigenvalues(jet)[1] if self.block else np.empty(0, dtype=complex)
        others = np.concatenate([own, *map(np.linalg.eigvals, parts)])
        others = others[np.abs(others).argsort()][neutral:]
        # Where two curves meet, every eigenvalue may be round-off.
        noise = 1e-12 * np.nan_to_num(jet.reach().diagonal(), posinf=0).max()
        return bool((jet.kind.growth(others) < -max(noise, _ROUND_OFF * np.abs(others).max(initial=0))).all())


@cache
def conditions(face: FaceBlocks) -> tuple[DefiningCondition, ...]:
    oscillating = (block for block in face.inner if 1 < len(block) <= MOST_OSCILLATING)
    return (
        *(DefiningCondition("fold", face, block) for block in face.inner),
        *(DefiningCondition("hopf", face, block) for block in oscillating),
        *(DefiningCondition("transcritical", face, block) for block in face.outer),
        *(DefiningCondition("border", face, (), wall) for wall in face.walls),
    )


@cache
def _pairs(n: int) -> tuple[NDArray[np.intp], ...]:
    return np.triu_indices(n, 1)


def bialternate(a: Floats) -> Floats:
    """The matrix whose eigenvalues are the sums of two eigenvalues of `a`, which may be a stack."""
    r, s = _pairs(a.shape[-1])
    p, q = r[:, None], s[:, None]
    return np.asarray(
        a[..., p, r] * (q == s) + a[..., q, s] * (p == r) - a[..., p, s] * (q == r) - a[..., q, r] * (p == s)
    )

"""Newton's method for a periodic orbit, by collocation at Gauss points (de Boor and Swartz, 1973).

An orbit is one vector: its values on a mesh, the logarithm of its period, and the parameter.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg.lapack import dgbsv

from ecoepi.analysis.bifurcation.cycles.face import CycleCoordinates
from ecoepi.analysis.bifurcation.cycles.mesh import DEGREE, END, SLOPES, Mesh
from ecoepi.analysis.newton import Diverged, Newton
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend


@dataclass(frozen=True)
class OrbitSpace:
    """The orbits of one face on one mesh."""

    face: CycleCoordinates
    mesh: Mesh

    def values(self, orbit: Floats) -> Floats:
        return orbit[:-2].reshape(len(self.mesh), DEGREE + 1, -1)

    def metric(self, orbit: Floats) -> Floats:
        """Weights of the inner product near an orbit. In it, a length of 1 is a large change."""
        flat = orbit[:-2].reshape(-1, len(self.face.free))
        sizes = np.maximum(1, (flat.max(axis=0) - flat.min(axis=0)) / 4)
        scale = self.face.varied.scale(orbit[-1])
        return joined(self.mesh.weights[..., None] / sizes**2, 1, scale**-2)

    def divided(self, divisions: Floats, *orbits: Floats) -> tuple[OrbitSpace, list[Floats]]:
        """The space that has about so many intervals in place of each of these, and the orbits in it."""
        mesh, n = self.mesh.divided(divisions), len(self.face.free)
        values = self.mesh.at(np.concatenate([*map(self.values, orbits)], axis=-1), mesh.phases)
        moved = [joined(values[..., k * n : (k + 1) * n], *orbit[-2:]) for k, orbit in enumerate(orbits)]
        return OrbitSpace(self.face, mesh), moved


def joined(values: Floats, log_period: float, parameter: float) -> Floats:
    return np.concatenate([values.ravel(), (log_period, parameter)])


def condensed(matrices: Floats, forcing: Floats) -> Floats:
    """Solves v' = A v + b on each interval, taken as of length 1, with A and b given at its Gauss points.

    The result gives v at each node. Its columns are for each unit start, then for each b from a zero start.
    """
    count, _, n, columns = forcing.shape
    slopes, starts = _interval_blocks(n)
    system = np.empty((count, DEGREE, n, DEGREE, n))
    system[:] = slopes
    np.einsum("jiaib->jiab", system)[...] -= matrices
    sides = np.empty((count, DEGREE, n, n + columns))
    sides[..., :n], sides[..., n:] = starts, forcing
    size = DEGREE * n
    spend(300 + count * (3 + size**2 / 40 + size**3 / 8000))
    response = np.empty((count, DEGREE + 1, n, n + columns))
    response[:, 0] = np.eye(n, n + columns)
    solved = np.linalg.solve(system.reshape(count, size, size), sides.reshape(count, size, -1))
    response[:, 1:] = solved.reshape(sides.shape)
    return response


def at_ends(response: Floats) -> Floats:
    count, nodes, *shape = response.shape
    return np.asarray(END @ response.reshape(count, nodes, -1)).reshape(count, *shape)


@lru_cache(maxsize=16)
def _interval_blocks(n: int) -> tuple[Floats, Floats]:
    slopes = np.kron(SLOPES[1:, 1:], np.eye(n)).astype(float).reshape(DEGREE, n, DEGREE, n)
    return slopes, -SLOPES[1:, 0, None, None] * np.eye(n)


class CollocationSystem:
    """The collocation equations near an orbit, with the unknowns inside each interval eliminated."""

    def __init__(self, grid: OrbitSpace, orbit: Floats) -> None:
        self.grid = grid
        values = grid.values(orbit)
        self.field, by_parameter, self.jacobian, self.outer = grid.face.evaluate(values, orbit[-1])
        self.durations = np.exp(orbit[-2]) * grid.mesh.widths
        durations = self.durations[:, None, None]
        advance = durations * self.field
        self.slopes = SLOPES @ values
        self.defects = advance - self.slopes
        forcing = np.empty((*values.shape, 3))
        forcing[..., 0], forcing[..., 1], forcing[..., 2] = advance, durations * by_parameter, self.defects
        self._response = condensed(durations[..., None] * self.jacobian[:, 1:], forcing[:, 1:])
        self._ends = at_ends(self._response)
        self.gaps = END @ values - np.concatenate([values[1:, 0], values[:1, 0]])

    @cached_property
    def transfers(self) -> Floats:
        """The matrices that carry a small disturbance across each interval."""
        return self._ends[..., :-3]

    def solve(self, conditions: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """Newton's correction and the branch's tangent, given two rows for the phase and for the step.

        The correction is normal to both rows. The tangent is normal to the first, and gives 1 in the second.
        The period, the parameter, the first state and the rows' partial sums are carried along the mesh as
        extra unknowns, which makes the matrix banded.
        """
        count, _, n, _ = self._response.shape
        response = self._response.reshape(count, -1, n + 3)
        sums = conditions[:, :-2].reshape(2, count, -1).transpose(1, 0, 2) @ response
        sums[0, :, n : n + 2] += conditions[:, -2:]
        steps = np.concatenate([self._ends, sums], axis=1)
        half = n + 2
        template, columns, diagonals = _band(n)
        band = np.empty((count + 1, *template.shape[1:]))
        band[0], band[1:-1], band[-1] = template
        band[:-1, columns, diagonals] = -steps[..., :-1]
        sides = np.zeros((2, count + 1, 2 * half))
        sides[0, :-1, half:] = steps[..., -1]
        sides[0, :-1, half : half + n] += gaps
        sides[1, -1, -1] = 1
        matrix = band.reshape(-1, band.shape[-1]).T
        *_, solution, singular = dgbsv(2 * half - 1, half, matrix, sides.reshape(2, -1).T, True, True)
        if singular:
            raise Diverged
        carried = solution.T.reshape(sides.shape)
        inputs = np.empty((count, n + 3, 2))
        inputs[:, :-1], inputs[:, -1] = carried[:, :-1, columns[0]].transpose(1, 2, 0), (1, 0)
        correction, tangent = np.concatenate([(response @ inputs).reshape(-1, 2), inputs[0, n:-1]]).T
        return correction, tangent


@lru_cache(maxsize=16)
def _band(n: int) -> tuple[Floats, np.ndarray, np.ndarray]:
    """LAPACK's band storage for the first, a middle and the last edge, and where an interval's entries go.

    The unknowns at an edge are the state, two sums, a copy of the first state, the period and the parameter.
    """
    half, size = n + 2, 2 * n + 4
    matrix = np.zeros((3 * size, 3 * size))
    closing = np.eye(half, size)
    closing[:n, half:-2] = -np.eye(n)
    matrix[:half, :size] = matrix[-half:, -size:] = closing
    matrix[half:-half] = np.eye(2 * size, 3 * size, size) - np.eye(2 * size, 3 * size)
    main = size - 1 + half
    band = np.zeros((3 * size, main + size))
    i, j = np.nonzero(matrix)
    band[j, main + i - j] = matrix[i, j]
    rows, columns = np.meshgrid(np.arange(half), [*range(n), size - 2, size - 1], indexing="ij")
    return band.reshape(3, size, -1), columns, main + half + rows - columns


def phase_condition(grid: OrbitSpace, orbit: Floats, metric: Floats) -> Floats:
    """The row of the phase condition: a correction normal to it does not slide the orbit along itself."""
    row = metric * joined(SLOPES @ grid.values(orbit) / grid.mesh.widths[:, None, None], 0, 0)
    return row / float(np.abs(row).sum())


def correct(
    grid: OrbitSpace, guess: Floats, normal: Floats, metric: Floats, tolerance: float
) -> tuple[Floats, Floats, CollocationSystem]:
    """The orbit in the plane through `guess` that has this normal, its branch's tangent, and the last system.

    Raises `Diverged` where Newton's method fails.
    """
    conditions = np.array([phase_condition(grid, guess, metric), metric * normal])

    def step(orbit: Floats) -> tuple[Floats, float, tuple[Floats, Floats, CollocationSystem]]:
        try:
            linear = CollocationSystem(grid, orbit)
        except np.linalg.LinAlgError:
            raise Diverged from None
        correction, tangent = linear.solve(conditions, linear.gaps)
        orbit = orbit + correction
        return orbit, math.sqrt(correction**2 @ metric), (orbit, tangent, linear)

    return Newton(8, tolerance, noise=1e-8, shrinking=2, contracting=True).solve(step, guess)

"""The rates and their derivatives in the populations and the two parameters, compiled once for all faces.

A point is one array: every population, then the two parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from ecoepi.algebra.solving.cases import Case
from ecoepi.analysis.bifurcation.normal_forms import Hopf, first_lyapunov
from ecoepi.analysis.bifurcation.two_parameters.rectangle import Rectangle
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.protocol import Kind
from ecoepi.engine.lowering import compile_expressions
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import derivative, jacobian
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.model import Model
from ecoepi.model.structure import irreducible_blocks, per_capita

Block = tuple[int, ...]

TOUCHING = 1e-8


@dataclass(frozen=True)
class FaceBlocks:
    """A face, and the diagonal blocks of the Jacobian on it. Each eigenvalue belongs to one block."""

    present: Block
    inner: tuple[Block, ...]
    outer: tuple[Block, ...]  # absent populations that invade together
    walls: Block  # those of the piece that an equilibrium on the face can meet


@dataclass(frozen=True)
class Jet:
    """The growth `g` at a point, and its derivatives: per capita where a population divides its rate."""

    kind: Kind
    point: Floats
    scale: Floats  # for each coordinate, a change that is large here
    per_capita: Floats  # 1 or 0
    g: Floats
    dg: Floats  # by rate, and by coordinate of the point
    ddg: Floats  # by coordinate of the point, by rate, and by population
    walls: Floats
    wall_slopes: Floats

    @property
    def _weights(self) -> Floats:
        return np.where(self.per_capita, self.point[:-2], 1.0)[:, None]

    def clearances(self) -> Floats:
        """The distance to each wall. One that is zero all over a face does not count as reached."""
        steepness = np.nansum(np.abs(self.wall_slopes) * self.scale, axis=1)
        return np.asarray(self.walls / (steepness + 1e-300) + TOUCHING)

    def at_rest(self, face: FaceBlocks) -> bool:
        rows = list(face.present)
        limits = TOUCHING * np.nansum(np.abs(self.dg[rows]) * self.scale, axis=1)
        return bool((np.abs(self.g[rows]) <= limits).all() and (self.clearances() > 0).all())

    def jacobian(self) -> Floats:
        """The Jacobian of the rates themselves, not of `g`."""
        return np.asarray(self._weights * self.dg[:, :-2] + np.diag(np.where(self.per_capita, self.g, 0.0)))

    def jacobian_slopes(self) -> Floats:
        """The Jacobian's derivative in each coordinate of the point."""
        slopes: Floats = self._weights * self.ddg
        own = np.flatnonzero(self.per_capita)
        slopes[own, own, :] += self.dg[own, :-2]
        slopes[:, own, own] += self.dg[own].T
        return slopes

    def reach(self) -> Floats:
        """How much each entry of the Jacobian changes over a large move of the point."""
        return np.tensordot(self.scale, np.abs(self.jacobian_slopes()), 1)


class Field:
    """The compiled rates of one smooth piece."""

    def __init__(self, model: Model, rectangle: Rectangle, piece: Case) -> None:
        self.rectangle, self._kind = rectangle, kind_of(model)
        states = model.states
        self.names = (*states, *(side.name for side in rectangle))
        self.rates, self._walls = piece.exprs, len(piece.positive)
        growth = [per_capita(rate, name) for rate, name in zip(self.rates, states, strict=True)]
        self._per_capita = np.array([float(g is not None) for g in growth])
        self.signed = np.array([name in model.signed for name in states])
        functions = [*(own or rate for own, rate in zip(growth, self.rates, strict=True)), *piece.positive]
        self._dg = jacobian(functions, self.names)
        second = [
            derivative(row[min(j, k)], self.names[max(j, k)])
            for k in range(len(self.names))
            for row in self._dg[: len(states)]
            for j in range(len(states))
        ]
        entries = [*functions, *(entry for row in self._dg for entry in row), *second]
        distinct = {entry: k for k, entry in enumerate(dict.fromkeys(entries))}
        self._places = np.array([distinct[entry] for entry in entries])
        self._evaluate = compile_expressions(tuple(distinct), self.names)
        self._face = cache(self._smallest_face)
        self.sizes = self._largest = np.ones(len(states))

    def measure(self, states: Iterable[Floats]) -> None:
        """Take each population's usual size from these equilibria, so that units do not matter."""
        columns = np.abs(np.reshape(list(states), (-1, len(self.sizes)))).T
        self.sizes = np.array([np.median(c[c > 0]) if c.any() else 1.0 for c in columns])
        self._largest = np.maximum(self.sizes, columns.max(axis=1, initial=0))

    def remoteness(self, point: Floats) -> float:
        """The largest ratio of a population at this point to its largest size in `measure`."""
        return float(np.abs(point[:-2] / self._largest).max())

    def _scale(self, point: Floats) -> Floats:
        across, up = self.rectangle
        floor = self.sizes * np.where(self.signed, 1.0, 0.1)
        return np.append(np.abs(point[:-2]) + floor, (across.scale(point[-2]), up.scale(point[-1])))

    def far_outside(self, point: Floats) -> bool:
        """Whether a search that has come here may as well give up."""
        sides = zip(self.rectangle, point[-2:], strict=True)
        if any(not side.low - side.width < value < side.high + side.width for side, value in sides):
            return True
        return bool((point[:-2] < -self.sizes)[~self.signed].any())

    def point(self, state: Mapping[str, float], parameters: Mapping[str, float]) -> Floats:
        values = {**state, **parameters}
        return np.array([values[name] for name in self.names], dtype=float)

    def jet(self, point: Floats) -> Jet:
        n, values = len(self.sizes), self._evaluate(point)[self._places]
        m = n + self._walls
        slopes, ddg = values[m : m * (n + 3)].reshape(m, n + 2), values[m * (n + 3) :].reshape(n + 2, n, n)
        growth, walls = (values[:n], slopes[:n], ddg), (values[n:m], slopes[n:])
        return Jet(self._kind, point, self._scale(point), self._per_capita, *growth, *walls)

    def hopf(self, point: Floats) -> Hopf:
        return first_lyapunov(self.rates, self.names[:-2], self.names[-2:], point)

    def face_at(self, point: Floats, tolerance: float = 0.0) -> FaceBlocks:
        """The smallest invariant face that holds the point."""
        zero = (np.abs(point[:-2]) <= tolerance * self.sizes) & (~self.signed | (self._per_capita > 0))
        return self._face(frozenset(map(int, np.flatnonzero(zero))))

    def _smallest_face(self, zero: frozenset[int]) -> FaceBlocks:
        absent = {self.names[k]: ZERO for k in zero}

        def vanishes(expr: Expr) -> bool:
            with suppress(Undefined):
                return substitute(expr, absent) == ZERO
            return False

        if fed := {k for k in zero if not (self._per_capita[k] or vanishes(self.rates[k]))}:
            return self._face(zero - fed)

        def blocks(among: Sequence[int]) -> tuple[Block, ...]:
            alone = {i for i in zero if self._per_capita[i]}
            links = [[i not in alone and not vanishes(self._dg[i][j]) for j in among] for i in among]
            return tuple(tuple(among[k] for k in block) for block in irreducible_blocks(links))

        present = tuple(k for k in range(len(self.sizes)) if k not in zero)
        slopes = enumerate(self._dg[len(self.sizes) :])
        walls = tuple(k for k, row in slopes if not all(vanishes(row[j]) for j in present))
        return FaceBlocks(present, blocks(present), blocks(sorted(zero)), walls)

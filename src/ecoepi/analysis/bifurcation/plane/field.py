"""The rates and their derivatives in the populations and the two parameters, compiled once for all faces.

A point is one array: every population, then the two parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from ecoepi.algebra.conservation import conservation_laws
from ecoepi.analysis.bifurcation.normal_forms import Hopf, first_lyapunov
from ecoepi.analysis.bifurcation.plane.rectangle import Rectangle
from ecoepi.analysis.field import Array
from ecoepi.engine.lowering import compile_expressions
from ecoepi.model import limits
from ecoepi.model.arithmetic import Undefined, add, call, divide, multiply, number, substitute, subtract
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.calculus import derivative, jacobian
from ecoepi.model.expr import ONE, ZERO, Expr, Symbol
from ecoepi.model.model import Model
from ecoepi.model.structure import irreducible_blocks, per_capita

Block = tuple[int, ...]


@dataclass(frozen=True)
class Face:
    """The Jacobian is block triangular on it, so that each eigenvalue belongs to one block."""

    present: Block
    inner: tuple[Block, ...]
    outer: tuple[Block, ...]  # absent populations that invade together


@dataclass(frozen=True)
class Jet:
    """The growth `g` at a point: per capita for each population that is a factor of its own rate."""

    point: Array
    scale: Array  # for each coordinate, a change that is large here
    per_capita: Array  # 1 or 0
    g: Array
    dg: Array  # by rate, and by coordinate of the point
    ddg: Array  # by coordinate of the point, by rate, and by population

    @property
    def _weights(self) -> Array:
        return np.where(self.per_capita, self.point[:-2], 1.0)[:, None]

    def jacobian(self) -> Array:
        """Of the rates themselves."""
        return self._weights * self.dg[:, :-2] + np.diag(np.where(self.per_capita, self.g, 0.0))

    def jacobian_slopes(self) -> Array:
        """Its derivative in each coordinate of the point."""
        slopes = self._weights * self.ddg
        own = np.flatnonzero(self.per_capita)
        slopes[own, own, :] += self.dg[own, :-2]
        slopes[:, own, own] += self.dg[own].T
        return slopes


class Field:
    def __init__(self, model: Model, rectangle: Rectangle) -> None:
        self.model = model
        self.rectangle = rectangle
        states = model.states
        self.names = (*states, *(side.name for side in rectangle))
        self._values = {p.name: p.value for p in model.parameters if p.value and p.name not in self.names}
        self.rates = self._with_fixed_totals([self._bound(rate) for rate in model.rates])
        growth = [per_capita(rate, name) for rate, name in zip(self.rates, states, strict=True)]
        self._per_capita = np.array([float(g is not None) for g in growth])
        self.signed = np.array([name in model.signed for name in states])
        g = [own or rate for own, rate in zip(growth, self.rates, strict=True)]
        self._dg = jacobian(g, self.names)
        second = [
            derivative(row[min(j, k)], self.names[max(j, k)])
            for k in range(len(self.names))
            for row in self._dg
            for j in range(len(states))
        ]
        entries = [*g, *(entry for row in self._dg for entry in row), *second]
        distinct = {entry: k for k, entry in enumerate(dict.fromkeys(entries))}
        self._places = np.array([distinct[entry] for entry in entries])
        self._evaluate = compile_expressions(tuple(distinct), self.names)
        self._assumptions = tuple(
            call("piecewise", ONE, self._bound(assumption), ZERO) for assumption in model.assumptions
        )
        self._face = cache(self._smallest_face)
        self.sizes = np.ones(len(states))

    def _bound(self, expr: Expr) -> Expr:
        with limits.defined(None):
            return limits.fold(self.model.expand(expr), self._values, None)

    def _with_fixed_totals(self, rates: Sequence[Expr]) -> tuple[Expr, ...]:
        """A term for each conserved total makes its starting value attract, and vanishes at that value.

        Unlike solving the law for one population, this keeps every face and every per-capita rate.
        """
        populations, changed = self.model.populations, list(rates)
        with suppress(OutOfBudget, Undefined):
            for law in conservation_laws(rates):
                members = [
                    (k, number(w), p) for k, (w, p) in enumerate(zip(law, populations, strict=True)) if w
                ]
                starts = [(w, self._bound(p.start)) for _, w, p in members if p.start]
                if len(starts) < len(members):
                    continue
                total = add(*(multiply(w, start) for w, start in starts))
                excess = subtract(add(*(multiply(w, Symbol(p.name)) for _, w, p in members)), total)
                pull = divide(excess, add(*(multiply(w, w, start) for w, start in starts)))
                for k, w, p in members:
                    changed[k] = subtract(changed[k], multiply(w, Symbol(p.name), pull))
        return tuple(changed)

    def measure(self, states: Iterable[Array]) -> None:
        """Take each population's usual size from these equilibria, so that units do not matter."""
        columns = np.abs(np.reshape(list(states), (-1, len(self.sizes)))).T
        self.sizes = np.array([np.median(c[c > 0]) if c.any() else 1.0 for c in columns])

    def _scale(self, point: Array) -> Array:
        across, up = self.rectangle
        floor = self.sizes * np.where(self.signed, 1.0, 0.1)
        return np.append(np.abs(point[:-2]) + floor, (across.scale(point[-2]), up.scale(point[-1])))

    def point(self, state: Mapping[str, float], parameters: Mapping[str, float]) -> Array:
        values = {**state, **parameters}
        return np.array([values[name] for name in self.names], dtype=float)

    def jet(self, point: Array) -> Jet:
        n, values = len(self.sizes), self._evaluate(point)[self._places]
        dg, ddg = values[n : n * (n + 3)], values[n * (n + 3) :]
        return Jet(
            point,
            self._scale(point),
            self._per_capita,
            values[:n],
            dg.reshape(n, n + 2),
            ddg.reshape(n + 2, n, n),
        )

    def hopf(self, point: Array) -> Hopf:
        return first_lyapunov(self.rates, self.names[:-2], self.names[-2:], point)

    def assumed(self, point: Array) -> bool:
        return not self._assumptions or bool(compile_expressions(self._assumptions, self.names)(point).all())

    def face_at(self, point: Array, tolerance: float = 0.0) -> Face:
        """The smallest invariant face that holds the point."""
        zero = (np.abs(point[:-2]) <= tolerance * self.sizes) & (~self.signed | (self._per_capita > 0))
        return self._face(frozenset(map(int, np.flatnonzero(zero))))

    def _smallest_face(self, zero: frozenset[int]) -> Face:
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
        return Face(present, blocks(present), blocks(sorted(zero)))

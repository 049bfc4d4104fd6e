"""The equations on one face, in the coordinates in which its cycles are computed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

import numpy as np

from ecoepi.algebra.polynomials.term_signs import ANY, NONNEGATIVE, NOUGHT, POSITIVE, possible_signs
from ecoepi.analysis.bifurcation.cycles.varied import VariedModel
from ecoepi.analysis.simulation.logarithms import in_logarithms, log_name
from ecoepi.analysis.totals import laws_of
from ecoepi.engine.tabulation import compile_table
from ecoepi.model.arithmetic import divide, multiply, number, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import derivative, jacobian
from ecoepi.model.expr import ZERO, Comparison, Expr, Symbol
from ecoepi.model.structure import irreducible_blocks, per_capita


class CycleCoordinates:
    """The coordinates of a face: one for each population in `free`. Each conserved total removes another.

    A coordinate is the population's logarithm if that cannot turn negative, and otherwise its value in a unit
    near its size. `near`, a state or many, fixes the units, and any total that the model leaves open.
    """

    def __init__(self, varied: VariedModel, present: tuple[str, ...], near: Floats) -> None:
        self.varied, self.present = varied, present
        states, parameter = varied.model.states, varied.parameter
        near = near.reshape(-1, len(states))
        sizes = dict(zip(states, np.abs(near).max(axis=0).tolist(), strict=True))
        self.absent = tuple(name for name in states if name not in present)
        zeros = dict.fromkeys(self.absent, ZERO)
        self._rates = {name: substitute(varied.factored[name], zeros) for name in present}
        self._removed = self._conserved(dict(zip(states, near.mean(axis=0).tolist(), strict=True)))
        self.free = tuple(name for name in present if name not in self._removed)
        self.columns = [states.index(name) for name in self.free]
        logged = {name for name in self.free if self._stays_positive(name)}
        self.logged = np.array([name in logged for name in self.free])
        self._units = np.array([1 if name in logged else _unit(sizes[name]) for name in self.free])
        units = {name: number(Fraction(unit)) for name, unit in zip(self.free, self._units, strict=True)}
        scaled = {name: multiply(units[name], Symbol(name)) for name in self.free}

        def in_coordinates(expr: Expr) -> Expr:
            return in_logarithms(substitute(substitute(expr, self._removed), scaled), logged, {})

        def speed(name: str) -> Expr:
            rate = self._rates[name]
            if name not in logged:
                return divide(rate, units[name])
            return per_capita(rate, name) or divide(rate, Symbol(name))

        def invasion(name: str, other: str) -> Expr:
            if own := per_capita(varied.factored[name], name):
                return substitute(own, zeros) if name == other else ZERO
            return substitute(derivative(varied.factored[name], other), zeros)

        field = [in_coordinates(speed(name)) for name in self.free]
        names = tuple(log_name(name) if name in logged else name for name in self.free)
        outer = [[in_coordinates(invasion(name, other)) for other in self.absent] for name in self.absent]
        # Groups of absent populations that invade together, as indices into `absent`.
        self.invaders = irreducible_blocks([[entry != ZERO for entry in row] for row in outer])
        rows = (field, [derivative(rate, parameter) for rate in field], *jacobian(field, names), *outer)
        self._table = compile_table(tuple(entry for row in rows for entry in row), names, parameter)

    def evaluate(self, points: Floats, value: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The field, its derivatives by the parameter and by the coordinates, and the invaders' matrix."""
        table, lead = self._table(points, value), points.shape[:-1]
        n, k = len(self.free), len(self.absent)
        inner, outer = table[..., 2 * n : n * (n + 2)], table[..., n * (n + 2) :]
        return table[..., :n], table[..., n : 2 * n], inner.reshape(*lead, n, n), outer.reshape(*lead, k, k)

    def coordinates(self, states: Floats) -> Floats:
        own: Floats = states[..., self.columns] / self._units
        return np.where(self.logged, np.log(np.maximum(own, 1e-300)), own)

    def states(self, points: Floats, value: float) -> Floats:
        """The states at these coordinates, with a column for each of the model's populations."""
        model = self.varied.model
        states = np.zeros((*points.shape[:-1], len(model.states)))
        states[..., self.columns] = free = np.where(self.logged, np.exp(points), points * self._units)
        if self._removed:
            table = compile_table(tuple(self._removed.values()), self.free, self.varied.parameter)
            states[..., [model.states.index(name) for name in self._removed]] = table(free, value)
        return states

    def plain(self, states: Floats, value: float) -> tuple[Floats, Floats]:
        """The rates of the free populations themselves, and their Jacobian."""
        n = len(self.free)
        table = compile_table(self._plain, self.free, self.varied.parameter)(states[..., self.columns], value)
        return table[..., :n], table[..., n:].reshape(*states.shape[:-1], n, n)

    @cached_property
    def _plain(self) -> tuple[Expr, ...]:
        rates = [substitute(self._rates[name], self._removed) for name in self.free]
        return (*rates, *(entry for row in jacobian(rates, self.free) for entry in row))

    def _stays_positive(self, name: str) -> bool:
        varied = self.varied
        if name in varied.model.signed:
            return False
        if per_capita(self._rates[name], name):
            return True
        known = {other: ANY if other in varied.model.signed else POSITIVE for other in self.present}
        known |= {name: NOUGHT, varied.parameter: NONNEGATIVE if varied.span[0] >= 0 else ANY}
        return -1 not in possible_signs(self._rates[name], known)

    def _conserved(self, sizes: Mapping[str, float]) -> dict[str, Expr]:
        """The largest population of each conserved total in terms of the others: that rounds least."""
        varied, zeros = self.varied, dict.fromkeys(self.absent, ZERO)
        names = sorted(self.present, key=lambda name: abs(sizes[name]))
        fixed = [
            Comparison(substitute(law.quantity, zeros), "=", law.total) for law in varied.laws if law.total
        ]
        here = {name: number(Fraction(sizes[name])) for name in names}
        return {
            law.pivot: subtract(law.total, substitute(law.quantity, {law.pivot: ZERO}))
            for law in laws_of({name: self._rates[name] for name in names}, fixed, here)
            if law.total
        }


def _unit(size: float) -> float:
    return 2.0 ** round(math.log2(size)) if size > 1e-9 else 1.0

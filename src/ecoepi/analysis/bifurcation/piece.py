"""One smooth piece of a family: its equations and Jacobian on each face, as trees and as machine code."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ecoepi.algebra.polynomials.term_signs import POSITIVE, possible_signs
from ecoepi.algebra.solving.cases import Case
from ecoepi.algebra.solving.system import System
from ecoepi.analysis.bifurcation.family import Face, ModelFamily
from ecoepi.dynamics.linearisation import entry_at_fixed_totals
from ecoepi.engine.continuation import Continuation
from ecoepi.model.arithmetic import Undefined, multiply, number, subtract
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.calculus import jacobian
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.structure import per_capita
from ecoepi.model.trace import giving_up


@dataclass(frozen=True, eq=False)
class Piece:
    """The rates where each switch in them has one setting."""

    family: ModelFamily
    case: Case

    def systems(self, face: Face, budget: Budget) -> list[System]:
        """The face's equations, with the parameter as a symbol. Raises `Undefined` on a 0/0 face."""
        problem = copy(self.family.problem)
        restrict = partial(self.family.restricted, face=face)
        problem.rates = dict(zip(problem.rates, map(restrict, self.case.exprs), strict=True))
        zero, positive = (list(map(restrict, part)) for part in (self.case.zero, self.case.positive))
        zero = [tie for tie in zero if tie != ZERO]
        return [
            replace(system, equations=(*system.equations, *zero), positive=(*system.positive, *positive))
            for system in problem.systems(face, budget)
        ]

    @cached_property
    def _growth(self) -> list[Expr | None]:
        model = self.family.model
        pairs = zip(model.states, self.case.exprs, strict=True)
        return [None if name in model.signed else per_capita(rate, name) for name, rate in pairs]

    @cached_property
    def _functions(self) -> list[Expr]:
        return [growth or rate for growth, rate in zip(self._growth, self.case.exprs, strict=True)]

    @cached_property
    def kernel(self) -> Continuation:
        """The compiled functions: the rates (per capita if they can be), the totals, then the walls."""
        family = self.family
        laws = [subtract(law.quantity, law.total) for law in family.problem.fixed_laws if law.total]
        return Continuation([*self._functions, *laws, *family.assumed, *self.case.positive], family.names)

    @cached_property
    def walls(self) -> Floats:
        """1 for each function of the kernel that must stay positive, and 0 for each equation."""
        family = self.family
        equations = len(family.model.states) + len(family.problem.fixed_laws)
        return np.repeat([0.0, 1.0], [equations, len(family.assumed) + len(self.case.positive)])

    def rows(self, face: Face) -> Floats:
        """Which of the kernel's functions stands for each state on a face."""
        states, laws = self.family.model.states, self.family.problem.fixed_laws
        rows = np.array([k if name in face else -1 for k, name in enumerate(states)], dtype=float)
        pivots = [k for k in self.family.totals(face) if states[k] in face]
        chosen: list[list[float]] = []
        for j, law in enumerate(laws):
            weights = [float(law.weights.get(name, 0)) for name in face]
            if len(chosen) < len(pivots) and np.linalg.matrix_rank([*chosen, weights]) > len(chosen):
                rows[pivots[len(chosen)]] = len(states) + j
                chosen.append(weights)
        return rows

    def rests(self, face: Face, table: Floats) -> bool:
        """Whether the rates have values at a solution on the face, and nothing flows into the absent."""
        states = self.family.model.states
        fed = [k for k, name in enumerate(states) if name not in face and not self._growth[k]]
        return bool(np.isfinite(table[: len(states), -1]).all() and not table[fed, -1].any())

    def jacobians(self, points: Floats, tables: Floats) -> Floats:
        """The Jacobians of the rates at equilibria on one face, from the kernel's `tables` there."""
        n = len(self._growth)
        matrices = tables[:, :n, :n] * np.where(self._per_capita, points[:, :n], 1)[:, :, None]
        for k, size in enumerate(points[0, :n].tolist()):
            if not size and self._growth[k]:
                matrices[:, k] = 0
                matrices[:, k, k] = tables[:, k, -1]
        return matrices

    @cached_property
    def _per_capita(self) -> Flags:
        return np.array([growth is not None for growth in self._growth])

    @cached_property
    def _slopes(self) -> Sequence[Sequence[Expr]]:
        return jacobian(self._functions, self.family.model.states)

    def repels(self, face: Face) -> bool:
        """Whether an absent population that arrives alone always grows, whatever the other slopes are."""
        family, states = self.family, self.family.model.states
        signs = (
            family.problem.signs
            | family.signs
            | {name: POSITIVE for name in face if name in family.problem.signs}
        )
        for invader in (name for name in states if name not in face):
            with giving_up("the growth rate of a lone invader", Undefined):
                rates = {
                    name: family.restricted(rate, (*face, invader))
                    for name, rate in zip(states, self.case.exprs, strict=True)
                    if name not in face
                }
                growth = per_capita(rates.pop(invader), invader)
                alone = all(rate == ZERO for rate in rates.values()) and not family.problem.laws
                if growth and alone and possible_signs(family.restricted(growth, face), signs) == POSITIVE:
                    return True
        return False

    def entry(self, face: Face, i: int, j: int) -> Expr:
        """An entry of the Jacobian at fixed totals, at an equilibrium on the face. Raises `Undefined`."""
        states = self.family.model.states
        restrict = partial(self.family.restricted, face=face)

        def plain(j: int) -> Expr:
            if (growth := self._growth[i]) and states[i] not in face:
                return restrict(growth) if i == j else ZERO
            slope = restrict(self._slopes[i][j])
            return multiply(Symbol(states[i]), slope) if growth else slope

        totals = {k: {j: number(w[j])} for k, w in self.family.totals(face).items() if w[j]}
        return entry_at_fixed_totals(plain, j, totals)


def pieces(family: ModelFamily, budget: Budget) -> list[Piece]:
    return [Piece(family, case) for case in family.cases(budget)]

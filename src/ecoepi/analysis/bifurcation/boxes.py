"""The critical values of the parameter on any curve, by interval branch-and-prune."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ecoepi.algebra.polynomials.determinants import leading_minors
from ecoepi.algebra.solving.balance import total_rate
from ecoepi.algebra.solving.system import System
from ecoepi.analysis.bifurcation.edge import VanishingEdge
from ecoepi.analysis.bifurcation.family import ModelFamily
from ecoepi.analysis.bifurcation.projection import Unproved
from ecoepi.analysis.equilibria.by_intervals import saturating
from ecoepi.engine.interval_search import IntervalSearch, Krawczyk
from ecoepi.engine.interval_tape import Contractor
from ecoepi.model.arithmetic import add, divide, number, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import jacobian
from ecoepi.model.expr import ZERO, Call, Expr, Sum, Symbol
from ecoepi.model.functions import DIVISORS
from ecoepi.model.structure import per_capita
from ecoepi.model.trace import giving_up

_MOST_BOXES = 200_000
_THIN = number(Fraction(1, 10**60))
_HUGE = 1e40
_AT_THE_END = 1e-13  # an end of the range is no part of it, and may be singular
_STRIPS = [10.0**n for n in range(6, -10, -1)]  # widths to try along an edge


def _per_capita_rates(system: System) -> Iterator[Expr]:
    """Rates divided by their populations term by term, in which form intervals see what dominates far out."""
    for name, rate in zip(system.unknowns, system.balance, strict=False):
        if name in system.signs and isinstance(rate, Sum) and not per_capita(rate, name):
            yield add(*(per_capita(term, name) or divide(term, Symbol(name)) for term in rate.terms))


class BoxedCurve:
    """A square system with the parameter in it, searched by intervals over its whole closed domain."""

    def __init__(self, system: System, family: ModelFamily, budget: Budget) -> None:
        parts = [node for e in (*system.equations, *system.positive) for node in e.walk()]
        if len(system.equations) != len(system.unknowns) or any(
            isinstance(node, Call) and node.function in ("floor", "piecewise", *DIVISORS) for node in parts
        ):
            raise Unproved
        self._system, self._family, self._budget = system, family, budget
        self._names = (*system.unknowns, family.parameter)
        ends = math.nextafter(family.span[0], -math.inf), math.nextafter(family.span[1], math.inf)
        span = max(ends[0], 0) if family.low >= 0 else ends[0], ends[1]
        self._box = np.array([*system.box.values(), span])
        implied = [total_rate(system.balance)] if len(system.balance) > 1 else []
        implied += _per_capita_rates(system)
        self._equations = [*(saturating(e, list(system.signs)) for e in system.equations), *implied]
        self._closed = [add(condition, _THIN) for condition in system.positive]
        self._edge = VanishingEdge.of(system, family.parameter)

    def cuts(self) -> list[float]:
        """The values of the parameter between which solutions neither meet, escape, nor reach a wall."""
        system = self._system
        singular = leading_minors(jacobian(system.equations, system.unknowns))[-1:]
        values: list[float] = []
        if self._edge:
            singular = [self._edge.singular]
            line = BoxedCurve(System((), frozenset(), ()), self._family, self._budget)
            values = line.zeros(self._edge.meeting)
        try:
            for test in (*singular, *map(Symbol, system.signs), *system.positive, *system.nonzero):
                values += self.zeros(test)
            for k, side in np.argwhere(np.isinf(self._box)):
                far = self._box.copy()
                far[k, 1 - side] = math.copysign(_HUGE, far[k, side])
                contractor = Contractor(self._equations, self._closed, self._names)
                self._search(contractor, None, far, _MOST_BOXES // 20)
        except Unproved as doubt:
            raise Unproved(values + doubt.values) from None
        return values

    def zeros(self, test: Expr) -> list[float]:
        """The values of the parameter at which `test` is zero on the curve."""
        if test == ZERO:
            raise Unproved
        # A wall of some thickness also catches a curve that tends to it where the equations have no value.
        near = [add(_THIN, test), subtract(_THIN, test)]
        contractor = Contractor(self._equations, [*self._closed, *near], self._names)
        krawczyk = Krawczyk([*self._system.equations, test], self._names)
        box = self._off_edge(self._edge, test) if self._edge else self._box
        return self._search(contractor, krawczyk, box, _MOST_BOXES)

    def _off_edge(self, edge: VanishingEdge, test: Expr) -> Floats:
        """The box, less the widest strip along the edge in which the test is zero at no solution."""
        for width in _STRIPS:
            if contractor := edge.between(test, strip := np.array([(0, width), self._box[-1]])):
                with giving_up("a strip along an edge", Unproved):
                    self._search(contractor, None, strip[[0, 0, 1]], _MOST_BOXES // 200)
                    return np.array([(width, math.inf), self._box[-1]])
        return self._box

    def _search(
        self, contractor: Contractor, krawczyk: Krawczyk | None, box: Floats, most: int
    ) -> list[float]:
        """The parameter at each root in the box. Raises `Unproved` if `most` boxes leave a part open."""
        found = IntervalSearch(contractor, krawczyk).run(box, self._budget, most)
        if found.timed_out:
            raise OutOfBudget
        low, high = self._family.span
        values = [value for root in found.roots if low < (value := float(root.tight[-1].mean())) < high]
        first, last = (_AT_THE_END * (abs(end) or 1e-6 * (high - low)) for end in (low, high))
        if any(box[-1, 1] > low + first and box[-1, 0] < high - last for box in found.open):
            raise Unproved(values)
        return values

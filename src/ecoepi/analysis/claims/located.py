"""A named point at given parameter values, found by the complete solver."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from flint import arb

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.signs.sentences import defined, holds
from ecoepi.algebra.signs.truth import truth
from ecoepi.algebra.solving.system import Solutions, System
from ecoepi.analysis.claims.result import Failure
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.solve import attempts
from ecoepi.model.arithmetic import compare, join, number, substitute
from ecoepi.model.budget import Budget
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.model import Model, NamedPoint


@dataclass
class Located:
    """The equilibria that a named point stands for at one set of values."""

    points: list[Point] = field(default_factory=list)  # each is proved to be one
    complete: bool = True
    late: bool = False  # more time might complete it
    lack: Failure = "absent"  # why there is none


class Locator:
    """Finds named points at given values. `known` keeps complete answers, for the model's other claims."""

    def __init__(
        self, model: Model, values: Mapping[str, Expr], known: dict[Hashable, Located], budget: Budget
    ) -> None:
        self.model, self._values, self._known, self._budget = model, values, known, budget

    @cached_property
    def problem(self) -> EquilibriumProblem:
        return EquilibriumProblem(self.model)

    def __call__(self, named: NamedPoint, *, loose: bool = False) -> Located:
        """The equilibria that `named` stands for. With `loose` their coordinates may be negative.

        Raises `Undefined` where a rate has no value at the point.
        """
        key = named, loose, self.model.parameters, self.model.populations
        if not (found := self._known.get(key)):
            typed = named.coordinates
            found = self._solved(named, loose) if typed is None else self._given(typed)
            if found.complete:
                self._known[key] = found
        return found

    def _solved(self, named: NamedPoint, loose: bool) -> Located:
        model, found = self.model, Located()
        present = [name for name in model.states if name in (named.present or ())]
        known = {**self._values, **{x: ZERO for x in model.states if x not in present}}
        for system in self.problem.systems(present, self._budget):
            solutions = self._solve(replace(system, signed=frozenset(present)) if loose else system)
            found.complete &= not solutions.open and not solutions.families
            found.late |= solutions.timed_out
            for point in (*solutions.points, *(family.witness for family in solutions.families)):
                point = point.extended(known)
                signs = [point.sign(Symbol(name)) for name in present]
                found.complete &= None not in signs
                found.points += [point] * (loose or all(signs))
        return found

    def _solve(self, system: System) -> Solutions:
        best, late = Solutions(open=[system.box]), False
        for attempt in (way for ways in attempts(system) for way in ways):
            found = attempt(system, self._budget.share(0.5))
            if not found.open:
                return found
            best = max(found, best, key=lambda each: len(each.points))
            late |= found.timed_out
        return replace(best, timed_out=late)

    def _given(self, coordinates: tuple[Expr, ...]) -> Located:
        """The point with these typed coordinates, if it is proved to be an allowed equilibrium."""
        model = self.model
        state = dict(zip(model.states, map(model.expand, coordinates), strict=True))
        point = Point.at({}).extended(self._values)
        if not (real := truth(point, defined(*state.values()))):
            return Located(complete=real is False, lack="absent")
        state = {name: substitute(value, self._values) for name, value in state.items()}
        point = point.extended(state)
        rates = [substitute(rate, state) for rate in model.bound_rates]
        tests: dict[Failure, Expr] = {
            "negative": join(
                "and", *(compare(v, ">=", ZERO) for x, v in state.items() if x not in model.signed)
            ),
            "absent": join("and", *(holds(model.expand(assumed)) for assumed in model.assumptions)),
            "not-at-rest": join("and", *(compare(rate, "=", ZERO) for rate in rates)),
        }
        for lack, test in tests.items():
            if not (passed := truth(point, test)):
                return Located(complete=passed is False, lack=lack)
        return Located([point])


class _Joint:
    """The root of one point, with the coordinates of others known as balls."""

    def __init__(self, first: Point, others: Mapping[str, tuple[Point, Expr]]) -> None:
        self.field, self.elements = first.root.field, first.root.elements
        self._first, self._others = first.root, others

    def balls(self, bits: int) -> Mapping[str, arb]:
        extra = {name: point.ball(expr, bits) for name, (point, expr) in self._others.items()}
        return {**self._first.balls(bits), **extra}


def jointly(base: Point, points: Mapping[str, Point], states: tuple[str, ...]) -> Point:
    """The point `base`, extended by a name `E.X` for each coordinate of each of the named `points`."""
    exact: dict[str, Expr] = {}
    inexact = {}
    for (label, point), population in product(points.items(), states):
        name, x = f"{label}.{population}", Symbol(population)
        if point is base:
            exact[name] = x
        elif (value := point.fraction(x)) is not None:
            exact[name] = number(value)
        else:
            inexact[name] = point, x
    return Point(_Joint(base, inexact) if inexact else base.root, {**base.definitions, **exact})

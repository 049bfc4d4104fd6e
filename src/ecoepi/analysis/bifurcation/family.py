"""A model's equilibrium conditions with one parameter left free."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from fractions import Fraction
from functools import cached_property

from flint import fmpq, fmpq_mat

from ecoepi.algebra.polynomials.term_signs import ANY, POSITIVE, possible_signs
from ecoepi.algebra.solving.cases import Case, cases, in_basic_functions
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.faces import faces
from ecoepi.analysis.one_sided import OneSided
from ecoepi.dynamics.kinds import kind_of
from ecoepi.model.arithmetic import Undefined, call, rewrite, subtract
from ecoepi.model.budget import Budget
from ecoepi.model.errors import Place
from ecoepi.model.expr import ZERO, Comparison, Expr, Logic, Power, Symbol
from ecoepi.model.model import Model
from ecoepi.model.structure import conjuncts

Face = tuple[str, ...]  # who is present; signed variables always are


class _Unbound(Model):
    """A model in which a parameter's value is its own symbol."""

    def check_start(self, name: str, start: Expr, place: Place | None) -> None:
        if not start.names:
            super().check_start(name, start, place)


def freed(model: Model, name: str) -> Model:
    """The model with this parameter's own symbol as its value, so that binding leaves it in."""
    parameters = (replace(p, value=Symbol(name)) if p.name == name else p for p in model.parameters)
    return replace(model, parameters=tuple(parameters))


def _wall(condition: Expr) -> Expr | None:
    """An expression that is positive where the condition holds. None for an equation."""
    match condition:
        case Comparison(left, ">" | ">=", right) | Comparison(right, "<" | "<=", left):
            return subtract(left, right)
        case Logic(connective, operands) if operands:
            walls = [wall for operand in operands if (wall := _wall(operand))]
            if len(walls) == len(operands):
                return call("min" if connective == "and" else "max", *walls)
    return None


class ModelFamily:
    def __init__(self, model: Model, parameter: str, low: Fraction, high: Fraction) -> None:
        self.model, self.kind = model, kind_of(model)
        self.parameter = parameter
        self.low, self.high = low, high
        self.span = float(low), float(high)
        self.signs = {parameter: POSITIVE if low >= 0 else ANY}  # within the range
        self.names = (*model.states, parameter)
        parts = {field.name: getattr(model, field.name) for field in fields(model)}
        self.problem = EquilibriumProblem(freed(_Unbound(**parts), parameter))

    def cases(self, budget: Budget) -> list[Case]:
        """The rates at each setting of their switches, those on a kink last."""
        signs = self.problem.signs | self.signs
        whole = Case(tuple(map(OneSided(self.problem.rates, signs), self.problem.rates.values())))
        found = cases(whole, lambda difference: possible_signs(difference, signs), budget)
        return sorted(found, key=lambda case: len(case.zero))

    def faces(self, budget: Budget) -> Iterator[Face]:
        signed = self.model.signed | ({self.parameter} if self.low < 0 else set())
        model = replace(self.model.set({self.parameter: 1}), signed=signed)
        return faces(model, list(self.problem.rates.values()), budget)

    @cached_property
    def conditions(self) -> list[Expr]:
        """The `assume:` lines, each parted at `and`."""
        return [part for line in self.model.assumptions for part in conjuncts(self.problem.model.bind(line))]

    @cached_property
    def assumed(self) -> list[Expr]:
        """The expressions that the `assume:` lines keep from being negative."""
        walls = filter(None, map(_wall, self.conditions))
        return [in_basic_functions(wall, self.problem.signs) for wall in walls]

    def restricted(self, expr: Expr, face: Face) -> Expr:
        """The expression with absent populations set to zero. Raises `Undefined` if it then has no value."""
        absent = expr.names.intersection(self.model.states).difference(face)

        def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
            if absent.isdisjoint(node.names):
                return node
            if isinstance(node, Power) and self.parameter in node.exponent.names and visit(node.base) == ZERO:
                if possible_signs(visit(node.exponent), self.signs) != POSITIVE:
                    raise Undefined
                return ZERO
            return ZERO if isinstance(node, Symbol) else None

        return rewrite(expr, rule)

    def is_singular(self, face: Face) -> bool:
        """Whether some rate has no value on the face."""
        try:
            for rate in self.problem.rates.values():
                self.restricted(rate, face)
        except Undefined:
            return True
        return False

    def totals(self, face: Face) -> dict[int, list[Fraction]]:
        """Each conserved total's weights, by the population it is solved for: a present one if possible."""
        states, laws = self.model.states, self.problem.fixed_laws
        if not laws:
            return {}
        order = sorted(states, key=lambda name: (name not in face, name in self.model.infected))
        entries = [law.weights.get(name, Fraction(0)) for law in laws for name in order]
        echelon, _ = fmpq_mat(len(laws), len(order), [fmpq(*w.as_integer_ratio()) for w in entries]).rref()
        rows = [dict(zip(order, map(Fraction, map(str, row)), strict=True)) for row in echelon.tolist()]
        return {states.index(next(filter(row.get, row))): [row[name] for name in states] for row in rows}

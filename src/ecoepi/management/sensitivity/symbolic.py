"""Elasticities in symbols. A formula is kept only if it is short and gives the number computed without it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from ecoepi.algebra.polynomials.rational import Ring, atoms, coefficients, degree, factorisation
from ecoepi.algebra.writing import Writer, shortest
from ecoepi.model.arithmetic import Undefined, add, divide, multiply, negate, number, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import derivative
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ZERO, Call, Expr, Negative, Power, Product, Quotient, Sum, Symbol, terms_of
from ecoepi.model.trace import giving_up

_LONGEST_SOURCE, _LONGEST = 250, 45  # nodes


class Symbolic:
    def __init__(self, values: Mapping[str, float], budget: Budget) -> None:
        self._values, self._budget = values, budget

    def formulas(
        self, candidates: Iterable[Expr], value: float, known: Mapping[str, float]
    ) -> dict[str, Expr]:
        """The short elasticities of the first candidate that has this `value` and the `known` ones."""
        for candidate in candidates:
            if candidate.size > _LONGEST_SOURCE or not self._gives(candidate, value, 0.0):
                continue
            with giving_up("the elasticities in symbols", Undefined, OutOfBudget):
                raw = {p: self._elasticity(candidate, p) for p, e in known.items() if math.isfinite(e)}
                if all(self._gives(tree, known[p], 1e-7) for p, tree in raw.items()):
                    return dict(self._short(raw, candidate))
        return {}

    def roots(self, conditions: Iterable[Expr], name: str) -> Iterator[Expr]:
        """The values of the parameter at which a factor that is linear in it is zero."""
        for condition in conditions:
            parts = atoms([*map(Symbol, self._values), condition])
            if condition.size > _LONGEST_SOURCE or [p for p in parts if name in p.names] != [Symbol(name)]:
                continue
            with giving_up("a threshold in symbols", Undefined, OutOfBudget):
                self._budget.check()
                ring = Ring(parts)
                k = ring.index[Symbol(name)]
                for factor, _ in factorisation(ring.rational(condition).numerator)[1]:
                    if degree(factor, k) == 1:
                        constant, slope = map(Writer(ring, ()).polynomial, coefficients(factor, k))
                        yield divide(negate(constant), slope)

    def _gives(self, expr: Expr, value: float, near: float) -> bool:
        with suppress(Undefined, OverflowError):
            return math.isclose(approximate(expr, self._values), value, rel_tol=1e-6, abs_tol=near)
        return False

    def _elasticity(self, expr: Expr, p: str) -> Expr:
        """(p/q) dq/dp for the tree q, taken factor by factor so that common factors drop out."""
        match expr:
            case _ if p not in expr.names:
                return ZERO
            case Negative(operand):
                return self._elasticity(operand, p)
            case Product(factors):
                return add(*(self._elasticity(factor, p) for factor in factors))
            case Quotient(top, bottom):
                return subtract(self._elasticity(top, p), self._elasticity(bottom, p))
            case Power(base, exponent) if p not in exponent.names:
                return multiply(exponent, self._elasticity(base, p))
            case Call("sqrt", (operand,)):
                return divide(self._elasticity(operand, p), number(2))
            case Call("max", parts):
                return self._elasticity(max(parts, key=lambda part: approximate(part, self._values)), p)
        return divide(multiply(Symbol(p), derivative(expr, p)), expr)

    def _short(self, raw: Mapping[str, Expr], source: Expr) -> Iterator[tuple[str, Expr]]:
        ring = Ring(atoms([*map(Symbol, self._values), source, *raw.values()]))
        sums = [
            node for node in source.walk() if isinstance(node, Sum) and {*atoms([node])} <= ring.index.keys()
        ]
        writer = Writer(ring, sums)
        for p, tree in raw.items():
            if tree is not ZERO and self._budget.remaining:
                apart = add(*(writer.quotient(ring.rational(term)) for term in terms_of(tree)))
                formula = shortest([writer.quotient(ring.rational(tree)), apart])
                if formula.size <= _LONGEST and formula is not ZERO:
                    yield p, formula

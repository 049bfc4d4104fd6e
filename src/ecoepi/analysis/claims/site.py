"""A named point in symbols: the equations that define it, and its linearisation. Nothing is solved."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from ecoepi.algebra.polynomials.determinants import characteristic
from ecoepi.algebra.polynomials.term_signs import ANY, POSITIVE, Signs
from ecoepi.algebra.signs.sentences import defined, holds
from ecoepi.analysis.claims.question import Question
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.linearisation import Jacobian
from ecoepi.model.arithmetic import add, compare, join, multiply, number, power, substitute
from ecoepi.model.calculus import as_piecewise, derivative
from ecoepi.model.expr import FALSE, ONE, ZERO, Call, Comparison, Expr, Symbol
from ecoepi.model.model import NamedPoint
from ecoepi.model.structure import per_capita


class Site:
    """The equilibrium that a claim names, as conditions on its coordinates.

    Raises `Undefined` where a rate has no value at the point. A `loose` one may have negative coordinates.
    """

    def __init__(self, question: Question, point: NamedPoint, *, loose: bool = False) -> None:
        self._model = model = question.model
        self.state = question.coordinates(point)
        present = [name for name in model.states if name in (point.present or ())]
        self.unknowns: dict[str, Signs] = {
            f"{point.name}.{name}": ANY if loose or name in model.signed else POSITIVE for name in present
        }
        self._growth = {
            name: per_capita(rate, name) if name in present and name not in model.signed else None
            for name, rate in zip(model.states, model.rates, strict=True)
        }
        zeros = [self._growth[name] or rate for name, rate in zip(model.states, model.rates, strict=True)]
        self._laws = question.totals.fixed
        if point.coordinates is None:  # coordinates such as (N, 0, 0) fix the totals themselves
            zeros += [law.gap for law in self._laws]
        self.zeros = [self.at(zero) for zero in zeros]
        self.solves = join(
            "and",
            defined(*self.state.values(), *map(self.at, model.rates), *self.zeros),
            *(compare(zero, "=", ZERO) for zero in self.zeros),
        )
        self.assumed = join("and", *(holds(self.at(model.expand(line))) for line in model.assumptions))
        self.admissible = join(
            "and",
            *(compare(self.state[x], "!=" if x in model.signed else ">", ZERO) for x in present),
            *(compare(value, ">=", ZERO) for x, value in self.state.items() if x not in model.signed),
            self.assumed,
        )
        self.exists = join("and", self.solves, self.admissible)
        self.given = self.solves if loose else self.exists

    def at(self, expr: Expr) -> Expr:
        return substitute(expr, self.state)

    @cached_property
    def jacobian(self) -> Jacobian:
        """At an equilibrium the row of x' = x g, for x > 0, is x times the gradient of g."""
        states = self._model.states
        rows = (
            [
                self.at(multiply(Symbol(x), derivative(g, y)) if (g := self._growth[x]) else derivative(f, y))
                for y in states
            ]
            for x, f in zip(states, self._model.rates, strict=True)
        )
        return Jacobian(self._model, states, rows)

    @cached_property
    def reduced(self) -> Jacobian:
        """The Jacobian at fixed totals, which lacks their zero eigenvalues."""
        zeros = dict.fromkeys(self._model.states, ZERO)
        return self.jacobian.at_fixed_totals({law.pivot: {**zeros, **law.weights} for law in self._laws})

    @cached_property
    def regular(self) -> Expr:
        """Where the rates are differentiable at the point."""
        entries = (entry for row in self.jacobian.rows for entry in row)
        return join("and", self.at(off_switches(self._model.rates, self._model.states)), defined(*entries))


def off_switches(rates: Sequence[Expr], names: Sequence[str]) -> Expr:
    """Where no `min`, `max`, `abs` or `piecewise` changes branch as the `names` vary."""
    needs = []
    for node in (node for rate in rates for node in rate.walk() if not node.names.isdisjoint(names)):
        if isinstance(node, Call) and node.function in ("floor", "mod"):
            return FALSE
        for part in as_piecewise(node).walk() if isinstance(node, Call) else ():
            if isinstance(part, Comparison) and not part.names.isdisjoint(names):
                needs.append(compare(part.left, "!=", part.right))
    return join("and", *dict.fromkeys(needs))


def polynomial(matrix: Jacobian, z: Expr) -> Expr:
    """det(z - matrix), as a product over the diagonal blocks."""
    return multiply(
        *(
            add(*(multiply(c, power(z, number(len(a) - k))) for k, c in enumerate([ONE, *a])))
            for a in (characteristic(block.rows) for block in sorted(matrix.blocks(), key=len))
        )
    )


def stability_conditions(matrix: Jacobian, *, backwards: bool = False) -> list[Expr]:
    """The `Kind.conditions` of every diagonal block, the small blocks first."""
    kind, blocks = kind_of(matrix.model), sorted(matrix.blocks(), key=len)
    return [test for block in blocks for test in kind.conditions(block, backwards=backwards)]

"""A named point in symbols: the equations that define it, and its linearisation. Nothing is solved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from ecoepi.algebra.polynomials.determinants import characteristic, hurwitz, negated
from ecoepi.algebra.polynomials.term_signs import ANY, POSITIVE, Signs
from ecoepi.algebra.signs.sentences import defined, holds
from ecoepi.analysis.claims.question import Question
from ecoepi.model.arithmetic import add, compare, join, multiply, negate, number, power, substitute
from ecoepi.model.calculus import as_piecewise, derivative
from ecoepi.model.expr import FALSE, ONE, ZERO, Call, Comparison, Expr, Symbol
from ecoepi.model.model import NamedPoint
from ecoepi.model.structure import irreducible_blocks, per_capita

Matrix = Sequence[Sequence[Expr]]


class Site:
    """Raises `Undefined` where a rate has no value at the point. A `loose` one may be negative."""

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
    def jacobian(self) -> Matrix:
        """At an equilibrium the row of x' = x g, for x > 0, is x times the gradient of g."""
        states = self._model.states
        return [
            [
                self.at(multiply(Symbol(x), derivative(g, y)) if (g := self._growth[x]) else derivative(f, y))
                for y in states
            ]
            for x, f in zip(states, self._model.rates, strict=True)
        ]

    @cached_property
    def reduced(self) -> Matrix:
        """The Jacobian at fixed totals, which lacks their zero eigenvalues."""
        J, states = self.jacobian, self._model.states
        pivots = {states.index(law.pivot): [law.weights.get(x, ZERO) for x in states] for law in self._laws}
        kept = [k for k in range(len(J)) if k not in pivots]
        return [
            [add(J[i][j], *(multiply(negate(law[j]), J[i][k]) for k, law in pivots.items())) for j in kept]
            for i in kept
        ]

    @cached_property
    def regular(self) -> Expr:
        """Where the rates are differentiable at the point."""
        entries = (entry for row in self.jacobian for entry in row)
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


def block_polynomials(matrix: Matrix) -> Iterator[list[Expr]]:
    """The coefficients of the characteristic polynomial of each diagonal block."""
    for block in sorted(irreducible_blocks([[entry != ZERO for entry in row] for row in matrix]), key=len):
        yield characteristic([[matrix[i][j] for j in block] for i in block])


def polynomial(matrix: Matrix, z: Expr) -> Expr:
    """det(z - matrix)."""
    return multiply(
        *(
            add(*(multiply(a, power(z, number(len(block) - k))) for k, a in enumerate([ONE, *block])))
            for block in block_polynomials(matrix)
        )
    )


def hurwitz_tests(matrix: Matrix, *, backwards: bool = False) -> list[Expr]:
    """All are positive just where every eigenvalue has a negative real part (Liénard and Chipart).

    So by continuity none is negative unless a real part is positive. `backwards` reverses time.
    """
    tests: list[Expr] = []
    for a in block_polynomials(negated(matrix) if backwards else matrix):
        tests += [*a, *(hurwitz(a)[len(a) - 2 : 0 : -2] if len(a) > 2 else ())]
    return tests

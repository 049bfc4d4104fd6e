"""Points at which an eigenvalue crosses the edge of stability as one parameter varies, in symbols.

On a face, the equilibria solve G(x, P) = 0. The model's kind gives test functions ψ for each diagonal block
of the Jacobian. Where G = ψ = 0 and ∂(G, ψ)/∂(x, P) is not singular, the equilibria form a smooth curve along
which ψ changes sign. So a real eigenvalue, or a complex pair, crosses the edge there.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from ecoepi.algebra.polynomials.bounded import BoundedRing, remainder
from ecoepi.algebra.polynomials.determinants import leading_minors
from ecoepi.algebra.polynomials.elimination import factors
from ecoepi.algebra.polynomials.rational import Poly, Rational, atoms, cancels, coefficients, degree
from ecoepi.algebra.polynomials.term_signs import NOUGHT, possible_signs
from ecoepi.algebra.signs.sentences import defined
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.site import Site, off_switches
from ecoepi.analysis.formulas.result import SymbolicEquilibrium
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.protocol import TestFunction
from ecoepi.model.arithmetic import (
    Undefined,
    add,
    call,
    compare,
    divide,
    join,
    multiply,
    number,
    power,
    replace_parts,
    substitute,
    subtract,
)
from ecoepi.model.budget import Budget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, ZERO, Call, Expr, Symbol
from ecoepi.model.model import NamedPoint
from ecoepi.model.trace import giving_up

_POINT, _ROOT = "#c", "#u"  # names that no user can type

State = Mapping[str, Expr]


@dataclass(frozen=True)
class Crossing:
    """Where `critical` holds, `state` is an equilibrium at which `test` vanishes, at the threshold.

    An eigenvalue crosses the axis there unless one of `generic` is zero.
    """

    test: TestFunction
    state: State
    critical: Expr
    generic: tuple[Expr, ...]


class SymbolicBranch:
    """The equilibria of one entry of `formulas` as the parameter `name` varies.

    The entry only suggests where to look: each `Crossing` states all that it needs.
    Raises `Undefined` where a rate, or its derivative, has no value on the entry's face.
    """

    def __init__(self, question: Question, name: str, entry: SymbolicEquilibrium) -> None:
        self._question, self._name, model = question, name, question.model
        self._present = [x for x in model.states if x in entry.present or x in model.signed]
        self._site = Site(question, NamedPoint(_POINT, present=frozenset(self._present)))
        self._state = {f"{_POINT}.{x}": entry.state[x].full for x in self._present}
        self._equation: Expr | None = None  # for the one unknown that the state may hold
        roots = [a for a in atoms(self._state.values()) if radicand(a) and name in a.names]
        if entry.root_of:
            unknown = {entry.root_of.variable: Symbol(_ROOT)}
            self._state, self._equation = _put(self._state, unknown), substitute(entry.root_of.full, unknown)
        elif len(roots) == 1:
            self._state = {
                x: replace_parts(value, {roots[0]: Symbol(_ROOT)}) for x, value in self._state.items()
            }
            self._equation = subtract(power(Symbol(_ROOT), number(2)), roots[0].children[0])

    @cached_property
    def tests(self) -> list[TestFunction]:
        """The test functions of every block. Empty unless the face is invariant."""
        question, site = self._question, self._site
        signs = question.signs | site.unknowns
        absent = (
            z for x, z in zip(question.model.states, site.zeros, strict=False) if x not in self._present
        )
        if not all(cancels(z := self._bound(zero)) or possible_signs(z, signs) == NOUGHT for zero in absent):
            return []
        kind, blocks = kind_of(question.model), sorted(site.reduced.map(self._bound).blocks(), key=len)
        return [test for block in blocks for test in kind.test_functions(block)]

    def states(self, test: TestFunction, threshold: Expr, budget: Budget) -> Iterator[State]:
        """Closed forms for the points of the curve at which the test may vanish."""
        at = {self._name: threshold}
        state = _put(self._state, at)
        if not self._equation:
            yield state
            return
        function = substitute(substitute(test.function, state), at)
        for root in _common_roots(substitute(self._equation, at), function, budget):
            with giving_up("a closed form for a bifurcation point", Undefined):
                yield from () if _ROOT in root.names else (_put(state, {_ROOT: root}),)

    def crossing(self, test: TestFunction, state: State, threshold: Expr) -> Crossing:
        """The conditions for `test` to mark a bifurcation at this state. Raises `Undefined`."""
        model, site, at = self._question.model, self._site, {**state, self._name: threshold}
        signs = (compare(site.state[x], ">", ZERO) for x in self._present if x not in model.signed)
        generic = (*self._transversality(test), test.frequency)
        critical = join(
            "and",
            site.solves,
            *signs,
            site.assumed,
            site.regular,
            site.at(off_switches(model.rates, [self._name])),
            defined(*generic),
            compare(test.function, "=", ZERO),
            compare(test.frequency, ">=", ZERO),
        )
        critical = join("and", defined(*state.values()), substitute(self._bound(critical), at))
        return Crossing(test, state, critical, tuple(substitute(each, at) for each in generic))

    def _transversality(self, test: TestFunction) -> tuple[Expr, ...]:
        """Where none is zero, the test changes sign along a curve of equilibria."""
        zeros = [self._bound(zero) for zero in self._site.zeros]
        if not self._equation and all(cancels(substitute(zero, self._state)) for zero in zeros):
            # The curve is known, so it may even meet another on its own face.
            slope = derivative(substitute(test.function, self._state), self._name)
            if all(isinstance(a, Symbol) or self._name not in a.names for a in atoms(self._state.values())):
                return (slope,)
        # Each total makes the rate of one of its populations follow from the others.
        states, totals = self._question.model.states, self._question.totals.fixed
        for pivots in combinations(self._present, len(totals)):
            minor = _determinant([[total.weights.get(x, ZERO) for x in pivots] for total in totals])
            if not cancels(minor):
                own = (zeros[states.index(x)] for x in self._present if x not in pivots)
                rows = (*own, *zeros[len(states) :], test.function)
                return minor, _determinant(
                    [[derivative(f, x) for x in (*self._state, self._name)] for f in rows]
                )
        return (ZERO,)

    def _bound(self, tree: Expr) -> Expr:
        return substitute(tree, self._question.fixed)


def _put(state: State, values: Mapping[str, Expr]) -> dict[str, Expr]:
    return {x: substitute(value, values) for x, value in state.items()}


def _determinant(matrix: Sequence[Sequence[Expr]]) -> Expr:
    return leading_minors(matrix)[-1] if matrix else ONE


def radicand(atom: Expr) -> Expr | None:
    return atom.arguments[0] if isinstance(atom, Call) and atom.function == "sqrt" else None


def _common_roots(equation: Expr, function: Expr, budget: Budget) -> Iterator[Expr]:
    """Suggestions for the unknown: the roots of the equation's factors, or what Euclid's algorithm leaves."""
    own = atoms([equation, function])
    radicals = {atom: base for atom in own if (base := radicand(atom)) and _ROOT not in atom.names}
    ring = BoundedRing([Symbol(_ROOT), *own, *atoms(radicals.values())])
    squares = {
        ring.index[atom]: (ring.rational(atom) ** 2 - ring.rational(base)).numerator
        for atom, base in radicals.items()
    }

    def reduced(poly: Poly) -> Poly:
        for k, square in squares.items():
            poly = remainder(poly, square, k).numerator
        return poly

    for factor in factors(reduced(ring.rational(equation).numerator)):
        common = factor
        # Without radicals an irreducible factor shares all its roots or none. With them it may split further.
        if radicals and degree(factor, 0) > 1:
            other = reduced(ring.rational(function).numerator)
            while degree(other, 0) and degree(common, 0) > 1:
                budget.check()
                common, other = other, reduced(remainder(common, other, 0).numerator)
        if degree(common, 0) == 1:
            c, b = coefficients(common, 0)
            yield ring.expr(Rational.of(-c, b))
        if degree(factor, 0) == 2:
            c, b, a = coefficients(factor, 0)
            root = call("sqrt", ring.expr(b * b - 4 * a * c))
            for sign in (1, -1):
                yield divide(add(ring.expr(-b), multiply(number(sign), root)), ring.expr(2 * a))

"""Conditions on trees as sign conditions on polynomials.

Each function, such as `exp(-x)`, becomes a new real unknown, tied to its arguments by facts that are true of
it. So what is impossible for the polynomials is impossible for the trees, though not always the reverse.
A comparison says nothing where a side has no value: `defined` and `holds` supply that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.bounded import BoundedRing
from ecoepi.algebra.polynomials.rational import atoms, atoms_throughout, product
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, Signs, definite_sign, possible_signs
from ecoepi.algebra.signs.decision import AllOf, AnyOf, SignCondition, SignFormula
from ecoepi.model.arithmetic import (
    Undefined,
    add,
    call,
    compare,
    join,
    multiply,
    negate,
    number,
    power,
    rebuild,
    rewrite,
    subtract,
)
from ecoepi.model.calculus import as_piecewise
from ecoepi.model.expr import (
    ONE,
    OPPOSITE,
    SIGNS_OF,
    ZERO,
    Call,
    Comparison,
    Expr,
    Logic,
    Number,
    Power,
    Quotient,
    Relation,
    Symbol,
)
from ecoepi.model.functions import BOUNDS, DIVISORS, DOMAINS, SWITCHES
from ecoepi.model.notation import to_text

_HIGHEST_ROOT = 6


def opposite(condition: Expr) -> Expr:
    if isinstance(condition, Comparison):
        return Comparison(condition.left, OPPOSITE[condition.relation], condition.right)
    assert isinstance(condition, Logic)
    return join("or" if condition.connective == "and" else "and", *map(opposite, condition.operands))


def implies(premise: Expr, conclusion: Expr) -> Expr:
    return join("or", opposite(premise), conclusion)


def holds(condition: Expr) -> Expr:
    """The condition, with each comparison made false where one of its sides has no value."""
    if isinstance(condition, Logic):
        return join(condition.connective, *map(holds, condition.operands))
    return join("and", defined(*condition.children), condition)


def defined(*exprs: Expr, poles_only: bool = False) -> Expr:
    """The condition that all have real values, or with `poles_only` that none divides by zero."""
    needs: dict[Expr, None] = {}
    seen: set[Expr] = set()

    def visit(node: Expr) -> None:
        if node in seen:
            return
        seen.add(node)
        if isinstance(node, Call) and node.function == "piecewise":
            for value, condition in _branches(node):
                needs[implies(condition, defined(value, poles_only=poles_only))] = None
            children = node.arguments[1::2]
        else:
            children = node.children
        for child in children:
            visit(child)
        match node:
            case Quotient(_, divisor) | Call("mod", (_, divisor)):
                needs[compare(divisor, "!=", ZERO)] = None
            case Power(base, Number(n)) if n.denominator == 1:
                if n < 0:
                    needs[compare(base, "!=", ZERO)] = None
            case _ if poles_only:
                pass
            case Power(base, exponent):
                at_zero = join("and", compare(base, "=", ZERO), compare(exponent, ">", ZERO))
                needs[join("or", compare(base, ">", ZERO), at_zero)] = None
            case Call(function, (u,)) if function in DOMAINS:
                needs[compare(u, DOMAINS[function], ZERO)] = None
            case Call(function, (u,)) if function in DIVISORS:
                needs[compare(call(DIVISORS[function], u), "!=", ZERO)] = None

    for expr in exprs:
        visit(expr)
    return join("and", *needs)


def _branches(piecewise: Call) -> Iterator[tuple[Expr, Expr]]:
    """Each value of a `piecewise`, with the condition under which it is taken."""
    conditions = piecewise.arguments[1::2]
    for k, value in enumerate(piecewise.arguments[::2]):
        yield value, join("and", *map(opposite, conditions[:k]), *conditions[k : k + 1])


class Reals:
    """A ring for the `trees`, whose symbols have the `known` signs."""

    def __init__(self, trees: Iterable[Expr], known: Mapping[str, Signs]) -> None:
        self._known = known
        self._normal: dict[Expr, Expr] = {}
        trees = [self.normal(tree) for tree in trees]
        functions = _functions(trees)
        facts = [implies(defined(f), fact) for f in functions for fact in _facts(f)]
        facts += [fact for pair in combinations(functions, 2) for fact in _order(*pair)]
        self.facts = join("and", *facts)
        names = sorted(frozenset(known).union(*(tree.names for tree in trees)))
        self.ring = BoundedRing([*map(Symbol, names), *_functions([*trees, self.normal(self.facts)])])
        signs = [possible_signs(generator, known) for generator in self.ring.generators]
        self.positive = frozenset(k for k, own in enumerate(signs) if own == POSITIVE)
        self.nonnegative = frozenset(k for k, own in enumerate(signs) if own == NONNEGATIVE)

    def constraint(self, condition: Expr) -> SignFormula:
        return self._signs(self.normal(condition))

    def _signs(self, condition: Expr) -> SignFormula:
        if isinstance(condition, Logic):
            parts = tuple(map(self._signs, condition.operands))
            return AllOf(parts) if condition.connective == "and" else AnyOf(parts)
        assert isinstance(condition, Comparison)
        poly = self.ring.context.constant(0)
        with suppress(Undefined):
            value = self.ring.rational(subtract(condition.left, condition.right))
            sign = definite_sign(value.denominator, self.positive, self.nonnegative)
            poly = value.numerator * sign if sign else product(value.numerator, value.denominator)
        return SignCondition(poly, SIGNS_OF[condition.relation])

    def normal(self, tree: Expr) -> Expr:
        """The same value where it has one, with functions written so that more equal ones look alike."""
        if tree not in self._normal:
            self._normal[tree] = rewrite(tree, self._rule)
        return self._normal[tree]

    def _rule(self, node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case Call(function) if function in SWITCHES:
                return visit(as_piecewise(node))
            case Call("sqrt", (u,)):
                return visit(Power(u, number(Fraction(1, 2))))
            case Call("exp", (u,)):
                return multiply(*(power(call("exp", term), number(n)) for n, term in _split(visit(u))))
            case Call(function, (u,)):
                return call(function, _expanded(visit(u)))
            case Power(base, Number(n)) if n.denominator > 1:
                root = power(_expanded(visit(base)), number(Fraction(1, n.denominator)))
                return power(root, number(n.numerator)) if n.denominator <= _HIGHEST_ROOT else None
            case Power(base, exponent) if exponent.names and possible_signs(base, self._known) == POSITIVE:
                base = _expanded(visit(base))
                return multiply(*(power(power(base, term), number(n)) for n, term in _split(visit(exponent))))
        return rebuild(node, visit)


def _ring_of(tree: Expr) -> BoundedRing:
    return BoundedRing(sorted(atoms([tree]), key=to_text))


def _expanded(tree: Expr) -> Expr:
    ring = _ring_of(tree)
    return ring.expr(ring.rational(tree))


def _split(exponent: Expr) -> Iterator[tuple[int, Expr]]:
    """The exponent as a sum: each term, after its small whole weight."""
    ring = _ring_of(exponent)
    value = ring.rational(exponent)
    for monomial, c in value.numerator.terms():
        n = int(c) if abs(c) <= _HIGHEST_ROOT else 1 if c > 0 else -1
        term = multiply(number(int(c) // n), ring.monomial(map(int, monomial)))
        yield n, _expanded(Quotient(term, ring.expr(value.denominator)))


def _functions(trees: Iterable[Expr]) -> list[Expr]:
    return [atom for atom in atoms_throughout(trees) if isinstance(atom, Call | Power)]


def _facts(f: Expr) -> Iterator[Expr]:
    """What is true of a function wherever it has a value."""
    if not f.names and (point := Point.at({})).is_finite(f):
        low, high = (number(Fraction(end)) for end in point.bounds(f))
        yield join("and", compare(low, "<=", f), compare(f, "<=", high))
    match f:
        case Call("piecewise"):
            yield from (implies(where, compare(f, "=", value)) for value, where in _branches(f))
        case Power(base, Number(n)) if n.numerator == 1 and n.denominator <= _HIGHEST_ROOT:
            yield join("and", compare(f, ">=", ZERO), compare(power(f, number(n.denominator)), "=", base))
        case Power(base, exponent):
            yield _same_sign(f, base)
            yield _same_sign(subtract(f, ONE), multiply(exponent, subtract(base, ONE)))
        case Call("exp", (u,)):
            yield _same_sign(subtract(f, ONE), u)
            yield compare(f, ">=", add(ONE, u))
            yield compare(multiply(f, subtract(ONE, u)), "<=", ONE)
        case Call("log", (u,)):
            yield compare(f, "<=", subtract(u, ONE))
            yield compare(multiply(f, u), ">=", subtract(u, ONE))
        case Call(function) if bound := BOUNDS.get(function):
            yield join("and", compare(negate(bound), "<=", f), compare(f, "<=", bound))


def _order(f: Expr, g: Expr) -> Iterator[Expr]:
    match f, g:
        case Call("exp" | "log" as first, (u,)), Call(second, (v,)) if first == second:
            yield implies(defined(f, g), _same_sign(subtract(f, g), subtract(u, v)))
        case (Call("exp", (u,)), Call("log", (v,))) | (Call("log", (u,)), Call("exp", (v,))):
            yield implies(defined(f, g), _same_sign(subtract(f, v), subtract(u, g)))


def _same_sign(u: Expr, v: Expr) -> Expr:
    relations: tuple[Relation, ...] = (">", "<", "=")
    return join("or", *(join("and", compare(u, r, ZERO), compare(v, r, ZERO)) for r in relations))

"""Papers write a pair of eigenvalues with a square root, whatever the sign of what is under it."""

from __future__ import annotations

from collections.abc import Iterator, Set
from fractions import Fraction
from functools import cache, reduce
from itertools import product

from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.algebra.signs.sentences import defined
from ecoepi.model.arithmetic import add, call, compare, divide, join, multiply, negate, subtract
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import ONE, ZERO, Call, Expr, Negative, Number, Power, Product, Quotient, Sum

Complex = tuple[Expr, Expr]

_MOST_ROOTS = 3


def vanishes(tree: Expr, formula: Expr) -> Expr:
    """The condition that `tree` is zero, where a square root in `formula` may be imaginary."""
    roots = dict(_square_roots(formula))
    if len(roots) > _MOST_ROOTS:
        raise TooLarge
    cases = []
    for signs in product((">=", "<"), repeat=len(roots)):
        pairs = list(zip(roots, signs, strict=True))
        parts = _parts(tree, {root for root, sign in pairs if sign == "<"})
        where = (compare(roots[root], "<" if sign == "<" else ">=", ZERO) for root, sign in pairs)
        cases.append(join("and", *where, defined(*parts), *(compare(part, "=", ZERO) for part in parts)))
    return join("or", *cases)


def real_parts(formula: Expr) -> Expr:
    """The condition that every part of the formula is real, except perhaps its outer square roots."""
    roots = dict(_square_roots(formula))
    return defined(*(roots.get(atom, atom) for atom in atoms([formula])))


def _square_roots(formula: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Each outer square root in the formula, with what stands under it."""
    for atom in atoms([formula]):
        match atom:
            case Call("sqrt", (u,)):
                yield atom, u
            case Power(u, Number(n)) if n == Fraction(1, 2):
                yield atom, u


def _parts(tree: Expr, imaginary: Set[Expr]) -> Complex:
    """The real and imaginary parts of `tree`, given the square roots that are `imaginary`."""

    @cache
    def parts(node: Expr) -> Complex:
        if node in imaginary:
            return ZERO, call("sqrt", negate(node.children[0]))
        match node:
            case Sum(terms):
                return add(*(parts(term)[0] for term in terms)), add(*(parts(term)[1] for term in terms))
            case Negative(operand):
                return _times((negate(ONE), ZERO), parts(operand))
            case Product(factors):
                return reduce(_times, map(parts, factors))
            case Quotient(top, bottom):
                return _times(parts(top), _inverse(parts(bottom)))
            case Power(base, Number(n)) if n and n.denominator == 1 and parts(base)[1] != ZERO:
                return reduce(_times, [parts(base) if n > 0 else _inverse(parts(base))] * abs(n.numerator))
            case Power(base, Number(n) as exponent) if n.denominator == 1:
                return Power(parts(base)[0], exponent), ZERO
        return node, ZERO

    return parts(tree) if imaginary else (tree, ZERO)


def _times(u: Complex, v: Complex) -> Complex:
    (a, b), (c, d) = u, v
    return subtract(multiply(a, c), multiply(b, d)), add(multiply(a, d), multiply(b, c))


def _inverse(u: Complex) -> Complex:
    a, b = u
    if b == ZERO:
        return divide(ONE, a), ZERO
    norm = add(multiply(a, a), multiply(b, b))
    return divide(a, norm), divide(negate(b), norm)

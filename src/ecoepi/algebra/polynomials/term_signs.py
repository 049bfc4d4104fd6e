"""Signs that follow from the signs of the parts: of a polynomial's coefficients, or of a tree's leaves."""

from __future__ import annotations

from collections.abc import Mapping, Set
from functools import cache, reduce

from ecoepi.algebra.polynomials.rational import Poly, support
from ecoepi.model.budget import spend
from ecoepi.model.expr import Call, Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.functions import having

Signs = frozenset[int]

ANY: Signs = frozenset({-1, 0, 1})
POSITIVE: Signs = frozenset({1})
NONNEGATIVE: Signs = frozenset({0, 1})
NOUGHT: Signs = frozenset({0})
# For each answer of `Model.sign`.
ASSUMED = {"positive": POSITIVE, "nonnegative": NONNEGATIVE, "any": ANY}
_POSITIVE_FUNCTIONS, _KEEPING_SIGNS = having("positive"), having("odd", "increasing")


def definite_sign(poly: Poly, positive: Set[int], nonnegative: Set[int] = frozenset()) -> int | None:
    """1, -1 or 0 where that is the sign for all values, else None.

    The generators with indices in `positive` are > 0, those in `nonnegative` are >= 0, and the rest are real.
    """
    if poly.is_zero():
        return 0
    values = poly.coeffs()
    spend(5 + len(values) / 2)
    sign = 1 if values[0] > 0 else -1
    if any((value > 0) != (sign > 0) for value in values):
        return None
    may_vanish = support(poly) - positive
    if not may_vanish:
        return sign
    monomials = poly.monoms()
    if any(monomial[k] % 2 for monomial in monomials for k in may_vanish - nonnegative):
        return None
    return sign if any(not any(monomial[k] for k in may_vanish) for monomial in monomials) else None


def possible_signs(expr: Expr, known: Mapping[str, Signs]) -> Signs:
    """The signs that `expr` can have, or more, where a name that is not `known` may have any.

    An expression that is nowhere defined has none, except that 0/0 and 0 times anything count as zero.
    """

    def signs(node: Expr) -> Signs:
        match node:
            case Symbol(name):
                return known.get(name, ANY)
            case Number(value):
                return POSITIVE if value.numerator > 0 else _negated(POSITIVE) if value else NOUGHT
            case Product(factors):
                return reduce(signs_of_product, map(signs, factors))
            case Sum(terms):
                return reduce(signs_of_sum, map(signs, terms))
            case Negative(operand):
                return _negated(signs(operand))
            case Quotient(numerator, denominator):
                return signs_of_product(signs(numerator), signs(denominator) - NOUGHT)
            case Power(base, Number(n)) if n.denominator == 1:
                return frozenset(sign ** abs(n.numerator) for sign in signs(base))
            case Power(base, exponent):
                if -1 in (of_base := signs(base)):
                    return ANY
                return of_base | POSITIVE if 0 in signs(exponent) else of_base
            case Call(function) if function in _POSITIVE_FUNCTIONS:
                return POSITIVE
            case Call(function, (argument,)) if function in _KEEPING_SIGNS:
                return signs(argument)
            case Call("sqrt", (argument,)):
                return signs(argument) & NONNEGATIVE
            case Call("abs", (argument,)):
                return frozenset(map(abs, signs(argument)))
            case Call("heav", (argument,)):
                return frozenset(int(sign >= 0) for sign in signs(argument))
            case Call("min" | "max" as function, arguments):
                pick = min if function == "min" else max
                return reduce(lambda a, b: frozenset(pick(x, y) for x in a for y in b), map(signs, arguments))
            case Call("piecewise", arguments):
                return frozenset().union(*map(signs, arguments[::2]))
        return ANY

    spend(3 + 1.2 * expr.size)
    return signs(expr)


@cache
def _negated(signs: Signs) -> Signs:
    return frozenset(-sign for sign in signs)


@cache
def signs_of_product(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second) | (NOUGHT & (first | second))


@cache
def signs_of_sum(first: Signs, second: Signs) -> Signs:
    pairs = [(a, b) for a in first for b in second]
    return ANY if any(a * b < 0 for a, b in pairs) else frozenset(a or b for a, b in pairs)

"""Algebra in many symbols that gives up early.

FLINT cannot be interrupted, and a formula of thousands of terms serves no reader. So sizes are checked
before each call, and `TooLarge` is raised long before a call could take a second.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import comb

from ecoepi.algebra.polynomials.elimination import Domain
from ecoepi.algebra.polynomials.rational import Poly, Rational, Ring, coefficients, degree
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import Expr, Number, Power, Product, Quotient, Sum

MOST_TERMS = 3000
MOST_DEGREE = 40
_MOST_PRODUCTS = 60_000


def checked(poly: Poly) -> Poly:
    if len(poly) > MOST_TERMS or (len(poly) > 1 and poly.total_degree() > MOST_DEGREE):
        raise TooLarge
    return poly


def length(value: Rational) -> int:
    return len(value.numerator) + len(value.denominator)


def _afford(products: int) -> None:
    if products > _MOST_PRODUCTS:
        raise TooLarge


def _checked(value: Rational) -> Rational:
    return Rational(checked(value.numerator), checked(value.denominator))


def times(first: Rational, second: Rational) -> Rational:
    _afford(len(first.numerator) * len(second.numerator) + len(first.denominator) * len(second.denominator))
    return _checked(first * second)


def plus(first: Rational, second: Rational) -> Rational:
    if first.denominator != second.denominator:
        _afford(length(first) * len(second.denominator) + length(second) * len(first.denominator))
    return _checked(first + second)


def substituted(value: Rational, values: Mapping[int, Rational]) -> Rational:
    for index, new in values.items():
        if n := max(degree(value.numerator, index), degree(value.denominator, index)):
            _afford(length(value) * comb(length(new) + n - 1, n) // 4)
            value = _checked(value.substitute({index: new}))
    return value


def remainder(poly: Poly, divisor: Poly, index: int) -> Rational:
    """The remainder on division in one generator, which is the value of `poly` where `divisor` is zero."""
    generator = poly.context().gen(index)
    lead, scale = coefficients(divisor, index)[-1], poly.context().constant(1)
    while (excess := degree(poly, index) - degree(divisor, index)) >= 0:
        top = coefficients(poly, index)[-1]
        _afford(len(poly) * len(lead) + len(top) * len(divisor))
        poly, scale = checked(poly * lead - top * divisor * generator**excess), checked(scale * lead)
    return Rational.of(poly, scale)


class BoundedRing(Ring):
    def _convert(self, expr: Expr) -> Rational:
        match expr:
            case Sum((first, *rest)) | Product((first, *rest)):
                result = self.rational(first)
                for part in rest:
                    result = (plus if isinstance(expr, Sum) else times)(result, self.rational(part))
                return result
            case Quotient(numerator, denominator):
                return times(self.rational(numerator), self.rational(denominator) ** -1)
            case Power(base, Number(n)):
                if abs(n) > MOST_DEGREE:
                    raise TooLarge
                _afford(comb(length(self.rational(base)) + abs(int(n)) - 1, abs(int(n))))
        return _checked(super()._convert(expr))


@dataclass(frozen=True)
class BoundedDomain(Domain):
    """A domain that refuses a large polynomial when asked its sign, which comes before factoring it."""

    def sign(self, poly: Poly) -> int | None:
        return super().sign(checked(poly))

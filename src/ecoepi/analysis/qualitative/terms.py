"""Rates taken apart into terms, and quotients of polynomials written term by term."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod

from ecoepi.algebra.polynomials.rational import Poly, Rational, factorisation, support
from ecoepi.algebra.polynomials.term_signs import NOUGHT
from ecoepi.algebra.writing import Writer, positive_first
from ecoepi.analysis.qualitative.quotients import Exponents
from ecoepi.analysis.qualitative.setting import NEGATIVE, ProofSetting
from ecoepi.model.arithmetic import add, divide, multiply, negate, number, power
from ecoepi.model.expr import ONE, Expr, Negative, Power, Product, Quotient, Sum, is_negative


@dataclass(frozen=True)
class Term:
    """`coefficient * monomial / denominator`, where only the coefficient is constant."""

    coefficient: Rational
    monomial: Exponents
    denominator: Poly


def pieces(setting: ProofSetting, rate: Expr) -> list[Rational]:
    """The terms of a rate, with those over one denominator added up."""

    def split(node: Expr) -> list[Rational]:
        if not any(_has_bar(setting, part) for part in node.walk()):
            return [value] if (value := setting.afforded(setting.of(node))) else []
        match node:
            case Sum(parts) if not node.names.isdisjoint(setting.model.states):
                return _merged(setting, (piece for part in parts for piece in split(part)))
            case Negative(operand):
                return [-piece for piece in split(operand)]
            case Product(factors):
                products = (prod(each, start=setting.of(1)) for each in product(*map(split, factors)))
                return _merged(setting, products)
            case Quotient(numerator, denominator):
                return [piece / setting.of(denominator) for piece in split(numerator)]
        return [setting.of(node)]

    return split(rate)


def _has_bar(setting: ProofSetting, node: Expr) -> bool:
    """Whether the node divides by something that changes along a solution."""
    match node:
        case Quotient(_, divisor):
            return setting.moves(divisor)
        case Power(base, exponent):
            return setting.moves(base) and is_negative(exponent)
    return False


def _merged(setting: ProofSetting, values: Iterable[Rational]) -> list[Rational]:
    sums: dict[str, Rational] = {}
    for value in values:
        key = str(moving_part(setting, setting.afforded(value).denominator))
        sums[key] = sums[key] + value if key in sums else value
    return [value for value in sums.values() if value]


def moving_part(setting: ProofSetting, poly: Poly) -> Poly:
    """The polynomial without its constant factors."""
    if poly.is_constant() or support(poly).isdisjoint(setting.moving):
        return setting.ring.context.constant(1)
    first, *rest = setting.by_monomial(poly).values()
    for coefficient in rest:
        first = first.gcd(coefficient)
    part: Poly = poly / first
    return -part if part.leading_coefficient() < 0 else part


def terms(setting: ProofSetting, value: Rational) -> Iterator[Term]:
    below = moving_part(setting, value.denominator)
    if not below.is_one() and setting.signs(Rational.of(below), setting.populations) == NEGATIVE:
        below = -below
    for monomial, c in setting.by_monomial(value.numerator).items():
        yield Term(Rational.of(c, value.denominator / below), monomial, below)


def written(setting: ProofSetting, value: Rational) -> Expr:
    """The value as a tree for reading, with each coefficient factored, and none that is proved zero."""
    writer = Writer(setting.ring, ())

    def sign(poly: Poly) -> int | None:
        signs = setting.signs(Rational.of(poly)) - NOUGHT
        return min(signs) if len(signs) == 1 else None

    def polynomial(scale: Rational) -> Expr:
        parts = (
            times(writer.quotient(t.coefficient / scale, sign), setting.ring.monomial(t.monomial))
            for t in kept
        )
        return positive_first(add(*parts))

    kept = [each for each in terms(setting, value) if not setting.vanishes(each.coefficient)]
    kept.sort(key=lambda term: (sum(term.monomial), [-n for n in term.monomial]))
    if not kept or kept[0].denominator.is_one():
        return polynomial(setting.of(1))
    constant, factors = factorisation(kept[0].denominator)
    scale, below = setting.of(constant), []
    for factor, n in factors:
        # With numbers for coefficients, `1 + 0.9 x` reads better than `10 + 9 x`.
        lead = setting.of(int(factor.coeffs()[-1]))
        scale *= lead ** int(n)
        below.append(power(written(setting, Rational.of(factor) / lead), number(int(n))))
    above = polynomial(scale)
    if isinstance(above, Sum) and all(map(is_negative, above.terms)):
        above = negate(add(*map(negate, above.terms)))
    return over(above, multiply(*below))


def rounded(setting: ProofSetting, value: Rational) -> Expr:
    """The value as a tree with each coefficient to four digits, if all are numbers."""
    above, below = (
        {
            monomial: setting.estimate(Rational.of(c))
            for monomial, c in reversed(setting.by_monomial(poly).items())
        }
        for poly in (value.numerator, value.denominator)
    )
    if None in (*above.values(), *below.values()) or not (lead := next(iter(below.values()))):
        return written(setting, value)

    def polynomial(parts: Mapping[Exponents, Fraction | None]) -> Expr:
        short = {monomial: Fraction(f"{float((c or 0) / lead):.4g}") for monomial, c in parts.items()}
        return add(*(multiply(number(c), setting.ring.monomial(monomial)) for monomial, c in short.items()))

    return divide(polynomial(above), polynomial(below))


def times(factor: Expr, rest: Expr) -> Expr:
    """The product as a tree, as one fraction if `factor` is a fraction."""
    match factor:
        case Negative(size):
            return negate(times(size, rest))
        case Quotient(numerator, denominator):
            return divide(multiply(numerator, rest), denominator)
    return multiply(factor, rest)


def over(value: Expr, divisor: Expr) -> Expr:
    """The quotient as a tree, as one fraction if `value` is a fraction."""
    match value:
        case Negative(size):
            return negate(over(size, divisor))
        case Quotient(numerator, denominator):
            return divide(numerator, multiply(denominator, divisor))
    return ONE if value == divisor else divide(value, divisor)


def scaled(weight: Expr, quantity: Expr) -> Expr:
    """The product as a tree, with a fraction written before the quantity unless its numerator is 1."""
    is_reciprocal = isinstance(weight, Quotient) and weight.numerator == ONE
    return times(weight, quantity) if is_reciprocal else multiply(weight, quantity)


def pieces_of_total(setting: ProofSetting, weights: Mapping[str, Rational]) -> list[Rational]:
    """The `pieces` of the weighted sum of the rates."""
    parts = (
        weight * piece for name, weight in weights.items() for piece in pieces(setting, setting.rates[name])
    )
    return _merged(setting, parts)


def derivative_of_total(setting: ProofSetting, weights: Mapping[str, Rational]) -> Expr:
    """The derivative of a weighted total as a tree, with like terms gathered."""
    return add(*(written(setting, value) for value in pieces_of_total(setting, weights)))

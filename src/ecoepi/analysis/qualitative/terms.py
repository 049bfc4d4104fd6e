"""Rates taken apart into terms, and quotients of polynomials written term by term."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod

from ecoepi.algebra.rational import Poly, Rational, factorisation, support
from ecoepi.algebra.signs import POSITIVE
from ecoepi.algebra.writing import Writer, is_negative, positive_first
from ecoepi.analysis.qualitative.setting import NEGATIVE, Exponents, Setting
from ecoepi.model.arithmetic import add, divide, multiply, negate, number, power, subtract
from ecoepi.model.expr import ONE, Expr, Negative, Product, Quotient, Sum, Symbol


@dataclass(frozen=True)
class Term:
    """`coefficient * monomial / denominator`, where only the coefficient is constant."""

    coefficient: Rational
    monomial: Exponents
    denominator: Poly


def pieces(setting: Setting, rate: Expr) -> list[Rational]:
    """Its terms, with those over one denominator added up."""

    def split(node: Expr) -> list[Rational]:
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


def _merged(setting: Setting, values: Iterable[Rational]) -> list[Rational]:
    sums: dict[str, Rational] = {}
    for value in values:
        setting.budget.check()
        key = str(moving_part(setting, value.denominator))
        sums[key] = sums[key] + value if key in sums else value
    return [value for value in sums.values() if value]


def moving_part(setting: Setting, poly: Poly) -> Poly:
    """Without its constant factors."""
    if support(poly).isdisjoint(setting.moving):
        return setting.ring.context.constant(1)
    first, *rest = setting.by_monomial(poly).values()
    for coefficient in rest:
        first = first.gcd(coefficient)
    part: Poly = poly / first
    return -part if part.leading_coefficient() < 0 else part


def terms(setting: Setting, value: Rational) -> Iterator[Term]:
    below = moving_part(setting, value.denominator)
    if setting.signs(Rational.of(below), setting.model.states) == NEGATIVE:
        below = -below
    for monomial, c in setting.by_monomial(value.numerator).items():
        yield Term(Rational.of(c, value.denominator / below), monomial, below)


def written(setting: Setting, value: Rational) -> Expr:
    """Each monomial with its coefficient factored, and without those that are proved zero."""
    writer = Writer(setting.ring, ())

    def sign(poly: Poly) -> int | None:
        return {POSITIVE: 1, NEGATIVE: -1}.get(setting.signs(Rational.of(poly)))

    def term(coefficient: Rational, monomial: Exponents) -> Expr:
        factor = writer.quotient(coefficient, sign)
        size = negate(factor) if is_negative(factor) else factor
        body = setting.ring.monomial(monomial)
        whole = (
            divide(multiply(size.numerator, body), size.denominator)
            if isinstance(size, Quotient)
            else multiply(size, body)
        )
        return negate(whole) if is_negative(factor) else whole

    kept = [each for each in terms(setting, value) if not setting.vanishes(each.coefficient)]
    if not kept or kept[0].denominator.is_one():
        return positive_first(add(*(term(each.coefficient, each.monomial) for each in reversed(kept))))
    constant, factors = factorisation(kept[0].denominator)
    scale, below = setting.of(constant), []
    for factor, n in factors:
        # With numbers for coefficients, `1 + 0.9 x` reads better than `10 + 9 x`.
        lead = setting.of(int(factor.coeffs()[-1]))
        scale *= lead ** int(n)
        below.append(power(written(setting, Rational.of(factor) / lead), number(int(n))))
    above = positive_first(add(*(term(each.coefficient / scale, each.monomial) for each in reversed(kept))))
    if isinstance(above, Sum) and all(map(is_negative, above.terms)):
        return negate(divide(add(*map(negate, above.terms)), multiply(*below)))
    return divide(above, multiply(*below))


def scaled(weight: Expr, quantity: Expr) -> Expr:
    """Their product, with the quantity above a fraction's bar only where nothing else is."""
    if isinstance(weight, Quotient) and weight.numerator == ONE:
        return divide(quantity, weight.denominator)
    return multiply(weight, quantity)


def derivative_of_total(setting: Setting, weights: Mapping[str, Rational]) -> Expr:
    """With like terms gathered."""
    parts = (
        weight * piece for name, weight in weights.items() for piece in pieces(setting, setting.rates[name])
    )
    return add(*(written(setting, value) for value in _merged(setting, parts)))


def distance(setting: Setting, name: str, star: Rational) -> Expr:
    return subtract(Symbol(name), written(setting, star))

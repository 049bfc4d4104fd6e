"""Exact arithmetic in Q(α), and polynomials with coefficients there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce

from flint import fmpq, fmpq_poly

from ecoepi.model.arithmetic import Undefined, rebuild
from ecoepi.model.budget import spend
from ecoepi.model.expr import Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol

# A polynomial in α of lower degree than α's own, so that it is zero only if all its coefficients are.
Element = fmpq_poly
# Coefficients from the constant term up, the last of them not zero.
Polynomial = list[Element]

# A larger inverse takes many seconds, and cannot be interrupted.
_MOST_INVERSE_BITS = 30_000_000


class Inexact(Exception):
    """A value is not known as an element of the field."""


def element(value: int | Fraction) -> Element:
    return fmpq_poly([fmpq(value.numerator, value.denominator)])


def as_fraction(value: Element) -> Fraction:
    if value.degree() > 0:
        raise Inexact
    return Fraction(int(value[0].p), int(value[0].q))


class NumberField:
    def __init__(self, minimal_polynomial: fmpq_poly) -> None:
        self.modulus = minimal_polynomial

    def times(self, a: Element, b: Element) -> Element:
        spend(5 + self.modulus.degree() * (1 + (a.numer().height_bits() + b.numer().height_bits()) / 64) / 2)
        return a * b % self.modulus

    def inverse(self, a: Element) -> Element:
        if a.is_zero():
            raise Undefined
        if (bits := a.degree() ** 2 * a.numer().height_bits()) > _MOST_INVERSE_BITS:
            raise Inexact
        spend(10 + bits / 10)
        return a.xgcd(self.modulus)[1]

    def power(self, a: Element, n: int) -> Element:
        if n < 0:
            return self.power(self.inverse(a), -n)
        if n == 0:
            return element(1)
        square = self.power(self.times(a, a), n // 2)
        return self.times(square, a) if n % 2 else square

    def apply(self, node: Expr, value: Callable[[Expr], Element]) -> Element:
        """One node's operation on `value` of its children."""
        match node:
            case Number(constant):
                return element(constant)
            case Sum(terms):
                return sum(map(value, terms), element(0))
            case Negative(operand):
                return -value(operand)
            case Product(factors):
                return reduce(self.times, map(value, factors))
            case Quotient(numerator, denominator):
                return self.times(self.inverse(value(denominator)), value(numerator))
            case Power(base, Number(n)) if n.denominator == 1:
                return self.power(value(base), n.numerator)
            case Symbol():
                raise Inexact
        folded = rebuild(node, lambda child: Number(as_fraction(value(child))))
        if not isinstance(folded, Number):
            raise Inexact
        return element(folded.value)

    def characteristic_polynomial(self, matrix: Sequence[Sequence[Element]]) -> Polynomial:
        """det(z - matrix), by the recurrence of Faddeev and LeVerrier, which divides by integers only."""
        indices = range(len(matrix))
        found = [element(1)]
        product = [[element(0) for _ in indices] for _ in indices]
        for step in indices:
            spend(len(matrix) ** 3 * (2 + self.modulus.degree()))
            shifted = [[product[i][j] + found[-1] * int(i == j) for j in indices] for i in indices]
            product = [
                [sum((row[k] * shifted[k][j] for k in indices), element(0)) % self.modulus for j in indices]
                for row in matrix
            ]
            found.append(-sum((product[i][i] for i in indices), element(0)) / (step + 1))
        return found[::-1]

    def divide(self, dividend: Polynomial, monic: Polynomial) -> tuple[Polynomial, Polynomial]:
        """The quotient and the remainder."""
        rest, quotient = list(dividend), []
        while len(rest) >= len(monic):
            quotient.append(leading := rest.pop())
            for k, coefficient in enumerate(monic[:-1], start=len(rest) + 1 - len(monic)):
                rest[k] = rest[k] - self.times(leading, coefficient)
        while rest and rest[-1].is_zero():
            rest.pop()
        return quotient[::-1], rest

    def gcd(self, monic: Polynomial, other: Polynomial) -> Polynomial:
        while other:
            scale = self.inverse(other[-1])
            divisor = [self.times(scale, coefficient) for coefficient in other]
            monic, other = divisor, self.divide(monic, divisor)[1]
        return monic

    def squarefree_layers(self, monic: Polynomial) -> list[Polynomial]:
        """Polynomials without repeated roots whose product is `monic`."""
        layers = []
        while len(monic) > 1:
            repeated = self.gcd(monic, [coefficient * k for k, coefficient in enumerate(monic)][1:])
            layers.append(self.divide(monic, repeated)[0])
            monic = repeated
        return layers


RATIONALS = NumberField(fmpq_poly([0, 1]))

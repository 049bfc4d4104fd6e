"""One equation in one unknown, where plain intervals fail: towards 0 and infinity, and at multiple roots."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import chain

import numpy as np

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.rational import Ring, atoms, nested
from ecoepi.algebra.polynomials.term_signs import POSITIVE, possible_signs
from ecoepi.engine.interval_tape import Enclosure
from ecoepi.model.arithmetic import Undefined, add, divide, multiply, number
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Call, Expr, Number, Power, Quotient, Symbol
from ecoepi.model.functions import DIVISORS, DOMAINS

_HIGHEST_MULTIPLICITY = 4
_MOST_TERMS = 60


def _enclose(expr: Expr, name: str, low: float, high: float) -> tuple[float, float]:
    least, greatest = Enclosure([expr], [name])(np.array([[[low, high]]]))[0, 0]
    return float(least), float(greatest)


def is_only_root(equation: Expr, name: str, root: Fraction, low: float, high: float) -> bool:
    """Whether `root` is a root, and the only one from `low` to `high`, by Taylor's theorem."""
    point = Point.at({name: root})
    for _ in range(_HIGHEST_MULTIPLICITY):
        try:
            if point.sign(equation) != 0 or math.inf in map(abs, _enclose(equation, name, low, high)):
                return False
        except Undefined:
            return False
        equation = derivative(equation, name)
        least, greatest = _enclose(equation, name, low, high)
        if least > 0 or greatest < 0:
            return True
    return False


def root_bounds(equation: Expr, name: str) -> tuple[float, float]:
    """Bounds on the positive roots: 0 and infinity where no better one is proved."""
    terms = _Terms(equation, name)
    sizes = [2.0**n for n in (1, 2, 4, 8, 16, 32, 64, 128)]
    small = (
        1 / size
        for size in sizes
        if is_only_root(equation, name, Fraction(0), 0, 1 / size) or terms.one_dominates(1 / size, 0)
    )
    return next(small, 0), next((size for size in sizes if terms.one_dominates(size, math.inf)), math.inf)


class _Terms:
    """An equation as a sum of products of powers, exponentials and logarithms."""

    def __init__(self, equation: Expr, name: str) -> None:
        self._name = name
        self._ring = Ring(atoms([equation]))
        numerator = self._ring.rational(equation).numerator
        self._terms = [(tuple(map(int, exponents)), int(c)) for exponents, c in numerator.terms()]

    def one_dominates(self, edge: float, end: float) -> bool:
        """Whether one term outweighs those of the other sign all the way from `edge` to `end`."""
        if not 0 < len(self._terms) <= _MOST_TERMS:
            return False
        point = Point.at({self._name: Fraction(edge)})
        leader, weight = max(
            self._terms, key=lambda t: abs(t[1] * point.ball(self._ring.monomial(t[0]))).mid()
        )
        if not self._keeps_sign(leader, edge, end):
            return False
        total = 0.0
        for exponents, coefficient in self._terms:
            quotient = tuple(a - b for a, b in zip(exponents, leader, strict=True))
            ratio = multiply(number(Fraction(coefficient, weight)), self._ring.monomial(quotient))
            least = _enclose(ratio, self._name, *sorted((edge, end)))[0]
            if self._shrinks(quotient, edge, end):
                least = max(least, min(0, point.bounds(ratio)[0]))
            total += min(least, 1e3)
        return total > 1e-9  # far above the rounding of this sum

    def _keeps_sign(self, exponents: tuple[int, ...], edge: float, end: float) -> bool:
        """Whether every factor of a term is defined and is not zero."""
        factors = zip(self._ring.generators, exponents, strict=False)
        return all(self._sign(factor, edge, end) for factor, n in factors if n)

    def _sign(self, expr: Expr, edge: float, end: float) -> int | None:
        """Where it is proved to be 1 or -1 all the way."""
        if possible_signs(expr, {self._name: POSITIVE}) == POSITIVE:
            return 1
        least, greatest = _enclose(expr, self._name, *sorted((edge, end)))
        return 1 if least > 0 else -1 if greatest < 0 else None

    def _shrinks(self, exponents: tuple[int, ...], edge: float, end: float) -> bool:
        """Whether the size of a term never grows towards `end`, by its logarithmic derivative."""
        factors = [(factor, n) for factor, n in zip(self._ring.generators, exponents, strict=False) if n]
        parts = list(chain.from_iterable(factor.walk() for factor, _ in factors))
        if not self._keeps_sign(exponents, edge, end) or not all(
            self._is_continuous(p, edge, end) for p in parts
        ):
            return False
        slope = add(
            *(multiply(number(n), _logarithmic_derivative(factor, self._name)) for factor, n in factors)
        )
        ring = Ring([Symbol(self._name), *atoms([slope])])
        fraction = ring.rational(slope)
        top, bottom = (
            _enclose(nested(ring, part), self._name, *sorted((edge, end)))
            for part in (fraction.numerator, fraction.denominator)
        )
        outwards = 1 if end > edge else -1
        return any(
            min(sign * bound for bound in bottom) >= 0 and max(sign * outwards * bound for bound in top) <= 0
            for sign in (1, -1)
        )

    def _is_continuous(self, node: Expr, edge: float, end: float) -> bool:
        """As far as the node's own operation goes."""
        match node:
            case Call(function) if function in ("floor", *DIVISORS):
                return False
            case Call(function) if DOMAINS.get(function) != ">":
                return True
            case Call(_, (argument,)) | Power(argument, _) | Quotient(_, argument):
                return self._sign(argument, edge, end) == 1
        return True


def _logarithmic_derivative(factor: Expr, name: str) -> Expr:
    match factor:
        case Call("exp", (argument,)):
            return derivative(argument, name)
        case Power(base, Number() as exponent):
            return multiply(exponent, divide(derivative(base, name), base))
    return divide(derivative(factor, name), factor)

"""Trees evaluated in ball arithmetic, at the working precision. A ball that is not finite says nothing."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from operator import add, mul

from flint import arb, fmpq

from ecoepi.algebra.numbers.precision import SAME_PRECISION
from ecoepi.model.budget import spend
from ecoepi.model.calculus import as_piecewise
from ecoepi.model.expr import (
    SIGNS_OF,
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)
from ecoepi.model.functions import SWITCHES, spelling


def to_ball(value: Fraction) -> arb:
    with SAME_PRECISION:
        return arb(fmpq(value.numerator, value.denominator))


def to_fraction(exact: arb) -> Fraction:
    mantissa, exponent = exact.man_exp()
    return Fraction(int(mantissa) << max(0, int(exponent)), 1 << max(0, -int(exponent)))


def ball_sign(ball: arb) -> int | None:
    return 1 if ball > 0 else -1 if ball < 0 else 0 if ball.is_zero() else None


def bounds(ball: arb) -> tuple[float, float]:
    """Floats that enclose the ball."""
    if ball.is_zero():
        return 0.0, 0.0
    if not ball.is_finite():
        return -math.inf, math.inf
    with SAME_PRECISION:
        low, high = float(ball.lower()), float(ball.upper())
    return math.nextafter(low, -math.inf), math.nextafter(high, math.inf)


def simple_fraction(ball: arb) -> Fraction | None:
    """A fraction in the ball that is far simpler than its width explains: a guess, to be verified."""
    if ball.is_finite() and 0 in ball:
        return Fraction(0)
    if not 1e-300 < abs(float(ball)) < 1e300:
        return None
    middle, radius = to_fraction(ball.mid()), to_fraction(ball.rad())
    guess = middle.limit_denominator(max(1, math.isqrt(int(1 / radius)) // 100)) if radius else middle
    return guess if abs(guess - middle) <= radius else None


class Balls:
    """Evaluates trees at one state, and remembers the parts that they share."""

    def __init__(self, values: Mapping[str, arb], definitions: Mapping[str, Expr] | None = None) -> None:
        self.known: dict[Expr, arb] = {Symbol(name): value for name, value in values.items()}
        self._definitions = definitions or {}

    def __call__(self, expr: Expr) -> arb:
        ball = self.known.get(expr)
        if ball is None:
            spend(5 + len(expr.children))
            with SAME_PRECISION:
                ball = self.known[expr] = self._evaluate(expr)
        return ball

    def _evaluate(self, expr: Expr) -> arb:
        match expr:
            case Product(factors):
                return reduce(mul, map(self, factors))
            case Number(value):
                return to_ball(value)
            case Sum(terms):
                return reduce(add, map(self, terms))
            case Negative(operand):
                return -self(operand)
            case Quotient(numerator, denominator):
                return self(numerator) / self(denominator)
            case Symbol(name):
                return self(self._definitions[name])
            case Power(base, Number(n)) if n.denominator == 1:
                return _whole_power(self(base), n.numerator)
            case Power(base, exponent):
                return self(base) ** self(exponent)
            case Call("pi"):
                return arb.pi()
            case Call(function) if function in SWITCHES:
                return self(as_piecewise(expr))
            case Call("piecewise", arguments):
                for branch, condition in zip(arguments[:-1:2], arguments[1::2], strict=True):
                    if (holds := self._holds(condition)) is not False:
                        return self(branch) if holds else arb.nan()
                return self(arguments[-1])
            case Call("mod", (a, b)):
                return self(a) - self(b) * (self(a) / self(b)).floor()
            case Call(function, (argument,)):
                ball: arb = getattr(self(argument), spelling(function, "arb"))()
                return ball
        raise TypeError(f"cannot evaluate {expr}")

    def _holds(self, condition: Expr) -> bool | None:
        match condition:
            case Comparison(left, relation, right):
                sign = ball_sign(self(left) - self(right))
                return None if sign is None else sign in SIGNS_OF[relation]
            case Logic(connective, operands):
                decisive = connective == "or"
                truths = [self._holds(operand) for operand in operands]
                return decisive if decisive in truths else None if None in truths else not decisive
        raise TypeError(f"{condition} is no condition")


def _whole_power(base: arb, n: int) -> arb:
    # FLINT's own power of a ball that holds zero is not finite.
    if n < 0:
        return 1 / _whole_power(base, -n)
    if n < 2:
        return base if n else arb(1)
    half = _whole_power(base, n // 2)
    return half * half * base if n % 2 else half * half

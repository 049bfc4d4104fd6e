"""Terms such as Ivlev's 1 - exp(-a x), which round to zero while the population is merely rare.

Each is written as its small argument times a ratio near 1, which also shows the population as a factor.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Set
from fractions import Fraction

from ecoepi.model.arithmetic import (
    add,
    call,
    compare,
    divide,
    multiply,
    negate,
    number,
    power,
    rewrite,
    subtract,
)
from ecoepi.model.expr import ONE, Call, Expr, Negative, Number, Power, Quotient, Sum
from ecoepi.model.structure import per_capita

_RATIO = "ratio of "
_MINUS_ONE = number(-1)


def factor_small_arguments(rate: Expr, populations: Set[str]) -> Expr:
    """The ratios stay opaque until `write_out_ratios`, so that their branches are not taken for jumps."""

    def small(u: Expr) -> bool:
        return any(per_capita(u, name) for name in u.names & populations)

    def factored(function: str, u: Expr, *others: Expr) -> Expr:
        return multiply(u, Call(_RATIO + function, (u, *others)))

    def less_one(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        """node - 1, without the subtraction."""
        match node:
            case Sum(terms) if ONE in terms and small(u := visit(add(*terms, _MINUS_ONE))):
                return u
            case Call("exp", (u,)) if small(u := visit(u)):
                return factored("expm1", u)
            case Power(base, n) if excess := less_one(base, visit):
                return factored("power", excess, visit(n))
            case Quotient(Number(1), denominator) if excess := less_one(denominator, visit):
                return negate(divide(excess, visit(denominator)))
        return None

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case Sum((Number(1), Negative(v)) | (Negative(v), Number(1))) if u := less_one(v, visit):
                return negate(u)
            case Sum((v, Number(-1)) | (Number(-1), v)):
                return less_one(v, visit)
            case Call("log", (v,)) if u := less_one(v, visit):
                return factored("log1p", u)
            case Call("sin" | "tan" | "sinh" | "tanh" as function, (u,)) if small(u := visit(u)):
                return factored(function, u)
        return None

    return rewrite(rate, rule)


def write_out_ratios(expr: Expr) -> Expr:
    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Call) and node.function.startswith(_RATIO):
            return _ratio(node.function.removeprefix(_RATIO), *map(visit, node.arguments))
        return None

    return rewrite(expr, rule)


def _ratio(function: str, u: Expr, n: Expr = ONE) -> Expr:
    """function(u)/u, by its series near zero."""
    match function:
        case "expm1":
            value, reach = subtract(call("exp", u), ONE), Fraction(1, 50)
            series = _series(u, (Fraction(1, math.factorial(k + 1)) for k in range(8)))
        case "log1p":
            value, reach = call("log", add(ONE, u)), Fraction(1, 50)
            series = _series(u, (Fraction((-1) ** k, k + 1) for k in range(9)))
        case "power":
            value, reach = subtract(power(add(ONE, u), n), ONE), Fraction(1, 50)
            slope = multiply(n, _ratio("log1p", u))
            series = multiply(slope, _ratio("expm1", multiply(slope, u)))
        case _:
            value, reach, series = call(function, u), Fraction(1, 10**8), ONE
    return call("piecewise", series, compare(call("abs", u), "<", number(reach)), divide(value, u))


def _series(u: Expr, coefficients: Iterable[Fraction]) -> Expr:
    constant, *higher = coefficients
    return add(number(constant), multiply(u, _series(u, higher))) if higher else number(constant)

"""The rough value of a constant tree, for checking input. No proof rests on it."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ecoepi.model.arithmetic import Undefined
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
from ecoepi.model.functions import FUNCTIONS


def approximate(constant: Expr, values: Mapping[str, float] | None = None) -> float:
    """The value as a float, with `values` for the names. A condition is 1 or 0.

    Raises `Undefined` where it has no real value, and `OverflowError` where it is too large.
    """
    try:
        value = float(_value(constant, values or {}))
    except (ValueError, ZeroDivisionError):  # from this node alone, since each part has its own call
        raise Undefined from None
    if not math.isfinite(value):
        raise OverflowError
    return value


def surely_positive(constant: Expr) -> bool:
    """Whether a constant is positive. False also where rounding may hide the sign, as in `sin(pi)`."""
    cancels = any(
        isinstance(node, Sum) or (isinstance(node, Call) and node.function not in ("pi", "exp", "sqrt"))
        for node in constant.walk()
    )
    return approximate(constant) > (1e-12 if cancels else 0)


def _value(node: Expr, values: Mapping[str, float]) -> float:
    def at(part: Expr) -> float:
        return approximate(part, values)

    match node:
        case Number(value):
            return float(value)
        case Symbol(name) if name in values:
            return values[name]
        case Sum(terms):
            return math.fsum(map(at, terms))
        case Negative(operand):
            return -at(operand)
        case Product(factors):
            return math.prod(map(at, factors))
        case Quotient(numerator, denominator):
            return at(numerator) / at(denominator)
        case Power(base, exponent):
            return math.pow(at(base), at(exponent))
        case Call("piecewise", parts):
            holding = (parts[k - 1] for k in range(1, len(parts), 2) if at(parts[k]))
            return at(next(holding, parts[-1]))
        case Call(function, arguments) if function in FUNCTIONS:
            return float(FUNCTIONS[function].value(*map(at, arguments)))
        case Comparison(left, relation, right):
            difference = at(left) - at(right)
            return (difference > 0) - (difference < 0) in SIGNS_OF[relation]
        case Logic(connective, operands):
            return (all if connective == "and" else any)(map(at, operands))
    raise Undefined

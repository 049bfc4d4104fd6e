"""Trees evaluated on arrays of states, for drawing. No proof rests on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.model.arrays import Floats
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
from ecoepi.model.functions import spelling

_OPERATIONS: dict[type, np.ufunc] = {Sum: np.add, Product: np.multiply, Quotient: np.divide, Power: np.power}
# The others are NumPy's own.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "pi": lambda: np.pi,
    "min": lambda *parts: reduce(np.minimum, parts),
    "max": lambda *parts: reduce(np.maximum, parts),
    "heav": lambda x: np.heaviside(x, 1),
    "piecewise": lambda *parts: np.select([test != 0 for test in parts[1::2]], parts[:-1:2], parts[-1]),
}


def evaluate(expr: Expr, values: Mapping[str, ArrayLike]) -> Floats:
    """In the common shape of `values`. A condition is 1 or 0, and what has no real value is NaN."""
    shape = np.broadcast_shapes(*map(np.shape, values.values()))

    @cache
    def value(node: Expr) -> Floats:
        return np.broadcast_to(np.asarray(compute(node, [*map(value, node.children)]), dtype=float), shape)

    def compute(node: Expr, parts: list[Floats]) -> Any:
        match node:
            case Number(constant):
                return float(constant)
            case Symbol(name):
                return values[name]
            case Negative():
                return -parts[0]
            case Call(function):
                return (_FUNCTIONS.get(function) or getattr(np, spelling(function, "numpy")))(*parts)
            case Comparison(_, relation, _):
                return np.isin(np.sign(parts[0] - parts[1]), list(SIGNS_OF[relation]))
            case Logic(connective):
                return np.all(parts, axis=0) if connective == "and" else np.any(parts, axis=0)
        return reduce(_OPERATIONS[type(node)], parts)

    with np.errstate(all="ignore"):
        return value(expr)

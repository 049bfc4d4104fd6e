"""Many trees evaluated in floats, with one call of NumPy for all the like operations at one depth.

Machine code for a hundred populations takes seconds to compile, and that cannot be interrupted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend
from ecoepi.model.constants import approximate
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


class Layered:
    """Evaluates trees, which must be `in_basic_functions`, at many points. NaN is for no real value."""

    def __init__(self, exprs: Sequence[Expr], names: Sequence[str]) -> None:
        rows: dict[Expr, int] = {Symbol(name): k for k, name in enumerate(names)}
        depths = dict.fromkeys(rows, 0)
        constants: dict[int, float] = {}
        groups: defaultdict[tuple[int, str, int], list[Expr]] = defaultdict(list)

        def depth(node: Expr) -> int:
            if node not in depths:
                depths[node] = 1 + max(map(depth, node.children), default=-1)
                rows[node] = len(rows)
                if isinstance(node, Number | Call) and not node.children:
                    constants[rows[node]] = approximate(node)
                else:
                    groups[depths[node], _operation(node), len(node.children)].append(node)
            return depths[node]

        for expr in exprs:
            depth(expr)
        self._steps = [
            (
                nodes[0],
                np.array([rows[node] for node in nodes]),
                np.array([[rows[child] for child in node.children] for node in nodes], dtype=int).T,
            )
            for _, nodes in sorted(groups.items())
        ]
        self._blank = np.array([constants.get(row, 0.0) for row in range(len(rows))])[:, None]
        self._outputs = np.array([rows[expr] for expr in exprs])
        self._operands = sum(operands.size for _, _, operands in self._steps)
        spend(4 * self._operands)

    def __call__(self, points: Floats) -> Floats:
        """A column of values for each column of `points`."""
        spend(5 * len(self._steps) + 0.008 * self._operands * points.shape[1])
        values: Floats = self._blank.repeat(points.shape[1], axis=1)
        values[: len(points)] = points
        for example, targets, operands in self._steps:
            values[targets] = _apply(example, values[operands])
        return values.take(self._outputs, axis=0)


def _operation(node: Expr) -> str:
    match node:
        case Call(name, _) | Logic(name, _) | Comparison(_, name, _):
            return name
    return type(node).__name__


def _apply(node: Expr, parts: Floats) -> Any:
    match node:
        case Sum():
            return parts.sum(axis=0)
        case Product():
            return parts.prod(axis=0)
        case Negative():
            return -parts[0]
        case Quotient():
            return parts[0] / parts[1]
        case Power():
            return parts[0] ** parts[1]
        case Comparison(_, relation, _):
            signs = np.sign(parts[0] - parts[1])
            return sum(signs == sign for sign in SIGNS_OF[relation])
        case Logic(connective):
            return parts.all(axis=0) if connective == "and" else parts.any(axis=0)
        case Call("piecewise"):
            value = parts[-1]
            for k in range(len(parts) - 3, -1, -2):
                value = np.where(parts[k + 1], parts[k], value)
            return value
    return getattr(np, spelling(_operation(node), "numpy"))(parts[0])

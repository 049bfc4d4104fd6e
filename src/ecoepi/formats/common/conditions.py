"""Conditions as other formats write them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ONE, OPPOSITE, SIGNS_OF, ZERO, Call, Comparison, Expr, Logic, Symbol

_MOST_COMPARED = 6  # pairs of quantities, in showing that some cases leave no gap
_LARGEST = 200  # parts in the conditions of those cases


def as_quantity(expr: Expr) -> Expr:
    """A condition as the number 1 or 0, as other tools count it. A quantity stays as it is."""
    return Call("piecewise", (ONE, expr, ZERO)) if isinstance(expr, Comparison | Logic) else expr


def as_condition(expr: Expr) -> Expr:
    return expr if isinstance(expr, Comparison | Logic) else Comparison(expr, "!=", ZERO)


def negation(condition: Expr) -> Expr:
    match condition:
        case Logic(connective, operands):
            return Logic("or" if connective == "and" else "and", tuple(map(negation, operands)))
        case Comparison(left, relation, right):
            return Comparison(left, OPPOSITE[relation], right)
    return Comparison(condition, "=", ZERO)


def piecewise(given: Sequence[Expr], place: Place) -> Expr:
    """The `piecewise` of values, each before its condition. Without an otherwise they must leave no gap."""
    parts = [(as_condition if k % 2 else as_quantity)(part) for k, part in enumerate(given)]
    if len(parts) % 2 == 0:
        if not _certain(Logic("or", tuple(parts[1::2]))):
            raise InputError(
                "This `piecewise` formula has no value otherwise, and its cases may leave a gap.",
                "Make the last case `otherwise`.",
                place,
            )
        parts.pop()
    return Call("piecewise", tuple(parts)) if len(parts) > 1 else parts[0]


def _certain(condition: Expr) -> bool:
    """Whether it holds however the compared quantities are ordered. A name is not taken below zero."""

    def holds(part: Expr, signs: Mapping[tuple[Expr, ...], int]) -> bool:
        if isinstance(part, Comparison):
            sign = signs[part.children] if part.children in signs else -signs[part.children[::-1]]
            return sign in SIGNS_OF[part.relation]
        every = isinstance(part, Logic) and part.connective == "and"
        return (all if every else any)(holds(operand, signs) for operand in part.children)

    possible: dict[tuple[Expr, ...], tuple[int, ...]] = {}
    for left, right in (node.children for node in condition.walk() if isinstance(node, Comparison)):
        left, right = (right, left) if left == ZERO or (right, left) in possible else (left, right)
        possible[left, right] = (0, 1) if right == ZERO and isinstance(left, Symbol) else (-1, 0, 1)
    if len(possible) > _MOST_COMPARED or condition.size > _LARGEST:
        return False
    return all(
        holds(condition, dict(zip(possible, order, strict=True))) for order in product(*possible.values())
    )

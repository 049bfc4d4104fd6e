"""What the form of the rates says about a model, with no solving."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from ecoepi.model.arithmetic import add, call, divide, multiply, negate, number, power
from ecoepi.model.expr import (
    ONE,
    ZERO,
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
from ecoepi.model.model import Model


def per_capita(rate: Expr, name: str) -> Expr | None:
    """`g` such that `rate = name * g` for `name >= 0`, or None where the population is no factor."""

    def each(parts: Sequence[Expr]) -> list[Expr] | None:
        divided = [found for part in parts if (found := per_capita(part, name))]
        return divided if len(divided) == len(parts) else None

    if name not in rate.names:
        return ZERO if rate == ZERO else None
    match rate:
        case Symbol():
            return ONE
        case Sum(terms) if divided := each(terms):
            return add(*divided)
        case Negative(operand) if inner := per_capita(operand, name):
            return negate(inner)
        case Quotient(numerator, denominator) if inner := per_capita(numerator, name):
            return divide(inner, denominator)
        case Power(base, Number(n)) if n >= 1 and (inner := per_capita(base, name)):
            return multiply(inner, power(base, number(n - 1)))
        case Product(factors):
            for k, factor in enumerate(factors):
                if inner := per_capita(factor, name):
                    return multiply(*factors[:k], inner, *factors[k + 1 :])
        case Call("min" | "max" | "abs" as function, arguments) if divided := each(arguments):
            return call(function, *divided)
        case Call("piecewise", arguments) if divided := each(arguments[::2]):
            return call(
                "piecewise", *(part if k % 2 else divided[k // 2] for k, part in enumerate(arguments))
            )
    return None


def irreducible_blocks(nonzero: Sequence[Sequence[bool]]) -> list[tuple[int, ...]]:
    """The diagonal blocks of a matrix brought to block triangular form, from where its entries are."""
    indices = range(len(nonzero))
    reach = [{i} | {j for j in indices if nonzero[i][j]} for i in indices]
    for via in indices:
        for reached in reach:
            if via in reached:
                reached |= reach[via]
    return list(dict.fromkeys(tuple(j for j in sorted(reach[i]) if i in reach[j]) for i in indices))


def conjuncts(condition: Expr) -> Iterator[Expr]:
    if isinstance(condition, Logic) and condition.connective == "and":
        for operand in condition.operands:
            yield from conjuncts(operand)
    else:
        yield condition


def comparisons_in(condition: Expr) -> Iterator[Comparison]:
    """The comparisons of a condition in reading order, without those nested in a side of another."""
    if isinstance(condition, Comparison):
        yield condition
    else:
        for operand in condition.children:
            yield from comparisons_in(operand)


def declared_names(model: Model) -> set[str]:
    groups = (model.populations, model.parameters, model.definitions, model.points)
    return {model.time, *(item.name for group in groups for item in group)}


def point_name(model: Model, present: Iterable[str], is_at: Callable[[Sequence[Expr]], bool]) -> str | None:
    """The user's name for an equilibrium. Coordinates name one point, so they come before who is present."""
    for named in model.points:
        if named.coordinates is not None and is_at(named.coordinates):
            return named.name
    face = frozenset(present)
    return next((named.name for named in model.points if named.present == face), None)

"""Expression trees. A node's constructor keeps what it is given, so a tree holds the user's own order.

To compute with trees, build them through `arithmetic`, which folds constants.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Literal
from weakref import WeakValueDictionary

from ecoepi.model.budget import spend

Relation = Literal["<", "<=", ">", ">=", "=", "!="]


class _Interned(type):
    """Equal trees are one object, so that they compare and hash at no cost: they are keys throughout."""

    _nodes: ClassVar[WeakValueDictionary[tuple[Any, ...], Any]] = WeakValueDictionary()
    _lock = threading.RLock()

    def __call__(cls, *fields: Any) -> Any:
        spend(10)  # with the arithmetic that led to it
        first = fields[0]
        key = (cls, first.numerator, first.denominator) if type(first) is Fraction else (cls, *fields)
        node = cls._nodes.get(key)
        if node is None:
            with cls._lock:
                node = cls._nodes.setdefault(key, super().__call__(*fields))
        return node


class Expr(metaclass=_Interned):
    __match_args__: ClassVar[tuple[str, ...]] = ()

    children: tuple[Expr, ...]
    names: frozenset[str]  # the symbols that occur
    size: int  # the number of nodes when written out, shared parts counted each time

    def __post_init__(self) -> None:
        children: list[Expr] = []
        for field in vars(self).values():
            if type(field) is tuple:
                children += field
            elif isinstance(field, Expr):
                children.append(field)
        names = frozenset((self.name,) if isinstance(self, Symbol) else ())
        size = 1
        for child in children:
            names = child.names if names <= child.names else names | child.names
            size += child.size
        vars(self).update(children=tuple(children), names=names, size=size)

    def walk(self) -> Iterator[Expr]:
        """Each distinct part once, in reading order, a node before its children."""
        seen: set[Expr] = set()
        stack = [self]
        while stack:
            node = stack.pop()
            if node not in seen:
                seen.add(node)
                yield node
                stack.extend(reversed(node.children))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in self.__match_args__)


@dataclass(frozen=True, eq=False)
class Number(Expr):
    value: Fraction


@dataclass(frozen=True, eq=False)
class Symbol(Expr):
    name: str


@dataclass(frozen=True, eq=False)
class Sum(Expr):
    """A subtracted term is a `Negative`."""

    terms: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Negative(Expr):
    operand: Expr


@dataclass(frozen=True, eq=False)
class Product(Expr):
    factors: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Quotient(Expr):
    numerator: Expr
    denominator: Expr


@dataclass(frozen=True, eq=False)
class Power(Expr):
    base: Expr
    exponent: Expr


@dataclass(frozen=True, eq=False)
class Call(Expr):
    """A built-in function: one of the table in `functions`, or `piecewise`.

    `pi` has no arguments. `log` is the natural logarithm, and stands for `ln` too. `heav(0)` is 1.
    `mod(a, b)` is `a - b floor(a/b)`. `min` and `max` take two arguments or more.
    `piecewise(value, condition, ..., otherwise)` is the first value whose condition holds.
    """

    function: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Apply(Expr):
    """A function that the user defined. `Model.expand` replaces it by its body."""

    function: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Comparison(Expr):
    left: Expr
    relation: Relation
    right: Expr


@dataclass(frozen=True, eq=False)
class Logic(Expr):
    """Conditions joined by one word. An empty "and" is true, and an empty "or" is false."""

    connective: Literal["and", "or"]
    operands: tuple[Expr, ...]


ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))
TRUE = Logic("and", ())
FALSE = Logic("or", ())

# The signs of `left - right` for which each relation holds.
SIGNS_OF: dict[Relation, frozenset[int]] = {
    "<": frozenset({-1}),
    "<=": frozenset({-1, 0}),
    ">": frozenset({1}),
    ">=": frozenset({0, 1}),
    "=": frozenset({0}),
    "!=": frozenset({-1, 1}),
}
OPPOSITE: dict[Relation, Relation] = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}


def terms_of(expr: Expr) -> tuple[Expr, ...]:
    """The terms of a sum as written, or else the expression as its only term."""
    return expr.terms if isinstance(expr, Sum) else (expr,)


def is_negative(term: Expr) -> bool:
    """Whether it is written with a minus sign, whatever its value."""
    return isinstance(term, Negative) or (isinstance(term, Number) and term.value < 0)

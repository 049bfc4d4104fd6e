"""Expression trees. A node's constructor keeps what it is given, so a tree holds the user's own order.

To compute with trees, build them through `arithmetic`, which folds constants.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Literal

Relation = Literal["<", "<=", ">", ">=", "=", "!="]


class Expr:
    __match_args__: ClassVar[tuple[str, ...]] = ()

    @cached_property
    def _fields(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self.__match_args__)

    @cached_property
    def children(self) -> tuple[Expr, ...]:
        groups = (field if isinstance(field, tuple) else (field,) for field in self._fields)
        return tuple(child for group in groups for child in group if isinstance(child, Expr))

    @cached_property
    def names(self) -> frozenset[str]:
        """The symbols that occur."""
        if isinstance(self, Symbol):
            return frozenset((self.name,))
        return frozenset().union(*(child.names for child in self.children))

    @cached_property
    def size(self) -> int:
        """The number of nodes when written out, shared parts counted each time."""
        return 1 + sum(child.size for child in self.children)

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

    # Trees are dictionary keys throughout, so a hash is computed once.
    @cached_property
    def _hash(self) -> int:
        return hash((type(self).__name__, self._fields))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        return type(other) is type(self) and self._hash == other._hash and self._fields == other._fields

    def __reduce__(self) -> tuple[Any, ...]:
        # A cached hash is valid in one process only.
        return type(self), self._fields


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
    """A built-in function.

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

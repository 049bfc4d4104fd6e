"""Determinants of matrices of trees, left unexpanded."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations

from ecoepi.model.arithmetic import add, multiply, negate
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import ONE, ZERO, Expr

_MOST_ROWS = 9

Selection = tuple[int, ...]


def minors(matrix: Sequence[Sequence[Expr]]) -> Callable[[Selection, Selection], Expr]:
    """The minor of any rows and columns, by Laplace's expansion."""
    if len(matrix) > _MOST_ROWS:
        raise TooLarge

    @cache
    def minor(rows: Selection, columns: Selection) -> Expr:
        if not rows:
            return ONE
        terms = []
        for k, column in enumerate(columns):
            if (entry := matrix[rows[0]][column]) != ZERO:
                term = multiply(entry, minor(rows[1:], columns[:k] + columns[k + 1 :]))
                terms.append(negate(term) if k % 2 else term)
        return add(*terms)

    return minor


def leading_minors(matrix: Sequence[Sequence[Expr]]) -> list[Expr]:
    minor = minors(matrix)
    return [minor(first := tuple(range(k + 1)), first) for k in range(len(matrix))]


def negated(matrix: Sequence[Sequence[Expr]]) -> list[list[Expr]]:
    return [[negate(entry) for entry in row] for row in matrix]


def characteristic(matrix: Sequence[Sequence[Expr]]) -> list[Expr]:
    """a1 ... an in det(z - matrix) = z^n + a1 z^(n-1) + ... + an."""
    minor, n = minors(negated(matrix)), len(matrix)
    return [add(*(minor(chosen, chosen) for chosen in combinations(range(n), k + 1))) for k in range(n)]


def hurwitz(coefficients: Sequence[Expr]) -> list[Expr]:
    """The Hurwitz determinants H1 ... Hn of z^n + a1 z^(n-1) + ... + an."""
    a, n = dict(enumerate([ONE, *coefficients])), len(coefficients)
    return leading_minors([[a.get(2 * j - i + 1, ZERO) for j in range(n)] for i in range(n)])

"""Polynomials that vanish where a matrix of rational functions has an eigenvalue on the imaginary axis."""

from __future__ import annotations

from collections.abc import Sequence

from ecoepi.algebra.polynomials import costs
from ecoepi.algebra.polynomials.rational import Poly, Rational, over_common_denominator
from ecoepi.model.budget import Budget, TooLarge, spend

_MOST_TERMS = 6_000  # no product of larger polynomials is started, since it cannot be interrupted


def characteristic_polynomial(matrix: Sequence[Sequence[Rational]], budget: Budget) -> list[Poly]:
    """From the leading coefficient down, cleared of denominators. By Faddeev and LeVerrier's recursion."""
    n = len(matrix)
    scale, flat = over_common_denominator([entry for row in matrix for entry in row])
    zero = scale * 0
    rows = [{j: flat[i * n + j] for j in range(n) if not flat[i * n + j].is_zero()} for i in range(n)]
    adjugate = [[zero + int(i == j) for j in range(n)] for i in range(n)]
    coefficients, power = [Rational.of(zero + 1)], zero + 1
    for k in range(1, n + 1):
        adjugate = [
            [sum((_times(a, adjugate[m][j], budget) for m, a in row.items()), zero) for j in range(n)]
            for row in rows
        ]
        coefficient = -sum((adjugate[i][i] for i in range(n)), zero) / k
        for i in range(n):
            adjugate[i][i] += coefficient
        power = _times(power, scale, budget)
        coefficients.append(Rational.of(coefficient, power))
    return over_common_denominator(coefficients)[1]


def opposite_roots(coefficients: Sequence[Poly], budget: Budget) -> Poly:
    """Vanishes where two roots add up to zero (Orlando's formula). By Bareiss's elimination, up to sign."""
    n, a, zero = len(coefficients) - 2, dict(enumerate(coefficients)), coefficients[0] * 0
    rows = [[a.get(2 * j - i + 1, zero) for j in range(n)] for i in range(n)]
    previous = zero + 1
    while rows:
        rows.sort(key=lambda row: row[0].is_zero())
        (pivot, *top), *rest = rows
        if pivot.is_zero():
            return zero
        spend(sum(2 * costs.of_product(x, previous) for row in rest for x in row))  # for the divisions
        rows = [
            [
                (_times(pivot, x, budget) - _times(first, y, budget)) / previous
                for x, y in zip(row, top, strict=True)
            ]
            for first, *row in rest
        ]
        previous = pivot
    return previous


def _times(a: Poly, b: Poly, budget: Budget) -> Poly:
    budget.check()
    if max(len(a), len(b)) > _MOST_TERMS:
        raise TooLarge
    spend(costs.of_product(a, b))
    return a * b

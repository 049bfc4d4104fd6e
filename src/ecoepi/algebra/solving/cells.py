"""A rational point in every open cell of a cylindrical algebraic decomposition."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence, Set
from fractions import Fraction
from itertools import combinations, pairwise

from flint import fmpq_poly

from ecoepi.algebra.numbers.balls import to_fraction
from ecoepi.algebra.numbers.real_roots import real_roots
from ecoepi.algebra.numbers.univariate import irreducible_factors, to_univariate
from ecoepi.algebra.polynomials.elimination import distinct_factors
from ecoepi.algebra.polynomials.rational import Poly, Rational, cleared, coefficients, degree, resultant
from ecoepi.model.budget import Budget, TooLarge

# A resultant cannot be interrupted, so large ones are not started.
_MOST_TERM_PAIRS = 40_000


def project(polys: Sequence[Poly], variable: int, budget: Budget) -> tuple[Poly, ...]:
    """Polynomials off whose zeros the real roots of `polys` in `variable` neither meet, appear nor escape."""
    irreducible = distinct_factors(polys)
    moving = [poly for poly in irreducible if degree(poly, variable)]
    found = [coefficients(poly, variable)[-1] for poly in irreducible]
    tangent = [(poly, poly.derivative(variable)) for poly in moving if degree(poly, variable) > 1]
    for first, second in [*tangent, *combinations(moving, 2)]:
        budget.check()
        if len(first) * len(second) > _MOST_TERM_PAIRS:
            raise TooLarge
        found.append(resultant(first, second, variable))
    return distinct_factors(found)


def open_cells(
    polys: Sequence[Poly], variables: Sequence[int], positive: Set[int], budget: Budget
) -> Iterator[dict[int, Fraction]]:
    """Points that meet every region in which no polynomial vanishes and the `positive` variables are so."""
    if not variables:
        yield {}
        return
    *lower, last = variables
    if polys and last in positive:
        polys = [*polys, polys[0].context().gen(last)]
    for sample in open_cells(project(polys, last, budget) if lower else [], lower, positive, budget):
        budget.check()
        walls = fmpq_poly([0, 1] if last in positive else [1])
        for poly in polys:
            for index, value in sample.items():
                constant = poly.context().constant
                poly = cleared(poly, index, Rational(constant(value.numerator), constant(value.denominator)))
            walls *= to_univariate(poly, last)
        for value in _between_roots(walls, budget):
            if value > 0 or last not in positive:
                yield {**sample, last: value}


def _between_roots(poly: fmpq_poly, budget: Budget) -> list[Fraction]:
    roots = [root for factor in irreducible_factors(poly) for root in real_roots(factor, budget)]
    bits = 16
    while True:
        balls = [root.ball(bits) for root in roots]
        if not any(a.overlaps(b) for a, b in combinations(balls, 2)):
            break
        bits *= 2
    centred = sorted((to_fraction(ball.mid()), to_fraction(ball.rad())) for ball in balls)
    ends = [(middle - radius, middle + radius) for middle, radius in centred]
    if not ends:
        return [Fraction(0)]
    gaps = [_short_decimal(left[1], right[0]) for left, right in pairwise(ends)]
    return [Fraction(math.floor(ends[0][0]) - 1), *gaps, Fraction(math.ceil(ends[-1][1]) + 1)]


def _short_decimal(low: Fraction, high: Fraction) -> Fraction:
    """A number with few digits near the middle of the gap."""
    digits = -300
    while not low + (high - low) / 4 < (value := round((low + high) / 2, digits)) < high - (high - low) / 4:
        digits += 1
    return value

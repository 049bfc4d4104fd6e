"""Gröbner bases by Buchberger's algorithm. FLINT has its own, but that cannot be stopped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations

from flint import fmpz_mpoly_vec

from ecoepi.algebra.polynomials import costs
from ecoepi.algebra.polynomials.rational import Poly
from ecoepi.model.budget import Budget, TooLarge, spend

Monomial = tuple[int, ...]

# Reducing by a polynomial larger than this takes seconds, during which no budget is checked.
_MOST_BITS = 10_000_000


def leading(poly: Poly) -> Monomial:
    return tuple(map(int, poly.monomial(0)))


def divides(a: Monomial, b: Monomial) -> bool:
    return all(map(int.__le__, a, b))


def _lcm(a: Monomial, b: Monomial) -> Monomial:
    return tuple(map(max, a, b))


def remainder(poly: Poly, basis: Sequence[Poly]) -> Poly:
    """The remainder of `poly` on division by the basis, up to a constant factor."""
    if not basis:
        return poly
    divisors = fmpz_mpoly_vec(list(basis), poly.context())
    reduced: Poly = poly.reduction_primitive_part(divisors)  # type: ignore[attr-defined]
    spend(
        20
        + 10 * len(basis)
        + (len(poly) + len(reduced)) * sum(map(len, basis)) * costs.words(reduced) ** 1.5 / 100
    )
    return reduced


def groebner_basis(polys: Iterable[Poly], budget: Budget) -> list[Poly]:
    """A minimal basis, with the pair criteria of Gebauer and Möller and the smallest pair first."""
    found: list[Poly] = []
    leads: list[Monomial] = []
    active: list[int] = []
    pairs: dict[tuple[int, int], Monomial] = {}

    def include(poly: Poly) -> None:
        nonlocal active, pairs
        budget.check()
        poly = remainder(poly, [found[k] for k in active])
        if poly.is_zero():
            return
        if len(poly) * poly.leading_coefficient().bit_length() > _MOST_BITS:
            raise TooLarge
        spend(4 * (len(pairs) + len(active) ** 2))
        lead, new = leading(poly), len(found)
        pairs = {
            pair: lcm
            for pair, lcm in pairs.items()
            if not divides(lead, lcm) or any(_lcm(leads[k], lead) == lcm for k in pair)
        }
        partners = {_lcm(leads[k], lead): k for k in reversed(active)}
        coprime = {_lcm(leads[k], lead) for k in active if not any(map(min, leads[k], lead))}
        for lcm, k in partners.items():
            if lcm not in coprime and not any(other != lcm and divides(other, lcm) for other in partners):
                pairs[k, new] = lcm
        active = [k for k in active if not divides(lead, leads[k])]
        # Short tails keep the coefficients of later remainders small.
        for k in active:
            found[k] = remainder(found[k], [poly, *(found[j] for j in active if j != k)])
        found.append(poly)
        leads.append(lead)
        active.append(new)

    for poly in sorted(polys, key=lambda poly: poly.total_degree()):
        include(poly)
    while pairs:
        i, j = min(pairs, key=lambda pair: (sum(pairs[pair]), [-n for n in reversed(pairs[pair])]))
        del pairs[i, j]
        include(found[i].spoly(found[j]))  # type: ignore[attr-defined]
    return [found[k] for k in active]


def independent(basis: Sequence[Poly], variables: Sequence[int]) -> tuple[int, ...]:
    """A largest set of variables that the ideal leaves free. Its size is the dimension over C."""
    supports = [{k for k, n in enumerate(leading(poly)) if n} for poly in basis]
    bound = {k for support in supports if len(support) == 1 for k in support}
    candidates = [k for k in variables if k not in bound]
    for size in range(len(candidates), 0, -1):
        for chosen in combinations(candidates, size):
            if not any(support <= set(chosen) for support in supports):
                return chosen
    return ()

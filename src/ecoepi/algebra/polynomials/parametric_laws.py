"""Linear conservation laws whose weights may hold parameters, as `p S + V` of S' = -v S and V' = p v S."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

from ecoepi.algebra.polynomials.conservation import conservation_laws, pivot
from ecoepi.algebra.polynomials.rational import Rational, Ring, atoms, over_common_denominator
from ecoepi.model.arithmetic import add, multiply, number
from ecoepi.model.expr import Expr, Symbol

_MOST_RATES = 8  # elimination over quotients of polynomials swells, so more have plain numbers as weights

# By monomial in the populations, and by rate that is added in.
CoefficientRow = dict[tuple[int, ...] | str, Rational]


def parametric_laws(rates: Mapping[str, Expr]) -> dict[str, Expr]:
    """A basis of the conserved totals, each under a population that has weight 1 in it and is in no other."""
    return dict(_laws(tuple(rates), tuple(rates.values()))) if rates else {}


@lru_cache(maxsize=16)
def _laws(names: tuple[str, ...], rates: tuple[Expr, ...]) -> dict[str, Expr]:
    if len(names) > _MOST_RATES:
        return {
            names[pivot(law)]: add(*(multiply(number(w), Symbol(x)) for x, w in zip(names, law, strict=True)))
            for law in conservation_laws(rates)
        }
    ring = Ring([*map(Symbol, names), *atoms(rates)])
    varies, zero = [not g.names.isdisjoint(names) for g in ring.generators], ring.constant(0)
    _, numerators = over_common_denominator([ring.rational(rate) for rate in rates])
    laws: dict[str, Expr] = {}
    basis: list[tuple[tuple[int, ...], CoefficientRow]] = []
    for name, numerator in zip(names, numerators, strict=True):
        row: CoefficientRow = {name: ring.constant(1)}
        for exponents, coefficient in numerator.terms():
            key = tuple(int(n) * moves for n, moves in zip(exponents, varies, strict=True))
            rest = tuple(int(n) - m for n, m in zip(exponents, key, strict=True))
            row[key] = row.get(key, zero) + Rational.of(ring.context.from_dict({rest: coefficient}))
        for lead, other in basis:
            if share := row.get(lead, zero) / other[lead]:
                row |= {k: row.get(k, zero) - share * value for k, value in other.items()}
        if left := [k for k, value in row.items() if value and not isinstance(k, str)]:
            basis.append((left[0], row))
        else:
            laws[name] = add(*(multiply(ring.expr(row[x]), Symbol(x)) for x in names if x in row))
    return laws

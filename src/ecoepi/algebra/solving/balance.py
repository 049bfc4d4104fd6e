"""Rates combined so that the flows between populations cancel."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from flint import fmpz, fmpz_mat

from ecoepi.algebra.polynomials.rational import Ring, atoms, nested
from ecoepi.algebra.solving.system import System
from ecoepi.model.arithmetic import add, divide, multiply, number, rewrite, substitute
from ecoepi.model.expr import ONE, ZERO, Expr, Quotient, Symbol
from ecoepi.model.structure import per_capita


def total_rate(rates: Sequence[Expr]) -> Expr:
    """The sum of the rates, with the powers of each single population in Horner's form.

    Most models lose more than they gain at large numbers, and in this form intervals can see that.
    """
    (total,), reciprocals = _without_quotients([add(*rates)])
    ring = Ring(atoms([total]))
    fraction = ring.rational(total)
    groups: defaultdict[tuple[bool, ...], dict[tuple[int, ...], fmpz]] = defaultdict(dict)
    for exponents, coefficient in fraction.numerator.terms():
        groups[tuple(map(bool, exponents))][exponents] = coefficient
    collected = add(*(nested(ring, ring.context.from_dict(terms)) for terms in groups.values()))
    return substitute(collected, reciprocals)


def in_echelon_form(rates: Sequence[Expr], unknowns: Sequence[str]) -> list[Expr]:
    """Combinations with the same zeros, by row reduction on the terms, the least linear terms first.

    An infection that leaves one population enters another, so the last combinations are often linear.
    """
    products, reciprocals = _without_quotients(rates)
    ring = Ring(atoms(products))
    rows = [ring.rational(rate).numerator.to_dict() for rate in products]
    varying = [k for k, g in enumerate(ring.generators) if g.names & {*unknowns, *reciprocals}]
    functions = [k for k in varying if not isinstance(ring.generators[k], Symbol)]
    terms = sorted(
        {term for row in rows for term in row},
        key=lambda term: (-sum(term[k] for k in functions), -sum(term[k] for k in varying), term),
    )
    echelon, rank = fmpz_mat([[row.get(term, 0) for term in terms] for row in rows]).rref()[::2]
    combined = (
        add(*(multiply(number(int(c)), ring.monomial(term)) for c, term in zip(row, terms, strict=True) if c))
        for row in echelon.tolist()[:rank]
    )
    return [substitute(combination, reciprocals) for combination in combined]


def without_flows(system: System) -> System | None:
    """The same solutions, with the populations' own equations `in_echelon_form`."""
    rates = system.balance[: len(system.unknowns)]
    if len(rates) < 2 or ZERO in rates or system.radicals:
        return None
    replaced = {*rates, *(per_capita(rate, name) for rate in rates for name in system.signs)}
    others = (equation for equation in system.equations if equation not in replaced)
    return replace(system, equations=(*in_echelon_form(rates, system.unknowns), *others))


def _without_quotients(rates: Sequence[Expr]) -> tuple[list[Expr], dict[str, Expr]]:
    """With a symbol for each 1/denominator, so that each term keeps its own, and what those stand for."""
    names: dict[Expr, str] = {}

    def as_product(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Quotient) and node.denominator.names:
            name = names.setdefault(node.denominator, f"/{len(names)}")
            return multiply(visit(node.numerator), Symbol(name))
        return None

    products = [rewrite(rate, as_product) for rate in rates]
    return products, {name: divide(ONE, denominator) for denominator, name in names.items()}

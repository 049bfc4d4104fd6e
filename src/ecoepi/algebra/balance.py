"""Rates combined so that the flows between populations cancel."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from flint import fmpz_mat

from ecoepi.algebra.rational import Ring, atoms, nested
from ecoepi.algebra.system import System
from ecoepi.model.arithmetic import add, divide, multiply, number, rewrite, substitute
from ecoepi.model.expr import ONE, ZERO, Expr, Quotient, Symbol


def total_rate(rates: Sequence[Expr]) -> Expr:
    """Their sum, with the powers of each single population in Horner's form.

    Most models lose more than they gain at large numbers, and in this form intervals can see that.
    """
    (total,), reciprocals = _without_quotients([add(*rates)])
    ring = Ring(atoms([total]))
    fraction = ring.rational(total)
    groups = defaultdict(dict)  # type: ignore[var-annotated]
    for exponents, coefficient in fraction.numerator.terms():
        groups[tuple(map(bool, exponents))][exponents] = coefficient
    collected = add(*(nested(ring, ring.context.from_dict(terms)) for terms in groups.values()))
    return substitute(collected, reciprocals)


def without_flows(system: System) -> System | None:
    """The same solutions, with the rates in echelon form by their terms, the nonlinear terms first.

    An infection that leaves one population enters another, so the last equations are often linear. The
    system's first equations must be its populations' own, as they are where nothing is conserved.
    """
    n = len(system.unknowns)
    rates = system.balance[:n]
    if len(rates) < n or ZERO in rates or system.radicals or not system.is_algebraic:
        return None
    products, reciprocals = _without_quotients(rates)
    ring = Ring(atoms(products))
    rows = [ring.rational(rate).numerator.to_dict() for rate in products]
    varying = [k for k, g in enumerate(ring.generators) if g.names & {*system.unknowns, *reciprocals}]
    terms = sorted({term for row in rows for term in row}, key=lambda t: (-sum(t[k] for k in varying), t))
    echelon = fmpz_mat([[row.get(term, 0) for term in terms] for row in rows]).rref()[0]
    combined = (
        add(*(multiply(number(int(c)), ring.monomial(term)) for c, term in zip(row, terms, strict=True) if c))
        for row in echelon.tolist()
    )
    return replace(system, equations=(*(substitute(e, reciprocals) for e in combined), *system.equations[n:]))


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

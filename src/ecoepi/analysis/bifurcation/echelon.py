"""Equilibrium conditions combined so that the flows between populations cancel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from flint import fmpz_mat

from ecoepi.algebra.rational import Ring, atoms
from ecoepi.algebra.system import System
from ecoepi.model.arithmetic import add, divide, multiply, number, rewrite, substitute
from ecoepi.model.expr import ONE, ZERO, Expr, Quotient, Symbol


def without_flows(system: System) -> System | None:
    """The same solutions, with the rates in echelon form by their terms, the nonlinear terms first.

    An infection that leaves one population enters another, so the last equations are often linear. The
    system's first equations must be its populations' own, as they are where nothing is conserved.
    """
    n = len(system.unknowns)
    rates = system.balance[:n]
    if len(rates) < n or ZERO in rates or system.radicals or not system.is_algebraic:
        return None
    reciprocals: dict[Expr, str] = {}

    def as_product(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Quotient) and node.denominator.names:
            name = reciprocals.setdefault(node.denominator, f"/{len(reciprocals)}")
            return multiply(visit(node.numerator), Symbol(name))
        return None

    products = [rewrite(rate, as_product) for rate in rates]
    ring = Ring(atoms(products))
    rows = [ring.rational(rate).numerator.to_dict() for rate in products]
    varying = [
        k for k, g in enumerate(ring.generators) if g.names & {*system.unknowns, *reciprocals.values()}
    ]
    terms = sorted({term for row in rows for term in row}, key=lambda t: (-sum(t[k] for k in varying), t))
    echelon = fmpz_mat([[row.get(term, 0) for term in terms] for row in rows]).rref()[0]
    back = {name: divide(ONE, denominator) for denominator, name in reciprocals.items()}
    combined = (
        add(*(multiply(number(int(c)), ring.monomial(term)) for c, term in zip(row, terms, strict=True) if c))
        for row in echelon.tolist()
    )
    return replace(system, equations=(*(substitute(e, back) for e in combined), *system.equations[n:]))

"""The rate of the total population, with the flows between populations cancelled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

from ecoepi.algebra.rational import Ring, atoms, nested
from ecoepi.model.arithmetic import add, divide, multiply, rewrite, substitute
from ecoepi.model.expr import ONE, Expr, Quotient, Symbol


def total_rate(rates: Sequence[Expr]) -> Expr:
    """Their sum, with the powers of each single population in Horner's form.

    Most models lose more than they gain at large numbers, and in this form intervals can see that.
    """
    reciprocals: dict[Expr, str] = {}

    def over_own_denominator(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Quotient) and node.denominator.names:
            name = reciprocals.setdefault(node.denominator, f"/{len(reciprocals)}")
            return multiply(visit(node.numerator), Symbol(name))
        return None

    total = rewrite(add(*rates), over_own_denominator)
    ring = Ring(atoms([total]))
    fraction = ring.rational(total)
    groups = defaultdict(dict)  # type: ignore[var-annotated]
    for exponents, coefficient in fraction.numerator.terms():
        groups[tuple(map(bool, exponents))][exponents] = coefficient
    collected = add(*(nested(ring, ring.context.from_dict(terms)) for terms in groups.values()))
    return substitute(
        collected, {name: divide(ONE, denominator) for denominator, name in reciprocals.items()}
    )

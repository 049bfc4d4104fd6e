"""Putting the old names back into the rescaled rates must give the old rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from random import Random
from typing import Literal

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.rational import Ring, atoms, cancels
from ecoepi.model.arithmetic import Undefined, rebuild, rewrite
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import ComputationError
from ecoepi.model.expr import Call, Comparison, Expr, Logic, Number, Power
from ecoepi.model.trace import giving_up

_SAMPLES, _MOST_DRAWS, _BITS = 12, 400, 320


def verify(differences: Mapping[str, Expr], budget: Budget) -> Literal["identity", "samples"]:
    """That each is zero: as an identity, or where roots and kinks hide that, at random points."""
    verified: Literal["identity", "samples"] = "identity"
    for name, tree in differences.items():
        budget.check()
        if _is_zero(tree):
            continue
        verified = "samples"
        if not _is_zero_at_samples(tree, budget):
            raise ComputationError(
                "The rescaled rate of `{name}` could not be verified against the original.",
                "This is a fault in ecoepi: please report it with your model.",
                name=name,
            )
    return verified


def _is_zero(tree: Expr) -> bool:
    order: dict[Expr, None] = {}

    def normal(node: Expr) -> Expr:
        if isinstance(node, Comparison | Logic):
            return node
        order.update(dict.fromkeys(atoms([node])))
        ring = Ring(list(order))
        return ring.expr(ring.rational(node))

    def inside_functions(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Call) or (isinstance(node, Power) and not isinstance(node.exponent, Number)):
            return rebuild(node, lambda child: normal(visit(child)))
        return None

    with giving_up("the exact check of a rescaled rate", OutOfBudget, Undefined):
        return cancels(rewrite(tree, inside_functions))
    return False


def _is_zero_at_samples(tree: Expr, budget: Budget) -> bool:
    random, agreed = Random(0), 0
    for _ in range(_MOST_DRAWS):
        budget.check()
        point = Point.at({name: Fraction(random.randint(100, 3000), 997) for name in sorted(tree.names)})
        with suppress(Undefined):
            if (ball := point.ball(tree, _BITS)).is_finite() and 0 not in ball:
                return False
            if (agreed := agreed + (ball.is_finite() and ball.rad() < 1e-40)) == _SAMPLES:
                return True
    return False

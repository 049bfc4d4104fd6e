"""Whether a condition is true at a point. Each answer is proved, or None."""

from __future__ import annotations

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.signs.decision import decide
from ecoepi.algebra.signs.sentences import Reals
from ecoepi.model.arithmetic import Undefined, compare, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import SIGNS_OF, ZERO, Comparison, Expr, Logic
from ecoepi.model.trace import giving_up

_RADICAL_WORK = 0.25


def sign(point: Point, expr: Expr) -> int | None:
    """The proved sign of `expr` at the point, or None. z3 is asked about a zero among nested roots."""
    with giving_up("the sign at a point", Undefined, OutOfBudget):
        if (found := point.sign(expr)) is not None or not point.is_finite(expr):
            return found
        while known := {name: point.definitions[name] for name in expr.names & point.definitions.keys()}:
            expr = substitute(expr, known)
        if not expr.names:
            reals = Reals([nonzero := compare(expr, "!=", ZERO)], {})
            constraints = [reals.constraint(nonzero), reals.constraint(reals.facts)]
            if decide(constraints, Budget(_RADICAL_WORK), positive=reals.positive).status == "impossible":
                return 0
    return None


def truth(point: Point, condition: Expr) -> bool | None:
    if isinstance(condition, Comparison):
        found = sign(point, subtract(condition.left, condition.right))
        return None if found is None else found in SIGNS_OF[condition.relation]
    assert isinstance(condition, Logic)
    decisive = condition.connective == "or"
    result: bool | None = not decisive
    for operand in condition.operands:
        if (value := truth(point, operand)) is decisive:
            return decisive
        result = None if value is None else result
    return result

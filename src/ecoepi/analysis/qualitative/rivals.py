"""Evidence against global stability at given values, from the list of equilibria."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ecoepi.algebra.numbers.balls import Balls, ball_sign, to_ball
from ecoepi.algebra.numbers.point import Point
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.qualitative.escape import driven_out
from ecoepi.analysis.qualitative.nonnegativity import invariance
from ecoepi.analysis.qualitative.result import GlobalCounterexample, NotShown
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.witnesses import Values, enclosing, holds
from ecoepi.model.arithmetic import Undefined, subtract
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.errors import InputError
from ecoepi.model.expr import SIGNS_OF, Comparison, Expr, Logic
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.trace import giving_up


def matching(point: NamedPoint, found: Equilibria) -> list[Equilibrium]:
    """The equilibria among those `found` that the named point may stand for."""
    if point.coordinates is None:
        return [each for each in found.equilibria if frozenset(each.present) == point.present]
    spans = [Point.at({}).bounds(found.model.bind(tree)) for tree in point.coordinates]
    return [
        each
        for each in found.equilibria
        if all(
            low <= b and a <= high for (low, high), (a, b) in zip(spans, each.enclosure.values(), strict=True)
        )
    ]


def rival(point: Equilibrium, found: Equilibria) -> GlobalCounterexample | None:
    """Evidence that the point is not globally stable: it is unstable, or another is positive or stable.

    This holds under a conservation law too, since the equilibria listed all have the same totals.
    """
    if point.stability == "unstable" and is_interior(point, found):
        return GlobalCounterexample("unstable", other=point)
    others = [each for each in found.equilibria if each != point]
    for other in others:
        if len(other.present) == len(found.model.states) and not found.model.signed & set(other.present):
            return GlobalCounterexample("positive", other=other)
    for other in others:
        if other.stability == "stable" and is_interior(other, found):
            return GlobalCounterexample("stable", other=other)
    return None


def escaping(model: Model, budget: Budget) -> GlobalCounterexample | None:
    """A start with all populations present, from which one is driven below zero."""
    with giving_up("the search for a leaving start", OutOfBudget, Undefined):
        setting = ProofSetting(model, budget)
        try:
            invariance(setting)
        except (NotShown, Undefined, TooLarge):
            return driven_out(setting)
    return None


def is_interior(point: Equilibrium, found: Equilibria) -> bool:
    """Whether all positive starts near the point are among those that the `assume:` lines admit."""
    model = found.model
    conditions = [model.bind(each) for each in model.assumptions]
    return all(_holds_near(each, point, "", {}) for each in conditions)


def _holds_near(condition: Expr, point: Equilibrium, prefix: str, values: Values) -> bool:
    """Whether the condition is proved to hold strictly at the point, whose coordinates have this `prefix`."""
    if isinstance(condition, Logic):
        each = (_holds_near(operand, point, prefix, values) for operand in condition.operands)
        return all(each) if condition.connective == "and" else any(each)
    balls = {name: to_ball(x) for name, x in values.items()}
    balls |= {prefix + name: ball for name, ball in enclosing(point).items()}
    if not isinstance(condition, Comparison) or not condition.names <= balls.keys():
        return False
    sign = ball_sign(Balls(balls)(subtract(condition.left, condition.right)))
    return bool(sign) and sign in SIGNS_OF[condition.relation]


def admits(setting: ProofSetting, point: Equilibrium, values: Values) -> bool:
    """Whether the premises, which may use the point's coordinates, are proved to hold at these values."""
    known = values | {f"{point.name}.{name}": x for name, x in point.exact.items()}
    return not setting.moves(setting.bind(setting.condition)) and all(
        holds(premise, known) or _holds_near(premise, point, f"{point.name}.", values)
        for premise in setting.premises
    )


def sampled_rivals(
    setting: ProofSetting,
    point: NamedPoint,
    candidates: Iterable[Values],
    general: GlobalCounterexample | None = None,
) -> Iterator[GlobalCounterexample | None]:
    """For each set of values in turn, the evidence against the point where it exists and the premises hold.

    `general` evidence holds wherever that is so, for starts that nothing restricts.
    """
    for values in candidates:
        evidence = None
        with giving_up("the search for a rival at one set of values", InputError, Undefined):
            model = setting.model.set(values)
            found = equilibria_within(model, setting.budget.share(0.25))
            for each in matching(point, found):
                if admits(setting, replace(each, name=point.name), values):
                    whole = len(each.present) == len(model.states) and not setting.of_states
                    evidence = evidence or rival(each, found) or (general if whole else None)
                    if not (evidence or found.conservation_laws):
                        evidence = escaping(model, setting.budget.share(0.25))
        yield evidence and replace(evidence, parameters=values)

"""A range is proved where an equilibrium exists throughout, attracts all starts, and meets the goal."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from ecoepi.algebra.polynomials.term_signs import ANY, POSITIVE
from ecoepi.algebra.signs.decision import decide
from ecoepi.algebra.signs.sentences import Reals, holds, opposite
from ecoepi.analysis.qualitative.attraction import global_stability
from ecoepi.management.advice.branches import Branches
from ecoepi.management.advice.result import Stretch
from ecoepi.model.arithmetic import Undefined, compare, join, number, substitute
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.trace import giving_up

_PRECISION = Fraction(1, 10**9)  # of an edge; so much at each end of a piece is not claimed


def is_proved(model: Model, branches: Branches, stretch: Stretch, budget: Budget) -> bool:
    """Whether the goal is proved to hold throughout the stretch.

    The stretch is cut where the stable equilibrium changes, and each piece is proved apart.
    """
    diagram = branches.diagram
    spans = [(float(s.values.min()), float(s.values.max()), face) for face, s in branches.stable]
    slack = float(_PRECISION) * max(abs(stretch.low), abs(stretch.high))
    cuts = {end for *ends, _ in spans for end in ends if stretch.low + slack < end < stretch.high - slack}
    if not branches.meets_at_ends(stretch.low + slack, stretch.high - slack):
        return False
    for low, high in pairwise([stretch.low, *sorted(cuts), stretch.high]):
        faces = [face for first, last, face in spans if first <= low + slack and high - slack <= last]
        # Where the diagram is complete on a face, its branches are proved to span their ranges.
        if len(faces) != 1 or any({*part.present} >= {*faces[0]} for part in diagram.open):
            return False
        if not _on_face(model, diagram.parameter, faces[0], Fraction(low), Fraction(high), budget):
            return False
    return True


def _on_face(
    model: Model, lever: str, face: tuple[str, ...], low: Fraction, high: Fraction, budget: Budget
) -> bool:
    """Whether on this range the face's equilibrium is proved to attract all starts and meet the goal."""
    low, high = (
        Fraction(f"{float(x + side * _PRECISION * abs(x)):.11g}") for x, side in ((low, 1), (high, -1))
    )
    inside = join("and", compare(number(low), "<", Symbol(lever)), compare(Symbol(lever), "<", number(high)))
    model = model.set({lever: (low + high) / 2})
    model = replace(model, signed=model.signed | {lever}) if low < 0 else model
    with giving_up("the proof of a range", OutOfBudget, Undefined):
        finding = global_stability(
            model, NamedPoint("", None, frozenset(face)), budget, free=[lever], condition=inside
        )
        return finding.verdict == "proved" and _always_meets(model, lever, face, inside, budget)
    return False


def _always_meets(model: Model, lever: str, face: tuple[str, ...], inside: Expr, budget: Budget) -> bool:
    """Whether it is proved that no equilibrium of the face breaks the goal while `inside` holds."""
    assert model.goal
    fixed: dict[str, Expr] = {p.name: p.value for p in model.parameters if p.value and p.name != lever}
    fixed |= {name: ZERO for name in model.states if name not in {*face, *model.signed}}
    resting = (compare(substitute(rate, fixed), "=", ZERO) for rate in model.rates)
    broken = opposite(holds(substitute(model.expand(model.goal.condition), fixed)))
    sentence = join("and", inside, *resting, broken)
    signs = {name: ANY if name in model.signed else POSITIVE for name in (*face, *model.signed)}
    reals = Reals([sentence], {**signs, lever: ANY})
    constraints = [reals.constraint(sentence), reals.constraint(reals.facts)]
    decision = decide(constraints, budget, positive=reals.positive, nonnegative=reals.nonnegative)
    return decision.status == "impossible"

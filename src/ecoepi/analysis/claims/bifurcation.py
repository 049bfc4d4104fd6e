"""Whether the equilibria change at a value of one parameter, to the digits printed."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from fractions import Fraction

from ecoepi.algebra.balls import to_fraction
from ecoepi.algebra.point import Point
from ecoepi.analysis.bifurcation.result import Bifurcations
from ecoepi.analysis.claims.located import truth
from ecoepi.analysis.claims.question import Question, Unanswerable
from ecoepi.analysis.claims.result import Correction, Counterexample, Judgement
from ecoepi.analysis.claims.samples import rounded
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.equilibria.search import equilibria
from ecoepi.model import claims
from ecoepi.model.arithmetic import number
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

_NARROW = Fraction(1, 10**20)  # around a value that is given exactly, relative to it
_FLOAT_ERROR = 1e-9  # of the diagram's values, relative to them
_NEARBY = 2  # the nearest true value is looked for within this factor


def judge_bifurcation(question: Question, assertion: claims.Bifurcation, budget: Budget) -> Judgement:
    claim, name = question.claim, assertion.parameter
    if set(question.parameters) - {name}:
        raise Unanswerable("no-values")
    model = question.model.set({name: assertion.value})
    values = {p.name: p.value for p in model.parameters if p.value}
    constants = Point.at({}).extended(values)
    if claim.condition:
        applies = truth(constants, question.sides[0]) if question.condition.names <= values.keys() else None
        if applies is None or (claim.iff and not applies):
            raise Unanswerable("no-proof")
        if not applies:
            return Judgement(claim, "proved", "vacuous", warning="condition-never-holds")
    value = constants.fraction(values[name]) or to_fraction(constants.ball(values[name], 320).mid())
    radius = assertion.last_digit / 2 if assertion.last_digit else _NARROW * (abs(value) or 1)
    low, high = value - radius, value + radius
    if question.model.sign(name) != "any" and value > 0:
        low = max(low, value / 2)
    proved = Judgement(claim, "proved", "crossing")
    refuted = Judgement(claim, "refuted", "no-bifurcation", Counterexample("no-bifurcation", values))

    def census(at: Fraction | Expr) -> Counter[object] | None:
        return _census(equilibria(model.set({name: at}), time_limit=_seconds(budget.share(0.3))))

    below, above = census(low), census(high)
    changes = below is not None and above is not None and below != above
    if assertion.last_digit:
        if changes:
            return proved
    else:
        there = equilibria(model, time_limit=_seconds(budget.share(0.3)))
        if changes and any(
            point.stability == "nonhyperbolic" or point.kind == "degenerate" or _on_axis(point.eigenvalues)
            for point in there.equilibria
        ):
            return proved
        if changes or _census(there) is None:
            raise Unanswerable("no-proof" if budget.remaining else "time-limit")

    ends = sorted((value / _NEARBY, value * _NEARBY)) if value else (low, high)
    wide = _diagram(model, name, min(ends[0], low), max(ends[1], high), budget.share(0.5))
    margin = _FLOAT_ERROR * abs(float(value))
    if assertion.last_digit:
        close = wide if wide and wide.complete else _diagram(model, name, low, high, budget.share(0.8))
        inside = [p.value for p in close.points if low - margin <= p.value <= high + margin] if close else []
        if any(
            census(max(low, Fraction(v) - step)) not in (None, other := census(min(high, Fraction(v) + step)))
            and other is not None
            for v in inside
            for step in [radius / 1000]
        ):
            return proved
        if inside or not close or not close.complete:
            raise Unanswerable("no-proof" if budget.remaining else "time-limit")
    cycles = [p.parameters[name] for p in wide.cycles.points] if wide and wide.cycles else []
    if any(low - 100 * margin <= found <= high + 100 * margin for found in cycles):
        raise Unanswerable("cycles")
    if not wide or not wide.points:
        return refuted
    nearest = Fraction(min((p.value for p in wide.points), key=lambda found: abs(found - value)))
    finer = round(nearest / assertion.last_digit) * assertion.last_digit if assertion.last_digit else nearest
    shown = max(rounded(nearest, 6), rounded(finer, 9), key=lambda each: -abs(each - nearest))
    return replace(refuted, correction=Correction("nearest", (number(shown),)))


def _seconds(budget: Budget) -> float:
    budget.check()
    return max(budget.remaining, 0.01)


def _on_axis(eigenvalues: tuple[complex, ...]) -> bool:
    return any(z.real == 0 for z in eigenvalues)


def _census(found: Equilibria) -> Counter[object] | None:
    """How many equilibria have each face and number of growing directions. None unless all are hyperbolic."""
    if not found.complete or found.continua:
        return None
    if any(not point.eigenvalues or _on_axis(point.eigenvalues) for point in found.equilibria):
        return None
    return Counter((p.present, sum(z.real > 0 for z in p.eigenvalues)) for p in found.equilibria)


def _diagram(model: Model, name: str, low: Fraction, high: Fraction, budget: Budget) -> Bifurcations | None:
    return None

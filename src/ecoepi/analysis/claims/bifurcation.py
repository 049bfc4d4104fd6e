"""Whether the equilibria change at a value of one parameter, to the digits printed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ecoepi.algebra.numbers.balls import to_fraction
from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.signs.truth import truth
from ecoepi.analysis.bifurcation.diagram import one_parameter
from ecoepi.analysis.claims.question import Question, Unanswerable
from ecoepi.analysis.claims.result import Caveat, Correction, Counterexample, Judgement
from ecoepi.analysis.claims.samples import rounded
from ecoepi.analysis.counters import without_growing_totals
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.model import claims
from ecoepi.model.arithmetic import number
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model

_NARROW = Fraction(1, 10**20)  # around a value that is given exactly, relative to it
_AROUND = Fraction(1, 1000)  # the proof that nothing happens covers this much more, relative to the value
_FLOAT_ERROR, _CYCLE_ERROR = 1e-9, 1e-4  # of a diagram's values, relative to them
_NEARBY = 4  # the nearest true value is looked for within this factor
_NEARBY_WORK = 4.0
_BEYOND = 0.1  # cycles are followed this much past the Hopf points and the value, as a share of their span
_LEAST_WORK = 0.5  # in which a diagram is worth starting
_CRITICAL = ("centre", "degenerate")
_GLOBAL = ("homoclinic", "heteroclinic", "saddle-node", "long-period")


def judge_bifurcation(question: Question, assertion: claims.Bifurcation, budget: Budget) -> Judgement:
    claim, name = question.claim, assertion.parameter
    if set(question.parameters) - {name}:
        raise Unanswerable("no-values")
    model, _ = without_growing_totals(question.model.set({name: assertion.value}), [name])
    values = {p.name: p.value for p in model.parameters if p.value}
    constants = Point.at({}).extended(values)
    if claim.condition:
        applies = truth(constants, question.sides[0]) if question.condition.names <= values.keys() else None
        if applies is None or (claim.iff and not applies):
            raise Unanswerable("no-proof")
        if not applies:
            return Judgement(claim, "proved", "vacuous", warnings=(Caveat("condition-never-holds"),))
    value = constants.fraction(values[name]) or to_fraction(constants.ball(values[name], 320).mid())
    radius = assertion.last_digit / 2 if assertion.last_digit else _NARROW * (abs(value) or 1)
    line = _Line(model, name, value, radius, budget)
    happens = line.within_rounding() if assertion.last_digit else line.exactly()
    if happens:
        return Judgement(claim, "proved", "crossing")
    if happens is None:
        raise Unanswerable("no-proof" if budget.remaining else "time-limit")
    nearest = line.nearest()
    correction = Correction("nearest", (number(nearest),)) if nearest is not None else None
    return Judgement(claim, "refuted", "no-bifurcation", Counterexample("no-bifurcation", values), correction)


class _Line:
    """The model as one parameter varies around `value`."""

    def __init__(self, model: Model, name: str, value: Fraction, radius: Fraction, budget: Budget) -> None:
        self._model, self._name, self._value, self._budget = model, name, value, budget
        self._low, self._high = value - radius, value + radius

    def exactly(self) -> bool | None:
        there = equilibria_within(self._model, self._share(0.3))
        if any(point.kind in _CRITICAL for point in there.equilibria):
            return self._changes(self._low, self._high) or None
        return False if _census(there) is not None and not self._changes(self._low, self._high) else None

    def within_rounding(self) -> bool | None:
        low, high = self._low, self._high
        if self._changes(low, high):
            return True
        # Two changes may undo each other, so the diagram says where else to look.
        more = _AROUND * abs(self._value)
        diagram = one_parameter(
            self._model,
            self._name,
            low - more,
            high + more,
            cycles=False,
            budget=self._share(0.7, _LEAST_WORK),
        )
        inside = [
            Fraction(point.value) for point in diagram.points if self._covers(point.value, _FLOAT_ERROR)
        ]
        step = (high - low) / 1000
        if any(self._changes(max(low, at - step), min(high, at + step)) for at in inside):
            return True
        if inside or not diagram.complete:
            return None
        # Eigenvalues do not show what happens to an equilibrium that is never hyperbolic.
        there = equilibria_within(self._model, self._share(0.5))
        return None if _census(there) is None else False

    def nearest(self) -> Fraction | None:
        """Found, not proved. Raises `Unanswerable` where the claim may be about cycles."""
        ends = [self._low, self._high, self._value / _NEARBY, self._value * _NEARBY]
        ends += [end for p in self._model.parameters if p.name == self._name for end in p.range or ()]
        budget = self._share(0.8, _LEAST_WORK).share(most=_NEARBY_WORK)
        diagram = one_parameter(
            self._model, self._name, min(ends), max(ends), cycles=False, prove=False, budget=budget
        )
        if births := [(point.value, point.state) for point in diagram.points if point.kind == "hopf"]:
            self._rule_out_cycles(births)
        if not diagram.points:
            return None
        found = min((Fraction(point.value) for point in diagram.points), key=lambda at: abs(at - self._value))
        shown = (rounded(found, digits) for digits in range(7, 13))
        return next((at for at in shown if not self._low <= at <= self._high), None)

    def _rule_out_cycles(self, births: Sequence[tuple[float, Mapping[str, float]]]) -> None:
        from ecoepi.analysis.bifurcation.cycles.follow import follow_cycles

        ends = [float(self._low), float(self._high), *(at for at, _ in births)]
        more = _BEYOND * (max(ends) - min(ends))
        span = min(ends) - min(more, abs(min(ends)) / 2), max(ends) + more
        cycles = follow_cycles(self._model, self._name, span, births, self._share(0.9))
        events = [point.parameters[self._name] for point in cycles.points]
        events += [branch.parameter[-1] for branch in cycles.branches if branch.ending in _GLOBAL]
        if any(self._covers(at, _CYCLE_ERROR) for at in events):
            raise Unanswerable("cycles")
        if any(branch.ending in ("time-limit", "step-limit") for branch in cycles.branches):
            raise Unanswerable("unfollowed")

    def _covers(self, at: float, error: float) -> bool:
        return self._low - error * abs(at) <= at <= self._high + error * abs(at)

    def _changes(self, low: Fraction, high: Fraction) -> bool:
        """Whether the equilibria are proved to differ at these two values."""
        try:
            below, above = (
                _census(equilibria_within(self._model.set({self._name: at}), self._share(0.3)))
                for at in (low, high)
            )
        except InputError:  # an end breaks an assumption
            return False
        return below is not None and above is not None and below != above

    def _share(self, fraction: float, least: float = 0.01) -> Budget:
        if fraction * self._budget.remaining < least:
            raise Unanswerable("time-limit")
        return self._budget.share(fraction)


def _census(found: Equilibria) -> Counter[tuple[tuple[str, ...], int]] | None:
    """How many equilibria have each face and number of growing directions. None unless all are hyperbolic."""
    if not found.complete or found.continua or any(p.kind in (None, *_CRITICAL) for p in found.equilibria):
        return None
    return Counter((p.present, sum(z.real > 0 for z in p.eigenvalues)) for p in found.equilibria)

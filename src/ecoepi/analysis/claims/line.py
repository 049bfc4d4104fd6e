"""Whether the equilibria change at a value of one parameter, with values for all the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from ecoepi.algebra.numbers.balls import to_fraction
from ecoepi.algebra.numbers.point import Point
from ecoepi.analysis.bifurcation.diagram import one_parameter
from ecoepi.analysis.bifurcation.result import Bifurcations
from ecoepi.analysis.claims.question import Unanswerable
from ecoepi.analysis.claims.result import ClaimObstacle
from ecoepi.analysis.claims.samples import rounded
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.dynamics.kinds import kind_of
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Symbol
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up

_NARROW = Fraction(1, 10**20)  # around a value that is given exactly, relative to it
_AROUND = Fraction(1, 1000)  # the proof that nothing happens covers this much more, relative to the value
_FLOAT_ERROR, _CYCLE_ERROR = 1e-9, 1e-4  # of a diagram's values, relative to them
_NEARBY, _FAR = 4, 1000  # the nearest true value is looked for within one of these factors
_NEARBY_WORK = 4.0
_BEYOND = 0.1  # cycles are followed this much past the Hopf points and the value, as a share of their span
_LEAST_WORK = 0.5  # in which a diagram is worth starting
_CRITICAL = ("centre", "degenerate")
_GLOBAL = ("homoclinic", "heteroclinic", "saddle-node", "long-period")

Present = frozenset[str]  # who is present, of those that cannot be negative


class ParameterLine:
    """The model as `name` varies around its value, which is exact unless it has a `last_digit`."""

    def __init__(self, model: Model, name: str, last_digit: Fraction | None, budget: Budget) -> None:
        self._model, self._name, self._exact, self._budget = model, name, last_digit is None, budget
        constants = Point.at({}).extended({p.name: p.value for p in model.parameters if p.value})
        at = Symbol(name)
        self._value = constants.fraction(at) or to_fraction(constants.ball(at, 320).mid())
        radius = last_digit / 2 if last_digit else _NARROW * (abs(self._value) or 1)
        self._low, self._high = self._value - radius, self._value + radius
        self._late = self._incomplete = self._abrupt = False

    def happens(self) -> bool | None:
        """Whether the equilibria change at the value.

        Each answer is proved; None has its reason in `obstacle`.
        """
        return self._exactly() if self._exact else self._within_rounding()

    def is_calm(self) -> bool:
        """Whether it is proved that the equilibria do not change.

        Where they do, this is cheaper than `happens`.
        """
        return _is_hyperbolic(self._there) and self.happens() is False

    @property
    def is_blind(self) -> bool:
        """Whether some equilibrium has no linearisation, so that nothing can be refuted here."""
        return not all(point.kind for point in self._there.equilibria)

    @property
    def obstacle(self) -> ClaimObstacle:
        if self._late or self._incomplete:
            return "time-limit" if self._late else "incomplete"
        return "abrupt" if self._abrupt else "degenerate"

    @cached_property
    def _there(self) -> Equilibria:
        return self._solved(self._model)

    def _exactly(self) -> bool | None:
        """`happens`, for a value that is given exactly."""
        there, ends = self._there, self._ends(self._low, self._high)
        if not ends or not _differ(*ends):
            return False if _is_hyperbolic(there) and not self._late else None
        self._abrupt = all(point.kind for point in there.equilibria)
        # A real part that is zero on both sides as well does not place the change.
        faces = (face for face in _faces(there) if all(_signatures(end, face) is not None for end in ends))
        return any(_zeros(there, face) > min(_zeros(end, face) for end in ends) for face in faces) or None

    def _within_rounding(self) -> bool | None:
        """`happens`, for anywhere in the interval that rounds to the value."""
        low, high = self._low, self._high
        if self._changes(low, high):
            return True
        # Two changes may undo each other, so the diagram says where else to look.
        more = _AROUND * abs(self._value)
        span, share = (low - more, high + more), self._share(0.7, _LEAST_WORK)
        diagram = one_parameter(self._model, self._name, *span, cycles=False, budget=share)
        inside = [Fraction(p.value) for p in diagram.points if self._covers(p.value, _FLOAT_ERROR)]
        step = (high - low) / 1000
        if any(self._changes(max(low, at - step), min(high, at + step)) for at in inside):
            return True
        self._late |= any(part.cause == "time-limit" for part in diagram.open)
        unproved = any(part.cause != "continuum" for part in diagram.open)
        self._incomplete |= unproved and _is_hyperbolic(self._there)
        if inside or not diagram.complete:
            return None
        # Eigenvalues do not show what happens to an equilibrium that is never hyperbolic.
        return False if _is_hyperbolic(self._there) else None

    def nearest(self) -> Fraction | None:
        """The nearest bifurcation that is found, without proof.

        Raises `Unanswerable` where the claim may be about cycles.
        """
        diagram = self._diagram(_NEARBY)
        if births := [(point.value, point.state) for point in diagram.points if point.kind == "hopf"]:
            self._rule_out_cycles(births)
        if not diagram.points and self._budget.remaining > 2 * _LEAST_WORK:
            diagram = self._diagram(_FAR)
        if not diagram.points:
            return None
        found = min((Fraction(point.value) for point in diagram.points), key=lambda at: abs(at - self._value))
        shown = (rounded(found, digits) for digits in range(7, 13))
        return next((at for at in shown if not self._low <= at <= self._high), None)

    def _diagram(self, factor: int) -> Bifurcations:
        ends = [self._low, self._high, self._value / factor, self._value * factor]
        ends += [end for p in self._model.parameters if p.name == self._name for end in p.range or ()]
        budget = self._share(0.8, _LEAST_WORK).share(most=_NEARBY_WORK)
        return one_parameter(
            self._model, self._name, min(ends), max(ends), cycles=False, prove=False, budget=budget
        )

    def _rule_out_cycles(self, births: Sequence[tuple[float, Mapping[str, float]]]) -> None:
        """Raises `Unanswerable` if the cycles born at these Hopf points may change at the value."""
        from ecoepi.analysis.bifurcation.cycles.follow import follow_cycles

        ends = [float(self._low), float(self._high), *(at for at, _ in births)]
        more = _BEYOND * (max(ends) - min(ends))
        span = min(ends) - min(more, abs(min(ends)) / 2), max(ends) + more
        cycles = follow_cycles(self._model, self._name, span, births, self._share(0.9))
        events = [point.parameters[self._name] for point in cycles.points]
        events += [branch.parameter[-1] for branch in cycles.branches if branch.ending in _GLOBAL]
        if any(self._covers(at, _CYCLE_ERROR) for at in events):
            raise Unanswerable("cycles")
        if endings := {branch.ending for branch in cycles.branches} & {"time-limit", "step-limit"}:
            raise Unanswerable("unfollowed" if "step-limit" in endings else "time-limit")

    def _covers(self, at: float, error: float) -> bool:
        return self._low - error * abs(at) <= at <= self._high + error * abs(at)

    def _changes(self, low: Fraction, high: Fraction) -> bool:
        ends = self._ends(low, high)
        return bool(ends) and _differ(*ends)

    def _ends(self, low: Fraction, high: Fraction) -> list[Equilibria]:
        """The equilibria at `low` and at `high`, or an empty list if the model forbids either value."""
        try:
            return [self._solved(self._model.set({self._name: at})) for at in (low, high)]
        except InputError as error:  # an end breaks an assumption
            gave_up("the equilibria beside a threshold", error)
            return []

    def _solved(self, model: Model) -> Equilibria:
        found = equilibria_within(model, self._share(0.3))
        self._late |= bool(found.shortfall())
        self._incomplete |= not found.complete
        return found

    def _share(self, fraction: float, least: float = 0.01) -> Budget:
        if fraction * self._budget.remaining < least:
            raise Unanswerable("time-limit")
        return self._budget.share(fraction)


def _is_hyperbolic(found: Equilibria) -> bool:
    """Whether every equilibrium is listed, and none has a zero real part."""
    listed = found.complete and not found.continua
    return listed and all(p.kind not in (None, *_CRITICAL) for p in found.equilibria)


def _faces(found: Equilibria) -> dict[Present, list[Equilibrium]]:
    faces: dict[Present, list[Equilibrium]] = {}
    for point in found.equilibria:
        faces.setdefault(frozenset(point.present) - found.model.signed, []).append(point)
    return faces


def _signatures(found: Equilibria, face: Present) -> list[tuple[int, int]] | None:
    """For each equilibrium of a face, how many eigenvalues are critical and how many grow.

    It is None where that is not proved.
    """
    points = _faces(found).get(face, [])
    if any(face <= set(region.present) for region in found.open) or not all(p.kind for p in points):
        return None
    rates = ([*map(kind_of(found.model).growth, p.eigenvalues)] for p in points)
    return sorted((each.count(0), sum(rate > 0 for rate in each)) for each in rates)


def _zeros(found: Equilibria, face: Present) -> int:
    """How many critical eigenvalues the equilibria of a face have in all."""
    return sum(zeros for zeros, _ in _signatures(found, face) or ())


def _differ(below: Equilibria, above: Equilibria) -> bool:
    """Whether the equilibria of some face are proved to differ, in number or in their growing directions."""
    for face in _faces(below) | _faces(above):
        first, second = _signatures(below, face), _signatures(above, face)
        if first is None or second is None or first == second or _zeros(below, face) != _zeros(above, face):
            continue
        # A point at the edge of a continuum is listed only as a part of it.
        continua = (*below.continua, *above.continua)
        if len(first) == len(second) or not any(face <= set(each.present) for each in continua):
            return True
    return False

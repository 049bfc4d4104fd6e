"""One branch of cycles, from its birth to its end, with the bifurcations on the way."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcation.cycles import endings, seeds
from ecoepi.analysis.bifurcation.cycles.cycle import Cycle, Summary
from ecoepi.analysis.bifurcation.cycles.events import CycleEvent, events_within
from ecoepi.analysis.bifurcation.cycles.floquet import FOLD
from ecoepi.analysis.bifurcation.cycles.result import Ending
from ecoepi.analysis.bifurcation.cycles.seeds import FIRST_STEP, Seed
from ecoepi.analysis.bifurcation.cycles.stepping import FLAT, ContinuationStep, Stepper, first_cycle
from ecoepi.analysis.newton import Diverged
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.trace import gave_up

_MOST_ROWS = 5000
_SAME_CYCLE = 1e-4
_ROWS_IN_RANGE = 40  # at least, for a smooth curve
_MOST_STEPS_OUTSIDE = 70
_LONGEST_PERIOD = 1e4  # as a multiple of the shortest on the branch
_EXPLOSION = 1e3  # growth by this factor, while the parameter stands still, is taken to have no bound
_VERTICAL_LENGTH = 2.0  # the arclength for which a vertical family is shown
_APPROACH = 0.7  # a step covers at most this share of the way to a collapse, so as not to pass through it


class Trace:
    """One branch of cycles, followed on construction. Raises `Diverged` if not even one cycle is found."""

    def __init__(self, seed: Seed, budget: Budget) -> None:
        self.face = seed.grid.face
        self.rows: list[Summary] = [seed.birth]
        self.events: dict[int, CycleEvent] = {}  # by row
        self.beyond: Cycle | None = None  # the first cycle outside the range
        self.limit: Floats | None = None  # the orbit that it tends to, where it joins another branch
        self.fading: tuple[str, ...] = ()
        self._stepper = Stepper(first_cycle(seed), budget)
        self._flat_steps, self._arclength, self._shortest = 0, 0.0, seed.birth.period
        self._size_before_flat = self._last_length = math.inf
        self._passing = False  # the parameter stands still, but is known to move again
        self._budget = budget
        self._vertical = abs(self.last.drift) < FLAT / 100
        self.ending: Ending
        try:
            self.ending = self._follow()
        except (OutOfBudget, Diverged) as error:
            gave_up("the rest of a branch of cycles", error)
            stuck: Ending = "canard" if self._flat_steps > 2 else "stalled"
            self.ending = self._why_stuck(stuck) if isinstance(error, Diverged) else "time-limit"

    @property
    def last(self) -> Cycle:
        return self._stepper.cycle

    def overlaps(self, other: Trace) -> bool:
        """Whether both pass through one special point. Two branches share one only where one of them ends."""
        ours, theirs = ([t.rows[k] for k in t.events if k < len(t.rows) - 1] for t in (self, other))
        same = (a.distance(b, self.face.varied) < 1e-7 for a in ours for b in theirs)
        return self.face.present == other.face.present and any(same)

    def _follow(self) -> Ending:
        varied = self.face.varied
        if not (varied.covers(self.rows[0].parameter) and varied.covers(self.last.parameter)):
            self.beyond = self.last
            return "range"
        self.rows.append(self.last.summary)
        while len(self.rows) < _MOST_ROWS:
            distance, collapse = endings.distance_to_collapse(self.last)
            if distance < FIRST_STEP / 2:
                self._collapse(distance, collapse)
                return collapse
            spacing = np.ptp(varied.span) / _ROWS_IN_RANGE / abs(self.last.tangent[-1])
            step = self._stepper.attempt(min(_APPROACH * distance, float(spacing)))
            try:
                if self._returns(step):
                    self.rows.append(self.rows[0])
                    return "closed"
                if ending := self._record(step):
                    return ending
            except Diverged:  # a point inside the step could not be found, so the step is not trusted
                self._stepper.control.length /= 3
                continue
            self._stepper.accept(step)
            if ending := self._ending(step):
                return ending
        return "step-limit"

    def _returns(self, step: ContinuationStep) -> bool:
        """Whether the step passes through the first cycle again, as it may after two folds."""
        first = self.rows[0]
        folds = sum(event.kind == "cycle-fold" for event in self.events.values())
        if (
            folds < 2
            or (step.start.parameter - first.parameter) * (step.end.parameter - first.parameter) >= 0
        ):
            return False
        return step.at_parameter(first.parameter)[1].summary.distance(first, self.face.varied) < _SAME_CYCLE

    def rows_around(self, value: float) -> list[tuple[Summary, Summary]]:
        return [(a, b) for a, b in pairwise(self.rows) if (a.parameter - value) * (b.parameter - value) <= 0]

    def _record(self, step: ContinuationStep) -> Ending | None:
        """Adds the step's rows, as far as the range, the orthant and the assumptions go."""
        varied, marks = self.face.varied, events_within(step)
        reach, end, last, beyond = 1.0, step.end, step.end.summary, None
        # A fold may lie outside the range while both ends of the step lie inside.
        for share, cycle in [*((share, event.cycle) for share, event in marks), (1.0, step.end)]:
            if not varied.covers(cycle.parameter):
                edge = varied.nearest_in_span(cycle.parameter)
                part, end = replace(step, end=cycle, length=step.length * share).at_parameter(edge)
                reach, last, beyond = part * share, replace(end.summary, parameter=edge), cycle
                break
        if objection := varied.objection(end.samples, end.parameter):
            if step.length > FIRST_STEP:
                raise Diverged
            return objection
        for event in (event for share, event in marks if share <= reach):
            self.rows.append(event.cycle.summary)
            looped = len(self.events) > 1 and self.rows[0].distance(self.rows[-1], varied) < 1e-7
            if looped and event.kind in ("period-doubling", "cycle-transcritical"):
                return event.kind
            self.events[len(self.rows) - 1] = event
        self.rows.append(last)
        self.beyond = beyond
        return "range" if beyond else None

    def _ending(self, step: ContinuationStep) -> Ending | None:
        """Takes note of an accepted step, and says why the branch ends there, if it does."""
        cycle = step.end
        size = float(np.abs(cycle.samples).max())
        self._flat_steps = self._flat_steps + 1 if abs(cycle.drift) < FLAT else 0
        if not self._flat_steps:
            self._size_before_flat, self._passing = size, False
        self._vertical &= abs(cycle.drift) < FLAT and abs(cycle.tests[FOLD]) < 1e-4
        self._arclength += step.length
        self._last_length = step.length
        self._shortest = min(self._shortest, cycle.period)
        if dying := endings.dying_out(cycle):
            self.fading, self.limit = dying
            return "cycle-transcritical"
        if self._vertical and (self._arclength > _VERTICAL_LENGTH or cycle.period > 3 * self._shortest):
            return "vertical"
        if self._flat_steps > 2 and not self._passing and endings.only_slows(*self.rows[-2:]):
            path = endings.lingering(cycle)
            self._passing = path is not None and endings.moves_on(cycle, self._budget)
            if path and not self._passing:
                return path
        if cycle.period > _LONGEST_PERIOD * self._shortest:
            return self._why_stuck("long-period")
        return "unbounded" if size > min(_EXPLOSION * self._size_before_flat, 1e100) else None

    def _why_stuck(self, otherwise: Ending) -> Ending:
        if self._vertical and self._flat_steps:
            return "vertical"
        cycle = self.last
        settling = cycle.period > 1.5 * self._shortest and abs(cycle.drift) < 1e-2 * cycle.tangent[-2]
        slows = settling and endings.only_slows(*self.rows[-2:])
        return (endings.lingering(cycle) if slows else None) or otherwise

    def _collapse(self, distance: float, ending: Ending) -> None:
        """Adds the limit of the branch, where all else is quadratic in the amplitude that is vanishing."""
        cycle = self.last
        self.limit = limit = cycle.orbit + cycle.tangent * distance / 2
        value, period = float(limit[-1]), math.exp(limit[-2])
        if ending == "hopf":
            state = self.face.states(cycle.grid.mesh.mean(cycle.grid.values(limit)), value)
            self.rows.append(seeds.resting(self.face, state, value, 2 * math.pi / period)[0])
        else:
            # The extremes alone are linear in it.
            before, last = self.rows[-2:]
            onward = distance / self._last_length
            minimum = last.minimum + onward * (last.minimum - before.minimum)
            maximum = last.maximum + onward * (last.maximum - before.maximum)
            self.rows.append(replace(last, parameter=value, period=period, minimum=minimum, maximum=maximum))


def coming_back(cycle: Cycle, budget: Budget) -> Seed:
    """Where the branch through a cycle outside the range enters it. Raises `Diverged` if it is not seen to.

    The cycles of a subcritical Hopf point often turn stable at a fold outside the range, and then cross it.
    """
    varied = cycle.grid.face.varied
    low, high = varied.span
    floor = low / 10 if low >= 0 else -math.inf  # a positive parameter stays positive
    lowest = min(cycle.parameter, max(floor, 2 * low - high))
    highest = max(cycle.parameter, 2 * high - low)
    stepper = Stepper(cycle, budget)
    for _ in range(_MOST_STEPS_OUTSIDE):
        distance, _ = endings.distance_to_collapse(stepper.cycle)
        if distance < FIRST_STEP / 2 or not lowest <= stepper.cycle.parameter <= highest:
            break
        step = stepper.attempt(_APPROACH * distance)
        if varied.covers(step.end.parameter):
            edge = varied.nearest_in_span(step.start.parameter)
            entering = step.at_parameter(edge)[1]
            if not varied.objection(entering.samples, edge):
                seed = seeds.onward(entering)
                return replace(seed, birth=replace(seed.birth, parameter=edge))
            break
        stepper.accept(step)
    raise Diverged

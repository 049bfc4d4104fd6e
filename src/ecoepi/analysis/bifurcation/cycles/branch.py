"""One branch of cycles, from its birth to its end, with the bifurcations on the way."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.bifurcation.cycles import endings, floquet
from ecoepi.analysis.bifurcation.cycles.collocation import Diverged
from ecoepi.analysis.bifurcation.cycles.cycle import Cycle, Summary
from ecoepi.analysis.bifurcation.cycles.result import Ending, Kind
from ecoepi.analysis.bifurcation.cycles.seeds import FIRST_STEP, Seed, resting
from ecoepi.analysis.bifurcation.cycles.stepping import FLAT, Step, Stepper, crosses, turns_back
from ecoepi.engine.lowering import Floats
from ecoepi.model.budget import Budget, OutOfBudget

_MOST_ROWS = 3000
_LONGEST_PERIOD = 1e4  # as a multiple of the shortest on the branch
_LARGEST = 1e12  # likewise for a population
_VERTICAL_LENGTH = 2.0  # the arclength for which a vertical family is shown


@dataclass(frozen=True)
class Event:
    kind: Kind | None  # None where a multiplier passes 1 and the branch does not turn
    cycle: Cycle
    row: int
    invaders: tuple[str, ...] = ()


class Trace:
    """Follows a branch as it is made. Raises `Diverged` if not even one cycle is found."""

    def __init__(self, seed: Seed, budget: Budget) -> None:
        self.face = seed.grid.face
        self.rows: list[Summary] = [seed.birth]
        self.events: list[Event] = []
        self.dying: tuple[tuple[str, ...], Floats] | None = None
        self._stepper = Stepper(seed, budget)
        self._flat_steps, self._arclength, self._shortest = 0, 0.0, seed.birth.period
        self._vertical = abs(self.last.drift) < FLAT / 100
        self.ending: Ending
        try:
            self.ending = self._follow()
        except OutOfBudget:
            self.ending = "budget"
        except Diverged:
            self.ending = self._why_stuck("canard" if self._flat_steps > 2 else "stalled")

    @property
    def last(self) -> Cycle:
        return self._stepper.cycle

    def _follow(self) -> Ending:
        low, high = self.face.family.span
        if not low <= self.last.parameter <= high:
            return "range"
        self.rows.append(self.last.summary)
        while len(self.rows) < _MOST_ROWS:
            distance, collapse = endings.distance_to_collapse(self.last)
            if distance < FIRST_STEP / 2:
                self.rows.append(self._collapsed(distance, collapse))
                return collapse
            step = self._stepper.attempt(0.7 * distance)
            try:
                if ending := self._record(step):
                    return ending
            except Diverged:  # a point inside the step could not be found, so the step is not trusted
                self._stepper.length /= 3
                continue
            self._stepper.accept(step)
            if ending := self._ending(step):
                return ending
        return "budget"

    def _record(self, step: Step) -> Ending | None:
        """Adds the step's rows, as far as the range and the orthant go."""
        low, high = self.face.family.span
        marks = self._bifurcations(step)
        # A fold may lie outside the range while both ends of the step lie inside.
        stops = [*((share, event.cycle) for share, event in marks), (1.0, step.end)]
        outside = next(((s, c) for s, c in stops if not low <= c.parameter <= high), None)
        reach, last = 1.0, step.end.summary
        if outside:
            edge = min(max(outside[1].parameter, low), high)
            share, cycle = replace(step, end=outside[1], length=step.length * outside[0]).locate(
                lambda cycle: cycle.parameter - edge
            )
            reach, last = share * outside[0], replace(cycle.summary, parameter=edge)
        model = self.face.family.model
        if any(
            x < 0 and name not in model.signed for name, x in zip(model.states, last.minimum, strict=True)
        ):
            if step.length > FIRST_STEP:
                raise Diverged
            return "negative"
        for share, event in marks:
            if share <= reach:
                self.events.append(replace(event, row=len(self.rows)))
                self.rows.append(event.cycle.summary)
        self.rows.append(last)
        return "range" if outside else None

    def _bifurcations(self, step: Step) -> list[tuple[float, Event]]:
        start, end = step.start, step.end
        flat = max(abs(start.drift), abs(end.drift)) < FLAT
        found = []
        for test in range(len(start.tests)):
            if not crosses(start, end, test):
                continue
            if test == 0 and flat and abs(start.tests[0] - end.tests[0]) < 1e-3:
                continue  # a neutral family, whose multiplier is 1 throughout
            if (
                test == 2
                and not (start.inner.imag.any() or end.inner.imag.any())
                and ((np.abs(start.inner) > 1).sum() == (np.abs(end.inner) > 1).sum())
            ):
                continue  # a real pair whose product passes 1
            share, cycle = step.locate(lambda cycle, test=test: cycle.tests[test])  # type: ignore[misc]
            if test == 0:
                event = Event("cycle-fold" if flat or turns_back(start, end) else None, cycle, 0)
            elif test == 1:
                event = Event("period-doubling", cycle, 0)
            elif test > 2:
                group = self.face.invaders[test - 3]
                event = Event("cycle-transcritical", cycle, 0, tuple(self.face.absent[k] for k in group))
            elif floquet.has_rotation(cycle.inner):
                event = Event("torus", cycle, 0)
            else:
                continue
            # A sign that changes by a leap is no zero, though stability may still change there.
            found.append((share, event if abs(cycle.tests[test]) < 1e-2 else replace(event, kind=None)))
        return sorted(found, key=lambda mark: mark[0])

    def _ending(self, step: Step) -> Ending | None:
        cycle = step.end
        self._flat_steps = self._flat_steps + 1 if abs(cycle.drift) < FLAT else 0
        self._vertical &= abs(cycle.drift) < FLAT and abs(cycle.tests[0]) < 1e-4
        self._arclength += step.length
        self._shortest = min(self._shortest, cycle.period)
        if dying := endings.dying_out(cycle):
            self.dying = dying
            return "cycle-transcritical"
        if self._vertical and (self._arclength > _VERTICAL_LENGTH or cycle.period > 3 * self._shortest):
            return "vertical"
        if self._flat_steps > 2 and self._slowing() and (path := endings.lingering(cycle)):
            return path
        if cycle.period > _LONGEST_PERIOD * self._shortest:
            return self._why_stuck("long-period")
        if np.abs(cycle.samples).max() > _LARGEST * max(1, np.abs(self.rows[1].maximum).max()):
            return "unbounded"
        return None

    def _slowing(self) -> bool:
        """Whether the period is growing while the parameter settles."""
        cycle = self.last
        return cycle.period > 1.5 * self._shortest and abs(cycle.drift) < 1e-2 * cycle.tangent[-2]

    def _why_stuck(self, otherwise: Ending) -> Ending:
        if self._vertical and self._flat_steps:
            return "vertical"
        return (self._slowing() and endings.lingering(self.last)) or otherwise

    def _collapsed(self, distance: float, ending: Ending) -> Summary:
        """The limit of the branch, where all else is quadratic in the amplitude that is vanishing."""
        cycle = self.last
        limit = cycle.orbit + cycle.tangent * distance / 2
        value, period = float(limit[-1]), math.exp(limit[-2])
        if ending != "hopf":
            return replace(cycle.summary, parameter=value, period=period)
        state = self.face.states(cycle.grid.mesh.mean(cycle.grid.values(limit)), value)
        return resting(self.face, state, value, 2 * math.pi / period)[0]

"""Pseudo-arclength steps along a branch of cycles, short enough that none can land on another branch."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.bifurcation.arclength import SHORTEST, StepControl, locate
from ecoepi.analysis.bifurcation.cycles.cycle import DEFECT, Cycle
from ecoepi.analysis.bifurcation.cycles.floquet import FLIP, FOLD, TORUS
from ecoepi.analysis.bifurcation.cycles.seeds import FIRST_STEP, NUDGE, Seed
from ecoepi.analysis.newton import Diverged
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget

FLAT = 1e-6  # a drift below this: the parameter has all but stopped
NOISE = 1e-9  # in a test function

_LONGEST = 0.3
_CAREFUL = 2e-3  # a step this short is believed, whatever the multipliers do
_TURN = 0.2  # the angle between successive tangents that is aimed at. Twice as much is refused
_MISS = 0.05  # likewise for the corrector's move, as a share of the step
_MOST_UNKNOWNS = 40_000


@dataclass(frozen=True)
class ContinuationStep:
    """A piece of the branch. `orbit` and `tangent` are those of `start`, on the mesh of `end`."""

    start: Cycle
    end: Cycle
    orbit: Floats
    tangent: Floats
    metric: Floats
    length: float

    def locate(self, test: Callable[[Cycle], float]) -> tuple[float, Cycle]:
        """Where a function that changes sign on the step is zero: the share of the step, and the cycle."""
        found = {0.0: self.start, 1.0: self.end}
        chord = self.end.orbit - self.orbit
        first = self.length * self.tangent
        last = self.length * self.end.tangent / (self.end.tangent * self.tangent @ self.metric)

        def hermite(s: float) -> Floats:
            return self.orbit + s * chord + s * (1 - s) * ((1 - s) * (first - chord) - s * (last - chord))

        def correct(share: float) -> Cycle:
            nearest = min(found.keys() - {0.0}, key=lambda s: abs(s - share))
            guess = hermite(share) + found[nearest].orbit - hermite(nearest)
            return Cycle(self.end.grid, guess, self.tangent, self.metric, 1e-10)

        return locate(test, found, correct, 1e-10 / max(self.length, 1e-3), iterations=40)

    def at_parameter(self, value: float) -> tuple[float, Cycle]:
        return self.locate(lambda cycle: cycle.parameter - value)


class Stepper:
    """Holds the last cycle, on the mesh for the next, and the length of the next step."""

    def __init__(self, cycle: Cycle, budget: Budget) -> None:
        self.control, self._budget = StepControl(FIRST_STEP, _LONGEST, cut=2), budget
        self._stand_on(cycle, np.zeros_like(cycle.orbit))

    def attempt(self, at_most: float) -> ContinuationStep:
        """The next step, which `accept` takes. Raises `Diverged` where there is none."""
        self.control.length = min(self.control.length, at_most)
        if self.control.length <= SHORTEST or len(self._orbit) >= _MOST_UNKNOWNS:
            raise Diverged
        return self.control.attempt(self._try, self._budget)

    def accept(self, step: ContinuationStep) -> None:
        # A test function that heads for zero is not overshot by much, lest it cross twice unseen.
        limits = (
            max(_CAREFUL, step.length / 4, 1.5 * step.length * after / (before - after))
            for before, after in zip(step.start.tests, step.end.tests, strict=True)
            if before * after > 0 and abs(before) > abs(after) > 1e-5
        )
        self.control.adapt(1 / max(self._strain, 0.1), min(limits, default=math.inf))
        self._stand_on(step.end, (step.end.tangent - step.tangent) / step.length)

    def _stand_on(self, cycle: Cycle, bend: Floats) -> None:
        self._grid, self._orbit, self._tangent = cycle.grid, cycle.orbit, cycle.tangent
        self.cycle, self._bend, self._metric = cycle, bend, cycle.metric
        if cycle.divisions.max() > 1.15 or cycle.divisions.mean() < 0.7:
            self._remesh(cycle.divisions)

    def _remesh(self, divisions: Floats) -> None:
        vectors = self._orbit, self._tangent, self._bend
        self._grid, (self._orbit, tangent, self._bend) = self._grid.divided(
            1.1 * np.minimum(divisions, 4), *vectors
        )
        self._metric = self._grid.metric(self._orbit)
        self._tangent = tangent / math.sqrt(tangent**2 @ self._metric)

    def _try(self, length: float) -> ContinuationStep:
        """Predicts along a parabola, and corrects. Raises `Diverged` for a step that is not to be trusted."""
        start, tangent, metric = self.cycle, self._tangent, self._metric
        bend = self._bend - (self._bend * tangent @ metric) * tangent
        guess = self._orbit + length * tangent + length**2 / 2 * bend
        end = Cycle(self._grid, guess, tangent, metric, max(1e-10, min(1e-6, 1e-4 * length**2)))
        if end.defects.max() > 100 * DEFECT:
            self._remesh(np.maximum(end.divisions, 0.8))
            if len(self._orbit) >= _MOST_UNKNOWNS:
                self.control.length = 0  # no shorter step is tried
            raise Diverged
        turn = math.acos(min(1, float(end.tangent * tangent @ metric) / math.sqrt(end.tangent**2 @ metric)))
        # A new mesh moves the solution a little, however short the step.
        miss = math.sqrt((end.orbit - guess) ** 2 @ metric) / (length + 10 * DEFECT)
        self._strain = max(turn / _TURN, math.sqrt(miss / _MISS))
        if turn > 2 * _TURN or miss > 2 * _MISS or (length > _CAREFUL and not _continuous(start, end)):
            raise Diverged
        return ContinuationStep(start, end, self._orbit, tangent, metric, length)


def crosses(start: Cycle, end: Cycle, test: int) -> bool:
    before, after = start.tests[test], end.tests[test]
    return (before < 0) != (after < 0) and abs(before - after) > NOISE


def is_flat(start: Cycle, end: Cycle) -> bool:
    return max(abs(start.drift), abs(end.drift)) < FLAT


def turns_back(start: Cycle, end: Cycle) -> bool:
    return start.drift * end.drift < 0 and abs(start.drift - end.drift) > FLAT / 10


def _continuous(start: Cycle, end: Cycle) -> bool:
    """Whether the multipliers change as the branch's shape requires. After a jump they seldom do."""
    if is_flat(start, end):
        return True
    fold, flip, torus = (crosses(start, end, test) for test in (FOLD, FLIP, TORUS))
    change = abs(start.unstable_directions - end.unstable_directions)
    return fold == turns_back(start, end) and change <= fold + flip + 2 * torus


def first_cycle(seed: Seed) -> Cycle:
    """The first cycle of a branch, taken near its birth so as to be sure that it lies on that branch."""
    grid, orbit, direction, length = seed.grid, seed.orbit, seed.direction, seed.step
    for _ in range(10):
        metric = grid.metric(orbit)
        direction = direction / math.sqrt(direction**2 @ metric)
        try:
            cycle = Cycle(grid, orbit + length * direction, direction, metric, 1e-10)
        except Diverged:
            length /= 3
            continue
        if cycle.defects.max() > 10 * DEFECT:
            grid, (orbit, direction) = grid.divided(np.clip(cycle.divisions, 1, 4), orbit, direction)
        elif cycle.tangent * direction @ metric < 0.9 and length > NUDGE:
            length /= 3
        else:
            return cycle
    raise Diverged

"""Follows a run until it nearly repeats, and has the orbit that it approaches computed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ecoepi.analysis.periodic.result import Orbit, PeriodicOutcome
from ecoepi.analysis.periodic.shooting import Guess, ShootingCoordinates, orbit_of, refine, stability
from ecoepi.analysis.simulation.horizon import choose_horizon
from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.problem import InitialValueProblem, Names, absent_for_ever
from ecoepi.analysis.simulation.pulses import TooManyPulses
from ecoepi.analysis.simulation.state import TooManySteps
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.trace import gave_up, giving_up

MOST_MULTIPLE = 16  # periods, or moments with a pulse, in one orbit
PHASE = 0.381966  # the share of the period at which the run is looked at: no round time, so no pulse's
_FIRST_ROUND = 6  # periods
_NEAR = 0.05  # in a logarithm, or as a share of a population's size
_SWIFT = 10.0  # a fall of a logarithm in one period that is fast enough, though the rate may be -inf
_FADED = 3.0  # a population counts as dying once its logarithm is this far below its peak, and falling


class Settling:
    """A run from `problem.start`. Without a `period`, thresholds alone set its pace.

    `weights` are those of the conserved totals.
    """

    def __init__(
        self, problem: InitialValueProblem, period: float | None, weights: Floats, budget: Budget
    ) -> None:
        self._problem, self._period, self._weights, self._budget = problem, period, weights, budget
        self._names = problem.equations.states
        self.run = Integrator(problem, budget)
        self._looks = np.empty(0)  # the times at which the state is compared

    def attractor(self, rounds: int) -> tuple[Orbit | None, PeriodicOutcome]:
        """The orbit that the run approaches, if any, and how the search ended. Each round doubles the run."""
        run = self.run
        until = _FIRST_ROUND * self._period if self._period else choose_horizon(run)[0]
        for _ in range(rounds):
            try:
                run.advance(until)
                if run.stop:
                    return None, "unsettled" if run.stop.cause == "time-limit" else "stopped"
                if self._look() and (orbit := next(self._approached(), None)):
                    return orbit, "found"
            except (TooManySteps, TooManyPulses) as error:
                gave_up("a run towards a periodic orbit", error)
                break
            until *= 2
        if not self._period and not (self._looks > run.t / 2).any():
            return None, "quiet"
        return None, "unsettled" if run.sliding_from is None else "sliding"

    def simplest(self) -> Orbit | None:
        """The orbit of one period near the run's closest return, which need not attract it."""
        if len(self._looks) < 4:
            return None
        face = self._face(self._zeros())
        guess = self._guess(face, 1)
        if self._period:
            late = self._looks[len(self._looks) // 2 :]
            z = face.coordinates(*self.run.trajectory.coordinates(late))
            guess = replace(guess, z=min(pairwise(z), key=lambda pair: _distance(*pair))[0])
        with giving_up("the orbit of one period", TooManySteps, TooManyPulses):
            found = refine(guess, self._budget)
            return orbit_of(*found, self._budget) if found else None
        return None

    def _look(self) -> bool:
        """Chooses the times at which the state is compared, and says whether enough are late in the run."""
        if self._period:
            self._looks = self._period * (np.arange(round(self.run.t / self._period)) + PHASE)
        else:
            self._looks = np.unique([each.time for each in self.run.pulses.firings])
        return bool((self._looks > self.run.t / 2).sum() >= 3)

    def _approached(self) -> Iterator[Orbit]:
        """Orbits that are near the run's end and do not repel it, the shortest first."""
        zeros, declines = self._zeros(), self._declines()
        for absent in dict.fromkeys((absent_for_ever(self._problem.equations, zeros | set(declines)), zeros)):
            face = self._face(absent)
            z = face.coordinates(*self.run.trajectory.coordinates(self._looks[-2 * MOST_MULTIPLE - 1 :]))
            misses = [_distance(z[-1], z[-1 - m]) for m in range(1, len(z) // 2 + 1)]
            for m, miss in enumerate(misses, 1):
                if miss > _NEAR or miss > min(misses[: m - 1], default=np.inf) / 2:
                    continue
                guess = self._guess(face, m)
                found = refine(guess, self._budget)
                if not found or (gap := _distance(found[0].z, guess.z)) > _NEAR:
                    continue
                if (orbit := orbit_of(*found, self._budget)) and not self._repeats_sooner(found[0], m):
                    coming = tuple(each for each in orbit.invasions if not zeros.issuperset(each.invaders))
                    verdict = stability(orbit.multipliers, coming, orbit.period)
                    # Those who die out must already do so at about the rate that the orbit gives.
                    slowest = max([-_SWIFT / orbit.period, *(each.rate for each in coming)])
                    fading = all(declines[x] < 0.7 * slowest for x in absent - zeros)
                    if fading and (verdict == "stable" or (verdict == "nonhyperbolic" and gap < 1e-6)):
                        yield orbit

    def _repeats_sooner(self, point: Guess, m: int) -> bool:
        """Whether Newton's method has ended on a shorter orbit, taken several times."""
        if m == 1:
            return False
        face = point.face
        run = Integrator(self._problem, self._budget, (point.t, *face.state(point.z)))
        run.advance(point.t + point.period)
        times = [point.t + point.period * k / m for k in range(1, m)]
        return any(_distance(z, point.z) < 1e-6 for z in face.coordinates(*run.trajectory.coordinates(times)))

    def _guess(self, face: ShootingCoordinates, m: int) -> Guess:
        if self._period:
            time, t, period, multiple = self._looks[-1], PHASE * self._period, m * self._period, m
        else:
            last = self._looks[-1 - m :]
            k = int(np.argmax(np.diff(last)))
            time, t, period, multiple = last[k : k + 2].mean(), 0.0, float(last[-1] - last[0]), None
        return Guess(face, t, face.coordinates(*self.run.trajectory.coordinates(time))[0], period, multiple)

    def _zeros(self) -> Names:
        last = self.run.trajectory.logarithms(self._looks[-1])[0]
        zeros = frozenset(x for x, log in zip(self._names, last, strict=True) if np.isinf(log))
        return absent_for_ever(self._problem.equations, zeros - self._problem.equations.signed)

    def _declines(self) -> dict[str, float]:
        """The populations that seem to be dying out, each with the rate at which its peaks fall."""
        logs = np.maximum(self.run.trajectory.logarithms(self._looks), -1e300)
        count = len(logs) // 4 or 1
        earlier, later = logs[-2 * count : -count].max(axis=0), logs[-count:].max(axis=0)
        peak = np.maximum(logs.max(axis=0), self.run.trajectory.logarithms(0)[0])
        rates = (later - earlier) / (self._looks[-1] - self._looks[-1 - count])
        dying = (later < peak - _FADED) & (later < earlier - 0.1)
        living = (i for i in np.flatnonzero(dying) if self._names[i] not in self._problem.equations.signed)
        return {self._names[i]: float(rates[i]) for i in living}

    def _face(self, absent: Names) -> ShootingCoordinates:
        trajectory, equations = self.run.trajectory, self._problem.equations
        t = trajectory.times
        late = t[t >= self._looks[max(-len(self._looks) // 2, -MOST_MULTIPLE - 1)]]
        positive = np.isfinite(trajectory.logarithms(np.append(late, self._looks[-1])).min(axis=0))
        relative = frozenset(x for x, there in zip(self._names, positive, strict=True) if there)
        sizes = np.abs(trajectory(t[:: len(t) // 2000 + 1])).max(axis=0)
        return ShootingCoordinates(
            self._problem,
            self._weights,
            absent,
            relative - absent - equations.signed,
            np.where(sizes > 0, sizes, 1),
        )


def _distance(a: Floats, b: Floats) -> float:
    return float(np.abs(a - b).max(initial=0))

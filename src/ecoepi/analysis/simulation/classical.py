"""A run by the fixed-step Runge-Kutta scheme that papers use, with nothing added to protect it."""

from __future__ import annotations

import math

import numpy as np

from ecoepi.analysis.simulation.coordinates import plain_system
from ecoepi.analysis.simulation.probe import Probe
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.simulation.pulses import TOGETHER, Pulses
from ecoepi.analysis.simulation.result import Event
from ecoepi.analysis.simulation.trajectory import last_before
from ecoepi.engine.rk4 import rk4
from ecoepi.engine.system import LARGEST
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget

_CHUNK = 20_000  # steps between returns to Python, where the time limit and Ctrl-C act
_WATCHED_CHUNK = 256  # where a threshold may make the rest of them void


def step_count(until: float, step: float) -> int:
    """How many steps reach `until`. The last is shorter where `step` does not divide it."""
    return max(1, math.ceil(until / step * (1 - 1e-12)))


def step_times(until: float, step: float) -> Floats:
    return np.append(np.arange(step_count(until, step)) * step, until)


class FixedStepRun:
    """The whole run, with a row of `x` for each of the `times`. A pulse splits its step in two."""

    def __init__(self, problem: InitialValueProblem, until: float, step: float, budget: Budget) -> None:
        self._until, self._step, self._grid = until, step, step_times(until, step)
        self._probe = Probe(plain_system(problem.equations, problem.absent), problem.parameters)
        self.pulses = Pulses(problem)
        self._t, self._x = 0.0, problem.start
        self._times, self._states = [np.zeros(1)], [problem.start[None]]
        self.stop: Event | None = None
        self.warnings = self.pulses.begin(self._probe, self._t, self._x)
        while self._t < until and not self.stop:
            self._go_on()
            if self._t < until and not self.stop and not budget.remaining:
                self.stop = Event("time-limit", self._t)
        self.times, self.x = np.concatenate(self._times), np.concatenate(self._states)
        for k, i in np.argwhere((self.x < 0) & self._probe.nonnegative)[:1]:
            self.warnings += (Event("scheme-negative", float(self.times[k]), problem.equations.states[i]),)

    def _go_on(self) -> None:
        """Steps to the next pulse and gives it, or takes one chunk of steps."""
        ends = self._next_times()
        starts = np.append(self._t, ends[:-1])
        whole = np.abs(ends - starts - self._step) <= 1e-12 * ends
        states = self._steps(self._x, starts, np.where(whole, self._step, ends - starts))
        if len(lost := np.argwhere(~(np.abs(states) <= LARGEST))):
            k, i = lost[0]
            self.stop = Event("scheme-overflow", float(ends[k]), self._probe.system.variables[i])
            ends, states = ends[:k], states[:k]
        for k in range(len(ends) if self.pulses.comparisons else 0):
            if self._crossed(ends[k], states[k]):
                ends[k], states[k] = self._locate(
                    starts[k], states[k - 1] if k else self._x, ends[k], states[k]
                )
                ends, states, self.stop = ends[: k + 1], states[: k + 1], None
                break
        if len(ends):
            self._keep(ends, states)
        if not self.stop:
            self._fire()

    def _next_times(self) -> Floats:
        end = self.pulses.next_stop(self._until)
        first = min(
            int(np.searchsorted(self._grid, self._t * (1 + TOGETHER), side="right")), len(self._grid) - 1
        )
        ahead = self._grid[first : first + (_WATCHED_CHUNK if self.pulses.comparisons else _CHUNK)]
        early = ahead[ahead < end * (1 - TOGETHER)]
        return early if len(early) == len(ahead) else np.append(early, end)

    def _steps(self, x: Floats, starts: Floats, sizes: Floats) -> Floats:
        return rk4(self._probe.system, self._probe.parameters, x, starts, sizes)

    def _crossed(self, t: float, x: Floats) -> bool:
        return bool((self.pulses.signs(self._probe, t, x) != self.pulses.sides).any())

    def _locate(self, t: float, x: Floats, end: float, at_end: Floats) -> tuple[float, Floats]:
        """The end of the shortest step from (t, x) that reaches a threshold."""

        def state(time: float) -> Floats:
            return at_end if time == end else self._steps(x, np.array([t]), np.array([time - t]))[0]

        time = last_before(lambda time: self._crossed(time, state(time)), t, end)
        time = min(max(math.nextafter(time, end), time + 1e-29 * (end - t)), end)
        return time, state(time)

    def _keep(self, times: Floats, states: Floats) -> None:
        self._times.append(times)
        self._states.append(states)
        self._t, self._x = float(times[-1]), states[-1]

    def _fire(self) -> None:
        pulses, t, x, before = self.pulses, self._t, self._x, len(self.pulses.firings)
        for due in pulses.triggered(self._probe, t, x, continuously=True), pulses.periodic(t):
            while due and not self.stop:
                for j in due:
                    if isinstance(after := pulses.give(j, self._probe, t, x, self._until), Event):
                        self.stop = after
                        break
                    x = after[0]
                due = pulses.triggered(self._probe, t, x, continuously=False)
        if len(pulses.firings) > before:
            self._keep(np.array([t]), x[None])

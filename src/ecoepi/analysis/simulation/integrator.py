"""Drives the compiled step, and acts on each status with which it returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecoepi.analysis.simulation import breakdown
from ecoepi.analysis.simulation.coordinates import adapted_system
from ecoepi.analysis.simulation.implicit import StiffStretch
from ecoepi.analysis.simulation.probe import Probe
from ecoepi.analysis.simulation.problem import InitialValueProblem, Names
from ecoepi.analysis.simulation.pulses import Pulses, watching
from ecoepi.analysis.simulation.result import Event, EventCause
from ecoepi.analysis.simulation.switches import sliding
from ecoepi.analysis.simulation.trajectory import END, START, Trajectory, last_before, populations
from ecoepi.engine.batch import Batch
from ecoepi.engine.lanes import COEFFICIENTS, Status, record_rows
from ecoepi.engine.system import FAINT, CompiledSystem
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.expr import ZERO, Comparison

TOLERANCE = 1e-11
_MOST_STORED = 25_000_000  # doubles, so 200 MB
_CHUNK = 2048  # attempts between returns to Python, where the time limit and Ctrl-C act
_MOST_STALLS = 20  # at one moment
_WORTH_IMPLICIT = 2000  # explicit steps up to the next switch in time


class TooManySteps(Exception):
    """The run has filled the room for its steps."""


class Integrator:
    """One run, which can be taken further and further. Once it has a `stop`, it ends at `t`.

    Its state is `y`, in the coordinates of `probe`, and `h` is the next step to try. A subclass may change
    `y` as it extends `take_steps`, `fire` and `jump`, and may set the attributes below.
    """

    attempts = _CHUNK  # in one call of `take_steps`
    passive: Names = frozenset()  # variables whose zeros are not worth code of their own
    affordable: float = 200_000  # explicit steps in a stiff run: they cost less than loading SciPy
    stiff_tolerance = TOLERANCE  # of the implicit solver

    def __init__(
        self,
        problem: InitialValueProblem,
        budget: Budget,
        origin: tuple[float, Floats, Flags] | None = None,
        faint: Names = frozenset(),
    ) -> None:
        """An `origin` replaces the start: a time, a state, and which of its entries are logarithms."""
        t, y, logged = origin or (0.0, problem.start, np.zeros(len(problem.start), dtype=np.bool_))
        self.problem, self._budget, self._names = problem, budget, problem.equations.states
        self.trajectory = Trajectory(populations(y, logged))
        self.stop: Event | None = None
        self.stiff_from: float | None = None
        self.sliding_from: float | None = None
        self.t, self.y, self.h = t, y.copy(), 0.0
        self._faint = faint
        self._plain = problem.on_threshold
        self._stalls, self._stalled_at = 0, -math.inf
        self._engines: dict[CompiledSystem, tuple[Probe, Batch]] = {}
        self.pulses = Pulses(problem, t)
        self._place(self.y, logged)
        self.warnings = tuple(Event("true-at-start", 0.0, pulse=j) for j in sorted(self._look()))

    def advance(self, until: float, pause: Callable[[], bool] = lambda: False) -> None:
        """A pulse at `until` itself is given. Where `pause` says so, the run returns before that."""
        self.h = self.h or 1e-9 * self.pulses.next_stop(until)
        while self.t < until and not self.stop and not pause():
            self._flow(self.pulses.next_stop(until), until, pause)
            if not self.stop:
                self.fire(self.pulses.periodic(self.t), until)

    def set_parameters(self, values: Floats) -> None:
        """From now on, in the order of the equations' `parameters`."""
        self.problem = replace(self.problem, parameters=values.copy())
        for probe, _ in self._engines.values():
            probe.parameters[: len(values)] = values

    def _flow(self, until: float, end: float, pause: Callable[[], bool]) -> None:
        """Up to the next periodic pulse, in a run that goes on to `end`."""
        while self.t < until and not self.stop and not pause():
            if not self._budget.remaining:
                self.end("time-limit")
                return
            status = self.take_steps(until)
            if self.stop or (self.pulses.comparisons and self._cross(end)):
                continue
            if status == Status.OUT_OF_STEPS and until < end and self._batch.stiffness.item() > _CHUNK / 2:
                status = Status.STIFF  # the step itself looks no further than the next pulse
            match status:
                case Status.STIFF:
                    self._implicit(until, end)
                case Status.CHATTERING:
                    self._slide()
                case Status.EXITED:
                    self._use(self._system)
                case Status.FAINT:
                    self._faint |= self.named(self.probe.nonnegative & (self.y > 0) & (self.y < FAINT**0.5))
                    self._plain -= self._faint
                    self._choose_coordinates(self.probe.logged)
                case Status.OVERFLOWED:
                    self.stop, self.t = breakdown.escape(self.trajectory, self.t, self._names)
                case Status.NEGATIVE:
                    self.end("negative", (self.y < 0) & (self._batch.f[:, 0] < 0) & self.probe.nonnegative)
                case Status.STALLED:
                    self._pass_stall(until)

    def _look(self) -> set[int]:
        """Take the present side of each threshold as given. Gives the pulses whose conditions hold."""
        self.pulses.sides = self._signs()
        return self.pulses.holding(self.pulses.sides)

    def _signs(self) -> Floats:
        return self.pulses.signs(self.probe, self.t, self.y)

    def _cross(self, end: float) -> bool:
        """Give the pulses whose thresholds the run has just reached, and say whether there were any."""
        sides, signs = self.pulses.sides, self._signs()
        if due := self.pulses.triggered(signs, self.t, continuously=True):
            self.fire(due, end, self.pulses.comparisons[np.argmax(signs != sides)])
        return bool(due)

    def fire(self, due: list[int], end: float, threshold: Comparison | None = None) -> None:
        """One after the other, and then those whose conditions they have made true.

        `threshold` is the one that the run has reached, unless the pulses are periodic.
        """
        while due:
            for j in due:
                after = self.pulses.jump(j, self.probe, self.t, self._rounded_up())
                self.stop = after if isinstance(after, Event) else self.pulses.note(j, self.t, end)
                if self.stop or isinstance(after, Event):
                    return
                self.jump(j, *after)
                # What follows may be briefer still, as the bounces of a ball are.
                self.h = min(self.h, 1e-2 * self.pulses.last_gap(j))
            due = self.pulses.triggered(self._signs(), self.t, continuously=False)

    def _rounded_up(self) -> Floats:
        """A real crossing of zero ends the run, so what is below zero is round-off."""
        return np.where(self.probe.nonnegative, np.maximum(self.y, 0), self.y)

    def jump(self, pulse: int, y: Floats, logged: Flags) -> None:
        """Take the state that this pulse gives."""
        self._place(y, logged)
        self.trajectory.hold(self.t, self.y, self.probe.logged)

    def _place(self, y: Floats, logged: Flags) -> None:
        faint = (logged | (y > 0)) & (populations(y, logged) < FAINT**0.5)
        self._faint |= self.named(faint) - self.problem.equations.signed
        self._plain -= self._faint
        self.y = y
        self._choose_coordinates(logged)

    def switches_before(self, time: float) -> bool:
        """Whether the rates have a landmark in time between now and then."""
        return self.probe.switches_in_time(self.t, time, self.y)

    def named(self, flags: Flags) -> Names:
        return frozenset(self._names[i] for i in np.flatnonzero(flags))

    def end(self, cause: EventCause, culprits: Flags | None = None) -> None:
        self.stop = Event(cause, self.t, None if culprits is None else self._names[np.argmax(culprits)])

    def _choose_coordinates(self, logged: Flags) -> None:
        """For the present state, of which the `logged` entries are logarithms."""
        problem, zeros = self.problem, self.named(~logged & (self.y == 0)) - self.passive
        system = adapted_system(problem.equations, zeros, problem.resting, self._faint, self._plain)
        self._system = watching(problem.equations, system)
        self._use(self._system)
        rising, falling = self.probe.logged & ~logged, logged & ~self.probe.logged
        self.y[rising] = np.log(self.y[rising])
        self.y[falling] = np.where(self.y < math.log(FAINT), 0, populations(self.y, logged))[falling]

    def _use(self, system: CompiledSystem) -> None:
        if system not in self._engines:
            parameters = np.append(self.problem.parameters, self.pulses.sides)
            self._engines[system] = Probe(system, parameters), Batch(system, width=1, dense=True)
        self.probe, self._batch = self._engines[system]
        self._batch.tolerance[:] = TOLERANCE
        self._batch.stiffness[:] = self._batch.chatter[:] = self._batch.rejected[:] = 0

    def _show_sides(self) -> None:
        self.probe.parameters[len(self.problem.parameters) :] = self.pulses.sides

    def take_steps(self, until: float) -> Status:
        """Explicit steps, until the compiled code has something to report."""
        batch = self._batch
        self._show_sides()
        batch.parameters[:, 0] = self.probe.parameters
        batch.t[:], batch.y[:, 0], batch.h[:], batch.until[:] = self.t, self.y, self.h, until
        batch.status[:], batch.attempts[:] = Status.RUNNING, self.attempts
        record = batch.advance()[..., 0]
        self.t, self.y, self.h = batch.t.item(), batch.y[:, 0].copy(), batch.h.item()
        self._keep(record[record[:, END] > record[:, START]])
        return Status(int(batch.status.item()))

    def _keep(self, steps: Floats) -> None:
        self.trajectory.extend(steps, self.probe.logged)
        if self.probe.nonnegative.any() and (
            stop := breakdown.first_negative(steps, self.probe, self._names)
        ):
            self.stop, self.t = stop, stop.time
        elif self.trajectory.steps * record_rows(self._system) > _MOST_STORED:
            raise TooManySteps

    def _implicit(self, until: float, end: float) -> None:
        self._batch.stiffness[:] = 0
        room = _MOST_STORED / record_rows(self._system) / 4
        if self.affordable == math.inf or (end - self.t) / self.h < min(self.affordable, room):
            return
        if self.switches_before(until):
            until = last_before(self.switches_before, self.t, until)
        if until - self.t < _WORTH_IMPLICIT * self.h:
            return
        self.stiff_from = self.stiff_from or self.t
        self._show_sides()
        stretch = StiffStretch(self.probe, self.t, self.y, self.h, until, self.stiff_tolerance)
        records = []
        for record in stretch:
            records.append(record)
            if not self._budget.remaining or len(records) >= 10 * _CHUNK:
                break
        self.t, self.y = float(stretch.t), stretch.y
        if records:
            self._keep(np.array(records))

    def _slide(self) -> None:
        """Follow the threshold across which the run chatters, if both sides push towards it."""
        self._batch.chatter[:] = 0
        probe, t, y = self.probe, self.t, self.y
        system, f, instant = probe.system, self._batch.f[:, 0], 1e-6 * self.h
        points = [(t + nudge, y + nudge * f) for nudge in (-instant, instant)]
        behind, ahead = (probe.modes(*point) for point in points)
        crossed = [j for j, s in enumerate(system.switches) if behind[j] != ahead[j] and not s.timed]
        held = frozenset().union(*(rate.names for rate in system.rates))
        if not (jumps := [j for j in crossed if system.modes[j] in held]):
            return
        surface = system.switches[jumps[0]].surface
        before, after = (probe.function(surface)(*point, ahead)[0] for point in points)
        sides = [{system.modes[j]: int(modes[j]) for j in crossed} for modes in (behind, ahead)]
        below, above = sides if before < after else reversed(sides)
        along = sliding(system, below, above, surface)
        if system is not self._system or Probe(along, probe.parameters).switches(t, y)[-1]:
            self.end("sliding")
            return
        self.sliding_from = t if self.sliding_from is None else self.sliding_from
        self._use(along)

    def _pass_stall(self, until: float) -> None:
        """Go on past a point that no step can cross, such as an extinction, or say why the solution ends."""
        t, logged, f = self.t, self.probe.logged, self._batch.f[:, 0].copy()
        self._stalls = self._stalls + 1 if t <= self._stalled_at * (1 + 1e-9) else 1
        self._stalled_at, self.h = t, 1e-12 * (t or until)
        empty = self.probe.nonnegative & (self.y == 0) & [rate != ZERO for rate in self._system.rates]
        if not np.isfinite(f).all():
            if self._stalls == 1 and empty.any():
                # A population that is only about to arrive may give 0/0 or 0 log 0 for this one instant.
                self.y[empty] = FAINT
            else:
                self.end("undefined", ~np.isfinite(f))
            return
        # A logarithm races off where its population dies out in finite time, or arrives from almost nothing.
        racing = logged & (np.abs(f) > 1e-3 / self.h) & ((f < 0) | (self.y < 0))
        dying = self.probe.nonnegative & (self.y < -1e-9 * t * f) & (self.y >= 0)
        below = np.where(dying, -FAINT, self.y)
        driven = np.array(
            [d and breakdown.driven_below(self.probe, t, below, i) for i, d in enumerate(dying)]
        )
        if driven.any():
            self.end("negative", driven)
        elif stop := breakdown.singularity(self.trajectory, t, self._names):
            self.stop = stop
        elif racing.any():
            self._plain |= self.named(racing)
            self._faint -= self._plain
            self._choose_coordinates(logged)
        elif np.abs(populations(self.y, logged)).max() > 1e30:
            self.stop, self.t = breakdown.escape(self.trajectory, t, self._names)
        elif self._stalls > _MOST_STALLS:
            self.end("stalled")
        else:
            self._leap(f, dying, min(t + 64 * math.ulp(t), until))

    def _leap(self, f: Floats, dying: Flags, end: float) -> None:
        """Euler's step over a few units of round-off in time. Those about to die out do so."""
        terms = np.zeros((len(f), COEFFICIENTS))
        terms[:, 0], terms[:, 1] = self.y, np.where(dying, -self.y, (end - self.t) * f)
        record = np.concatenate(((self.t, end - self.t, end), terms.ravel()))
        self.trajectory.extend(record[None], self.probe.logged)
        self.t, self.y = end, terms.sum(axis=1)
        self._choose_coordinates(self.probe.logged)

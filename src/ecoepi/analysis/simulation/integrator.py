"""One run: a stepper moves it on, and the pulses are given in between."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ecoepi.analysis.simulation.problem import InitialValueProblem, Names
from ecoepi.analysis.simulation.result import Event
from ecoepi.analysis.simulation.state import Origin, RunState, Stepper
from ecoepi.analysis.simulation.stepper import Dop853Stepper
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Comparison


class Integrator(RunState):
    """One run, which can be taken further and further.

    To step in another way, give another `stepper`. To change what pulses do, extend `fire` and `jump`.
    """

    def __init__(
        self,
        problem: InitialValueProblem,
        budget: Budget,
        origin: Origin | None = None,
        faint: Names = frozenset(),
        stepper: Stepper | None = None,
    ) -> None:
        """An `origin` replaces the start. The `faint` populations are kept in logarithms from the first."""
        super().__init__(problem, budget, stepper or Dop853Stepper(), origin, faint)

    def advance(self, until: float, pause: Callable[[], bool] = lambda: False) -> None:
        """Runs on to `until` and gives any pulse at that time, unless `pause` ends the call sooner."""
        self.h = self.h or 1e-9 * self.pulses.next_stop(until)
        while self.t < until and not self.stop and not pause():
            self._flow(self.pulses.next_stop(until), until, pause)
            if not self.stop:
                self.fire(self.pulses.periodic(self.t), until)

    def set_parameters(self, values: Floats) -> None:
        """Uses these values from now on. They are in the order of the equations' `parameters`."""
        self.coordinates.parameters[: len(values)] = values

    def _flow(self, until: float, end: float, pause: Callable[[], bool]) -> None:
        """Steps up to the next periodic pulse, in a run that goes on to `end`."""
        while self.t < until and not self.stop and not pause():
            if not self.budget.remaining:
                self.end("time-limit")
                return
            self.coordinates.parameters[len(self.problem.parameters) :] = self.pulses.sides
            status = self.stepper.take_steps(self, until)
            if not (self.stop or (self.pulses.comparisons and self._cross(end))):
                self.stepper.recover(self, status, until, end)

    def _cross(self, end: float) -> bool:
        """Gives the pulses whose thresholds the run has just reached, and says whether there were any."""
        pulses, before = self.pulses, self.pulses.sides
        if due := pulses.triggered(self.coordinates.probe, self.t, self.y, continuously=True):
            self.fire(due, end, pulses.comparisons[np.argmax(pulses.sides != before)])
        return bool(due)

    def fire(self, due: list[int], end: float, threshold: Comparison | None = None) -> None:
        """Gives the pulses that are `due` in turn, and then those whose conditions they have made true.

        `threshold` is the one that the run has reached, unless the pulses are periodic.
        """
        while due:
            for j in due:
                probe = self.coordinates.probe
                # A real crossing of zero ends the run, so what is below zero is round-off.
                y = np.where(probe.nonnegative, np.maximum(self.y, 0), self.y)
                if isinstance(after := self.pulses.give(j, probe, self.t, y, end), Event):
                    self.stop = after
                    return
                self.jump(j, *after)
                # What follows may be briefer still, as the bounces of a ball are.
                self.h = min(self.h, 1e-2 * self.pulses.last_gap(j))
            due = self.pulses.triggered(self.coordinates.probe, self.t, self.y, continuously=False)

    def jump(self, pulse: int, y: Floats, logged: Flags) -> None:
        """Moves to the state `y` that this pulse gives, of which the `logged` entries are logarithms."""
        self.y = y
        self.coordinates.place(y, logged)
        self.trajectory.hold(self.t, y, self.coordinates.probe.logged)

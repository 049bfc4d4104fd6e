"""Where a run stands, and what a stepper must do to take it further."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ecoepi.analysis.simulation.breakdown import first_negative
from ecoepi.analysis.simulation.coordinates import RunCoordinates
from ecoepi.analysis.simulation.problem import InitialValueProblem, Names
from ecoepi.analysis.simulation.pulses import Pulses
from ecoepi.analysis.simulation.result import Event, EventCause
from ecoepi.analysis.simulation.trajectory import Trajectory, populations
from ecoepi.engine.lanes import Status, record_rows
from ecoepi.engine.system import CompiledSystem
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget

TOLERANCE = 1e-11
CHUNK = 2048  # attempts between returns to Python, where the time limit and Ctrl-C act
_MOST_STORED = 25_000_000  # doubles, so 200 MB

Origin = tuple[float, Floats, Flags]  # a time, a state, and which of its entries are logarithms


class TooManySteps(Exception):
    """The run has filled the room for its steps."""


class Stepper(Protocol):
    """Moves one `RunState` on between its pulses. A kind of model may have its own."""

    def restart(self, system: CompiledSystem) -> None:
        """Gets ready to step these equations: at the start, after a jump, or in new coordinates."""

    def take_steps(self, run: RunState, until: float) -> Status:
        """Moves `run.t` and `run.y` towards `until`, no further than a threshold, and says why it paused."""

    def recover(self, run: RunState, status: Status, until: float, end: float) -> None:
        """Gets past what made `take_steps` pause, or stops the run. The whole run goes on to `end`."""


class RunState:
    """What the parts of an integrator share. Once it has a `stop`, the run ends at `t`.

    The state `y` is in the present `coordinates`, and `h` is the next step to try. A caller or a subclass
    may change the settings below; `passive` is read only at the start.
    """

    attempts = CHUNK  # in one call of `take_steps`
    passive: Names = frozenset()  # variables whose zeros are not worth code of their own
    affordable: float = 200_000  # explicit steps in a stiff run: they cost less than loading SciPy
    stiff_tolerance = TOLERANCE  # of the implicit solver

    def __init__(
        self,
        problem: InitialValueProblem,
        budget: Budget,
        stepper: Stepper,
        origin: Origin | None,
        faint: Names,
    ) -> None:
        t, y, logged = origin or (0.0, problem.start, np.zeros(len(problem.start), dtype=np.bool_))
        self.problem, self.budget, self.names = problem, budget, problem.equations.states
        self.t, self.y, self.h = t, y.copy(), 0.0
        self.trajectory = Trajectory(populations(y, logged))
        self.stop: Event | None = None
        self.stiff_from: float | None = None
        self.sliding_from: float | None = None
        self.stepper, self.pulses = stepper, Pulses(problem, t)
        self.coordinates = RunCoordinates(problem, faint, self.passive, stepper.restart)
        self.coordinates.place(self.y, logged)
        self.warnings = self.pulses.begin(self.coordinates.probe, t, self.y)

    @property
    def room(self) -> float:
        """The most steps that the trajectory may hold."""
        return _MOST_STORED / record_rows(self.coordinates.system)

    def keep(self, steps: Floats) -> None:
        """Adds steps to the trajectory, and stops the run where they drive a population below zero."""
        probe = self.coordinates.probe
        self.trajectory.extend(steps, probe.logged)
        if probe.nonnegative.any() and (stop := first_negative(steps, probe, self.names)):
            self.stop, self.t = stop, stop.time
        elif self.trajectory.steps > self.room:
            raise TooManySteps

    def end(self, cause: EventCause, culprits: Flags | None = None) -> None:
        """Stops the run here, naming the first of the `culprits`."""
        self.stop = Event(cause, self.t, None if culprits is None else self.names[np.argmax(culprits)])

    def switches_before(self, time: float) -> bool:
        """Whether a term that depends on time alone jumps or turns between now and `time`."""
        probe = self.coordinates.probe
        timed = [j for j, switch in enumerate(probe.system.switches) if switch.timed]
        return bool(timed and (probe.switches(self.t, self.y) != probe.switches(time, self.y))[timed].any())

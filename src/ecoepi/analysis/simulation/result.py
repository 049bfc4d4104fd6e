"""What `simulate` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecoepi.model.arrays import Floats
from ecoepi.model.display import Displayed
from ecoepi.model.model import Model

IntegrationMethod = Literal["auto", "rk4"]
Solver = Literal["dop853", "lsoda", "rk4"]

Horizon = Literal[
    "given",  # by the caller or the model's `until:` line; the others were chosen, because by then the run
    "settled",  # has come to rest,
    "cycles",  # has swung several times, which is no proof of a cycle,
    "open",  # has done neither, or has stopped
]

EventCause = Literal[
    "blow-up",  # the population becomes infinite in finite time
    "overflow",  # it grows too large for floating point, with no sign of becoming infinite in finite time
    "negative",  # it reaches zero, and its rate there is negative
    "undefined",  # its rate has no real, finite value from here on
    "sliding",  # a rate jumps at a threshold, both sides push towards it, and the run cannot follow
    "stalled",  # no step, however small, meets the tolerance
    "time-limit",
    "scheme-negative",  # the fixed step of rk4 gave a value below zero, which says nothing of the model
    "scheme-overflow",  # the fixed step of rk4 gave no finite value, which says nothing of the model
]

PulseCause = Literal[
    "pulse-negative",  # the pulse would take the population below zero
    "pulse-undefined",  # it would give it no real, finite value
    "pile-up",  # it comes ever faster, without end
    "true-at-start",  # its condition holds from the start, so it does not come until that has been false
]


@dataclass(frozen=True)
class Event:
    cause: EventCause | PulseCause
    time: float
    population: str | None = None
    pulse: int | None = None  # its index among the model's pulses


@dataclass(frozen=True)
class Imprecise:
    """A population so rare that round-off may lose it in a difference of nearly equal terms."""

    population: str
    cause: Literal["imprecise"] = "imprecise"
    time: None = None
    pulse: None = None


@dataclass(frozen=True, slots=True)
class Firing:
    time: float
    pulse: int  # its index among the model's pulses


SpectrumObstacle = Literal[
    "stopped",  # the run ends early
    "sliding",  # it slides along a threshold
    "undefined",  # a rate or a pulse has no finite slope on it
    "time-limit",  # the exponents are those of a shorter span than was aimed at
]


@dataclass(frozen=True)
class LyapunovSpectrum:
    """Lyapunov exponents, largest first. One is -inf where a pulse wipes out a direction."""

    exponents: tuple[float, ...]  # none where the `cause` leaves none
    errors: tuple[float, ...]  # estimates, not bounds
    span: tuple[float, float] | None  # the times between which they are averaged
    cause: SpectrumObstacle | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Displayed):
    """One run. The arrays are read-only, finite and of one length; `t` rises from 0 and may be uneven.

    The time of a pulse occurs twice, with the state before it and the state after.
    """

    model: Model
    t: Floats
    states: Mapping[str, Floats]  # in the model's order
    # Natural logarithms of the populations that were integrated so. They hold where `states` underflows to 0.
    logarithms: Mapping[str, Floats]
    until: float  # the end that was aimed at; `t` ends there unless the run has a `stop`
    horizon: Horizon
    method: Solver  # "lsoda" if that took any stretch of the run
    stiff_from: float | None  # when the implicit solver first took over from dop853
    tolerance: float | None  # the relative error allowed in a step; None for rk4
    step: float | None  # of rk4
    steps: int
    absent: tuple[str, ...]  # zero at the start, and so for ever
    stop: Event | None  # why the run ended early
    warnings: tuple[Event | Imprecise, ...] = ()  # what it went on past: "scheme-negative", "true-at-start"
    sliding_from: float | None = None  # when the run first slid along a threshold, in Filippov's sense
    pulses: tuple[Firing, ...] = ()
    spectrum: LyapunovSpectrum | None = None

    @property
    def lyapunov(self) -> tuple[float, ...] | None:
        """The exponents, largest first, if they were asked for."""
        return self.spectrum.exponents if self.spectrum else None

    @property
    def lyapunov_errors(self) -> tuple[float, ...] | None:
        return self.spectrum.errors if self.spectrum else None

    @property
    def final(self) -> Mapping[str, float]:
        """The state at `t[-1]`."""
        return {name: float(series[-1]) for name, series in self.states.items()}

"""What `periodic_orbits` returns. All of it is found numerically, and none of it is proved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecoepi.model.arrays import Floats
from ecoepi.model.display import Searched
from ecoepi.model.model import Model

OrbitStability = Literal["stable", "unstable", "nonhyperbolic"]
PeriodicOutcome = Literal[
    "found",  # the run from the start approaches a periodic orbit
    "unsettled",  # it was not seen to do so
    "quiet",  # its threshold pulses cease, or never come
    "stopped",  # it ends early
    "sliding",  # it slides along a threshold, where multipliers are not computed
    "no-period",  # the pulses and the terms in time have no common period
]


@dataclass(frozen=True)
class OrbitInvasion:
    """The mean growth rate of absent populations that arrive in small numbers: log(multiplier)/period."""

    invaders: tuple[str, ...]  # one, or a group that feed one another
    rate: float  # -inf where a pulse removes them wholly


@dataclass(frozen=True, eq=False)
class Orbit:
    present: tuple[str, ...]
    period: float
    multiple: int | None  # of the model's period; None where thresholds alone set the pace
    pulses: int  # in one period
    t: Floats  # from 0, just after any pulse, to `period`; the time of a pulse occurs twice
    states: Mapping[str, Floats]
    min: Mapping[str, float]
    mean: Mapping[str, float]
    max: Mapping[str, float]
    # Within its face, largest first, without the 1 of each conservation law and of a threshold cycle's phase.
    multipliers: tuple[complex, ...]
    invasions: tuple[OrbitInvasion, ...]
    stability: OrbitStability  # against invaders too

    @property
    def state(self) -> Mapping[str, float]:
        return {name: float(series[0]) for name, series in self.states.items()}


@dataclass(frozen=True)
class PeriodicCaveat:
    cause: Literal["untried-faces"]


@dataclass(frozen=True, repr=False, eq=False)
class Periodic(Searched):
    model: Model  # without the `counters`
    period: float | None  # common to the `every` pulses and the terms in time
    outcome: PeriodicOutcome
    followed_to: float  # how long the run from the start was
    attractor: Orbit | None  # one of `orbits`
    orbits: tuple[Orbit, ...]
    counters: tuple[str, ...]  # running totals such as cumulative cases, which never repeat and are left out
    warnings: tuple[PeriodicCaveat, ...] = ()
    cut_short: int = 0  # the searches that used up their work

    def shortfall(self) -> int:
        return self.cut_short

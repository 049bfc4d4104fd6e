"""What a run is seen to do towards its end. This is an observation, never a proof.

It describes the run as shown, as the eye would. `ensemble.longrun` follows runs on until their fate is clear.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.analysis.simulation.oscillation import (
    QUIET,
    SUSTAINED,
    amplitude,
    between,
    decay_ratio,
)
from ecoepi.analysis.simulation.result import Simulation

FateKind = Literal["near", "rests", "oscillates", "damped", "moving"]

_CLOSE = 0.02
_KEPT_ALIVE = 0.5  # as `SUSTAINED`, under seasons or pulses, where a transient shrinks but a swing remains


@dataclass(frozen=True)
class Fate:
    kind: FateKind
    equilibrium: int | None = None  # the index of the point that it is near


def fate_of(run: Simulation, points: Sequence[Equilibrium]) -> Fate | None:
    """What the run does towards its end, and which of the `points` it is near. None if it stopped early."""
    if run.stop:
        return None
    ratios = [r for x in run.states.values() if (r := decay_ratio(between(run.t, x, 0.5))) is not None]
    near = next((k for k, point in enumerate(points) if _is_near(run, point)), None)
    forced = not run.model.autonomous or any(each.time >= run.t[-1] / 2 for each in run.pulses[-1:])
    if ratios and max(ratios) >= (_KEPT_ALIVE if forced else SUSTAINED):
        return Fate("oscillates")
    if near is not None:
        return Fate("near", near)
    if ratios:
        return Fate("damped")
    still = len(between(run.t, run.t, 0.8)) > 1 and all(
        amplitude(run.t, x, 0.8) <= QUIET * np.abs(x).max() for x in run.states.values()
    )
    return Fate("rests" if still else "moving")


def _is_near(run: Simulation, point: Equilibrium) -> bool:
    """Whether the run stays near the point over its last twentieth, so that passing by does not count."""
    return all(
        np.abs(between(run.t, series, 0.95) - point.state[name]).max()
        <= _CLOSE * (abs(point.state[name]) or np.abs(series).max())
        for name, series in run.states.items()
    )

"""What a run is seen to do towards its end. This is an observation, never a proof.

It describes the run as shown, as the eye would. `ensemble.longrun` follows runs on until their fate is clear.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.analysis.simulation.horizon import LASTING, QUIET
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.model.arrays import Floats

FateKind = Literal["near", "rests", "oscillates", "damped", "moving"]

_CLOSE = 0.02
_KEPT_ALIVE = 0.5  # as `LASTING`, under seasons or pulses, where a transient shrinks but a swing remains


@dataclass(frozen=True)
class Fate:
    kind: FateKind
    equilibrium: int | None = None  # the index of the point that it is near


def fate_of(run: Simulation, points: Sequence[Equilibrium]) -> Fate | None:
    """None for a run that stopped early."""
    if run.stop:
        return None
    late = run.t >= run.t[-1] / 2
    ratios = [ratio for series in run.states.values() if (ratio := _swing_ratio(series[late])) is not None]
    near = next((k for k, point in enumerate(points) if _is_near(run, point)), None)
    forced = not run.model.autonomous or any(each.time >= run.t[-1] / 2 for each in run.pulses[-1:])
    if ratios and max(ratios) >= (_KEPT_ALIVE if forced else LASTING):
        return Fate("oscillates")
    if near is not None:
        return Fate("near", near)
    if ratios:
        return Fate("damped")
    last = run.t >= 0.8 * run.t[-1]
    still = last.sum() > 1 and all(np.ptp(x[last]) <= QUIET * np.abs(x).max() for x in run.states.values())
    return Fate("rests" if still else "moving")


def _is_near(run: Simulation, point: Equilibrium) -> bool:
    """Over the last twentieth of the run, so that an orbit that only passes by does not count."""
    last = run.t >= 0.95 * run.t[-1]
    return all(
        np.abs(series[last] - point.state[name]).max()
        <= _CLOSE * (abs(point.state[name]) or np.abs(series).max())
        for name, series in run.states.items()
    )


def turning_points(series: Floats) -> np.typing.NDArray[np.intp]:
    """The places of its peaks and troughs."""
    slope = np.sign(np.diff(series))
    moving = np.flatnonzero(slope)
    turns: np.typing.NDArray[np.intp] = moving[1:][np.diff(slope[moving]) != 0]
    return turns


def _swing_ratio(series: Floats) -> float | None:
    """The range of the later half of the swings over that of the earlier half. None without two swings."""
    turns = series[turning_points(series)]
    if len(turns) < 4:
        return None
    early, late = np.ptp(turns[: len(turns) // 2]), np.ptp(turns[len(turns) // 2 :])
    return float(late / early) if early and late > QUIET * np.abs(series).max() else None

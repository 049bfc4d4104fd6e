"""Whether a time series has settled or still oscillates. These are observations, never proofs.

The times `t` rise from 0, and `x` has a row for each. An amplitude is measured from peak to trough.
"""

from __future__ import annotations

import numpy as np

from ecoepi.model.arrays import Floats

QUIET = 1e-3  # less motion, as a share of a curve's size, does not show
SUSTAINED = 0.97  # an oscillation that keeps this share of its amplitude does not count as damped


def between(t: Floats, x: Floats, first: float, last: float = 1.0) -> Floats:
    """The rows of `x` from one share of the whole time to another."""
    return x[t.searchsorted(first * t[-1]) : t.searchsorted(last * t[-1], side="right")]


def amplitude(t: Floats, x: Floats, first: float, last: float = 1.0) -> Floats:
    """The range of each column from one share of the whole time to another."""
    return np.asarray(np.ptp(between(t, x, first, last), axis=0))


def turning_points(series: Floats) -> np.typing.NDArray[np.intp]:
    """The indices of its peaks and troughs."""
    slope = np.sign(np.diff(series))
    moving = np.flatnonzero(slope)
    return np.asarray(moving[1:][np.diff(slope[moving]) != 0])


def decay_ratio(series: Floats) -> float | None:
    """The amplitude of the later half of the swings over that of the earlier. None without two that show."""
    turns = series[turning_points(series)]
    if len(turns) < 4:
        return None
    early, late = np.ptp(turns[: len(turns) // 2]), np.ptp(turns[len(turns) // 2 :])
    return float(late / early) if early and late > QUIET * np.abs(series).max() else None

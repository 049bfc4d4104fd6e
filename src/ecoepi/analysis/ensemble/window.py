"""What runs did over a stretch of time. A level is the logarithm of a population, or a signed value."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator, Indices
from ecoepi.analysis.simulation.trajectory import Trajectory
from ecoepi.engine.observer import RETREAT
from ecoepi.engine.runs import PEAKS
from ecoepi.model.arrays import Flags, Floats

_PARTS = np.linspace(0, 1, 5)[:-1]  # of each step of a single run
_ZOOM, _ZOOMS = np.linspace(0, 1, 9), 10


@dataclass(frozen=True)
class Window:
    """Arrays by population and run. All are levels but the `mean` and the count of peaks."""

    low: Floats
    high: Floats
    end: Floats
    mean: Floats
    turns: Floats
    peaks: Floats  # by age, population and run: the latest first, and NaN past the first

    def __getitem__(self, runs: Flags | Indices) -> Window:
        return Window(*(getattr(self, field.name)[..., runs] for field in fields(self)))


def levels(y: Floats, as_they_are: Flags) -> Floats:
    """The logarithm of each value, but for those that are to be left `as_they_are`."""
    with np.errstate(all="ignore"):
        return np.where(as_they_are, y, np.log(np.maximum(y, 0)))


def open_window(lanes: EnsembleIntegrator, runs: Indices) -> None:
    """Starts these runs' extremes, means and peaks afresh from their present states."""
    run = lanes.run
    for field in run.low, run.high, run.extreme:
        field[:, runs] = run.y[:, runs]
    for field in run.weight, run.total, run.turns:
        field[:, runs] = 0
    run.opened[:, runs], run.direction[:, runs], run.peaks[:, runs] = run.t[:, runs], -1, np.nan


def lanes_window(lanes: EnsembleIntegrator, runs: Indices) -> Window:
    """What these runs of an ensemble have done since `open_window`."""
    run, kept = lanes.run, lanes.logged[:, runs] | lanes.signed
    peaks = run.peaks[:, runs].reshape(len(kept), PEAKS, len(runs)).swapaxes(0, 1)
    low, high, end = (levels(field[:, runs], kept) for field in (run.low, run.high, run.y))
    with np.errstate(all="ignore"):
        mean = run.total[:, runs] / run.weight[:, runs]
    return Window(low, high, end, mean, run.turns[:, runs], levels(peaks, kept))


def single_window(trajectory: Trajectory, opened: float, closed: float, signed: Flags) -> Window:
    """What a single run did from the time `opened` to the time `closed`."""
    from scipy.signal import find_peaks

    def level(t: Floats) -> Floats:
        y, logged = trajectory.coordinates(t.ravel())
        return levels(y, logged | signed.T).reshape(*t.shape, -1)

    def summits(i: int, sign: int) -> Floats:
        """The peaks of population i, or with the sign -1 its troughs, each found by closing in on it."""
        curve = np.nan_to_num(sign * u[:, i], posinf=1e300, neginf=-1e300)
        retreat = RETREAT * (np.abs(curve).max() if signed[i, 0] else 1)
        # Coarsened, since the noise of a run at rest has many peaks, whose prominences take quadratic time.
        found, _ = find_peaks(curve - np.mod(curve, retreat / 4 or 1), prominence=retreat)
        first, last, rows = t[found - 1], t[found + 1], np.arange(len(found))
        best = curve[found]
        for _ in range(_ZOOMS if len(found) else 0):
            tried = first[:, None] + (last - first)[:, None] * _ZOOM
            values = sign * level(tried)[..., i]
            k = np.clip(values.argmax(axis=1), 1, len(_ZOOM) - 2)
            first, last, best = tried[rows, k - 1], tried[rows, k + 1], np.maximum(best, values.max(axis=1))
        return np.asarray(sign * best)

    starts = trajectory.times
    edges = np.union1d(starts[(starts > opened) & (starts < closed)], np.linspace(opened, closed, 65))
    inside = edges[:-1, None] + np.diff(edges)[:, None] * _PARTS
    t = np.unique(np.concatenate((inside.ravel(), np.nextafter(edges[1:], 0), [closed])))
    u, n = level(t), len(signed)
    low, high, turns, peaks = u.min(axis=0), u.max(axis=0), np.zeros(n), np.full((PEAKS, n), np.nan)
    for i in range(n):
        tops = summits(i, 1)[::-1]
        low[i], high[i], turns[i] = summits(i, -1).min(initial=low[i]), tops.max(initial=high[i]), len(tops)
        peaks[: len(tops), i] = tops[:PEAKS]
    weight = ((t - opened) * (closed - t) / (closed - opened) ** 2)[:, None] ** 4
    mean = np.trapezoid(weight * trajectory(t), t, axis=0) / np.trapezoid(weight, t, axis=0)
    return Window(*(field[..., None] for field in (low, high, u[-1], mean, turns, peaks)))

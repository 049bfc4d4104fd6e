"""Points that no step can cross, such as an extinction in finite time."""

from __future__ import annotations

import math

import numpy as np

from ecoepi.analysis.simulation.breakdown import driven_below, escape, singularity
from ecoepi.analysis.simulation.state import RunState
from ecoepi.analysis.simulation.trajectory import populations
from ecoepi.engine.lanes import COEFFICIENTS
from ecoepi.engine.system import FAINT
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.expr import ZERO

_MOST_STALLS = 20  # at one moment


class Stalls:
    """Counts how often a run's steps have shrunk to nothing at one moment, and tries each way on."""

    def __init__(self) -> None:
        self._count, self._time = 0, -math.inf

    def get_past(self, run: RunState, f: Floats, until: float) -> None:
        """Takes the run past the point where its rates are `f`, or stops it and says why it ends."""
        t, y, coordinates, probe = run.t, run.y, run.coordinates, run.coordinates.probe
        self._count = self._count + 1 if t <= self._time * (1 + 1e-9) else 1
        self._time, run.h = t, 1e-12 * (t or until)
        empty = probe.nonnegative & (y == 0) & [rate != ZERO for rate in coordinates.system.rates]
        if not np.isfinite(f).all():
            if self._count == 1 and empty.any():
                # A population that is only about to arrive may give 0/0 or 0 log 0 for this one instant.
                y[empty] = FAINT
            else:
                run.end("undefined", ~np.isfinite(f))
            return
        # A logarithm races off where its population dies out in finite time, or arrives from almost nothing.
        racing = probe.logged & (np.abs(f) > 1e-3 / run.h) & ((f < 0) | (y < 0))
        dying = probe.nonnegative & (y < -1e-9 * t * f) & (y >= 0)
        below = np.where(dying, -FAINT, y)
        driven = np.array([d and driven_below(probe, t, below, i) for i, d in enumerate(dying)])
        if driven.any():
            run.end("negative", driven)
        elif stop := singularity(run.trajectory, t, run.names):
            run.stop = stop
        elif racing.any():
            coordinates.mark_plain(racing)
            coordinates.choose(y, probe.logged)
        elif np.abs(populations(y, probe.logged)).max() > 1e30:
            run.stop, run.t = escape(run.trajectory, t, run.names)
        elif self._count > _MOST_STALLS:
            run.end("stalled")
        else:
            _leap(run, f, dying, min(t + 64 * math.ulp(t), until))


def _leap(run: RunState, f: Floats, dying: Flags, end: float) -> None:
    """Takes Euler's step over a few units of round-off in time, in which the `dying` reach zero."""
    terms, logged = np.zeros((len(f), COEFFICIENTS)), run.coordinates.probe.logged
    terms[:, 0], terms[:, 1] = run.y, np.where(dying, -run.y, (end - run.t) * f)
    run.trajectory.extend(np.concatenate(((run.t, end - run.t, end), terms.ravel()))[None], logged)
    run.t, run.y = end, terms.sum(axis=1)
    run.coordinates.choose(run.y, logged)

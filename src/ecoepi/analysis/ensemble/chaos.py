"""The largest Lyapunov exponent of many runs, from a neighbour of each that is drawn back again and again.

The method is that of Benettin, Galgani and Strelcyn (1976). It needs no derivative of a pulse.
"""

from __future__ import annotations

import numpy as np

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator, Indices
from ecoepi.analysis.ensemble.window import levels
from ecoepi.analysis.simulation.trajectory import populations
from ecoepi.engine.lanes import Status
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget

_APART = 1e-6
_QUARTERS, _STRETCHES = 4, 32
_GROWTH = 4.0  # e-folds in each quarter; neighbours on a cycle or a torus part only in proportion to time


def diverging(
    lanes: EnsembleIntegrator,
    runs: Indices,
    span: Floats,
    unit: Floats,
    present: Flags,
    steps: float,
    budget: Budget,
) -> tuple[Flags, Floats]:
    """Whether neighbours part exponentially all through a further time `span`, and at what rate."""
    pairs, count = lanes.copies(np.tile(runs, 2)), len(runs)
    both, y, t = np.arange(2 * count), pairs.run.y, pairs.run.t[0].copy()
    first, second = slice(count), slice(count, None)
    offset = present * np.cos(1 + np.arange(len(y)))[:, None]
    growth = np.zeros((_QUARTERS, count))
    with np.errstate(all="ignore"):
        for k in range(_QUARTERS * _STRETCHES):
            kept = pairs.logged | pairs.signed
            push = _APART * unit * offset / np.linalg.norm(offset, axis=0)
            near = levels(y[:, first], kept[:, first]) + push
            placed = present & ~np.isnan(near)
            y[:, second] = np.where(placed, populations(near, ~kept[:, second]), y[:, second])
            pairs.advance(both, t + np.tile(span, 2) * (k + 1) / (_QUARTERS * _STRETCHES), steps, budget)
            u = levels(y, pairs.logged | pairs.signed)
            offset = np.where(present & (u[:, second] != u[:, first]), (u[:, second] - u[:, first]) / unit, 0)
            growth[k // _STRETCHES] += np.log(np.linalg.norm(offset, axis=0) / _APART)
        finished = (pairs.run.status[0] == Status.FINISHED).reshape(2, count).all(axis=0)
        return finished & (growth > _GROWTH).all(axis=0), growth.sum(axis=0) / span

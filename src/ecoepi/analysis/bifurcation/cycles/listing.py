"""From traced branches to the result."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcation.cycles.branch import Trace
from ecoepi.analysis.bifurcation.cycles.result import BranchOrigin, CycleBranch, CyclePoint
from ecoepi.model.arrays import Flags, Floats

_NEUTRAL = 1e-7  # a multiplier this close to the unit circle could be on either side of it


def listed_branch(trace: Trace, origin: BranchOrigin, doublings: int) -> CycleBranch:
    rows = trace.rows
    multipliers = np.array([row.multipliers for row in rows])
    multipliers = np.take_along_axis(multipliers, np.argsort(-np.abs(multipliers), kind="stable"), axis=1)
    special = set(trace.events)
    if origin not in ("range", "run"):
        special.add(0)
    if trace.ending in ("hopf", "period-doubling", "cycle-transcritical"):
        special.add(len(rows) - 1)
    return CycleBranch(
        present=trace.face.present,
        origin=origin,
        ending=trace.ending,
        doublings=doublings,
        parameter=np.array([row.parameter for row in rows]),
        period=np.array([row.period for row in rows]),
        minimum=np.array([row.minimum for row in rows]),
        maximum=np.array([row.maximum for row in rows]),
        mean=np.array([row.mean for row in rows]),
        multipliers=multipliers,
        stable=_stable(np.abs(multipliers[:, 0]), sorted(special)) & (trace.ending != "vertical"),
    )


def _stable(radii: Floats, special: Sequence[int]) -> Flags:
    """Whether each cycle is stable, from its largest multiplier's size.

    Stability changes only at special rows, so a row too near neutral to tell takes it from its neighbours.
    """
    stable = np.zeros(len(radii), dtype=bool)
    for before, after in pairwise([-1, *special, len(radii)]):
        stretch = np.arange(before + 1, after)
        clear = stretch[np.abs(radii[stretch] - 1) > _NEUTRAL]
        if len(clear):
            stable[stretch] = np.interp(stretch, clear, radii[clear]) < 1
    beside = np.concatenate([[False], stable, [False]])
    for row in special:
        stable[row] = beside[row] or beside[row + 2]
    return stable


def listed_points(traces: Sequence[Trace]) -> tuple[CyclePoint, ...]:
    points = []
    for branch, trace in enumerate(traces):
        varied = trace.face.varied
        for row, event in trace.events.items():
            if event.kind:
                cycle = event.cycle
                place = {varied.parameter: cycle.parameter}
                state = dict(zip(varied.model.states, cycle.peak().tolist(), strict=True))
                points.append(CyclePoint(event.kind, place, state, cycle.period, branch, row, event.invaders))
    return tuple(points)

"""A control's schedule as stretches at a bound and between the bounds."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from ecoepi.management.control.result import ArcKind, ControlArc
from ecoepi.model.arrays import Flags, Floats

_AT_BOUND = 1e-3  # of how far the control moves
_BRIEF = 2  # intervals: a switch that falls inside one leaves a value between the bounds there


def arcs(
    mesh: Floats, u: Floats, low: float, high: float, limited: Flags, *, linear: bool
) -> tuple[ControlArc, ...]:
    """The stretches of one control's values `u`. `limited` marks the intervals where a path limit binds."""
    near = _AT_BOUND * max(float(np.ptp(u)), _AT_BOUND * (high - low))

    def kind(k: int) -> ArcKind:
        if not low + near < u[k] < high - near:
            return "low" if u[k] <= low + near else "high"
        return "limited" if limited[max(k - 1, 0) : k + 2].any() else "singular" if linear else "interior"

    runs = [(each, list(group)) for each, group in groupby(range(len(u)), kind)]
    found: list[ControlArc] = []
    for j, (each, group) in enumerate(runs):
        start, end = float(mesh[group[0]]), float(mesh[group[-1] + 1])
        before, after = found[-1].kind if found else None, runs[j + 1][0] if j + 1 < len(runs) else None
        passing = each not in ("low", "high") and (linear or each == "limited")
        stray = before == after and before in ("singular", "limited")
        if found and (each == before or (len(group) <= _BRIEF and (passing or stray))):
            if {before, after} == {"low", "high"} and each != before:  # the switch that gives the same dose
                share = float(np.diff(mesh)[group] @ (u[group] - low)) / (high - low)
                end = start + share if before == "high" else end - share
            found[-1] = ControlArc(found[-1].low, end, found[-1].kind)
        else:
            found.append(ControlArc(found[-1].high if found else start, end, each))
    return tuple(found)

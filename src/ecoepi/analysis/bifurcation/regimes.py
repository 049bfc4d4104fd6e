"""What attracts over each stretch of the parameter, and where the past decides between attractors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, permutations
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.analysis.bifurcation.result import Branch, Hysteresis, Regime
from ecoepi.engine.lowering import Floats
from ecoepi.model.structure import irreducible_blocks

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.cycles.result import Cycles

_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class _Attractor:
    present: tuple[str, ...]
    cycle: bool
    low: float
    high: float
    ends: Floats  # the states, or a cycle's means, at `low` and at `high`
    size: Floats


def _attractor(present: tuple[str, ...], values: Floats, states: Floats, cycle: bool) -> _Attractor:
    ends = [values.argmin(), values.argmax()]
    low, high = values[ends].tolist()
    return _Attractor(present, cycle, low, high, states[ends], np.median(abs(states), axis=0))


def _attractors(branches: Sequence[Branch], cycles: Cycles | None) -> Iterator[_Attractor]:
    for branch in branches:
        for segment in branch.segments:
            if segment.stability == "stable":
                yield _attractor(branch.present, segment.values, segment.states, False)
    for family in cycles.branches if cycles else ():
        for stable, run in groupby(range(len(family.stable)), family.stable.__getitem__):
            if len(rows := list(run)) > 1 and stable:
                yield _attractor(family.present, family.parameter[rows], family.mean[rows], True)


def regimes(
    branches: Sequence[Branch], cycles: Cycles | None, low: float, high: float
) -> tuple[tuple[Regime, ...], tuple[Hysteresis, ...]]:
    def apart(a: float, b: float) -> bool:
        return b - a > _SAME * max(abs(a), abs(b), 1e-6 * (high - low) * (low <= 0))

    attractors = list(_attractors(branches, cycles))
    unclear = [
        (float(segment.values.min()), float(segment.values.max()))
        for branch in branches
        for segment in branch.segments
        if segment.stability in ("nonhyperbolic", "undecided")
    ]
    marks = [low]
    for value in sorted(end for span in (*((a.low, a.high) for a in attractors), *unclear) for end in span):
        if apart(marks[-1], value) and apart(value, high):
            marks.append(value)
    found: list[Regime] = []
    for left, right in pairwise([*marks, high]):
        middle = (left + right) / 2
        here = [attractor for attractor in attractors if attractor.low <= middle <= attractor.high]
        steady, swinging = (
            tuple(sorted(a.present for a in here if a.cycle == cycle)) for cycle in (False, True)
        )
        regime = Regime(left, right, steady, swinging, any(a <= middle <= b for a, b in unclear))
        if found and replace(found[-1], low=left, high=right) == regime:
            regime = replace(regime, low=found.pop().low)
        found.append(regime)

    def continues(a: _Attractor, b: _Attractor) -> bool:
        near = abs(a.ends[1] - b.ends[0]) <= 1e-3 * np.maximum(a.size, b.size) + 1e-3 * abs(a.ends[1])
        return not apart(*sorted((a.high, b.low))) and bool(near.all())

    # A slow drift of the parameter carries the state along a chain of attractors, until the chain ends.
    linked = [[continues(a, b) or continues(b, a) for b in attractors] for a in attractors]
    chains = [
        (min(attractors[k].low for k in chain), max(attractors[k].high for k in chain))
        for chain in irreducible_blocks(linked)
    ]
    loops = {
        (upper[0], lower[1])
        for lower, upper in permutations(chains, 2)
        if all(apart(a, b) for a, b in pairwise((lower[0], upper[0], lower[1], upper[1])))
    }
    return tuple(found), tuple(Hysteresis(*loop) for loop in sorted(loops))

"""What attracts over each stretch of the parameter, and where the past decides between attractors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, permutations

import numpy as np

from ecoepi.analysis.bifurcation.result import Bifurcations, Hysteresis, Regime
from ecoepi.model.arrays import Floats
from ecoepi.model.structure import irreducible_blocks

_SAME, _ZERO = 1e-9, 1e-20
_JUST_SHORT = 1e-4


@dataclass(frozen=True, eq=False)
class _Attractor:
    present: tuple[str, ...]
    cycle: bool
    low: float
    high: float
    ends: Floats  # the states, or a cycle's means, at `low` and at `high`
    size: Floats
    abrupt: tuple[bool, bool]  # at each end: nothing small grows out of it, so the state must jump


def _attractor(
    present: tuple[str, ...], values: Floats, states: Floats, cycle: bool, jumps: Set[float]
) -> _Attractor:
    ends = [values.argmin(), values.argmax()]
    low, high = values[ends].tolist()
    size = np.median(abs(states), axis=0)
    return _Attractor(present, cycle, low, high, states[ends], size, (low in jumps, high in jumps))


def _attractors(found: Bifurcations) -> Iterator[_Attractor]:
    gentle = {
        p.value for p in found.points if p.attracting and p.criticality in ("supercritical", "degenerate")
    }
    for branch in found.branches:
        for part in (part for part in branch.segments if part.stability == "stable"):
            jumps = set(part.values[[0, -1]].tolist()) - gentle
            yield _attractor(branch.present, part.values, part.states, False, jumps)
    if not found.cycles:
        return
    folds = {p.parameters[found.parameter] for p in found.cycles.points if p.kind == "cycle-fold"}
    for family in found.cycles.branches:
        jumps = folds | ({family.parameter[-1]} if family.ending == "homoclinic" else set())
        values = family.parameter.copy()
        if family.ending == "saddle-node":
            values[-1] = _fold_near(found, values[-1])
        for stable, run in groupby(range(len(family.stable)), family.stable.__getitem__):
            if len(rows := list(run)) > 1 and stable:
                yield _attractor(family.present, values[rows], family.mean[rows], True, jumps)


def _fold_near(found: Bifurcations, value: float) -> float:
    """The fold of equilibria at which a branch of cycles ends. The cycles stop just short of it."""
    folds = (point.value for point in found.points if point.kind == "fold")
    nearest = min(folds, key=lambda fold: abs(fold - value), default=value)
    return nearest if abs(nearest - value) <= _JUST_SHORT * abs(value) else value


def regimes(found: Bifurcations) -> tuple[tuple[Regime, ...], tuple[Hysteresis, ...]]:
    """The stretches of the parameter with the same attractors, and those that show hysteresis."""
    attractors = list(_attractors(found))
    return tuple(_stretches(found, attractors)), tuple(_loops(attractors))


def _apart(a: float, b: float) -> bool:
    """Whether `b` lies clearly above `a`."""
    return b - a > _SAME * max(abs(a), abs(b)) + _ZERO


def _stretches(found: Bifurcations, attractors: Sequence[_Attractor]) -> list[Regime]:
    low, high = found.range
    unclear = [
        (float(segment.values.min()), float(segment.values.max()))
        for branch in found.branches
        for segment in branch.segments
        if segment.stability in ("nonhyperbolic", "undecided")
    ]
    marks = [low]
    for value in sorted(end for span in (*((a.low, a.high) for a in attractors), *unclear) for end in span):
        if _apart(marks[-1], value) and _apart(value, high):
            marks.append(value)
    stretches: list[Regime] = []
    for left, right in pairwise([*marks, high]):
        middle = (left + right) / 2
        here = [attractor for attractor in attractors if attractor.low <= middle <= attractor.high]
        steady, swinging = (
            tuple(sorted(a.present for a in here if a.cycle == cycle)) for cycle in (False, True)
        )
        regime = Regime(left, right, steady, swinging, any(a <= middle <= b for a, b in unclear))
        if stretches and replace(stretches[-1], low=left, high=right) == regime:
            regime = replace(regime, low=stretches.pop().low)
        stretches.append(regime)
    return stretches


def _continues(a: _Attractor, b: _Attractor) -> bool:
    if _apart(*sorted((a.high, b.low))):
        return False
    return bool((abs(a.ends[1] - b.ends[0]) <= 1e-3 * (np.maximum(a.size, b.size) + abs(a.ends[1]))).all())


def _loops(attractors: Sequence[_Attractor]) -> list[Hysteresis]:
    """The hysteresis loops: where two chains of attractors overlap, and each ends abruptly.

    A slow drift of the parameter carries the state along one chain until that ends.
    """
    linked = [[_continues(a, b) or _continues(b, a) for b in attractors] for a in attractors]
    chains = [
        (min(members, key=lambda a: a.low), max(members, key=lambda a: a.high))
        for members in ([attractors[k] for k in chain] for chain in irreducible_blocks(linked))
    ]
    loops = []
    for (bottom, lost), (regained, top) in permutations(chains, 2):
        low, high = regained.low, lost.high
        overlap = all(_apart(a, b) for a, b in pairwise((bottom.low, low, high, top.high)))
        # With a third chain at either end, where the state jumps to is not known.
        rivals = max(sum(first.low <= end <= last.high for first, last in chains) for end in (low, high))
        if overlap and lost.abrupt[1] and regained.abrupt[0] and rivals == 2:
            loops.append(Hysteresis(low, high))
    return sorted(loops, key=lambda loop: loop.low)

"""Which runs end on the same attractor, judged by who persists and by their extremes and means."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress
from statistics import NormalDist

import numpy as np

from ecoepi.analysis.basins.ends import LimitSet
from ecoepi.analysis.basins.result import Attractor
from ecoepi.analysis.ensemble.integrator import Indices
from ecoepi.analysis.ensemble.longrun import Cells
from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.model import Model

MOST_ATTRACTORS = 12
_SAME = 1e-4  # of a population's size
_CLOSE = 0.05  # of a swing
_Z = NormalDist().inv_cdf(0.975)
_BOUNDED = ("settles", "cycles", "chaotic")


def grouped(cells: Cells, floor: Floats) -> tuple[list[int | None], Indices]:
    """Groups the runs by attractor. Returns an example run for each group, and each run's group.

    Past the most attractors, one group with the example None holds the rest. A population's differences
    below its `floor` do not count.
    """
    labels, examples = np.full(len(cells["outcome"]), -1), list[int | None]()
    for kinds in ("blows-up", "stops", "undecided"), _BOUNDED:
        most = len(examples) + MOST_ATTRACTORS
        while len(left := np.flatnonzero((labels < 0) & np.isin(cells["outcome"], kinds))):
            crowded = len(examples) == most
            labels[left if crowded else left[_like(cells, left, floor)]] = len(examples)
            examples.append(None if crowded else int(left[0]))
    return examples, labels


def _like(cells: Cells, runs: Indices, floor: Floats) -> Flags:
    """Which of these runs end as the first of them does."""
    k, outcome = runs[0], cells["outcome"][runs[0]]
    same = (cells["outcome"][runs] == outcome) & (cells["present"][runs] == cells["present"][k]).all(axis=1)
    if outcome not in _BOUNDED:
        same &= cells["cause"][runs] == cells["cause"][k]
    else:
        low, high = cells["min"][k], cells["max"][k]
        # A chaotic run's statistics are those of a sample.
        allowed = (0.25 if outcome == "chaotic" else 1e-3) * (high - low) + _SAME * np.abs(high) + floor
        for key in ("mean", "max") if outcome == "chaotic" else ("min", "max"):
            same &= (np.abs(cells[key][runs] - cells[key][k]) <= allowed).all(axis=1)
    same[0] = True
    return np.asarray(same)


def adopt(cells: Cells, known: Sequence[LimitSet], states: Sequence[str]) -> None:
    """Gives to each known cycle or equilibrium the undecided runs that have come close to it."""
    extents = [np.array([[each[x] for x in states] for each in (end.min, end.max)]) for end in known]
    size = np.abs(extents).max(axis=(0, 1)) if known else 0
    for end, (low, high) in zip(known, extents, strict=True):
        gap = np.maximum(np.abs(cells["min"] - low), np.abs(cells["max"] - high))
        close = (gap <= _CLOSE * (high - low) + 0.1 * _CLOSE * size).all(axis=1)
        # Those that were seen to repeat take the same extremes, so that all fall in one group.
        outcome = "cycles" if end.kind == "cycle" else "settles"
        present = [x in (end.present or ()) for x in states]
        repeating = (cells["outcome"] == "cycles") & (cells["present"] == present).all(axis=1)
        close &= (cells["outcome"] == "undecided") | (repeating & (end.kind == "cycle"))
        cells["outcome"][close], cells["cause"][close], cells["present"][close] = outcome, "", present
        cells["min"][close], cells["max"][close] = low, high
        cells["mean"][close] = np.clip(cells["mean"][close], low, high)


def described(
    model: Model, cells: Cells, k: int | None, hits: int, samples: int, points: Sequence[Equilibrium]
) -> Attractor:
    """The attractor of run k, which `hits` of the `samples` random starts reach."""
    share = hits / samples
    variance, spread = share * (1 - share) / samples, _Z**2 / samples
    centre, half = share + spread / 2, _Z * math.sqrt(variance + spread / (4 * samples))
    interval = max(0.0, (centre - half) / (1 + spread)), min(1.0, (centre + half) / (1 + spread))
    measured = share, math.sqrt(variance), interval
    if k is None:
        return Attractor("others", None, None, {}, {}, {}, *measured)
    if (outcome := cells["outcome"][k].item()) not in _BOUNDED:
        return Attractor(outcome, None, None, {}, {}, {}, *measured, cells["cause"][k].item())
    low, mean, high = (
        dict(zip(model.states, cells[key][k].tolist(), strict=True)) for key in ("min", "mean", "max")
    )
    near = (p for p in points if np.allclose([*p.state.values()], cells["mean"][k], rtol=_SAME, atol=0))
    name = next((p.name for p in near), None) if outcome == "settles" else None
    present = tuple(compress(model.states, cells["present"][k]))
    return Attractor(outcome, name, present, low, mean, high, *measured)

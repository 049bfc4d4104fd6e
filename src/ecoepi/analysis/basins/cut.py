"""Where the picture cuts the box of starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecoepi.analysis.basins.box import StartBox
from ecoepi.analysis.ensemble.integrator import Indices
from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.analysis.sweep.grid import GridAxis
from ecoepi.model.arrays import Floats

Cut = tuple[tuple[GridAxis, ...], dict[str, float]]  # its axes, and the other starts

_BINS = 8
_TRACE = 1e-5  # of a population that is absent at an equilibrium, as a share of its range


def telling_cut(box: StartBox, shares: Floats, groups: Indices) -> Cut:
    """The cut along the two axes on which the attractor depends most, by the chi-squared statistic."""

    def dependence(places: Floats) -> float:
        counts = np.zeros((_BINS, groups.max() + 1))
        np.add.at(counts, ((places * _BINS).astype(int), groups), 1)
        expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / len(groups)
        return round(float(((counts - expected) ** 2 / np.maximum(expected, 1)).sum()), 6)

    axes = _best_two(box.axes, [dependence(places) for places in shares.T])
    return axes, {axis.name: box.usual(axis) for axis in box.axes if axis not in axes}


def close_cut(box: StartBox, point: Equilibrium, stable: Sequence[Equilibrium]) -> Cut:
    """The cut through a stable point with a tiny basin, in logarithms for a population absent there."""
    axes, scores, absent = [], [], 0
    for axis in box.axes:
        name = axis.name.removesuffix("(0)")
        here, values = point.state[name], [other.state[name] for other in stable]
        reach = max(map(abs, values))
        if not here and name not in box.model.signed:
            axes.append(GridAxis(axis.name, _TRACE * axis.high, axis.high, axis.count, log=True))
            scores.append(0 if absent else 2.0)
            absent += 1
        else:
            high = float(f"{1.5 * reach:.2g}") or axis.high
            axes.append(replace(axis, low=-high if name in box.model.signed else 0.0, high=high))
            scores.append((max(values) - min(values)) / (reach or 1) + 1e-3)
    chosen, near = _best_two(axes, scores), beside(box, point)
    return chosen, {axis.name: near[axis.name] for axis in axes if axis not in chosen}


def beside(box: StartBox, point: Equilibrium) -> dict[str, float]:
    """A start very near the point, with every population present."""
    values = ((axis, point.state[axis.name.removesuffix("(0)")]) for axis in box.axes)
    return {axis.name: float(f"{value:.4g}") or _TRACE * axis.high for axis, value in values}


def _best_two(axes: Sequence[GridAxis], scores: Sequence[float]) -> tuple[GridAxis, ...]:
    return tuple(axes[j] for j in sorted(np.argsort(np.negative(scores), kind="stable")[:2]))

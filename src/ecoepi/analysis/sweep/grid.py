"""A grid of values, whose cells are numbered with the last axis running fastest."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecoepi.analysis.ranges import Span, read_range
from ecoepi.model.arrays import Floats
from ecoepi.model.model import Model


@dataclass(frozen=True)
class GridAxis:
    name: str  # a parameter, or a start such as `X(0)`
    low: float
    high: float
    count: int
    log: bool = False

    @cached_property
    def values(self) -> Floats:
        """The axis's values, rounded so that one that is meant to be 0.3 or 0 is just that."""
        if self.log:
            spaced = np.geomspace(self.low, self.high, self.count)
        else:
            spaced = np.linspace(self.low, self.high, self.count)
            spaced[1:-1][np.abs(spaced[1:-1]) < 1e-9 * (self.high - self.low) / self.count] = 0
        return np.array([float(f"{value:.14g}") for value in spaced.tolist()])


def axes_of(model: Model, asked: Mapping[str, Span], count: int) -> tuple[GridAxis, ...]:
    """An axis for each range that is asked for, with `count` values where it gives no count."""
    varied = (read_range(model, name, span, counted=True, log=True) for name, span in asked.items())
    return tuple(
        GridAxis(v.name, float(v.low), float(v.high), v.count or count, v.logarithmic) for v in varied
    )


def size_of(axes: Sequence[GridAxis]) -> int:
    return math.prod(axis.count for axis in axes)


def cell_values(axes: Sequence[GridAxis], first: int, last: int) -> dict[str, Floats]:
    places = np.unravel_index(np.arange(first, last), [axis.count for axis in axes])
    return {axis.name: axis.values[place] for axis, place in zip(axes, places, strict=True)}

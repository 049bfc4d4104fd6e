"""What `basins` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.ensemble.longrun import RunOutcome
from ecoepi.analysis.sweep.grid import GridAxis
from ecoepi.model.arrays import Floats
from ecoepi.model.display import Searched
from ecoepi.model.model import Model

EXCLUDED = -1  # the label of a start that the model's assumptions rule out


@dataclass(frozen=True)
class Attractor:
    """Where some starts lead. Only those that settle, cycle or are chaotic have populations' values."""

    outcome: RunOutcome | Literal["others"]  # "others": past the most attractors that are told apart
    name: str | None  # of the equilibrium, from the model's `point` lines
    present: tuple[str, ...] | None
    min: Mapping[str, float]
    mean: Mapping[str, float]
    max: Mapping[str, float]
    share: float  # of the random starts
    error: float  # the standard error of that
    interval: tuple[float, float]  # Wilson's, at 95%
    cause: str = ""  # why the runs stop, blow up or are undecided


@dataclass(frozen=True, repr=False, eq=False)
class Basins(Searched):
    model: Model
    vary: tuple[GridAxis, ...]  # the box of starts
    samples: int  # the random starts in it that the model admits
    attractors: tuple[Attractor, ...]  # found, not proved to be all; the largest share first
    axes: tuple[GridAxis, ...]  # the one or two along which the picture cuts the box
    held: Mapping[str, float]  # the box's other starts, in the picture
    starts: Mapping[str, Floats]  # of each cell of the picture, the last axis running fastest
    labels: NDArray[np.intp]  # each cell's index among the attractors, or EXCLUDED
    counters: tuple[str, ...] = ()  # running totals that are left out of the `model`

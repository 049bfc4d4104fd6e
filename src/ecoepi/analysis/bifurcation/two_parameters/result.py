"""What `bifurcate` returns for two parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecoepi.analysis.bifurcation.result import Axis
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.display import Searched
from ecoepi.model.model import Model

# On a "border" an equilibrium meets a kink or a jump of the rates, or a limit of the allowed states.
CurveKind = Literal["fold", "transcritical", "pitchfork", "hopf", "border"]
MapPointKind = Literal["cusp", "bogdanov-takens", "generalized-hopf", "zero-hopf"]
# At "range" a curve leaves the rectangle, and at "face" a population reaches zero.
CurveEnd = Literal[
    "range", "face", "border", "bogdanov-takens", "closed", "unbounded", "stalled", "time-limit"
]
MapDoubt = Literal["time-limit", "stalled", "unexplained", "too-large", "unsolved", "undefined"]


@dataclass(frozen=True)
class MapCaveat:
    cause: MapDoubt


@dataclass(frozen=True)
class MapPoint:
    """A bifurcation of codimension two."""

    kind: MapPointKind
    parameters: Mapping[str, float]
    state: Mapping[str, float]
    present: tuple[str, ...]
    attracting: bool  # every eigenvalue that takes no part has a negative real part
    frequency: float | None = None  # of the imaginary pair


@dataclass(frozen=True, eq=False)
class MapCurve:
    """Each array has a row for each point of the curve."""

    kind: CurveKind
    present: tuple[str, ...]
    invaders: tuple[str, ...]  # the absent populations whose growth rate is zero on it
    parameters: Mapping[str, Floats]
    states: Floats  # a column for each population
    attracting: Flags  # crossing here changes what is stable
    lyapunov_coefficient: Floats | None  # on a Hopf curve; NaN where it is undefined
    ends: tuple[CurveEnd, CurveEnd]

    @property
    def values(self) -> Floats:
        """A column for each of the two parameters."""
        return np.column_stack(list(self.parameters.values()))


@dataclass(frozen=True, eq=False)
class MapRegion:
    """The part of the rectangle, perhaps in several pieces, where the same equilibria are stable."""

    equilibria: tuple[tuple[str, ...], ...]  # who is present at each stable one
    cycles: tuple[tuple[str, ...], ...]  # and on each stable cycle that a Hopf curve sends into the region
    undecided: bool  # other stable equilibria are not ruled out
    share: float  # of the rectangle's area
    example: Mapping[str, float]  # values of the two parameters at which `equilibria` gave this answer
    states: tuple[Mapping[str, float], ...]  # the stable equilibria there
    outline: tuple[Floats, ...]  # closed polygons: anticlockwise round a piece, clockwise round a hole


@dataclass(frozen=True, repr=False, eq=False)
class BifurcationMap(Searched):
    model: Model
    vary: tuple[Axis, Axis]  # the first runs across the figure
    branches: tuple[MapCurve, ...] = ()
    points: tuple[MapPoint, ...] = ()
    regimes: tuple[MapRegion, ...] = ()
    samples: int = 0  # the pairs of values at which every equilibrium was sought
    warnings: tuple[MapCaveat, ...] = ()
    complete: bool = False  # curves are found, and nothing proves that there is no other
    counters: tuple[str, ...] = ()  # running totals that are left out of the `model`

    def shortfall(self) -> float:
        """Zero unless more work might add to the map, and less the more samples it has."""
        return any(warning.cause == "time-limit" for warning in self.warnings) / (1 + self.samples)

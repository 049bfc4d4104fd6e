"""What `bifurcate` returns for one parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ecoepi.analysis.equilibria.result import Stability
from ecoepi.model.display import Searched
from ecoepi.model.model import Model

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.cycles.result import Cycles
    from ecoepi.model.arrays import Floats

# At a "border" point a branch meets a kink, a jump or a pole of the rates.
PointKind = Literal["fold", "transcritical", "pitchfork", "hopf", "border"]
Criticality = Literal["supercritical", "subcritical", "degenerate"]
Direction = Literal["forward", "backward", "degenerate"]
Doubt = Literal["not-attempted", "time-limit", "undecided", "continuum", "untraced"]


@dataclass(frozen=True)
class Axis:
    """A parameter that is varied, and its range."""

    name: str
    low: float
    high: float
    log: bool = False  # how it is drawn


@dataclass(frozen=True)
class SpecialPoint:
    kind: PointKind
    parameters: Mapping[str, float]
    state: Mapping[str, float]
    present: tuple[str, ...]  # the coordinates that are not zero
    # Every other eigenvalue has a negative real part, so the point changes what is stable.
    attracting: bool = False
    # At a transcritical point or a pitchfork on the edge of a face:
    invaders: tuple[str, ...] = ()
    invades: Literal["above", "below"] | None = None  # the side on which they grow when rare
    direction: Direction | None = None  # forward: the branch with them lies on that side
    # At a Hopf point:
    frequency: float | None = None
    lyapunov_coefficient: float | None = None  # the first, as `normal_forms.first_lyapunov` defines it
    criticality: Criticality | None = None

    @property
    def value(self) -> float:
        """The value of the first parameter."""
        return next(iter(self.parameters.values()))

    @property
    def period(self) -> float | None:
        return 2 * math.pi / self.frequency if self.frequency else None


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of a branch with one stability, along which the parameter only rises or only falls."""

    stability: Stability
    unstable_eigenvalues: int  # how many have a positive real part
    parameters: Mapping[str, Floats]
    states: Floats  # a row for each value of the parameter, and a column for each population

    @property
    def values(self) -> Floats:
        """The parameter's values along it."""
        return next(iter(self.parameters.values()))


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria with the same populations present. Each segment ends where the next begins."""

    present: tuple[str, ...]
    segments: tuple[Segment, ...]
    closed: bool = False  # an isola
    name: str | None = None  # from the model's `point` lines


@dataclass(frozen=True)
class Regime:
    """A stretch of the parameter over which the same things attract."""

    low: float
    high: float
    equilibria: tuple[tuple[str, ...], ...]  # who is present at each stable equilibrium
    cycles: tuple[tuple[str, ...], ...] = ()  # and on each stable cycle that was found
    undecided: bool = False  # the linearisation leaves the stability of some equilibrium open


@dataclass(frozen=True)
class Hysteresis:
    """Between these values the state depends on the side from which the parameter came."""

    low: float
    high: float


@dataclass(frozen=True)
class OpenPart:
    """Where a further branch or special point is not ruled out."""

    present: tuple[str, ...]  # the face; the other populations are absent
    low: float
    high: float
    cause: Doubt


@dataclass(frozen=True)
class SingularFace:
    """A rate has no value where only these are present. Such states may attract."""

    present: tuple[str, ...]


@dataclass(frozen=True)
class DiagramCaveat:
    """An `assume:` line cut the range, or no cycle was followed from the Hopf point at `parameters`."""

    cause: Literal["narrowed", "unfollowed"]
    parameters: Mapping[str, float] | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Bifurcations(Searched):
    model: Model
    vary: tuple[Axis]
    complete: bool  # proved: no branch of equilibria, and no special point on one, is missing
    branches: tuple[Branch, ...] = ()
    points: tuple[SpecialPoint, ...] = ()
    regimes: tuple[Regime, ...] = ()
    hysteresis: tuple[Hysteresis, ...] = ()
    cycles: Cycles | None = None  # None where they were not looked for
    singular: tuple[SingularFace, ...] = ()
    open: tuple[OpenPart, ...] = ()
    warnings: tuple[DiagramCaveat, ...] = ()
    counters: tuple[str, ...] = ()  # running totals that are left out of the `model`

    @property
    def parameter(self) -> str:
        return self.vary[0].name

    @property
    def range(self) -> tuple[float, float]:
        return self.vary[0].low, self.vary[0].high

    def shortfall(self) -> int:
        """How many faces and branches of cycles more work might settle."""
        cycles = self.cycles.branches if self.cycles else ()
        return sum(part.cause == "time-limit" for part in self.open) + sum(
            b.ending == "time-limit" for b in cycles
        )

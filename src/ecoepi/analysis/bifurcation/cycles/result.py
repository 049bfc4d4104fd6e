"""The limit cycles that were found as one parameter varies. None of it is a proof."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ecoepi.model.arrays import Flags, Floats

CyclePointKind = Literal["period-doubling", "cycle-fold", "cycle-transcritical", "torus"]
# "range": a branch that left the range, or was born outside it, comes in here.
# "run": a simulation came to repeat here.
BranchOrigin = Literal["hopf", "period-doubling", "cycle-transcritical", "range", "run"]
Ending = Literal[
    "range",  # it reaches an end of the parameter's range
    "hopf",  # it shrinks into an equilibrium
    "period-doubling",  # it joins a branch of half its period
    "cycle-transcritical",  # a population dies out, and it joins a branch without that population
    "closed",  # it returns to where it began
    "homoclinic",  # the period grows without bound, spent near one saddle
    "heteroclinic",  # the same, near several
    "saddle-node",  # the same, where a fold of equilibria appears on the cycle
    "long-period",  # the period grows past what can be followed, for no cause that was identified
    "vertical",  # the cycles grow while the parameter stays the same to within rounding
    "canard",  # the same, after a stretch where the parameter did vary
    "unbounded",  # a population grows without bound
    "negative",  # a population would turn negative
    "assumption",  # it would break an `assume:` line
    "stalled",  # no step could be taken to the accuracy required
    "time-limit",
    "step-limit",
]


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """Each array has a row for each cycle, in order along the branch. Special points are among the rows.

    The first row is where the branch is born, and the last is where it ends.
    """

    present: tuple[str, ...]
    origin: BranchOrigin
    ending: Ending
    doublings: int  # how many period doublings lie between it and a Hopf point
    parameter: Floats
    period: Floats
    minimum: Floats  # a column for each of `model.states`
    maximum: Floats
    mean: Floats  # over time
    # Largest first, with those of absent populations, without the trivial 1 or those of conserved totals.
    multipliers: NDArray[np.complex128]
    stable: Flags  # at a special point or an end: whether it borders on stable cycles


@dataclass(frozen=True)
class CyclePoint:
    kind: CyclePointKind
    parameters: Mapping[str, float]
    state: Mapping[str, float]  # the point of the cycle where the first population that varies peaks
    period: float
    branch: int  # an index into `Cycles.branches`
    row: int
    invaders: tuple[str, ...] = ()  # at a `cycle-transcritical` point


@dataclass(frozen=True)
class Cycles:
    branches: tuple[CycleBranch, ...] = ()
    points: tuple[CyclePoint, ...] = ()
    # Values of the parameter at the Hopf points from which no branch could be started, or time ran out.
    unfollowed: tuple[float, ...] = ()

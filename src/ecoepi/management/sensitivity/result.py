"""What `sensitivity` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecoepi.management.caveat import Caveat
from ecoepi.model.display import Searched
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

R0 = "R0"  # its name in an output

QuantityKind = Literal["R0", "equilibrium", "invasion", "threshold"]
SensitivityConcern = Literal[
    "no-equilibria",  # the model has pulses, or rates that depend on time
    "incomplete",  # there may be further equilibria or thresholds
    "no-R0",  # no disease-free state is stable while the disease is absent
    "no-starts",  # so there are no end states
]
RangeOrigin = Literal["asked", "model", "default"]


@dataclass(frozen=True)
class Elasticities:
    """Of one quantity q: (p/q) dq/dp for each parameter p, which is NaN where it does not exist."""

    kind: QuantityKind
    name: str  # "R0", the population, the invaders joined by "+", or the parameter of a threshold
    value: float
    by_parameter: Mapping[str, float]
    formulas: Mapping[str, Expr]  # those that are short, and not zero
    present: tuple[str, ...] = ()  # at the equilibrium
    point: int | None = None  # the equilibrium's index, among those with elasticities
    attracting: bool = False  # the equilibrium is stable; or the threshold changes what is stable
    bifurcation: str | None = None  # the kind of a threshold
    invaders: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sampled:
    name: str
    low: float
    high: float
    origin: RangeOrigin


@dataclass(frozen=True)
class Estimate:
    value: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class SampledIndices:
    """Of one output. A mapping is empty where the output is constant, or failed runs rule it out."""

    output: Expr
    at_end: bool  # it is read at the end of a run
    runs: int
    failures: Mapping[str, int]  # by cause
    example: Mapping[str, float]  # values at which a run failed
    constant: bool
    oscillates: bool  # it still swings at the end of many runs, so its value there reflects the phase
    prcc: Mapping[str, Estimate]
    first: Mapping[str, Estimate]
    total: Mapping[str, Estimate]


@dataclass(frozen=True)
class Sampling:
    vary: tuple[Sampled, ...]
    spread: float  # of the default ranges
    held: tuple[str, ...]  # zero and without a range, so not varied
    samples: int
    seed: int
    until: float | None
    indices: tuple[SampledIndices, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Searched):
    model: Model
    elasticities: tuple[Elasticities, ...]
    sampling: Sampling | None = None
    warnings: tuple[Caveat[SensitivityConcern], ...] = ()

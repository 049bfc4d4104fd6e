"""What `fit` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecoepi.formats.tables.counts import Counts
from ecoepi.management.caveat import Caveat
from ecoepi.model.arrays import Floats
from ecoepi.model.display import Displayed
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

NoiseKind = Literal["normal", "lognormal", "poisson", "negbin"]
# How an interval ends: where the counts reject the value, nowhere, at the user's bound, or it is not known.
IntervalEnd = Literal["closed", "open", "bound", "undecided"]
FitConcern = Literal[
    "confounded",
    "open",
    "bound",
    "undecided",
    "rivals",
    "rare",
    "fast",
    "exact",
    "few",
    "overdispersed",
    "unequal",
    "growing",
    "patterned",
    "no-better",
    "flat",
    "time-limit",
    "pooled",
]


@dataclass(frozen=True, eq=False)
class Fitted:
    """One column of counts, and what the model makes of it."""

    column: str
    formula: Expr
    t: Floats
    counts: Floats
    expected: Floats
    residuals: Floats  # in standard deviations of the noise
    dispersion: float | None  # the noise's standard deviation, or the negative binomial's k
    curve: Floats  # at `Fit.t`, as are the two below
    low: Floats  # between which a count falls with probability `Fit.level`, if the estimates are true
    high: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Displayed):
    model: Model  # with the estimates
    counts: Counts
    noise: NoiseKind
    offset: float
    estimates: Mapping[str, float]
    level: float
    intervals: Mapping[str, tuple[float, float]]  # an open end is 0 or infinite, and an undecided one NaN
    ends: Mapping[str, tuple[IntervalEnd, IntervalEnd]]
    log_likelihood: float
    aic: float
    aicc: float
    series: tuple[Fitted, ...]
    t: Floats
    starts: int
    agreeing: int  # the starts that fit as well, or on a plateau those that led to the same values
    seed: int
    derivatives: Literal["exact", "differences"]
    warnings: tuple[Caveat[FitConcern], ...]

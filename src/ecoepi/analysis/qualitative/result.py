"""A property of all solutions, with its proof, the evidence against it, or what was tried."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from ecoepi.model.display import Displayed
from ecoepi.model.expr import TRUE, Expr
from ecoepi.model.model import Model

Property = Literal["nonnegative", "bounded", "globally-stable", "permanent"]
Verdict = Literal["proved", "refuted", "not-shown"]
Obstacle = Literal["time-limit", "not-applicable", "no-proof-found"]


@dataclass(frozen=True)
class Counterexample:
    """Verified exactly. `values` are those of the parameters that the question left free."""

    kind: str
    values: Mapping[str, Fraction] = field(default_factory=dict)
    start: Mapping[str, Fraction] = field(default_factory=dict)  # where a start is part of the evidence


@dataclass(frozen=True, repr=False)
class Finding(Displayed):
    """For all values of the `free` parameters at which `condition` holds, the others at their values."""

    model: Model
    property: Property
    verdict: Verdict
    free: tuple[str, ...] = ()
    condition: Expr = TRUE
    proof: object | None = None
    counterexample: Counterexample | None = None
    obstacle: Obstacle | None = None  # why it is not shown

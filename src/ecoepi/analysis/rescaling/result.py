"""What `rescale` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ecoepi.model.display import Searched
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

UnscaledStatement = Literal["claims", "goal", "control"]


@dataclass(frozen=True)
class Mismatch:
    """In the rate of `population`, the unit of `term` is `excess` times what it should be.

    Names without a unit may have any, so no choice of theirs could mend it.
    """

    population: str
    term: Expr
    excess: Expr
    cause: Literal["units"] = "units"


@dataclass(frozen=True)
class Units:
    checked: tuple[str, ...]  # the names whose units were read
    unread: tuple[str, ...]  # those whose units were not understood


@dataclass(frozen=True, repr=False)
class Rescaling(Searched):
    model: Model
    rescaled: Model
    variables: Mapping[str, Expr]  # each new population, and last the new time, in the old names
    parameters: Mapping[str, Expr]  # each new parameter in the old ones
    # The equations do not change when each quantity is multiplied by one positive number to these powers.
    symmetries: tuple[Mapping[Expr, Fraction], ...]
    verified: Literal["identity", "samples"]  # how substituting the old names was seen to give the old rates
    positive: tuple[Expr, ...]  # differences in the user's scales, which are taken to be positive
    left_out: tuple[UnscaledStatement, ...]
    units: Units
    warnings: tuple[Mismatch, ...]

"""What `rescale` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ecoepi.model.display import Displayed
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

Statement = Literal["claims", "goal", "control"]


@dataclass(frozen=True)
class Mismatch:
    """In the rate of `population`, the unit of `term` is `excess` times what it should be."""

    population: str
    term: Expr
    excess: Expr


@dataclass(frozen=True)
class Units:
    """Names without a unit may have any, so a mismatch is one that no choice of theirs could mend."""

    checked: tuple[str, ...]  # the names whose units were read
    unread: tuple[str, ...]  # those whose units were not understood
    mismatches: tuple[Mismatch, ...]


@dataclass(frozen=True, repr=False)
class Rescaling(Displayed):
    model: Model
    rescaled: Model
    variables: Mapping[str, Expr]  # each new population, and last the new time, in the old names
    parameters: Mapping[str, Expr]  # each new parameter in the old ones
    # The equations do not change when each quantity is multiplied by one positive number to these powers.
    symmetries: tuple[Mapping[Expr, Fraction], ...]
    verified: Literal["identity", "samples"]  # how substituting the old names was seen to give the old rates
    positive: tuple[Expr, ...]  # differences in the user's scales, which are taken to be positive
    left_out: tuple[Statement, ...]
    units: Units

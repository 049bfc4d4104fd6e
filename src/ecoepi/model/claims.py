"""What a paper asserts about its model.

In a claim's trees, the symbol `E.X` is a coordinate of a named point, and `R0`, unless the model
declares that name, is the basic reproduction number.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ecoepi.model.errors import Place
from ecoepi.model.expr import Expr


@dataclass(frozen=True)
class PointProperty:
    point: str
    property: Literal["exists", "stable", "unstable", "saddle", "globally-stable"]


@dataclass(frozen=True)
class Coordinate:
    point: str
    population: str
    value: Expr


@dataclass(frozen=True)
class ReproductionNumber:
    value: Expr


@dataclass(frozen=True)
class JacobianEntry:
    point: str | None  # None: at any state
    row: str
    column: str
    value: Expr


@dataclass(frozen=True)
class HasEigenvalue:
    point: str
    value: Expr


@dataclass(frozen=True)
class CharacteristicPolynomial:
    point: str
    polynomial: Expr
    variable: str


@dataclass(frozen=True)
class Bifurcation:
    """The claim of a bifurcation where `parameter` has `value`. Other values are the claim's `changes`."""

    parameter: str
    value: Expr
    last_digit: Fraction | None  # the unit of the last digit printed; None where the value is a formula


@dataclass(frozen=True)
class SolutionProperty:
    property: Literal["bounded", "nonnegative"]


Assertion = (
    PointProperty
    | Coordinate
    | ReproductionNumber
    | JacobianEntry
    | HasEigenvalue
    | CharacteristicPolynomial
    | Bifurcation
    | SolutionProperty
)


@dataclass(frozen=True)
class Claim:
    label: str
    assertion: Assertion
    condition: Expr | None = None
    iff: bool = False
    changes: tuple[tuple[str, Expr], ...] | None = None  # for `Model.set`; None: for all parameter values
    scenario: str | None = None  # whose changes are among `changes`
    text: str = ""  # as typed
    place: Place | None = None

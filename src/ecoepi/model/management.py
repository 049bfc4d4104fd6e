"""What a manager wants and may do. `integral(...)` and `final(...)` are `Call` nodes."""

from __future__ import annotations

from dataclasses import dataclass

from ecoepi.model.errors import Place
from ecoepi.model.expr import Expr


@dataclass(frozen=True)
class Goal:
    condition: Expr
    label: str = ""
    place: Place | None = None


@dataclass(frozen=True)
class Control:
    """A parameter that may vary in time, between bounds that may use other parameters."""

    name: str
    low: Expr
    high: Expr
    label: str = ""
    place: Place | None = None


@dataclass(frozen=True)
class Objective:
    cost: Expr
    label: str = ""
    place: Place | None = None


@dataclass(frozen=True)
class Constraint:
    """A limit on a total where it uses `integral` or `final`, and otherwise one that holds at all times."""

    condition: Expr
    label: str = ""
    place: Place | None = None

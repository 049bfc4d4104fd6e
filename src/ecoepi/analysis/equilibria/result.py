"""What `equilibria` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ecoepi.model.display import Searched
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

Stability = Literal["stable", "unstable", "nonhyperbolic", "undecided"]
EquilibriumKind = Literal["node", "focus", "saddle", "saddle-focus", "centre", "degenerate"]
SolvingMethod = Literal["exact", "interval"]


@dataclass(frozen=True)
class Invasion:
    """The growth rate of absent populations that arrive, rare, together: one, or stages such as E and I."""

    invaders: tuple[str, ...]
    rate: float
    sign: int | None  # proved; None where undecided


@dataclass(frozen=True)
class Equilibrium:
    """An isolated equilibrium. Under a conservation law, eigenvalues are those at the fixed total.

    A "centre" is one of the linearisation: the nonlinear terms decide what orbits do near it.
    """

    name: str | None  # from the model's `point` lines
    state: Mapping[str, float]
    enclosure: Mapping[str, tuple[float, float]]
    exact: Mapping[str, Fraction]  # the coordinates that are proved rational
    present: tuple[str, ...]  # the coordinates that are not zero
    stability: Stability
    kind: EquilibriumKind | None
    eigenvalues: tuple[complex, ...]  # largest real part first; empty where the rates have no derivative
    invasions: tuple[Invasion, ...]
    R0: float | None  # at a disease-free point of a model with an `infected:` line
    method: SolvingMethod


@dataclass(frozen=True)
class Continuum:
    """Equilibria that are not isolated: the non-negative states at which `equations` hold."""

    present: tuple[str, ...]
    dimension: int
    equations: tuple[Expr, ...]  # comparisons, those that set absent populations to zero included
    example: Mapping[str, float]


@dataclass(frozen=True)
class SingularPoint:
    """A state where a rate has no value, as 0/0 has none, and which would be at rest without that term."""

    name: str | None
    present: tuple[str, ...]
    state: Mapping[str, float]


@dataclass(frozen=True)
class ConservationLaw:
    quantity: Expr
    total: float | None  # None where a starting value is missing, so that the total is not fixed


@dataclass(frozen=True)
class OpenRegion:
    """Where further equilibria are not ruled out. Outside all such regions the list is complete."""

    present: tuple[str, ...]  # may be non-zero here; the other populations are absent
    box: Mapping[str, tuple[float, float]]  # a bound may be infinite
    cause: Literal["time-limit", "undecided"]


@dataclass(frozen=True, repr=False)
class Equilibria(Searched):
    model: Model
    complete: bool  # proved: there is no other non-negative equilibrium where the rates are defined
    not_applicable: Literal["time-dependent", "pulsed"] | None = None
    equilibria: tuple[Equilibrium, ...] = ()
    continua: tuple[Continuum, ...] = ()
    singular: tuple[SingularPoint, ...] = ()
    conservation_laws: tuple[ConservationLaw, ...] = ()
    open: tuple[OpenRegion, ...] = ()
    R0: float | None = None
    methods: tuple[SolvingMethod, ...] = ()  # those that the search used
    without_counters: Equilibria | None = None  # where running totals keep these from being isolated points

    @property
    def counters(self) -> tuple[str, ...]:
        """Those that `without_counters` leaves out."""
        kept = (self.without_counters or self).model.states
        return tuple(name for name in self.model.states if name not in kept)

    def shortfall(self) -> int:
        """How many regions more work might close."""
        return sum(region.cause == "time-limit" for region in self.open)

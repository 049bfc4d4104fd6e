"""What `control` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecoepi.management.caveat import Caveat
from ecoepi.model.arrays import Floats
from ecoepi.model.display import Displayed
from ecoepi.model.errors import ComputationError
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

# "singular": the switching function is zero. "limited": a path limit decides the control.
ArcKind = Literal["low", "high", "interior", "singular", "limited"]
LawKind = Literal["clipped", "switching", "implicit"]
# "extended": a mixture of two other strategies averts as much for less.
Dominance = Literal["dominated", "extended"]
# "several-optima": other first guesses led to worse optima. "time-limit": the comparison was cut short.
ControlConcern = Literal["several-optima", "time-limit"]


@dataclass(frozen=True)
class ControlArc:
    low: float  # the times at which it begins and ends
    high: float
    kind: ArcKind


@dataclass(frozen=True)
class ControlLaw:
    """How a control minimises the Hamiltonian."""

    kind: LawKind
    slope: Expr  # dH/du, which for "switching" is the switching function
    formula: Expr | None  # the clipped control, or the singular one where that is short


@dataclass(frozen=True)
class Conditions:
    """Pontryagin's necessary conditions for a minimum, in the normal case."""

    hamiltonian: Expr
    adjoints: Mapping[str, str]  # the name of each population's adjoint
    rates: Mapping[str, Expr]  # by adjoint
    transversality: Mapping[str, Expr]  # by adjoint, at the final state
    laws: Mapping[str, ControlLaw]  # by control
    multipliers: Mapping[str, Expr]  # the limit to which each belongs
    constants: Mapping[str, Expr]  # names for the totals in which the cost is not linear


@dataclass(frozen=True)
class LimitMet:
    condition: Expr
    kind: Literal["budget", "path"]
    value: float  # of the left side, where it comes closest to the right
    binding: bool
    price: float | None  # of a budget: the fall in the objective for each unit by which it is eased


@dataclass(frozen=True, eq=False)
class Strategy:
    """The best schedule found with some of the controls. The numbers are None where it has a `failure`."""

    controls: tuple[str, ...]  # none for doing nothing
    objective: float | None = None
    burden: float | None = None
    averted: float | None = None
    cost: float | None = None  # beyond that of doing nothing
    acer: float | None = None
    icer: float | None = None  # against the strategy before it on the frontier
    dominance: Dominance | None = None
    within_limits: bool = False
    failure: ComputationError | None = None


@dataclass(frozen=True)
class StrategyComparison:
    burden: Expr  # what is averted
    cost: Expr
    idle: Mapping[str, float]  # the value of a control that is not used
    strategies: tuple[Strategy, ...]  # doing nothing, and then by what they avert


@dataclass(frozen=True, repr=False, eq=False)
class OptimalControl(Displayed):
    """A local optimum. A control holds its value from one `t` to the next; its last value is a repeat."""

    model: Model
    objective: float  # by simulation of the schedule, as the states are
    collocated: float  # the same, as the optimiser has it
    mesh_change: float  # of the objective, at the last refinement
    t: Floats
    controls: Mapping[str, Floats]
    bounds: Mapping[str, tuple[float, float]]
    states: Mapping[str, Floats]
    adjoints: Mapping[str, Floats]  # by population
    uncontrolled: Mapping[str, Floats]  # empty where that run breaks down
    arcs: Mapping[str, tuple[ControlArc, ...]]
    limits: tuple[LimitMet, ...]
    conditions: Conditions
    comparison: StrategyComparison | None
    warnings: tuple[Caveat[ControlConcern], ...]

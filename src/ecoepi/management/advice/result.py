"""What `advise` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ecoepi.analysis.bifurcation.result import Axis
from ecoepi.analysis.ensemble.longrun import RunOutcome
from ecoepi.management.advice.goal import Aim
from ecoepi.management.caveat import Caveat
from ecoepi.model.display import Searched
from ecoepi.model.expr import Comparison, Expr
from ecoepi.model.model import Model

GoalVerdict = Literal["met", "depends", "missed", "undecided"]  # "depends": on the start
StretchEvidence = Literal["proved", "found"]
AdviceConcern = Literal["time-limit", "narrowed"]  # "narrowed": an `assume:` line cut a range
BoundaryCause = Literal[
    "level",  # a quantity of the goal reaches its bound at an equilibrium
    "swing",  # the same at the worst moment of an oscillation
    "invasion",  # absent populations grow when rare on one side of the edge only
    "fold",
    "hopf",
    "crossing",  # two branches of equilibria exchange their stability
    "border",  # a switch or a pole of the rates
    "cycle",  # a stable cycle begins or ends
    "jump",  # the runs reach something else beyond the edge, for no cause that was identified
    "undecided",  # one side could not be judged
]


@dataclass(frozen=True)
class JudgedAttractor:
    """Where some positive starts end up, and whether the goal is met there.

    `min` and `max` are in the order of `Aim.quantities`, and are NaN where there are no bounds.
    """

    outcome: RunOutcome
    present: tuple[str, ...]
    min: tuple[float, ...]
    max: tuple[float, ...]
    meets: bool | None  # None where that is not known
    failing: tuple[Comparison, ...] = ()
    cause: str = ""  # why a run stops, blows up or is undecided


@dataclass(frozen=True)
class Trial:
    """The attractors at one value of the lever."""

    value: float
    attractors: tuple[JudgedAttractor, ...]

    @property
    def verdict(self) -> GoalVerdict:
        answers = {attractor.meets for attractor in self.attractors}
        if False in answers:
            return "depends" if True in answers else "missed"
        return "met" if answers == {True} else "undecided"

    @property
    def failing(self) -> tuple[Comparison, ...]:
        return tuple(dict.fromkeys(part for attractor in self.attractors for part in attractor.failing))


@dataclass(frozen=True)
class Boundary:
    """A value of the lever at which the verdict changes, or may change."""

    value: float
    cause: BoundaryCause
    precision: float = 0.0  # the width of the bracket, where runs located it
    failing: tuple[Comparison, ...] = ()  # the parts of the goal that fail on its worse side
    invaders: tuple[str, ...] = ()
    invades: Literal["above", "below"] | None = None
    gradual: bool = False  # a cycle grows from nothing here, so it passes a bound only further on


@dataclass(frozen=True)
class Stretch:
    """A range of the lever with one verdict."""

    low: float
    high: float
    verdict: GoalVerdict
    evidence: StretchEvidence = "found"
    failing: tuple[Comparison, ...] = ()  # somewhere in it


@dataclass(frozen=True)
class Backfire:
    """From `low` to `high` a quantity's worst value moves against what the lever does to it."""

    quantity: Expr
    low: float
    high: float
    values: tuple[float, float]  # near `low`, and near `high`
    direct: bool  # against the lever's direct effect; or else against its effect over the whole range
    end: Boundary | None = None  # a bifurcation at `high`


@dataclass(frozen=True)
class LeverLine:
    """The verdicts along the first lever, with any second one `held`.

    Edge k lies between stretches k and k + 1.
    """

    held: Mapping[str, float]
    stretches: tuple[Stretch, ...]
    edges: tuple[Boundary, ...]
    trials: tuple[Trial, ...]
    backfires: tuple[Backfire, ...] = ()
    out_of_time: bool = False

    @property
    def ranges(self) -> tuple[Stretch, ...]:
        return tuple(stretch for stretch in self.stretches if stretch.verdict == "met")


@dataclass(frozen=True)
class Remedy:
    """A value of another parameter at which the goal was found to be met, with the levers `held` at these."""

    parameter: str
    value: float
    present_value: float
    held: Mapping[str, float]


@dataclass(frozen=True, repr=False, eq=False)
class Advice(Searched):
    """Where the goal is met along one or two levers."""

    model: Model
    aim: Aim
    vary: tuple[Axis, ...]
    lines: tuple[LeverLine, ...]  # one, or one for each of several values of a second lever
    starts: int  # tried at each setting
    remedies: tuple[Remedy, ...] | None = None  # None where they were not looked for
    warnings: tuple[Caveat[AdviceConcern], ...] = ()

    @property
    def levers(self) -> tuple[str, ...]:
        return tuple(lever.name for lever in self.vary)

    @property
    def lever(self) -> str:
        return self.vary[0].name

    @property
    def ranges(self) -> tuple[Stretch, ...]:
        """The stretches in which the goal is met."""
        return tuple(stretch for line in self.lines for stretch in line.ranges)

    @property
    def judges_any(self) -> bool:
        return any(stretch.verdict != "undecided" for line in self.lines for stretch in line.stretches)

    def shortfall(self) -> int:
        """How many lines more work might judge further."""
        return sum(line.out_of_time for line in self.lines)

"""What `analyze` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, unique
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from ecoepi.analysis.basins.ends import LimitSet
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.fate import Fate
from ecoepi.analysis.formulas.result import Formulas
from ecoepi.analysis.qualitative.global_behaviour import GlobalBehaviour
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.dynamics.protocol import AnalysisName
from ecoepi.model.display import Searched
from ecoepi.model.errors import EcoepiError
from ecoepi.model.model import Model
from ecoepi.model.running_totals import leaving_out, running_totals

if TYPE_CHECKING:
    from ecoepi.analysis.basins.result import Basins
    from ecoepi.analysis.basins.rivals import Rivals
    from ecoepi.analysis.bifurcation.result import Bifurcations
    from ecoepi.analysis.claims.result import Check
    from ecoepi.analysis.periodic.result import Periodic
    from ecoepi.management.advice.result import Advice
    from ecoepi.management.control.result import OptimalControl
    from ecoepi.management.sensitivity.result import Sensitivity


class _Row(NamedTuple):
    analysis: AnalysisName | None  # what the model's kind must have declared
    first_work: float  # of its first try, for each second of the time limit
    place: Literal["scenario", "opening", "chapter"]


@unique
class Part(Enum):
    """The parts of a report. A name is the part's key in `failures` and in the messages.

    One whose place is not "scenario" is also the field of that name in `Analysis`, and a key of the JSON in
    this order.
    """

    values = _Row(None, math.inf, "scenario")
    equilibria = _Row("equilibria", 0.05, "scenario")
    simulation = _Row("simulate", 0.05, "scenario")
    outlook = _Row("global", 0.025, "scenario")
    periodic = _Row("periodic", 0.1, "scenario")
    basins = _Row("basins", 0.05, "scenario")
    formulas = _Row("formulas", 0.05, "opening")
    lemmas = _Row("lemmas", 0.025, "opening")
    bifurcations = _Row("bifurcate", 0.05, "chapter")
    advice = _Row("advise", 0.05, "chapter")
    control = _Row("control", 0.2, "chapter")
    sensitivity = _Row("sensitivity", 0.01, "chapter")
    claims = _Row("check", 0.06, "chapter")


OutcomeVerdict = Literal[
    "proved",  # one equilibrium attracts every positive start
    "found",  # one attractor was found, and there may be others
    "depends",  # on the start
    "may-depend",
    "unknown",  # none was found
    "undecided",  # parts of the report disagree
]
CheckedStatement = Literal["nonnegative", "bounded", "globally-stable", "permanent", "claim", "diagram", "R0"]

_DEEP = math.log(1e6)  # below the peak


@dataclass(frozen=True)
class Disagreement:
    """A statement that another part contradicts. It is a fault in ecoepi, and the statement is withdrawn."""

    statement: CheckedStatement
    subject: str | None = None  # a claim's label, or a diagram's parameter
    witness: LimitSet | None = None


@dataclass(frozen=True)
class ScenarioReport:
    """The model at one set of values. A part is None where it does not apply, or `failures` says why."""

    name: str | None  # of the scenario; None for the base values
    model: Model
    failures: Mapping[str, EcoepiError]  # by the name of the part
    equilibria: Equilibria | None = None
    behaviour: GlobalBehaviour | None = None
    basins: Basins | None = None
    simulation: Simulation | None = None
    chosen_starts: Mapping[str, float] = field(default_factory=dict)  # where the model gives none
    fate: Fate | None = None
    orbits: tuple[Simulation, ...] = ()  # from other starts, for the phase portrait
    periodic: Periodic | None = None
    chosen_controls: Mapping[str, float] = field(default_factory=dict)  # lower bounds, for want of a value
    rivals: Rivals | None = None
    attractors: tuple[LimitSet, ...] = ()  # from every part of the report; equilibria are those of `steady`
    disagreements: tuple[Disagreement, ...] = ()

    @cached_property
    def steady(self) -> Equilibria | None:
        """The equilibria that describe the long run: those of the model without its running totals."""
        found = self.equilibria
        if found and found.not_applicable and (cumulative := running_totals(found.model)):
            return replace(found, model=leaving_out(found.model, cumulative))
        return found and (found.without_counters or found)

    @property
    def runs(self) -> tuple[Simulation, ...]:
        return (self.simulation, *self.orbits) if self.simulation else ()

    @property
    def candidate(self) -> int | None:
        """The index of the equilibrium whose global stability was examined."""
        finding = self.behaviour.stability if self.behaviour else None
        point = finding.target.equilibrium if finding and finding.target else None
        states = [each.state for each in self.equilibria.equilibria] if self.equilibria else []
        return states.index(point.state) if point and point.state in states else None

    @property
    def attractor(self) -> int | None:
        """The index of the equilibrium that is proved globally stable."""
        finding = self.behaviour.stability if self.behaviour else None
        whole = self.steady is self.equilibria
        return self.candidate if whole and finding and finding.verdict == "proved" else None

    @property
    def deep_trough(self) -> tuple[str, float] | None:
        """The population that nearly vanishes late in an oscillating run, and the log of its lowest value."""
        run = self.simulation
        if not run or self.fate != Fate("oscillates"):
            return None
        late = run.t >= run.t[-1] / 2
        logarithms = {name: series for name, series in run.logarithms.items() if name not in run.absent}
        lowest = {name: float(series[late].min()) for name, series in logarithms.items()}
        deep = [name for name in lowest if lowest[name] < logarithms[name].max() - _DEEP]
        return min(((name, lowest[name]) for name in deep), key=lambda pair: pair[1], default=None)

    @property
    def verdict(self) -> OutcomeVerdict:
        if self.disagreements:
            return "undecided"
        if self.attractor is not None:
            return "proved"
        if sum(end.confirmed for end in self.attractors) > 1:
            return "depends"
        if len(self.attractors) > 1 or (self.steady and self.steady.continua):
            return "may-depend"
        return "found" if self.attractors else "unknown"


@dataclass(frozen=True, repr=False)
class Analysis(Searched):
    model: Model
    formulas: Formulas | None
    lemmas: tuple[Finding, ...]  # non-negativity and boundedness
    scenarios: tuple[ScenarioReport, ...]
    failures: Mapping[str, EcoepiError]  # by the name of the part
    bifurcations: tuple[Bifurcations, ...] = ()
    claims: Check | None = None
    sensitivity: Sensitivity | None = None
    advice: tuple[Advice, ...] = ()
    control: OptimalControl | None = None
    undrawn: tuple[str, ...] = ()  # parameters that have a range, and no diagram
    unfinished: tuple[str, ...] = ()  # the parts that the time limit cut short

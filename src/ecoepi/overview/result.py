"""What `analyze` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.fate import Fate, fate_of
from ecoepi.analysis.formulas.result import Formulas
from ecoepi.analysis.qualitative.outlook import Outlook
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.model.display import Searched
from ecoepi.model.errors import EcoepiError
from ecoepi.model.model import Model

if TYPE_CHECKING:
    from ecoepi.analysis.basins.result import Basins
    from ecoepi.analysis.bifurcation.result import Bifurcations
    from ecoepi.analysis.claims.result import Check
    from ecoepi.analysis.periodic.result import Periodic
    from ecoepi.management.advice.result import Advice
    from ecoepi.management.control.result import OptimalControl
    from ecoepi.management.sensitivity.result import Sensitivity

Part = Literal[
    "values", "equilibria", "simulation", "outlook", "periodic", "basins",
    "formulas", "lemmas", "bifurcations", "claims", "sensitivity", "advice", "control",
]  # fmt: skip

_DEEP = math.log(1e6)  # below the peak


@dataclass(frozen=True)
class Case:
    """The model at one set of values. A part is None where it does not apply, or `failures` says why."""

    name: str | None  # of the scenario; None for the base values
    model: Model
    failures: Mapping[Part, EcoepiError]
    equilibria: Equilibria | None = None
    outlook: Outlook | None = None
    basins: Basins | None = None
    simulation: Simulation | None = None
    chosen_starts: Mapping[str, float] = field(default_factory=dict)  # where the model gives none
    fate: Fate | None = None
    orbits: tuple[Simulation, ...] = ()  # from other starts, for the phase portrait
    periodic: Periodic | None = None
    chosen_controls: Mapping[str, float] = field(default_factory=dict)  # lower bounds, for want of a value

    @property
    def candidate(self) -> int | None:
        """The index of the equilibrium whose global stability was examined."""
        finding = self.outlook.stability if self.outlook else None
        point = finding.target.equilibrium if finding and finding.target else None
        points = self.equilibria.equilibria if self.equilibria else ()
        return points.index(point) if point in points else None

    @property
    def attractor(self) -> int | None:
        """The index of the equilibrium that is proved globally stable."""
        finding = self.outlook.stability if self.outlook else None
        return self.candidate if finding and finding.verdict == "proved" else None

    @property
    def deep_trough(self) -> tuple[str, float] | None:
        """Who all but vanishes late in an oscillating run, and the logarithm of the lowest value."""
        run = self.simulation
        if not run or self.fate != Fate("oscillates"):
            return None
        late = run.t >= run.t[-1] / 2
        logarithms = {name: series for name, series in run.logarithms.items() if name not in run.absent}
        lowest = {name: float(series[late].min()) for name, series in logarithms.items()}
        deep = [name for name in lowest if lowest[name] < logarithms[name].max() - _DEEP]
        return min(((name, lowest[name]) for name in deep), key=lambda pair: pair[1], default=None)

    def strays_from(self, stable: int) -> bool:
        """Whether a run is seen to go elsewhere than to this equilibrium."""
        if not self.simulation:
            return False
        if self.fate != Fate("near", stable):
            return _runs_away(self.simulation) or bool(self.fate and self.fate.kind in ("near", "oscillates"))
        # Another orbit counts only if it had as long as this one took to settle. One that ends near an
        # unstable point may be merely passing.
        followed = (run for run in self.orbits if run.until == self.simulation.until)
        return any(map(_runs_away, self.orbits)) or any(
            fate_of(r, ()) == Fate("oscillates") for r in followed
        )


def _runs_away(run: Simulation) -> bool:
    return bool(run.stop and run.stop.cause in ("blow-up", "overflow", "negative"))


@dataclass(frozen=True, repr=False)
class Analysis(Searched):
    model: Model
    formulas: Formulas | None
    lemmas: tuple[Finding, ...]  # non-negativity and boundedness
    scenarios: tuple[Case, ...]
    failures: Mapping[Part, EcoepiError]
    bifurcations: tuple[Bifurcations, ...] = ()
    claims: Check | None = None
    sensitivity: Sensitivity | None = None
    advice: tuple[Advice, ...] = ()
    control: OptimalControl | None = None
    undrawn: tuple[str, ...] = ()  # parameters that have a range, and no diagram
    unfinished: tuple[Part, ...] = ()  # those that the time limit cut short

"""The verbs and the kinds of result. The package, the command line, the page and the writers all read these.

They name modules and import none, so that a command pays only for what it uses.
"""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Result(Enum):
    """The name is that of its files in `present/sections/` and `present/records/`. The value is its class."""

    advice = "management.advice.result.Advice"
    analysis = "overview.result.Analysis"
    basins = "analysis.basins.result.Basins"
    bifurcationmap = "analysis.bifurcation.two_parameters.result.BifurcationMap"
    bifurcations = "analysis.bifurcation.result.Bifurcations"
    check = "analysis.claims.result.Check"
    ensemble = "analysis.ensemble.result.Ensemble"
    equilibria = "analysis.equilibria.result.Equilibria"
    finding = "analysis.qualitative.result.Finding"
    fit = "management.fitting.result.Fit"
    formulas = "analysis.formulas.result.Formulas"
    model = "model.model.Model"
    optimalcontrol = "management.control.result.OptimalControl"
    periodic = "analysis.periodic.result.Periodic"
    rescaling = "analysis.rescaling.result.Rescaling"
    sensitivity = "management.sensitivity.result.Sensitivity"
    simulation = "analysis.simulation.result.Simulation"
    sweep = "analysis.sweep.result.Sweep"


class Verb(NamedTuple):
    home: str | None  # the module of the Python function of the same name
    result: Result | None  # it decides what `-o` can write
    has_tab: bool  # on the page


# In the order of `--help`. Each has its flags in the file of its name in `cli/verbs/`.
VERBS = {
    "analyze": Verb("overview.run", Result.analysis, has_tab=True),
    "equilibria": Verb("analysis.equilibria.search", Result.equilibria, has_tab=False),
    "formulas": Verb("analysis.formulas.derive", Result.formulas, has_tab=True),
    "simulate": Verb("analysis.simulation.run", Result.simulation, has_tab=False),
    "bifurcate": Verb("analysis.bifurcation.request", Result.bifurcations, has_tab=True),
    "sweep": Verb("analysis.sweep.run", Result.sweep, has_tab=True),
    "basins": Verb("analysis.basins.run", Result.basins, has_tab=True),
    "check": Verb("analysis.claims.check", Result.check, has_tab=True),
    "rescale": Verb("analysis.rescaling.rescale", Result.rescaling, has_tab=False),
    "advise": Verb("management.advice.request", Result.advice, has_tab=True),
    "control": Verb("management.control.run", Result.optimalcontrol, has_tab=True),
    "fit": Verb("management.fitting.run", Result.fit, has_tab=True),
    "sensitivity": Verb("management.sensitivity.run", Result.sensitivity, has_tab=True),
    "convert": Verb("present.conversion", None, has_tab=False),
    "examples": Verb(None, None, has_tab=False),
    "serve": Verb(None, None, has_tab=False),
}

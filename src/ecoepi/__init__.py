"""Type a population model as the paper prints it, and get its whole analysis."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ecoepi.model.display import Displayed, Medium

if TYPE_CHECKING:
    from ecoepi.analysis.basins.result import Basins
    from ecoepi.analysis.basins.run import basins
    from ecoepi.analysis.bifurcation.plane.result import BifurcationMap
    from ecoepi.analysis.bifurcation.request import bifurcate
    from ecoepi.analysis.bifurcation.result import Bifurcations
    from ecoepi.analysis.claims.check import check
    from ecoepi.analysis.claims.result import Check
    from ecoepi.analysis.ensemble.result import Ensemble
    from ecoepi.analysis.ensemble.run import ensemble
    from ecoepi.analysis.equilibria.result import Equilibria
    from ecoepi.analysis.equilibria.search import equilibria
    from ecoepi.analysis.formulas.derive import formulas
    from ecoepi.analysis.formulas.result import Formulas
    from ecoepi.analysis.rescaling.rescale import rescale
    from ecoepi.analysis.rescaling.result import Rescaling
    from ecoepi.analysis.simulation.result import Simulation
    from ecoepi.analysis.simulation.run import simulate
    from ecoepi.analysis.sweep.result import Sweep
    from ecoepi.analysis.sweep.run import sweep
    from ecoepi.formats.examples import catalogue as examples
    from ecoepi.formats.reading import load, parse
    from ecoepi.management.advice.request import advise
    from ecoepi.management.advice.result import Advice
    from ecoepi.management.control.result import OptimalControl
    from ecoepi.management.control.run import control
    from ecoepi.management.fitting.result import Fit
    from ecoepi.management.fitting.run import fit
    from ecoepi.management.sensitivity.result import Sensitivity
    from ecoepi.management.sensitivity.run import sensitivity
    from ecoepi.model.errors import ComputationError, EcoepiError, InputError
    from ecoepi.model.model import Model
    from ecoepi.overview import Analysis, analyze
    from ecoepi.present.conversion import convert
    from ecoepi.present.data import to_json
    from ecoepi.present.figures.plot import plot
    from ecoepi.present.saving import save

    __version__: str

__all__ = [
    "Advice",
    "Analysis",
    "Basins",
    "BifurcationMap",
    "Bifurcations",
    "Check",
    "ComputationError",
    "EcoepiError",
    "Ensemble",
    "Equilibria",
    "Fit",
    "Formulas",
    "InputError",
    "Model",
    "OptimalControl",
    "Rescaling",
    "Sensitivity",
    "Simulation",
    "Sweep",
    "__version__",
    "advise",
    "analyze",
    "basins",
    "bifurcate",
    "check",
    "control",
    "convert",
    "ensemble",
    "equilibria",
    "examples",
    "fit",
    "formulas",
    "load",
    "parse",
    "plot",
    "rescale",
    "save",
    "sensitivity",
    "simulate",
    "sweep",
    "to_json",
]

# Each name is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "analysis.basins.result": ("Basins",),
    "analysis.basins.run": ("basins",),
    "analysis.bifurcation.plane.result": ("BifurcationMap",),
    "analysis.bifurcation.request": ("bifurcate",),
    "analysis.bifurcation.result": ("Bifurcations",),
    "analysis.claims.check": ("check",),
    "analysis.claims.result": ("Check",),
    "analysis.ensemble.result": ("Ensemble",),
    "analysis.ensemble.run": ("ensemble",),
    "analysis.equilibria.result": ("Equilibria",),
    "analysis.equilibria.search": ("equilibria",),
    "analysis.formulas.derive": ("formulas",),
    "analysis.formulas.result": ("Formulas",),
    "analysis.rescaling.rescale": ("rescale",),
    "analysis.rescaling.result": ("Rescaling",),
    "analysis.simulation.result": ("Simulation",),
    "analysis.simulation.run": ("simulate",),
    "analysis.sweep.result": ("Sweep",),
    "analysis.sweep.run": ("sweep",),
    "formats.reading": ("load", "parse"),
    "management.advice.request": ("advise",),
    "management.advice.result": ("Advice",),
    "management.control.result": ("OptimalControl",),
    "management.control.run": ("control",),
    "management.fitting.result": ("Fit",),
    "management.fitting.run": ("fit",),
    "management.sensitivity.result": ("Sensitivity",),
    "management.sensitivity.run": ("sensitivity",),
    "model.errors": ("ComputationError", "EcoepiError", "InputError"),
    "model.model": ("Model",),
    "overview": ("Analysis", "analyze"),
    "present.conversion": ("convert",),
    "present.data": ("to_json",),
    "present.figures.plot": ("plot",),
    "present.saving": ("save",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("ecoepi.present.version").version()
        if name == "examples":
            return import_module("ecoepi.formats.examples").catalogue
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"ecoepi.{home}"), name)
        raise AttributeError(f"module 'ecoepi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


def _render(shown: Displayed, medium: Medium) -> str:
    from ecoepi.present.views import render

    return render(shown, medium)


Displayed.render = _render

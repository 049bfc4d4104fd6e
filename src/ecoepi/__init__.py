"""Type a population model as the paper prints it, and get its whole analysis."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ecoepi.model.display import Displayed, Medium

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
    from ecoepi.analysis.equilibria.search import equilibria
    from ecoepi.analysis.formulas.derive import formulas
    from ecoepi.analysis.formulas.result import Formulas
    from ecoepi.analysis.overview import Analysis, analyze
    from ecoepi.analysis.simulation.result import Simulation
    from ecoepi.analysis.simulation.run import simulate
    from ecoepi.formats.examples import catalogue as examples
    from ecoepi.formats.reading import load, parse
    from ecoepi.model.errors import ComputationError, EcoepiError, InputError
    from ecoepi.model.model import Model
    from ecoepi.present.data import to_json
    from ecoepi.present.figures.plot import plot
    from ecoepi.present.saving import save

    __version__: str

__all__ = [
    "Analysis",
    "ComputationError",
    "EcoepiError",
    "Equilibria",
    "Equilibrium",
    "Formulas",
    "InputError",
    "Model",
    "Simulation",
    "__version__",
    "analyze",
    "equilibria",
    "examples",
    "formulas",
    "load",
    "parse",
    "plot",
    "save",
    "simulate",
    "to_json",
]

# Each name is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "analysis.equilibria.result": ("Equilibria", "Equilibrium"),
    "analysis.equilibria.search": ("equilibria",),
    "analysis.formulas.derive": ("formulas",),
    "analysis.formulas.result": ("Formulas",),
    "analysis.overview": ("Analysis", "analyze"),
    "analysis.simulation.result": ("Simulation",),
    "analysis.simulation.run": ("simulate",),
    "formats.reading": ("load", "parse"),
    "model.errors": ("ComputationError", "EcoepiError", "InputError"),
    "model.model": ("Model",),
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

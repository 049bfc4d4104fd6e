"""Type a population model as the paper prints it, and get its whole analysis."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ecoepi.model.display import Displayed, Medium

if TYPE_CHECKING:
    from ecoepi.analysis.basins.run import basins
    from ecoepi.analysis.bifurcation.request import bifurcate
    from ecoepi.analysis.claims.check import check
    from ecoepi.analysis.ensemble.run import ensemble
    from ecoepi.analysis.equilibria.search import equilibria
    from ecoepi.analysis.formulas.derive import formulas
    from ecoepi.analysis.rescaling.rescale import rescale
    from ecoepi.analysis.simulation.run import simulate
    from ecoepi.analysis.sweep.run import sweep
    from ecoepi.formats.examples import catalogue as examples
    from ecoepi.formats.reading import load, parse
    from ecoepi.management.advice.request import advise
    from ecoepi.management.control.run import control
    from ecoepi.management.fitting.run import fit
    from ecoepi.management.sensitivity.run import sensitivity
    from ecoepi.model.errors import ComputationError, EcoepiError, InputError
    from ecoepi.model.model import Model
    from ecoepi.overview.run import analyze
    from ecoepi.present.conversion import convert
    from ecoepi.present.data import to_json
    from ecoepi.present.figures.plot import plot
    from ecoepi.present.saving import save

    __version__: str

__all__ = [
    "ComputationError",
    "EcoepiError",
    "InputError",
    "Model",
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
    "analysis.basins.run": ("basins",),
    "analysis.bifurcation.request": ("bifurcate",),
    "analysis.claims.check": ("check",),
    "analysis.ensemble.run": ("ensemble",),
    "analysis.equilibria.search": ("equilibria",),
    "analysis.formulas.derive": ("formulas",),
    "analysis.rescaling.rescale": ("rescale",),
    "analysis.simulation.run": ("simulate",),
    "analysis.sweep.run": ("sweep",),
    "formats.reading": ("load", "parse"),
    "management.advice.request": ("advise",),
    "management.control.run": ("control",),
    "management.fitting.run": ("fit",),
    "management.sensitivity.run": ("sensitivity",),
    "model.errors": ("ComputationError", "EcoepiError", "InputError"),
    "model.model": ("Model",),
    "overview.run": ("analyze",),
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


def _frame(shown: Displayed) -> object:
    from ecoepi.present.frames import to_pandas

    return to_pandas(shown)


Displayed._render, Displayed._frame = _render, _frame

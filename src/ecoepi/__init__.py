"""Type a population model as the paper prints it, and get its whole analysis."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ecoepi.model.display import Displayed, Medium
from ecoepi.verbs import VERBS as _VERBS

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
_HOMES = {name: verb.home for name, verb in _VERBS.items()} | {
    **dict.fromkeys(("ComputationError", "EcoepiError", "InputError"), "model.errors"),
    "Model": "model.model",
    "ensemble": "analysis.ensemble.run",
    "load": "formats.reading",
    "parse": "formats.reading",
    "plot": "present.figures.plot",
    "save": "present.saving",
    "to_json": "present.data",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("ecoepi.present.version").version()
        if name == "examples":
            return import_module("ecoepi.formats.examples").catalogue
        if home := _HOMES.get(name):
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

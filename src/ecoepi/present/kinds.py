"""Where each kind of result is presented, found by its name so that a command imports only its own."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from ecoepi.model.display import Displayed


def kind_of(shown: object) -> str:
    """The class's name, such as `Equilibria`."""
    if not isinstance(shown, Displayed):
        raise TypeError(f"expected a model or a result of ecoepi, not {type(shown).__name__}")
    return type(shown).__name__


def sections(kind: str) -> ModuleType:
    """It has `document(result, say, medium)`, `warnings(result, say)` and perhaps `drawing(result, say)`."""
    return import_module(f"ecoepi.present.sections.{kind.lower()}")


def records(kind: str) -> ModuleType:
    """It has `record(result)` and perhaps `sheet(result)`."""
    return import_module(f"ecoepi.present.records.{kind.lower()}")

"""Finds a model's kind, and refuses an analysis that the kind has not declared."""

from __future__ import annotations

from ecoepi.dynamics.ordinary import ORDINARY
from ecoepi.dynamics.protocol import AnalysisName, Kind
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model

KINDS: dict[str, Kind] = {"ordinary": ORDINARY}


def kind_of(model: Model) -> Kind:
    """The model's kind. One that is not listed declares no analysis."""
    return KINDS.get(model.dynamics.name) or Kind(frozenset())


def kind_for(model: Model, analysis: AnalysisName) -> Kind:
    """The model's kind. Raises `InputError` unless it declares that `analysis` holds for it."""
    kind = kind_of(model)
    if analysis not in kind.analyses:
        raise InputError(
            "The analysis `{analysis}` does not apply to a model of the kind `{dynamics}`.",
            "`ecoepi analyze` gives all that applies to it.",
            analysis=analysis,
            dynamics=model.dynamics.name,
        )
    return kind

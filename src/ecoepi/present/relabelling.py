"""A result whose models have their titles, labels and units in the reader's language."""

from __future__ import annotations

from typing import Any, TypeVar

from ecoepi.model.display import Displayed
from ecoepi.model.management import Control
from ecoepi.model.model import Definition, Model, Parameter, Population, Scenario
from ecoepi.model.walking import rebuilt
from ecoepi.present.wording import Words

Shown = TypeVar("Shown", bound=Displayed)

_LABELLED = (Model, Population, Parameter, Definition, Scenario, Control)
_PHRASES = ("title", "label", "unit")


def relabelled(shown: Shown, say: Words) -> Shown:
    """The model or result, with each title, label and unit translated that the catalogue knows."""

    def translated(value: Any, owner: object, name: str) -> Any:
        return say.label(value) if name in _PHRASES and isinstance(owner, _LABELLED) else value

    return rebuilt(shown, translated) if say.labels else shown

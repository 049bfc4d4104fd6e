"""A result whose models have their titles, labels and units in the reader's language."""

from __future__ import annotations

from copy import copy
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

from ecoepi.model.display import Displayed
from ecoepi.model.expr import Expr
from ecoepi.model.management import Control
from ecoepi.model.model import Definition, Model, Parameter, Population, Scenario
from ecoepi.present.wording import Words

Shown = TypeVar("Shown", bound=Displayed)

_LABELLED = (Model, Population, Parameter, Definition, Scenario, Control)
_PHRASES = ("title", "label", "unit")


def relabelled(shown: Shown, say: Words) -> Shown:
    """Only the parts that hold a translated phrase are copied, and parts that were one object stay one."""
    done: dict[int, Any] = {}

    def translated(part: Any) -> Any:
        if type(part) in (tuple, list):
            items = [translated(item) for item in part]
            return part if all(a is b for a, b in zip(items, part, strict=True)) else type(part)(items)
        if not is_dataclass(part) or isinstance(part, Expr | type):
            return part
        if id(part) not in done:
            done[id(part)] = part
            for name in (field.name for field in fields(part)):
                old = getattr(part, name)
                new = say.label(old) if name in _PHRASES and isinstance(part, _LABELLED) else translated(old)
                if new is not old:
                    if done[id(part)] is part:
                        done[id(part)] = copy(part)
                    object.__setattr__(done[id(part)], name, new)
        return done[id(part)]

    result: Shown = translated(shown) if say.labels else shown
    return result

"""A model as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import constant, each, pick
from ecoepi.present.kinds import Data, Record

if TYPE_CHECKING:
    from ecoepi.model.model import Model


def record(model: Model) -> Record:
    return {
        **pick(model, "name title source time infected"),
        "populations": [
            pick(p, "name label unit rate") | {"start": constant(p.start)} for p in model.populations
        ],
        "parameters": [pick(p, "name label unit") | {"value": constant(p.value)} for p in model.parameters],
        "definitions": each(model.definitions, "name arguments body"),
    }


DATA = Data(record, sheet=None, eco=None, streams={})

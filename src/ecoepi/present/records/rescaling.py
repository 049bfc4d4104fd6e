"""A rescaling as data, and as a model file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.formats.eco.writing import to_eco
from ecoepi.model.notation import to_text
from ecoepi.present.data import constant, each, pick
from ecoepi.present.kinds import Data, Record, Sheet

if TYPE_CHECKING:
    from ecoepi.analysis.rescaling.result import Rescaling


def record(result: Rescaling) -> Record:
    new = result.rescaled
    return {
        **pick(result, "variables parameters"),
        "time": new.time,
        "rates": {p.name: p.rate for p in new.populations},
        "values": {p.name: constant(p.value) for p in new.parameters},
        "symmetries": [{to_text(base): int(n) for base, n in powers.items()} for powers in result.symmetries],
        **pick(result, "verified positive left_out"),
        "units": pick(result.units, "checked unread"),
        "warnings": each(result.warnings, "cause population term excess"),
        "eco": eco(result),
    }


def sheet(result: Rescaling) -> Sheet:
    rows = ((p.name, result.parameters[p.name], constant(p.value)) for p in result.rescaled.parameters)
    return ("parameter", "formula", "value"), rows


def eco(result: Rescaling) -> str:
    return to_eco(result.rescaled)


DATA = Data(record, sheet, eco, streams={})

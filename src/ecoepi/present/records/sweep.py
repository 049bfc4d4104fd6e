"""A sweep as data. A column's name has a dot unless it is the user's, so that no two can clash."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.present.data import pick
from ecoepi.present.kinds import Data, Record
from ecoepi.present.records.ensemble import end_states
from ecoepi.present.tables import TableChunk, joined_columns, streams

if TYPE_CHECKING:
    from ecoepi.analysis.sweep.grid import GridAxis
    from ecoepi.analysis.sweep.result import Sweep


def record(found: Sweep) -> Record:
    return {
        "vary": varied(found.vary),
        "until": found.until,
        "regimes": [
            pick(regime, "outcome cause present") | {"cells": n} for regime, n in found.regimes.items()
        ],
        "cells": rows(_parts(found)),
    }


def varied(axes: Iterable[GridAxis], details: str = "count log") -> list[Record]:
    return [{"name": axis.name, "from": axis.low, "to": axis.high, **pick(axis, details)} for axis in axes]


def rows(parts: Iterable[TableChunk]) -> list[Record]:
    columns = joined_columns(parts)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _parts(found: Sweep) -> Iterator[TableChunk]:
    states = found.model.states
    for cells in found.chunks():
        part = dict(zip((axis.name for axis in found.vary), cells["values"].T, strict=True))
        if found.until is not None:
            yield end_states(part, cells["status"], dict(zip(states, cells["final"].T, strict=True)))
            continue
        part |= {f"run.{key}": cells[key] for key in ("outcome", "cause", "time", "lyapunov")}
        for i, name in enumerate(states):
            part[f"{name}.present"] = np.ma.masked_less(cells["present"][:, i], 0)
            part |= {f"{name}.{key}": cells[key][:, i] for key in ("min", "mean", "max")}
        yield part


DATA = Data(record, sheet=None, eco=None, streams=streams(_parts))

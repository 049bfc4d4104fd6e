"""An ensemble as data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ecoepi.present.kinds import Data, Record
from ecoepi.present.tables import TableChunk, joined_columns, streams

if TYPE_CHECKING:
    from ecoepi.analysis.ensemble.result import Ensemble


def record(runs: Ensemble) -> Record:
    return {
        "until": runs.until,
        "runs": joined_columns(_parts(runs)),
        "t": runs.t.tolist(),
        "states": {name: series.tolist() for name, series in runs.states.items()},
    }


def end_states(values: TableChunk, status: Any, final: Mapping[str, Any]) -> TableChunk:
    return {**values, "run.status": status, **final}


def _parts(runs: Ensemble) -> Iterator[TableChunk]:
    yield end_states(dict(runs.values), runs.status, runs.final)


DATA = Data(record, sheet=None, eco=None, streams=streams(_parts))

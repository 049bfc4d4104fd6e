"""Basins as data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record
from ecoepi.present.records.sweep import rows, varied
from ecoepi.present.tables import TableChunk, streams

if TYPE_CHECKING:
    from ecoepi.analysis.basins.result import Basins


def shares(found: Basins) -> Record:
    """The record of the basins without the cells of their picture."""
    return {
        "vary": varied(found.vary, "log"),
        "samples": found.samples,
        "attractors": each(found.attractors, "outcome cause name present min mean max share error interval"),
    }


def record(found: Basins) -> Record:
    return shares(found) | {"axes": varied(found.axes)} | pick(found, "held") | {"cells": rows(_parts(found))}


def _parts(found: Basins) -> Iterator[TableChunk]:
    outcomes = np.array([*(attractor.outcome for attractor in found.attractors), "excluded"])
    yield {
        **{f"{name}(0)": values for name, values in found.starts.items()},
        "run.attractor": np.ma.masked_less(found.labels + 1, 1),
        "run.outcome": outcomes[found.labels],
    }


DATA = Data(record, sheet=None, eco=None, streams=streams(_parts))

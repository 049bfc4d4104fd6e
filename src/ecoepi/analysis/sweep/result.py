"""What `sweep` returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.ensemble.longrun import Cells
from ecoepi.analysis.sweep.grid import GridAxis
from ecoepi.analysis.sweep.job import Job
from ecoepi.model.display import Displayed
from ecoepi.model.model import Model


class SweepRegime(NamedTuple):
    outcome: str  # a `RunOutcome`, or with `until` a status of `ensemble`
    cause: str  # why the run stops or is undecided
    present: tuple[str, ...] | None  # None where that is not known


def regimes_of(model: Model, cells: Cells) -> tuple[list[SweepRegime], np.typing.NDArray[np.intp]]:
    """The distinct regimes, and each cell's index among them."""
    keys = [cells["status"]] if "status" in cells else [cells["outcome"], cells["cause"], *cells["present"].T]
    labels = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        if (key != key[:1]).any():
            values, places = np.unique(key, return_inverse=True)
            labels = np.unique(labels * len(values) + places, return_inverse=True)[1]

    def regime(k: int) -> SweepRegime:
        if "status" in cells:
            return SweepRegime(str(cells["status"][k]), "", None)
        present = cells["present"][k]
        names = tuple(compress(model.states, present)) if present.min() >= 0 else None
        return SweepRegime(str(cells["outcome"][k]), str(cells["cause"][k]), names)

    return [regime(k) for k in np.unique(labels, return_index=True)[1]], labels


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Displayed):
    model: Model
    vary: tuple[GridAxis, ...]
    until: float | None
    _job: Job
    _chunks: Mapping[int, Cells]  # in memory, or on disk
    counters: tuple[str, ...] = ()  # running totals that are left out of the `model`

    def chunks(self) -> Iterator[Cells]:
        """The cells in order, a part at a time. `values` has a column for each axis."""
        for k in self._job.chunks:
            yield {"values": np.column_stack([*self._job.values(k).values()]), **self._chunks[k]}

    @cached_property
    def cells(self) -> Cells:
        """All the cells at once. Each array has a row for each cell, with the last axis running fastest."""
        parts = list(self.chunks())
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    @cached_property
    def regimes(self) -> Mapping[SweepRegime, int]:
        """How many cells each has, the commonest first."""
        counts = Counter[SweepRegime]()
        for part in self.chunks():
            found, labels = regimes_of(self.model, part)
            counts.update(dict(zip(found, np.bincount(labels).tolist(), strict=True)))
        return dict(counts.most_common())

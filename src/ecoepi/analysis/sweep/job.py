"""A sweep as chunks of cells, any of which can be computed alone, on any machine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.ensemble.longrun import Cells, long_run
from ecoepi.analysis.ensemble.run import ensemble_within
from ecoepi.analysis.sweep.grid import GridAxis, cell_values, size_of
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.model import Model

MOST_DRAWN = 20_000  # cells of an orbit diagram whose peaks are kept


@dataclass(frozen=True)
class Job:
    model: Model
    axes: tuple[GridAxis, ...]
    until: float | None
    chunk: int  # cells in each but the last

    @property
    def size(self) -> int:
        return size_of(self.axes)

    @property
    def chunks(self) -> range:
        return range(-(-self.size // self.chunk))

    def count(self, k: int) -> int:
        return min(self.chunk, self.size - k * self.chunk)

    def values(self, k: int) -> dict[str, Floats]:
        return cell_values(self.axes, k * self.chunk, k * self.chunk + self.count(k))


def compute(job: Job, k: int, threads: int, budget: Budget) -> Cells:
    """The cells of chunk k."""
    if job.until is not None:
        runs = ensemble_within(job.model, job.values(k), budget, until=job.until, threads=threads)
        return {"status": runs.status, "final": np.column_stack([*runs.final.values()])}
    cells = long_run(job.model, job.values(k), threads, budget)
    if len(job.axes) > 1 or job.size > MOST_DRAWN:
        del cells["peaks"]
    return cells


def cut_short(cells: Cells) -> bool:
    """Whether the time limit stopped any of these cells."""
    return bool((cells["status" if "status" in cells else "cause"] == "time-limit").any())

"""`sweep`: one run for each cell of a grid."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, nullcontext
from pathlib import Path

from ecoepi.analysis.ensemble.longrun import Cells
from ecoepi.analysis.ensemble.plan import plan_for
from ecoepi.analysis.ensemble.run import thread_count
from ecoepi.analysis.ranges import Span, Vary, spans
from ecoepi.analysis.running_totals import without_running_totals
from ecoepi.analysis.simulation.run import duration
from ecoepi.analysis.sweep.checkpoint import Checkpoint
from ecoepi.analysis.sweep.cluster import on_cluster
from ecoepi.analysis.sweep.grid import axes_of, size_of
from ecoepi.analysis.sweep.job import Job, compute, cut_short
from ecoepi.analysis.sweep.lock import held
from ecoepi.analysis.sweep.result import Sweep
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.budget import Budget
from ecoepi.model.errors import ComputationError, InputError
from ecoepi.model.model import Model

MOST_CELLS, MOST_IN_MEMORY = 100_000_000, 1_000_000
_COUNTS = {1: 400, 2: 80}  # along each axis, by the number of axes, where none is given
_CHUNK_VALUES = 65_536  # cells times populations; a chunk of long runs has an eighth of that


def sweep(
    model: Model,
    vary: Vary,
    *,
    until: float | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    time_limit: float = math.inf,
) -> Sweep:
    """Find the long-run fate of the model in each cell of a grid of parameters or starts.

    Args:
        model: The model. It supplies every value that is not varied.
        vary: Each name with its lowest value, its highest, and optionally a count and "log", as in
            `{"c": (0.1, 1, 50), "k": (1, 100, 50, "log")}`. A name alone takes its range from the model.
        until: If given, find the state at just that time instead of the fate.
        threads: How many threads to use. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the cells.
        checkpoint: A folder in which to keep finished cells, rather than in memory. The same call goes on
            from there after an interruption.
        progress: A function that is called with the number of cells done, and the total.
        time_limit: The most seconds to take. By default there is no limit.

    Returns:
        A `Sweep`, whose `cells` has arrays with a row for each cell: `values`, `outcome`, `present`, `min`,
        `mean`, `max` and others, or with `until` just `values`, `status` and `final`.

    Method:
        One run for each cell, as in `ensemble`. Each is followed through windows of time that double, until
        two in a row show that it settles, cycles or is chaotic. A fate is an observation, not a proof.
    """
    kind_for(model, "sweep")
    budget, threads = Budget.from_time_limit(time_limit), thread_count(threads)
    asked = spans(model, vary)
    with budget.enforced():
        model, running_totals = without_running_totals(model, asked) if until is None else (model, ())
        job = _job(model, asked, until, in_memory=checkpoint is None)
    report = progress or (lambda done, total: None)
    with held(checkpoint) as folder:
        store: Checkpoint | dict[int, Cells] = {} if folder is None else Checkpoint(Path(folder), job)
        job = store.job if isinstance(store, Checkpoint) else job  # a resumed sweep keeps its chunks
        done, missing = sum(map(job.count, store)), [k for k in job.chunks if k not in store]
        report(done, job.size)
        here = _on_this_machine(job, missing, threads, budget)
        with closing(on_cluster(scheduler, job, missing, budget) if scheduler and missing else here) as parts:
            for k, cells in parts:
                if folder is not None and cut_short(cells):
                    raise ComputationError(
                        "The time limit was reached after {done} of {total} cells.",
                        "Ask for the same sweep again: it goes on where it stopped.",
                        done=done,
                        total=job.size,
                    )
                store[k] = cells
                done += job.count(k)
                report(done, job.size)
    return Sweep(model, job.axes, job.until, job, store, running_totals)


def _on_this_machine(
    job: Job, chunks: list[int], threads: int, budget: Budget
) -> Generator[tuple[int, Cells]]:
    for k in chunks:
        with budget.enforced() if k == chunks[0] else nullcontext():  # the first compiles the model
            cells = compute(job, k, threads, budget)
        yield k, cells


def _job(model: Model, vary: Mapping[str, Span], until: float | None, *, in_memory: bool) -> Job:
    """The grid, cut into chunks. Raises `InputError` if it is empty or too large."""
    if not vary:
        raise InputError("Nothing is varied.", "Name a parameter and its range, as in `--vary c=0:1:100`.")
    axes = axes_of(model, vary, _COUNTS.get(len(vary), 10))
    if size_of(axes) > MOST_CELLS:
        raise InputError(
            "The grid has {size} cells, and a sweep may have {most}.",
            "Take fewer values of each parameter.",
            size=size_of(axes),
            most=MOST_CELLS,
        )
    if in_memory and size_of(axes) > MOST_IN_MEMORY:
        raise InputError(
            "The grid has {size} cells, and only {most} are held in memory.",
            "Write it to a .csv or .parquet file, without `--json`; in Python, give a `checkpoint`.",
            size=size_of(axes),
            most=MOST_IN_MEMORY,
        )
    plan_for(model, frozenset(axis.name for axis in axes))  # refuses missing values before anything is stored
    chunk = max(256, _CHUNK_VALUES // max(len(model.states), 4) // (8 if until is None else 1))
    return Job(model, axes, None if until is None else duration("until", until), chunk)

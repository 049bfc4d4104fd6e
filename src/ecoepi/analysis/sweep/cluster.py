"""Chunks computed by the workers of a Dask cluster. Each worker compiles for its own CPU."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from itertools import islice
from typing import Any

from ecoepi.analysis.ensemble.longrun import Cells
from ecoepi.analysis.sweep.job import Job, compute
from ecoepi.model.budget import Budget
from ecoepi.model.errors import ComputationError, EcoepiError, InputError
from ecoepi.model.extras import require

_CONNECTING, _WITHOUT_WORKERS = 10, 60  # seconds


def on_cluster(
    address: str, job: Job, chunks: Sequence[int], budget: Budget
) -> Generator[tuple[int, Cells], None, None]:
    """Each chunk's number and cells, as it finishes. Dask gives a lost worker's chunks to the others."""
    dask = require("distributed", "dask")
    try:
        client = dask.Client(address, timeout=_CONNECTING)
    except (OSError, ValueError):
        raise InputError(
            "No Dask scheduler answers at `{address}`.",
            "Start one with `dask scheduler`, and give the address that it prints.",
            address=address,
        ) from None
    waiting, patience = iter(chunks), Budget.from_time_limit(_WITHOUT_WORKERS)
    running: dict[Any, int] = {}
    with client:
        try:
            while True:
                if threads := sum(client.nthreads().values()):
                    patience = Budget.from_time_limit(_WITHOUT_WORKERS)
                elif not (patience.remaining and budget.remaining):
                    raise _failure("it has no workers")
                # Few are handed out at a time, so that results never pile up in memory.
                for k in islice(waiting, max(0, 2 * threads + 1 - len(running))):
                    running[client.submit(_compute, job, k, budget.seconds, pure=False)] = k
                if not running:
                    return
                try:
                    done = dask.wait(list(running), timeout=1, return_when="FIRST_COMPLETED").done
                except TimeoutError:
                    continue
                for future in done:
                    yield running.pop(future), future.result()
        except EcoepiError:
            raise
        except Exception as error:
            raise _failure(f"{type(error).__name__}: {error}") from error


def _compute(job: Job, k: int, seconds: float) -> Cells:
    """One chunk on one thread, since Dask gives each of a worker's threads a chunk of its own."""
    return compute(job, k, 1, Budget.from_time_limit(max(seconds, 1e-9)))


def _failure(reason: str) -> ComputationError:
    return ComputationError(
        "The cluster could not finish the sweep ({reason}).",
        "See that its workers run this release of ecoepi, and ask for the same sweep again.",
        reason=reason,
    )

"""Takes a table of runs through the lanes. A lane whose run stops is refilled at once, in machine code."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ecoepi.engine import elementary
from ecoepi.engine.dop853 import Routines, Step
from ecoepi.engine.jit import compile_module, vector_doubles
from ecoepi.engine.lanes import Status, record_rows
from ecoepi.engine.observer import observe
from ecoepi.engine.pulses import LanePulses
from ecoepi.engine.runs import Program, Run, memory_rows, table_columns
from ecoepi.engine.vectors import INDEX, Array, Index, Mask, Routine, at_least, at_most
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend

AFFORDABLE_STEPS = 300_000  # in a lane, so many cost less than one run by the implicit solver
_CACHE_LINE = 64
_LEAST_RUNS = 4  # for each lane of a further thread


def lane_width(program: Program, runs: int) -> int:
    """How many lanes to use: several registers' worth, so that the CPU has work while one waits.

    More than 16 lanes pay only if they stay full, and their memory fits the nearest cache.
    """
    crowded = runs >= 2048 and not program.observed and len(program.system.variables) <= 6
    return min(32 if crowded else 16, 4 * vector_doubles())


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def drain(
    program: Program, table: Floats, chosen: NDArray[np.intp], times: Floats, samples: Floats, threads: int
) -> None:
    """Step the `chosen` rows until each stops. `times` end with inf, and `samples` is by run and time."""
    width = lane_width(program, len(table))
    code = _compiled(program, width)
    # The first word counts the runs that the threads have taken. A negative number ends the queue.
    queue = np.concatenate(((0.0, len(times) - 1), chosen, np.full(threads * width, -1.0)))

    def work() -> None:
        room = np.zeros((memory_rows(program) + 1) * width + _CACHE_LINE)
        memory = room.ctypes.data + -room.ctypes.data % _CACHE_LINE
        code(memory, table.ctypes.data, queue.ctypes.data, times.ctypes.data, samples.ctypes.data)

    others = min(threads, len(chosen) // (_LEAST_RUNS * width)) - 1
    if others < 1:
        work()
        return
    with ThreadPoolExecutor(others) as executor:
        for _ in range(others):
            executor.submit(work)
        work()


@lru_cache(maxsize=64)
def _compiled(program: Program, width: int) -> Callable[..., None]:
    spend(50_000 + 30_000 * len(program.system.variables))
    code = compile_module(_generate(program, width), optimise=1)
    return code.function("drain", None, *[ctypes.c_void_p] * 5)


def _view(program: Program, memory: Array, stride: int = 1) -> Run[Array]:
    return Run(program, lambda first, _: memory.at(first, stride))


def _generate(program: Program, width: int) -> ir.Module:
    module, system = ir.Module(), program.system
    model = Routines(module, system, width)
    pulses = LanePulses(program, model) if program.pulses else None
    exchange = _exchange(module, program, width)

    with Routine(module, "step", width, 1) as routine:
        run = _view(program, routine.arguments[0])
        pause = at_most(pulses.next_time(run), run.due[0]) if pulses else run.due[0]
        record = routine.array(record_rows(system)) if program.observed else None
        step = Step(model, run.status, record, pause, AFFORDABLE_STEPS)
        moved = step.attempt()
        if program.observed:
            observe(step, run, moved)
        if pulses:
            pulsed = pulses.apply(run, moved & (run.status[0] < Status.OVERFLOWED))
            with routine.when(pulsed):
                _refresh(program, model, run, pulsed)

    with Routine(module, "drain", width, 5, exported=True) as main, main.loop() as (_, finish_if):
        run, sizes = _view(program, main.arguments[0]), main.array(len(system.variables))
        with main.when(run.t[0] >= run.due[0]):
            for i, kind in enumerate(system.kinds):
                y = run.y[i]
                sizes[i] = elementary.exp(y) if kind == "log" else y if kind == "signed" else at_least(y, 0)
        main.call(exchange, *main.arguments, sizes)
        running = run.status[0].equals(Status.RUNNING)
        finish_if(main.builder.not_(running.anywhere))
        fresh = run.fresh[0] > 0
        with main.when(fresh):
            run.fresh[0] = 0
            _refresh(program, model, run, fresh)
            _choose_first_step(program, run, fresh & run.h[0].equals(0))
        with main.loop() as (_, leave_if):
            main.call(routine, main.arguments[0])
            stopped = ~run.status[0].equals(Status.RUNNING) | (run.t[0] >= run.due[0])
            leave_if((running & stopped).anywhere)
    return module


def _refresh(program: Program, model: Routines, run: Run[Array], lanes: Mask) -> None:
    routine, n = run.t.routine, len(program.system.variables)
    modes = len(program.system.switches) + 1
    for source, rows, count in (
        (model.switches, run.modes, modes),
        (model.rates, run.f, n),
        (model.gross, run.gross, n),
    ):
        values = routine.array(count)
        routine.call(source, run.t, run.y, run.status, values)
        with routine.repeat(count) as i:
            rows.update(i, lanes, values[i])


def _choose_first_step(program: Program, run: Run[Array], lanes: Mask) -> None:
    """A small share of the time in which the fastest variable would change by its own size."""
    h = 1e-3 * run.until[0]
    for i, kind in enumerate(program.system.kinds):
        h = at_most(0.1 * abs((1 if kind == "log" else run.y[i]) / run.f[i]), h)
    run.h.update(0, lanes, at_least(h, 1e-9 * run.until[0]))


def _exchange(module: ir.Module, program: Program, width: int) -> Routine:
    """Lane by lane: note a sample that is due, put a stopped run back in the table, and take the next."""
    columns, n = table_columns(program), len(program.system.variables)
    with Routine(module, "exchange", 1, 6) as routine, routine.repeat(width) as lane:
        memory, table, queue, times, samples, sizes = routine.arguments
        column, builder = memory.at(lane), routine.builder
        run = _view(program, column, width)

        def copy(count: int, source: Callable[[Index], Array], target: Callable[[Index], Array]) -> None:
            with routine.repeat(count) as k:
                target(k)[0] = source(k)[0]

        occupied = run.status[0] > Status.IDLE
        with routine.when(occupied & (run.t[0] >= run.due[0])):
            place = samples.at((run.number[0] * queue[1] + run.sampled[0]).index, n)
            copy(n, lambda i: sizes.at(lane).at(i, width), place.at)
            run.sampled[0] += 1
            run.due[0] = times[run.sampled[0].index]
        with routine.when(run.status[0] > Status.RUNNING):
            copy(columns, lambda k: column.at(k, width), table.at(run.number[0].index, columns).at)
            run.status[0] = Status.IDLE
        with routine.when(run.status[0].equals(Status.IDLE) & (run.number[0] >= 0)):
            counter = builder.bitcast(queue.pointer, INDEX.as_pointer())
            number = queue.at(2)[builder.atomic_rmw("add", counter, INDEX(1), "monotonic")]
            with routine.when(number >= 0):
                copy(columns, table.at(number.index, columns).at, lambda k: column.at(k, width))
                run.status[0], run.fresh[0] = Status.RUNNING, 1
                run.due[0] = times[run.sampled[0].index]
            run.number[0] = number
    return routine

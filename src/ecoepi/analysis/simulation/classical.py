"""A run by the fixed-step Runge-Kutta scheme that papers use, with nothing added to protect it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.simulation.problem import Problem, plain_system
from ecoepi.analysis.simulation.result import Event
from ecoepi.engine.lowering import Floats
from ecoepi.engine.rk4 import rk4
from ecoepi.engine.system import LARGEST
from ecoepi.model.budget import Budget

_CHUNK = 20_000  # steps between returns to Python, where the time limit and Ctrl-C act


@dataclass(frozen=True, eq=False)
class Table:
    t: Floats
    x: Floats
    stop: Event | None
    warnings: tuple[Event, ...]


def step_count(until: float, step: float) -> int:
    """The last step is shorter where `step` does not divide `until`, beyond round-off."""
    return max(1, math.ceil(until / step * (1 - 1e-12)))


def classical_run(problem: Problem, until: float, step: float, budget: Budget) -> Table:
    system = plain_system(problem.equations, problem.absent)
    names, count = system.variables, step_count(until, step)
    t = np.append(np.arange(count) * step, until)
    sizes = np.full(count, step)
    if not math.isclose(count * step, until, rel_tol=1e-12):
        sizes[-1] = until - t[-2]
    x = np.empty((count + 1, len(names)))
    x[0], done, stop = problem.start, 0, None
    while done < count and not stop:
        part = slice(done, min(done + _CHUNK, count))
        states = rk4(system, problem.parameters, x[done], t[part], sizes[part])
        x[part.start + 1 : part.stop + 1], done = states, part.stop
        if len(lost := np.argwhere(~(np.abs(states) <= LARGEST))):
            done = part.start + lost[0, 0]
            stop = Event("scheme-overflow", float(t[done + 1]), names[lost[0, 1]])
        elif done < count and not budget.remaining:
            stop = Event("time-limit", float(t[done]))
    t, x = t[: done + 1], x[: done + 1]
    negative = np.argwhere((x < 0) & [kind == "nonnegative" for kind in system.kinds])[:1]
    return Table(t, x, stop, tuple(Event("scheme-negative", float(t[k]), names[i]) for k, i in negative))

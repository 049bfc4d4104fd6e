"""Runs that advance together. Each is stepped in the coordinates that suit it, as a single run would be."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.ensemble.plan import Columns, Plan
from ecoepi.analysis.ensemble.programs import program_for
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.problem import named
from ecoepi.analysis.simulation.pulses import comparisons
from ecoepi.analysis.simulation.trajectory import populations
from ecoepi.engine.lanes import Status
from ecoepi.engine.pool import drain
from ecoepi.engine.runs import PEAKS, Program, Run, table_columns
from ecoepi.engine.system import FAINT
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget, spend

Indices = NDArray[np.intp]

# Between returns to Python, where the time limit and Ctrl-C act.
_ATTEMPTS = 4096
_RUNS_A_THREAD = 2048
_FEW = 12  # equations, which compile in a moment
_NO_TIMES = np.empty(0)


class EnsembleIntegrator:
    """Steps many runs side by side, in vector lanes. Its users call it `lanes` for short.

    The fields of `run`, and `logged`, are arrays by row and run. `observed` keeps the extremes and peaks
    too, and `samples` holds the states at the `times`.
    """

    def __init__(
        self,
        plan: Plan,
        columns: Columns,
        tolerance: float,
        threads: int,
        *,
        observed: bool = False,
        times: Floats = _NO_TIMES,
    ) -> None:
        self.plan, self.columns, self.threads, self._observed = plan, columns, threads, observed
        count, states = len(next(iter(columns.values()))), plan.equations.states
        layout = program_for(plan, frozenset(), frozenset(), frozenset(), observed)
        self._table = table = np.zeros((count, table_columns(layout)))
        self.run = run = Run(layout, lambda first, rows: table.T[first : first + rows])
        self.logged = np.zeros((len(states), count), dtype=np.bool_)
        self._faint = np.zeros_like(self.logged)
        self.steps = np.zeros(count)
        self.signed = np.array([[name in plan.equations.signed] for name in states])
        self.samples = np.full((count, len(times), len(states)), np.nan)
        self._times = np.append(times, np.inf)

        values = plan.parameters(columns)
        self._varied = [name for name in plan.equations.parameters if name in columns]
        for i, name in enumerate(plan.equations.parameters):
            run.parameters[i] = values.get(name, 0.0)
        for i, name in enumerate(states):
            run.y[i] = plan.start(name, columns)
        self.start = run.y.copy()
        self._note_faint(np.arange(count))
        run.number[0], run.tolerance[0], run.pulsed[0] = np.arange(count), tolerance, -np.inf
        sound = np.isfinite(self.start).all(axis=0) & ((self.start >= 0) | self.signed).all(axis=0)
        for j, pulse in enumerate(plan.pulses):
            at_start = {**values, **dict(zip(states, self.start, strict=True)), plan.equations.time: 0.0}
            run.clocks[j] = evaluate(pulse.trigger, at_start)
            if pulse.period:
                sound &= evaluate(pulse.period, at_start) > 0
        # A condition such as `x = 5` holds for an instant only, which an ensemble would step over.
        sound &= all(comparison.relation not in ("=", "!=") for comparison in comparisons(plan.equations))
        run.status[0] = np.where(sound, Status.FINISHED, Status.STALLED)

    def advance(self, runs: Indices, until: Floats | float, most_steps: float, budget: Budget) -> None:
        """Steps these runs to `until`. Each ends finished, out of steps, or with what stopped it."""
        run, status = self.run, self.run.status[0]
        run.until[0, runs] = until
        runs = runs[status[runs] == Status.FINISHED]
        status[runs] = Status.OUT_OF_STEPS
        while len(runs) and budget.remaining:
            for program, group in takewhile(lambda _: budget.remaining, self.groups(runs)):
                self._convert(program, group)
                size = _RUNS_A_THREAD * self.threads
                for block in (group[k : k + size] for k in range(0, len(group), size) if budget.remaining):
                    run.attempts[0, block] = _ATTEMPTS
                    drain(program, self._table, block, self._times, self.samples, self.threads)
                    self.steps[block] += (attempts := _ATTEMPTS - run.attempts[0, block])
                    spend(attempts.sum() * program.system.step_cost)
            if len(runs := runs[status[runs] != Status.FINISHED]):
                runs = self._resumable(runs)
                runs = runs[self.steps[runs] < most_steps]

    def copies(self, runs: Indices) -> EnsembleIntegrator:
        """A new integrator for these runs as they now are."""
        columns = {key: column[runs] for key, column in self.columns.items()}
        copy = EnsembleIntegrator(self.plan, columns, 0, self.threads, observed=self._observed)
        copy._table[:] = self._table[runs]
        copy.logged[:], copy._faint[:] = self.logged[:, runs], self._faint[:, runs]
        copy.run.number[0] = np.arange(len(runs))
        return copy

    def sizes(self, y: Floats, runs: Indices) -> Floats:
        """The populations for values in these runs' coordinates. Round-off below zero is dropped."""
        x = populations(y, self.logged[:, runs])
        return np.where(self.signed, x, np.maximum(x, 0))

    def groups(self, runs: Indices) -> Iterator[tuple[Program, Indices]]:
        """These runs in groups that share a program, each with that program."""
        states = self.plan.equations.states
        zeros = self.run.y[:, runs] == np.where(self.logged[:, runs], -np.inf, 0)
        off = np.array([self.columns[name][runs] == 0 for name in self._varied]).reshape(-1, len(runs)) > 0
        faint = self._faint[:, runs]
        for members in alike(np.concatenate((off, zeros, faint))):
            k = members[0]
            chosen = named(self._varied, off[:, k]), named(states, zeros[:, k]), named(states, faint[:, k])
            yield program_for(self.plan, *chosen, self._observed), runs[members]

    def _note_faint(self, runs: Indices) -> None:
        y = self.run.y[:, runs]
        self._faint[:, runs] |= ~self.logged[:, runs] & ~self.signed & (y > 0) & (y < FAINT**0.5)
        # Each set of faint populations has its own code, so where one of many is faint, all are.
        if (~self.signed).sum() > _FEW:
            positive = ~self.signed & (self.logged[:, runs] | (y > 0))
            self._faint[:, runs] |= positive & self._faint[:, runs].any(axis=0)

    def _resumable(self, runs: Indices) -> Indices:
        """Those of these runs that only paused, and have further to go."""
        run, status = self.run, self.run.status[0]
        self._note_faint(runs[status[runs] == Status.FAINT])
        runs = runs[np.isin(status[runs], (Status.OUT_OF_STEPS, Status.FAINT, Status.EXITED))]
        status[runs] = np.where(run.t[0, runs] < run.until[0, runs], Status.OUT_OF_STEPS, Status.FINISHED)
        return np.asarray(runs[status[runs] == Status.OUT_OF_STEPS])

    def _convert(self, program: Program, group: Indices) -> None:
        """Puts the group's values into the program's coordinates."""
        run = self.run
        for i, kind in enumerate(program.system.kinds):
            changing = group[self.logged[i, group] != (kind == "log")]
            fields = [run.y[i : i + 1]]
            if self._observed:
                fields += [run.low[i : i + 1], run.high[i : i + 1], run.extreme[i : i + 1]]
                fields.append(run.peaks[i * PEAKS : (i + 1) * PEAKS])
            for field in fields if len(changing) else ():
                with np.errstate(all="ignore"):
                    old = field[:, changing]
                    field[:, changing] = np.log(np.maximum(old, 0)) if kind == "log" else np.exp(old)
            self.logged[i, changing] = kind == "log"


def alike(flags: Flags) -> list[Indices]:
    """The indices of the columns, in groups whose columns are equal."""
    count = flags.shape[1]
    if (flags == flags[:, :1]).all():
        return [np.arange(count)] if count else []
    order = np.lexsort(flags)
    return np.split(order, 1 + np.flatnonzero((flags[:, order[1:]] != flags[:, order[:-1]]).any(axis=0)))

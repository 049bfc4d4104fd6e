"""The expected counts, and their slopes by the unknowns, for many sets of values at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator
from ecoepi.analysis.ensemble.plan import Plan, plan_for
from ecoepi.engine.lanes import Status
from ecoepi.engine.pool import cores
from ecoepi.engine.tabulation import compile_table
from ecoepi.management.fitting.observations import Observations
from ecoepi.management.fitting.sensitivities import SHIFT, Sensitivities, pace
from ecoepi.management.fitting.stiff import stiff_states
from ecoepi.management.fitting.unknowns import Unknowns
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

_DIFFERENCE = 1e-4  # in a coordinate


@dataclass(frozen=True)
class RunEffort:
    tolerance: float
    steps: int  # that a run may take, besides one for each time


@dataclass(frozen=True, eq=False)
class Predictor:
    """Gives the expected counts at points, each a row of coordinates. What a run does not reach is NaN."""

    model: Model
    free: Unknowns
    formulas: tuple[Expr, ...]  # in populations, unknowns and time
    exact: Sensitivities | None
    budget: Budget
    stiff: bool = False  # the implicit solver makes the runs

    @cached_property
    def _plain(self) -> Plan:
        return plan_for(self.model, frozenset(self.free.keys))

    @cached_property
    def _augmented(self) -> Plan:
        keys = self.free.keys
        return plan_for((self.exact or self).model, frozenset((*keys, *map(pace, keys))))

    @cached_property
    def _observing(self) -> tuple[tuple[Expr, ...], tuple[str, ...]]:
        """Each formula with its gradient, and their arguments."""
        names = (*self.model.states, *self.free.keys)
        exprs = tuple(e for f in self.formulas for e in (f, *(derivative(f, name) for name in names)))
        return exprs, (*names, self.model.time)

    def lanes(self, u: Floats, data: Observations, effort: RunEffort) -> EnsembleIntegrator:
        """The runs from these points, after they have ended."""
        return self._run(self._plain, self._columns(u), data, effort)

    def steps(self, u: Floats, data: Observations, effort: RunEffort) -> Floats:
        """How many steps each run takes with the explicit stepper, besides one for each time."""
        return np.zeros(len(u)) if self.stiff else self.lanes(u, data, effort).steps - len(data.times)

    def means(self, u: Floats, data: Observations, effort: RunEffort, kin: int = 1) -> Floats:
        """The expected counts, by run and count. Each `kin` points in a row lie close together."""
        if self.stiff:
            starts = EnsembleIntegrator(self._plain, self._columns(u), effort.tolerance, 1)
            states = stiff_states(starts, data.times, effort.tolerance, effort.steps, self.budget, kin)
        else:
            states = _states(self.lanes(u, data, effort))
        return self._observe(states, u, data)[..., 0]

    def slopes(self, u: Floats, data: Observations, effort: RunEffort) -> tuple[Floats, Floats]:
        """The means by run and count, and their slopes by run, count and unknown."""
        if not self.exact:
            return self._differences(u, data, effort)
        n, p, paces = len(self.model.states), len(self.free.keys), self.free.paces(u)
        columns = {**self._columns(u), **dict(zip(map(pace, self.free.keys), paces.T, strict=True))}
        states = _states(self._run(self._augmented, columns, data, effort))
        x, s = states[..., :n], states[..., n:].reshape(len(u), -1, n, p)
        s = np.where(np.array(self.exact.relative)[:, None], x[..., None] * (s - SHIFT), s)
        seen = self._observe(x, u, data)
        through_states = np.einsum("rci,rcik->rck", seen[..., 1 : 1 + n], s[:, data.moments])
        return seen[..., 0], through_states + seen[..., 1 + n :] * paces[:, None]

    def _differences(self, u: Floats, data: Observations, effort: RunEffort) -> tuple[Floats, Floats]:
        p = u.shape[1]
        steps = _DIFFERENCE * np.concatenate((np.zeros((1, p)), np.eye(p), -np.eye(p)))
        finer = effort if self.stiff else RunEffort(min(effort.tolerance, 1e-9), effort.steps)
        points = (u[:, None] + steps).reshape(-1, p)
        means = self.means(points, data, finer, len(steps)).reshape(len(u), len(steps), -1)
        ahead, behind = means[:, 1 : 1 + p] - means[:, :1], means[:, :1] - means[:, 1 + p :]
        # Where one side lies across a jump or has failed, the other serves.
        size, other = np.abs(np.nan_to_num([ahead, behind], nan=np.inf))
        change = np.where(size > 10 * other, behind, np.where(other > 10 * size, ahead, (ahead + behind) / 2))
        return means[:, 0], change.swapaxes(1, 2) / _DIFFERENCE

    def _columns(self, u: Floats) -> dict[str, Floats]:
        return dict(zip(self.free.keys, self.free.values(u).T, strict=True))

    def _run(
        self, plan: Plan, columns: Mapping[str, Floats], data: Observations, effort: RunEffort
    ) -> EnsembleIntegrator:
        lanes = EnsembleIntegrator(plan, columns, effort.tolerance, cores(), times=data.times[1:])
        runs = np.arange(len(lanes.steps))
        lanes.advance(runs, data.times[-1], effort.steps + len(data.times), self.budget)
        self.budget.check()
        return lanes

    def _observe(self, x: Floats, u: Floats, data: Observations) -> Floats:
        """The value and then the gradient of what is counted, by run and count."""
        runs, times, n = x.shape
        points = np.empty((runs, times, n + u.shape[1] + 1))
        points[..., :n], points[..., n:-1], points[..., -1] = x, self.free.values(u)[:, None], data.times
        table = compile_table(*self._observing, "no parameter")(points, 0.0)
        table[np.isnan(x).any(axis=(1, 2))] = np.nan
        return table.reshape(runs, times, len(self.formulas), -1)[:, data.moments, data.series]


def _states(lanes: EnsembleIntegrator) -> Floats:
    """The sampled states, by run, time and population."""
    states = np.concatenate((lanes.start.T[:, None], lanes.samples), axis=1)
    states[lanes.run.status[0] != Status.FINISHED] = np.nan
    return states

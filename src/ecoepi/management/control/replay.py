"""A schedule simulated by the adaptive integrator, which shares nothing with the optimiser."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.simulation.state import TooManySteps
from ecoepi.management.control.problem import ControlProblem, Limit, totals
from ecoepi.model.arithmetic import replace_parts
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Call, Expr, Symbol

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_INSIDE = 1e-9  # of a step: its ends are read from within, where a control or a rate jumps there
_SHARES = np.concatenate(([_INSIDE], (1 + _NODES) / 2, [1 - _INSIDE]))


@dataclass(frozen=True, eq=False)
class ControlSchedule:
    mesh: Floats
    u: Floats  # a row for each interval

    def interval(self, t: Floats) -> np.typing.NDArray[np.intp]:
        return np.clip(np.searchsorted(self.mesh, t, side="right") - 1, 0, len(self.u) - 1)

    def on(self, mesh: Floats) -> ControlSchedule:
        return ControlSchedule(mesh, self.u[self.interval((mesh[:-1] + mesh[1:]) / 2)])


class BrokeDown(Exception):
    """The run ends early, or a cost has no value on it."""


class Replay:
    def __init__(self, problem: ControlProblem, schedule: ControlSchedule, budget: Budget) -> None:
        self.problem, self.schedule = problem, schedule
        start = InitialValueProblem(problem.equations, schedule.u[0], problem.start, frozenset(), frozenset())
        run = Integrator(start, budget)
        try:
            for end, u in zip(schedule.mesh[1:], schedule.u, strict=True):
                run.set_parameters(u)
                run.advance(float(end))
        except TooManySteps:
            raise BrokeDown("too many steps") from None
        budget.check()
        if run.stop:
            raise BrokeDown(run.stop.cause)
        self.trajectory = run.trajectory
        edges = np.union1d(run.trajectory.times, schedule.mesh)
        widths = np.diff(edges)[:, None]
        self.t = (edges[:-1, None] + widths * _SHARES).ravel()
        self._weights = (widths * np.pad(_WEIGHTS / 2, 1)).ravel()
        self.intervals = schedule.interval(edges[:-1]).repeat(len(_SHARES))
        self._along = problem.at(self.t, run.trajectory(self.t), schedule.u[self.intervals])
        self._end = problem.at(schedule.mesh[-1:], run.trajectory(schedule.mesh[-1:]), schedule.u[-1:])
        self.objective = self.total(problem.cost)
        if not np.isfinite(self.objective):
            raise BrokeDown("the cost has no value")

    def along(self, expr: Expr, changed: Mapping[str, float] | None = None) -> Floats:
        return evaluate(expr, {**self._along, **(changed or {})})

    def total(self, expr: Expr) -> float:
        """The value on this run of a formula in integrals and final values."""
        parts = {node: f"total {k}" for k, node in enumerate(totals(expr))}
        outer = replace_parts(expr, {node: Symbol(name) for node, name in parts.items()})
        return float(evaluate(outer, {name: self._total(node) for node, name in parts.items()}))

    def _total(self, node: Call) -> float:
        if node.function == "final":
            return float(evaluate(node.arguments[0], self._end)[0])
        with np.errstate(all="ignore"):
            return float(self._weights @ self.along(node.arguments[0]))

    def values(self, limit: Limit, expr: Expr) -> Floats:
        """The values of `expr`: one for a budget, and one for each of `t` for a path limit."""
        return np.array([self.total(expr)]) if limit.kind == "budget" else self.along(expr)

    def size(self, limit: Limit) -> float:
        """The size against which a breach is measured: the limit's constant side, unless that is zero."""
        sides = sorted((limit.left, limit.right), key=lambda side: bool(side.names))
        sizes = (float(np.abs(self.values(limit, side)).max()) for side in sides)
        return next((size for size in sizes if 0 < size < np.inf), 1.0)

    def breach(self, limit: Limit, size: float) -> Floats:
        """How far the limit is broken, as a share of `size`. It is negative where there is room."""
        excess = np.nan_to_num(self.values(limit, limit.excess) / size, nan=np.inf)
        return np.abs(excess) if limit.equality else excess

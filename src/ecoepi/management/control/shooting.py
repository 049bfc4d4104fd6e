"""A better first guess, by single shooting.

Where a guess is wrong by many orders of magnitude, as in an epidemic, collocation wanders among states that
obey no equation. Shooting is crude, but each of its iterates is a run of the model.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ecoepi.management.control.collocation import Sizes
from ecoepi.management.control.coordinates import Coordinates
from ecoepi.management.control.ipopt import ProgramFormulas, casadi
from ecoepi.management.control.optimiser import NonlinearProgram, Optimiser
from ecoepi.management.control.problem import ControlProblem
from ecoepi.management.control.replay import ControlSchedule
from ecoepi.model.arrays import Floats

_INSIDE = 1e-9
_SMALL = 1e-3  # of the objective's size: above it the objective counts by its logarithm


class Shooting:
    """Single shooting, with `steps` classical Runge-Kutta steps on each of the mesh's intervals."""

    def __init__(self, optimiser: Optimiser, mesh: Floats, steps: int) -> None:
        self._optimiser, self._mesh = optimiser, mesh
        problem, count = optimiser.coordinates.problem, len(mesh) - 1
        self._span = _span(problem)
        # A path limit has a slope for each control on each interval.
        sweeps = 4 + count * (len(problem.controls) if problem.paths else 0) / 4
        work = count * steps * sweeps * optimiser.coordinates.point.n_instructions() / 50
        self._program = NonlinearProgram(_shot, (tuple(mesh), steps), "rough", work)

    def improved(self, first: ControlSchedule, low: Floats, high: Floats, sizes: Sizes) -> ControlSchedule:
        """The schedule that the optimiser reaches from `first`, converged or not: it is only a guess."""
        problem, count = self._optimiser.coordinates.problem, len(self._mesh) - 1
        limits = [*problem.paths * count, *problem.budgets]
        limit_sizes = (sizes.limits[each] for each in (*problem.paths, *problem.budgets))
        found = self._optimiser.solve(
            self._program,
            x0=(first.on(self._mesh).u / self._span).ravel(),
            lbx=np.tile(low / self._span, count),
            ubx=np.tile(high / self._span, count),
            lbg=[0.0 if limit.equality else -np.inf for limit in limits],
            ubg=0,
            p=[sizes.softness, sizes.objective, *limit_sizes],
        )
        u = found.x.reshape(count, -1) * self._span
        return ControlSchedule(self._mesh, np.nan_to_num(u).clip(low, high))


def _span(problem: ControlProblem) -> Floats:
    return np.where(problem.high > problem.low, problem.high - problem.low, 1.0)


def _shot(coordinates: Coordinates, times: tuple[float, ...], steps: int) -> ProgramFormulas:
    problem, mesh, count, sym = coordinates.problem, np.array(times), len(times) - 1, casadi.MX.sym
    z, softness, size = sym("z", len(problem.controls), count), sym("softness"), sym("size")
    paths, budgets = sym("paths", len(problem.paths)), sym("budgets", len(problem.budgets))
    u = casadi.mtimes(np.diag(_span(problem)), z)
    y, shares, excess = _interval(coordinates, steps).mapaccum(count)(
        coordinates.start, mesh[None, :-1], np.diff(mesh)[None], u, softness, paths
    )
    totals = coordinates.totals(casadi.sum2(shares), y[:, count - 1], softness)
    cost, *spent = coordinates.outer.call(totals)
    program = {
        "x": casadi.vec(z),
        "p": casadi.veccat(softness, size, paths, budgets),
        "f": count * casadi.asinh(cost / (_SMALL * size)),
        "g": casadi.veccat(excess, *(each / budgets[k] for k, each in enumerate(spent))),
    }
    return ProgramFormulas(program, {})


def _interval(coordinates: Coordinates, steps: int) -> Any:
    sym = casadi.SX.sym
    n, problem = len(coordinates.start), coordinates.problem
    y, t, h, u = sym("y", n), sym("t"), sym("h"), sym("u", len(problem.controls))
    softness, paths = sym("softness"), sym("paths", len(problem.paths))

    def at(share: float, state: Any) -> Any:
        return coordinates.point(t + h * min(max(share, _INSIDE), 1 - _INSIDE), state[:n], u, softness)

    def step(share: float, state: Any) -> Any:
        rates, inner, _ = at(share / steps, state)
        return casadi.vertcat(rates, coordinates.integrands(inner)) * h / steps

    w = casadi.vertcat(y, casadi.SX.zeros(len(problem.totals)))
    for j in range(steps):
        k1 = step(j, w)
        k2 = step(j + 0.5, w + k1 / 2)
        k3 = step(j + 0.5, w + k2 / 2)
        w += (k1 + 2 * k2 + 2 * k3 + step(j + 1, w + k3)) / 6
    return casadi.Function("across", [y, t, h, u, softness, paths], [w[:n], w[n:], at(1, w)[2] / paths])

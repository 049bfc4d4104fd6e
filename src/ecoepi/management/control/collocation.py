"""Direct collocation at three Radau points an interval, with controls that are constant on each.

A population that grows by multiplying is carried as its logarithm. Any other is divided by its size on that
interval in the guess, so that one infected host among 1e8 is resolved as well as the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ecoepi.management.control.ipopt import SOLVED, Manner
from ecoepi.management.control.optimiser import NonlinearProgram, Optimiser
from ecoepi.management.control.problem import Limit
from ecoepi.management.control.replay import ControlSchedule, Replay
from ecoepi.management.control.transcription import POINTS, STAGES, WEIGHTS, slopes, transcribed, values, work
from ecoepi.model.arrays import Floats

_PROBES = np.array([0.02, 0.4, 0.85])  # where the polynomials are not made to meet the equations
_DIP = 1e-3  # below zero, as a share of the scale: room for the error of the polynomials
_SMALLEST = 1e-9  # scale, as a share of the population's largest size


class Stopped(Exception):
    """IPOPT did not reach an optimum. The argument is its status."""


@dataclass(frozen=True, eq=False)
class CollocationSolution:
    schedule: ControlSchedule
    objective: float
    nodes: Floats  # the coordinates by interval, point (its start first) and population
    adjoints: Floats  # by mesh point and population
    prices: Floats  # of the budgets
    defects: Floats  # by interval: how far the polynomials miss the equations between the points


@dataclass(frozen=True, eq=False)
class Sizes:
    """The typical sizes by which the program's unknowns and constraints are scaled."""

    objective: float
    limits: Mapping[Limit, float]
    totals: Floats
    populations: Floats  # the least scale of each
    softness: float  # of the kinks


class Collocation:
    def __init__(self, optimiser: Optimiser) -> None:
        self._optimiser, self._coordinates = optimiser, optimiser.coordinates
        self.problem, self._logged = self._coordinates.problem, self._coordinates.logged
        # Without a bound, a coarse mesh lets the optimiser profit from a negative population.
        self._unsigned = ~self._logged & [x not in self.problem.model.signed for x in self.problem.states]

    def guess(self, replay: Replay, mesh: Floats) -> Floats:
        t = _times(mesh, np.append(0.0, POINTS))
        y = np.where(self._logged, np.maximum(replay.trajectory.logarithms(t), -1e4), replay.trajectory(t))
        return y.reshape(len(mesh) - 1, STAGES + 1, -1)

    def drift(self, solution: CollocationSolution, replay: Replay) -> float:
        """How far the simulated populations stray from the collocated ones, beside their sizes."""
        apart = np.abs(self.guess(replay, solution.schedule.mesh) - solution.nodes).max(axis=(0, 1))
        sizes = np.where(self._logged, 1.0, np.abs(solution.nodes).max(axis=(0, 1)))
        return float((apart / np.where(sizes > 0, sizes, 1.0)).max())

    def interpolated(self, solution: CollocationSolution, mesh: Floats) -> Floats:
        t, old = _times(mesh, np.append(0.0, POINTS)), solution.schedule
        k = old.interval(t)
        y: Floats = np.einsum(
            "tj,tjn->tn", values((t - old.mesh[k]) / np.diff(old.mesh)[k]), solution.nodes[k]
        )
        return y.reshape(len(mesh) - 1, STAGES + 1, -1)

    def solve(
        self, first: ControlSchedule, nodes: Floats, low: Floats, high: Floats, sizes: Sizes, manner: Manner
    ) -> CollocationSolution:
        problem, mesh, (count, _, n) = self.problem, first.mesh, nodes.shape
        reach = np.abs(nodes).max(axis=1)
        scale = np.maximum(reach, np.maximum(_SMALLEST * reach.max(axis=0), sizes.populations))
        scale = np.where(self._logged, 1.0, scale)
        # A wide bound says nothing of a control's size.
        span = problem.high - problem.low
        unit = np.clip(np.abs(first.u).max(axis=0), 1e-3 * span, span) if manner == "warm" else span
        unit = np.where(unit > 0, unit, 1.0)
        worth = sizes.objective / count  # so that each interval's share of the slope is near 1
        paths, budgets = (
            [sizes.limits[each] for each in group] for group in (problem.paths, problem.budgets)
        )
        lifted = sizes.totals[self._coordinates.nonlinear]
        total_scale = np.where(np.abs(lifted) > 0, np.abs(lifted), 1.0)

        def unknowns(y: Floats | float, u: Floats, totals: Floats | float) -> Floats:
            states = np.broadcast_to(y / scale[:, None], (count, STAGES, n)).reshape(count, -1)
            controls = np.broadcast_to(u / unit, first.u.shape)
            return np.append(np.hstack((states, controls)), totals / total_scale)

        lower = [0.0] * (STAGES * n) + [0.0 if p.equality else -np.inf for p in problem.paths] * STAGES
        lower += [-np.inf] * len(problem.mixed)
        last = [0.0 if b.equality else -np.inf for b in problem.budgets] + [0.0] * len(lifted)
        status, _, z, multipliers, objective = self._optimiser.solve(
            NonlinearProgram(transcribed, (count,), manner, work(self._coordinates, count)),
            x0=unknowns(nodes[:, 1:], first.u.clip(low, high), lifted),
            lbx=unknowns(np.where(self._unsigned, -_DIP * scale, -np.inf)[:, None], low, -np.inf),
            ubx=unknowns(np.inf, high, np.inf),
            lbg=np.append(np.tile(lower, count), last),
            ubg=0,
            p=np.concatenate(
                (mesh, scale.ravel(), unit, paths, budgets, total_scale, [worth, sizes.softness])
            ),
        )
        # On a kink that is all but sharp, the nearest float to the optimum still has a slope.
        on_kink = self._coordinates.kinked and status == "Search_Direction_Becomes_Too_Small"
        if status not in SOLVED and not on_kink:
            raise Stopped(status)
        z = z[: len(z) - len(lifted)].reshape(count, -1)
        y = z[:, : STAGES * n].reshape(count, STAGES, n) * scale[:, None]
        nodes = np.concatenate((np.vstack((self._coordinates.start, y[:-1, -1]))[:, None], y), axis=1)
        u = z[:, STAGES * n :] * unit
        u = np.where(u < low + 1e-7 * unit, low, np.where(u > high - 1e-7 * unit, high, u))
        schedule, cut = ControlSchedule(mesh, u), count * len(lower)
        defects = multipliers[:cut].reshape(count, -1)[:, : STAGES * n].reshape(y.shape)
        return CollocationSolution(
            schedule,
            float(objective * worth),
            nodes,
            self._adjoints(-worth * defects / (scale[:, None] * WEIGHTS[:, None]), nodes),
            worth * multipliers[cut : cut + len(budgets)] / budgets,
            self._defects(schedule, nodes, scale),
        )

    def _adjoints(self, at_points: Floats, nodes: Floats) -> Floats:
        """The populations' adjoints at the mesh points, from the multipliers of the collocation equations."""
        first = np.linalg.solve(np.vander(POINTS, increasing=True), at_points[0])[0]
        y = np.vstack((nodes[0, 0], nodes[:, -1]))
        with np.errstate(all="ignore"):
            adjoints: Floats = np.vstack((first, at_points[:, -1])) * np.exp(np.where(self._logged, -y, 0))
        return adjoints

    def _defects(self, schedule: ControlSchedule, nodes: Floats, scale: Floats) -> Floats:
        t, h = _times(schedule.mesh, _PROBES), np.diff(schedule.mesh)[:, None, None]
        y, slope = values(_PROBES) @ nodes, slopes(_PROBES) @ nodes
        with self._optimiser.watch.guarding():
            rates = self._coordinates.point.map(len(t))(
                t, y.reshape(len(t), -1).T, schedule.u.repeat(len(_PROBES), axis=0).T, 0
            )
            missed = np.abs(slope - h * rates[0].full().T.reshape(y.shape)) / scale[:, None]
        return np.asarray(np.nan_to_num(missed, nan=1.0).max(axis=(1, 2)))


def _times(mesh: Floats, shares: Floats) -> Floats:
    return (mesh[:-1, None] + np.diff(mesh)[:, None] * shares).ravel()

"""Profile-likelihood intervals. Each end is a walk along one coordinate, with the others fitted anew."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.management.fitting.descent import Descent, FitObjective, descend
from ecoepi.management.fitting.result import IntervalEnd
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import OutOfBudget

# An end is open if it lies so far beyond both the natural size and the estimate.
_PAST_SIZE, _PAST_ESTIMATE = math.log(1e4), math.log(100)
_RUN_OFF = 6.0
_ROUNDS = 50
_CLOSE = 2e-3  # as a share of the critical height
_BETTER = 0.01


class BetterFit(Exception):
    """A walk has come upon a lower cost than that of the fit."""

    def __init__(self, u: Floats) -> None:
        self.u = u


@dataclass
class Walk:
    """The search for one end of an interval, along one coordinate.

    A height is the root of the cost's excess, scaled to be 1 at the end: nearly linear in the distance.
    """

    k: int
    side: int
    inside: Floats  # the furthest point that the counts accept
    height: float
    heading: Floats  # how all coordinates change with this one
    stride: float
    limit: float
    outside: tuple[float, float] | None = None  # the nearest coordinate that they reject, and its height
    doubted: bool = False
    end: IntervalEnd = "undecided"
    at: float = math.nan
    over: bool = False
    cut_short: bool = False  # by the time limit

    def aim(self, turn: int) -> float:
        here = self.inside[self.k]
        if not self.outside:
            return float(self.side * min(self.side * here + self.stride, self.side * self.limit))
        there, height = self.outside
        share = (1 - self.height) / (height - self.height) if turn % 3 and height < 3 else 0.5
        return float(here + (there - here) * min(max(share, 0.02), 0.98))

    def trials(self, turn: int) -> Floats:
        """The other coordinates follow the heading, or stay, or come back if they have run off: a rate
        that is best at zero may be needed further on, and no slope would revive it.
        """
        aim, lost = self.aim(turn), np.abs(self.inside) > _RUN_OFF
        lost[self.k] = False
        ahead = self.inside + (self.heading * (aim - self.inside[self.k])).clip(-6, 6)
        back = [np.where(lost, self.inside.clip(-3, 3), self.inside)] if lost.any() else []
        points = np.array([ahead, self.inside, *back])
        points[:, self.k] = aim
        return points

    def learn(self, point: Floats, height: float, settled: bool) -> None:
        at, moved = float(point[self.k]), float(point[self.k] - self.inside[self.k])
        if abs(height - 1) < _CLOSE and settled:
            self.end, self.at, self.over = "closed", at, True
        elif height < 1:
            climb = max((height - self.height) / abs(moved), 1e-12) if moved else 1.0
            self.heading = (point - self.inside) / moved if moved else self.heading
            self.inside, self.height = point, height
            self.stride = min(2 * self.stride, 3.0, 1.02 * (1 - height) / climb + 1e-3 * self.stride)
            if at == self.limit:
                self.end, self.at, self.over = "open", at, True
        else:
            self.outside = at, height if settled else math.inf
        if self.outside and not self.over and abs(self.outside[0] - self.inside[self.k]) < 2e-3 * self.stride:
            # The height leaps here. A long stride may have lost the valley, so the walk first goes on.
            if self.doubted:
                self.over = True
                if math.isfinite(self.outside[1]):
                    self.end, self.at = "closed", self.outside[0]
            self.outside, self.doubted, self.stride = None, True, self.stride / 4


def walks(
    objective: FitObjective, best: Descent, critical: float, accepted: Floats, costs: Floats
) -> list[Walk]:
    """Two walks for each unknown, downwards first. Each sets out from the furthest `accepted` point."""
    (low, high), p = objective.predictor.free.box(), best.u.shape[1]
    curvature, axes = np.linalg.eigh(best.information[0])
    covariance = axes / (curvature.clip(0) + 1e-2) @ axes.T
    found = []
    for k, side in ((k, side) for k in range(p) for side in (-1, 1)):
        j = int(np.argmax(side * accepted[:, k]))
        reach = max(side * best.u[0, k] + _PAST_ESTIMATE, _PAST_SIZE)
        limit = float(np.clip(side * max(reach, side * accepted[j, k]), low[k], high[k]))
        stride = min(math.sqrt(2 * critical * covariance[k, k]) / 2, 0.3)
        height = math.sqrt(max(costs[j] - best.cost[0], 0) / critical)
        found.append(Walk(k, side, accepted[j], height, covariance[k] / covariance[k, k], stride, limit))
    return found


def follow(objective: FitObjective, all_walks: list[Walk], least: float, critical: float) -> None:
    """Takes all the walks to their ends side by side. One that the time limit cuts short stays undecided."""
    for turn in range(_ROUNDS):
        if not (going := [walk for walk in all_walks if not walk.over]):
            return
        trials = [walk.trials(turn) for walk in going]
        owners = np.repeat(np.arange(len(going)), [len(each) for each in trials])
        points = np.concatenate(trials)
        pinned = np.array([walk.k for walk in going])[owners, None] == np.arange(points.shape[1])
        try:
            found = descend(objective, points, 2e-4, 40, pinned)
        except OutOfBudget:
            for walk in going:
                walk.cut_short = True
            return
        if found.cost.min() < least - _BETTER:
            raise BetterFit(found.u[[found.cost.argmin()]])
        for j, walk in enumerate(going):
            i = min(np.flatnonzero(owners == j), key=lambda i: found.cost[i])
            height = math.sqrt(max(found.cost[i] - least, 0) / critical)
            walk.learn(found.u[i], height, bool(found.promise[i] < 0.02))

"""Levenberg and Marquardt's method on the Fisher information, from many points side by side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ecoepi.management.fitting.noise import Noise
from ecoepi.management.fitting.prediction import Predictor, RunEffort
from ecoepi.management.fitting.unknowns import REACH
from ecoepi.model.arrays import Flags, Floats

_LONGEST_STEP = 1.5  # in a coordinate
_NUMBERS_AT_ONCE = 4_000_000
_TIMID = 1e-10  # a step so short leads nowhere


@dataclass(frozen=True, eq=False)
class FitObjective:
    predictor: Predictor
    noise: Noise
    effort: RunEffort

    def costs(self, u: Floats) -> Floats:
        """The cost at each point, which is infinite where the run fails."""
        means = (self.predictor.means(part, self.noise.data, self.effort) for part in self._parts(u))
        cost = np.concatenate([self.noise(mean).cost for mean in means])
        return np.where(np.isfinite(cost), cost, np.inf)

    def quadratic(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """The cost, its gradient and the information."""
        parts = zip(*map(self._quadratic, self._parts(u)), strict=True)
        cost, gradient, information = map(np.concatenate, parts)
        failed = ~np.isfinite(cost + gradient.sum(axis=1) + information.sum(axis=(1, 2)) ** 2)
        cost[failed], gradient[failed], information[failed] = np.inf, 0, 0
        return cost, gradient, information

    def _quadratic(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        mean, slopes = self.predictor.slopes(u, self.noise.data, self.effort)
        misfit = self.noise(mean)
        weighted = misfit.weight[..., None] * slopes
        return misfit.cost, (misfit.residual[:, None] @ weighted)[:, 0], weighted.swapaxes(1, 2) @ weighted

    def _parts(self, u: Floats) -> list[Floats]:
        width = len(self.noise.data.y) * (2 * u.shape[1] + 1) * (len(self.predictor.model.states) + 1)
        size = max(_NUMBERS_AT_ONCE // width, 1)
        return [u[k : k + size] for k in range(0, len(u), size)]


@dataclass(frozen=True, eq=False)
class Descent:
    """The points that a descent has reached, with their costs."""

    u: Floats
    cost: Floats
    information: Floats
    promise: Floats  # how much lower the cost seems able to go


def descend(
    objective: FitObjective, points: Floats, enough: float, rounds: int, pinned: Flags | None = None
) -> Descent:
    """Improves each point until a step promises a gain below `enough`. Its `pinned` coordinates stay."""
    # A profile has more room, so that the edge of the search is never taken for the end of an interval.
    low, high = objective.predictor.free.box(REACH if pinned is None else 3 * REACH)
    u, identity = points.clip(low, high), np.eye(points.shape[1])
    still = np.zeros(u.shape, dtype=np.bool_) if pinned is None else pinned
    cost, gradient, information = objective.quadratic(u)
    damping = 1e-3 * np.einsum("rkk->r", information) / len(identity) + 1e-6
    rise, promise = np.full(len(u), 2.0), np.full(len(u), np.inf)
    active = np.flatnonzero(np.isfinite(cost))
    for remaining in range(rounds, -1, -1):
        g, here = gradient[active], u[active]
        loose = ~(still[active] | ((here <= low) & (g > 0)) | ((here >= high) & (g < 0)))
        curvature, axes = np.linalg.eigh(information[active] * loose[:, None] * loose[..., None])
        curvature = curvature.clip(0) + 1e-14 * curvature[:, -1:]
        slope = ((g * loose)[:, None] @ axes)[:, 0]
        # In a flat direction, no more is promised than a step of about 1 would bring.
        promise[active] = (slope**2 / (2 * curvature + np.abs(slope) + 1e-300)).sum(axis=1)
        step = -(axes @ (slope / (curvature + damping[active, None]))[..., None])[..., 0] * loose
        length = np.abs(step).max(axis=1)
        going = (promise[active] > enough) & (length > _TIMID)
        if not (remaining and going.any()):
            break
        active, here, g, length = active[going], here[going], g[going], length[going]
        trial = (here + step[going] * np.minimum(1, _LONGEST_STEP / length)[:, None]).clip(low, high)
        step = trial - here
        expected = -(step * (g + (step[:, None] @ information[active])[:, 0] / 2)).sum(axis=1)
        found = objective.quadratic(trial)
        better = found[0] < cost[active]
        # Nielsen's rule.
        gain = ((cost[active] - found[0]) / np.maximum(expected, 1e-300)).clip(0, 1)
        eased = np.maximum(1 / 5, 1 - (2 * gain - 1) ** 3)
        damping[active] *= np.where(better, eased, rise[active] * np.maximum(1, length / _LONGEST_STEP))
        rise[active] = np.where(better, 2, 2 * rise[active])
        for kept, new in zip((u, cost, gradient, information), (trial, *found), strict=True):
            kept[active[better]] = new[better]
    return Descent(u, cost, information, promise)

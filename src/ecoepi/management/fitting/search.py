"""The best fit from many starts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ecoepi.management.fitting.descent import Descent, Objective, descend
from ecoepi.management.fitting.noise import Forgiving, Noise
from ecoepi.management.fitting.prediction import Effort, Predictor
from ecoepi.management.fitting.result import Floats
from ecoepi.model.errors import ComputationError

ROUGH = Effort(1e-6, 500)
PATIENT = Effort(1e-10, 300_000)
SETTLED = 2e-3  # the promise that may be left at a result, in units of the log-likelihood
_DRAWS = 8  # for each start
_HORIZONS = (0.2, 0.45, 1.0)  # as shares of the times
_POLISHED = 16
_SAME_COST = 0.05


@dataclass(frozen=True, eq=False)
class Optima:
    """Where the starts have led."""

    u: Floats
    cost: Floats


def draws(predictor: Predictor, count: int, random: np.random.Generator) -> Floats:
    """Most lie about the natural sizes, and some about the guess or in the model's ranges."""
    free, model = predictor.free, predictor.model
    guess = free.coordinates(free.guess)
    guess = np.where(np.isfinite(guess), guess, 0)
    spreads = random.choice([0.7, 1.5, 3.0], (count, 1), p=[0.3, 0.5, 0.2])
    u = spreads * random.normal(size=(count, len(guess)))
    u[::8] = guess + u[::8] / 2
    ranges = {p.name: p.range for p in model.parameters} | {
        f"{p.name}(0)": p.start_range for p in model.populations
    }
    spans = np.array([ranges[key] or (np.nan, np.nan) for key in free.keys], dtype=float).T
    ranged = free.coordinates(spans[0] + (spans[1] - spans[0]) * random.random(u[1::4].shape))
    u[1::4] = np.where(np.isfinite(ranged), ranged, u[1::4])
    low, high = free.box()
    inside = free.coordinates(
        free.values(low) + np.ptp(free.values(free.box()), axis=0) * random.random(u.shape)
    )
    u = np.where((u < low) | (u > high), np.where(np.isfinite(free.bounds[1]), inside, u), u)
    u[0] = guess
    return u.clip(low, high)


def search(predictor: Predictor, noise: Noise, starts: int, random: np.random.Generator) -> Optima:
    """Half the starts are the best of many draws. The others meet the counts little by little, since a
    long series of cycles has a false optimum for every wrong period.
    """
    data, points = noise.data, draws(predictor, _DRAWS * starts, random)
    effort = _effort(predictor, noise, points)

    def forgiving(end: float) -> Objective:
        return Objective(predictor, Forgiving(data.until(end), "normal"), effort)

    costs = forgiving(np.inf).costs(points)
    costs[0] = -np.inf  # the guess is always a start
    ranked = np.argsort(costs, kind="stable")
    direct, others = points[ranked[: (starts + 1) // 2]], ranked[(starts + 1) // 2 :]
    gradual = points[others[np.lexsort((others, np.isinf(costs[others])))][: starts // 2]]
    times = np.unique(data.t)
    for share in _HORIZONS if len(gradual) else ():
        end = times[min(max(round(share * len(times)), 4), len(times) - 1)]
        gradual = descend(forgiving(end), gradual, 0.1, 15).u
    objective = Objective(predictor, noise, effort)
    found = descend(objective, np.concatenate((direct, gradual)), 1e-3, 60)
    return _hop(objective, Optima(found.u, found.cost), random)


def _effort(predictor: Predictor, noise: Noise, points: Floats) -> Effort:
    """Runs that need many steps are left out, unless most do."""
    effort = ROUGH
    while effort.steps < PATIENT.steps:
        steps = predictor.fleet(points[:16], noise.data, effort).steps - len(noise.data.times)
        if np.median(steps) < effort.steps / 3:
            break
        effort = replace(effort, steps=4 * effort.steps)
    return effort


def agreeing(costs: Floats, least: float) -> int:
    return int((costs < least + _SAME_COST).sum())


def _hop(objective: Objective, optima: Optima, random: np.random.Generator) -> Optima:
    """While few starts agree, more are made near the best so far."""
    count = max(len(optima.u) // 2, 1)
    for _ in range(4):
        least = optima.cost.min()
        if np.isinf(least) or agreeing(optima.cost, least) >= max(len(optima.u) // 20, 1):
            break
        parents = optima.u[random.choice(np.argsort(optima.cost, kind="stable")[:5], count)]
        # A coordinate that has run off is brought back, since nothing else would move it.
        parents = np.where(random.random((count, 1)) < 0.5, parents.clip(-4, 4), parents)
        shifts = random.choice([0.1, 0.3, 1.0], (count, 1)) * random.normal(size=parents.shape)
        found = descend(objective, parents + shifts, 1e-3, 60)
        optima = Optima(np.concatenate((optima.u, found.u)), np.concatenate((optima.cost, found.cost)))
    return optima


def careful(predictor: Predictor, noise: Noise, u: Floats) -> Objective:
    """With accurate runs, and room for many times the steps that these points take."""
    steps = predictor.fleet(u, noise.data, PATIENT).steps.max()
    return Objective(
        predictor, noise, replace(PATIENT, steps=int(min(max(30 * steps, 20_000), PATIENT.steps)))
    )


def polish(objective: Objective, points: Floats) -> Descent:
    """The best of these, brought to rest. It has one row."""
    found = descend(objective, points[:_POLISHED], 1e-4, 50)
    # Among equals, the one that has run off least.
    close = np.flatnonzero(found.cost <= found.cost.min() + 1e-3)
    best = descend(objective, found.u[[close[np.abs(found.u[close]).sum(axis=1).argmin()]]], 1e-9, 1000)
    if np.isinf(best.cost[0]):
        raise ComputationError(
            "The model cannot be followed accurately at the values that fit best.",
            "Keep the values within bounds, like `--free p=0:10`, or estimate fewer of them.",
        )
    if best.promise[0] > SETTLED:
        values = objective.predictor.free.values(best.u[0])
        raise ComputationError(
            "The search stopped while the fit could still improve, at {values}. Beyond that the model fails, "
            "is too stiff, or jumps across a count.",
            "Keep the values within bounds, like `--free p=0:1`, or estimate fewer of them.",
            values=", ".join(
                f"{k} = {v:.4g}" for k, v in zip(objective.predictor.free.keys, values, strict=True)
            ),
        )
    return best

"""The best fit from many starts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ecoepi.management.fitting.descent import Descent, FitObjective, descend
from ecoepi.management.fitting.noise import Forgiving, Noise
from ecoepi.management.fitting.prediction import Predictor, RunEffort
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.errors import ComputationError

ROUGH = RunEffort(1e-6, 500)
PATIENT = RunEffort(1e-10, 300_000)
SETTLED = 2e-3  # the promise that may be left at a result, in units of the log-likelihood
_DRAWS = 8  # for each start
_HORIZONS = (0.2, 0.45, 1.0)  # as shares of the times
_MUTANTS, _HOPS = 16, 3
_POLISHED = 16
_SAME_COST = 0.05
_SAME_PLACE = 0.1  # in a coordinate
_UNFELT = 1e-2  # information on a coordinate: a factor of e changes the log-likelihood by half of this
_FAR = 20.0  # in a coordinate: nine decades

Plateau = Literal["flat", "no-better"]


@dataclass(frozen=True, eq=False)
class Optima:
    """Where the starts have led."""

    u: Floats
    cost: Floats

    def joined(self, objective: FitObjective, starts: Floats) -> Optima:
        found = descend(objective, starts, 1e-3, 60)
        return Optima(np.concatenate((self.u, found.u)), np.concatenate((self.cost, found.cost)))

    def agreeing(self, u: Floats, cost: float, *, on_plateau: bool = False) -> int:
        """Counts without noise magnify any difference of cost, so nearness serves too. On a plateau, starts
        have the same cost wherever they stalled, so they must also be near.
        """
        distance = np.abs(self.u - u).max(axis=1)
        alike = (self.cost < cost + _SAME_COST) & (distance < (_SAME_PLACE if on_plateau else np.inf))
        return int((alike | (distance < 1e-3)).sum())

    @property
    def disputed(self) -> bool:
        best = self.cost.argmin()
        return self.agreeing(self.u[best], self.cost[best]) < len(self.u) // 12


def draws(predictor: Predictor, count: int, random: np.random.Generator) -> Floats:
    """Random starting points: most about the natural sizes, and some about the guess or in the ranges."""
    free, model = predictor.free, predictor.model
    guess = free.coordinates(free.guess)
    guess = np.where(np.isfinite(guess), guess, 0)
    spreads = random.choice([0.7, 1.5, 3.0], (count, 1), p=[0.3, 0.5, 0.2])
    offsets = spreads * random.normal(size=(count, len(guess)))
    u = free.centres[random.integers(len(free.centres), size=count)] + offsets
    u[::8] = guess + offsets[::8] / 2
    ranges = {p.name: p.range for p in model.parameters} | {
        f"{p.name}(0)": p.start_range for p in model.populations
    }
    spans = np.array([ranges[key] or (np.nan, np.nan) for key in free.keys], dtype=float).T
    shares, (first, last) = random.random(u[1::4].shape), free.coordinates(spans)
    # A range may span many decades, so it is covered evenly in the coordinate, unless it starts at zero.
    ranged = np.where(
        np.isfinite(first), first + (last - first) * shares, free.coordinates(spans[1] * shares)
    )
    u[1::4] = np.where(np.isfinite(ranged), ranged, u[1::4])
    u = _folded(u, *free.box())
    u[0] = guess.clip(*free.box())
    return u


def _folded(u: Floats, low: Floats, high: Floats) -> Floats:
    """Mirrored at the bounds, so that what lay just outside lies just inside, however wide they are."""
    width = high - low
    return np.asarray((high - np.abs((u - low) % (2 * width) - width)).clip(low, high))


def search(predictor: Predictor, noise: Noise, starts: int, random: np.random.Generator) -> Optima:
    """Half the starts are the best of many draws. The others meet the counts little by little, since a
    long series of cycles has a false optimum for every wrong period.
    """
    points = draws(predictor, _DRAWS * starts, random)
    objective = FitObjective(predictor, noise, _effort(predictor, noise, points))
    costs = _early(objective, 1.0).costs(points)
    costs[0] = -np.inf  # the guess is always a start
    ranked = np.argsort(costs, kind="stable")
    direct, others = points[ranked[: (starts + 1) // 2]], ranked[(starts + 1) // 2 :]
    gradual = points[others[np.lexsort((others, np.isinf(costs[others])))][: starts // 2]]
    for share in _HORIZONS if len(gradual) else ():
        gradual = descend(_early(objective, share), gradual, 0.1, 15).u
    optima = Optima(np.empty((0, points.shape[1])), np.empty(0)).joined(
        objective, np.vstack((direct, gradual))
    )
    for _ in range(_HOPS):
        if not _stalled(objective, optima):
            break
        before = optima.cost.min()
        optima = optima.joined(objective, _far_afield(objective, optima, (starts + 1) // 2, random))
        if not optima.cost.min() < before - _SAME_COST:
            break
    # Where the unknowns move a jump, slopes do not lead to it, and many starts may agree on a false fit.
    if not (predictor.exact or predictor.stiff) or optima.disputed:
        optima = optima.joined(objective, _creep(objective, points[ranked[:starts]], random))
    for _ in range(_HOPS):
        if optima.disputed:
            optima = optima.joined(objective, _near_best(optima, (starts + 1) // 2, random))
    return optima


def plateau(noise: Noise, cost: float, information: Floats) -> Plateau | None:
    """Why an optimum explains nothing, if that is so."""
    if np.diag(information).max() < _UNFELT:
        return "flat"
    return None if noise.beats_constants(cost, len(information)) else "no-better"


def _stalled(objective: FitObjective, optima: Optima) -> bool:
    """Whether the best so far explains nothing, or has an unknown that no slope would move."""
    cost, _, information = (each[0] for each in objective.quadratic(optima.u[[optima.cost.argmin()]]))
    return bool(plateau(objective.noise, cost, information) or np.diag(information).min() < _UNFELT)


def _far_afield(objective: FitObjective, optima: Optima, count: int, random: np.random.Generator) -> Floats:
    """The best of many points, in which some coordinates of the best fit or of a draw are decades off."""
    u = draws(objective.predictor, 4 * _DRAWS * count, random)
    u[::2] = optima.u[optima.cost.argmin()].clip(-_FAR, _FAR)
    moved = random.random(u.shape) < 0.3
    moved[np.arange(len(u)), random.integers(u.shape[1], size=len(u))] = True
    u = _folded(np.where(moved, random.uniform(-_FAR, _FAR, u.shape), u), *objective.predictor.free.box())
    forgiving = _early(replace(objective, effort=ROUGH), 1.0)
    costs = forgiving.costs(u)
    # Of points with one cost, which lie on one plateau, one is enough.
    _, distinct = np.unique(costs.round(2), return_index=True)
    return descend(forgiving, u[distinct[:count]], 0.1, 15).u


def _early(objective: FitObjective, share: float) -> FitObjective:
    """A forgiving measure of the fit to this share of the times."""
    data = objective.noise.data
    times = np.unique(data.t)
    end = times[min(max(round(share * len(times)), 4), len(times) - 1)]
    return replace(objective, noise=Forgiving(data.until(end), "normal"))


def _creep(objective: FitObjective, u: Floats, random: np.random.Generator) -> Floats:
    """Meet the counts in many small stages. At each, a point gives way to the best of its mutants."""
    for share in np.geomspace(0.08, 1, 12):
        early, shape = _early(objective, share), (len(u), _MUTANTS, u.shape[1])
        fresh = draws(objective.predictor, len(u) * _MUTANTS, random).reshape(shape)
        nudged = u[:, None] + random.choice([0.05, 0.3], (*shape[:2], 1)) * random.normal(size=shape)
        mutants = np.where(random.random(shape) < 0.25, fresh, nudged).clip(*objective.predictor.free.box())
        mutants[:, 0] = u
        costs = early.costs(mutants.reshape(-1, shape[2])).reshape(shape[:2])
        found = descend(early, mutants[np.arange(len(u)), costs.argmin(axis=1)], 0.1, 8)
        u, order, quarter = found.u, np.argsort(found.cost, kind="stable"), len(u) // 4
        u[order[len(u) - quarter :]] = u[order[:quarter]]
    return u


def _near_best(optima: Optima, count: int, random: np.random.Generator) -> Floats:
    parents = optima.u[random.choice(np.argsort(optima.cost, kind="stable")[:5], count)]
    # A coordinate that has run off is brought back, since nothing else would move it.
    parents = np.where(random.random((count, 1)) < 0.5, parents.clip(-4, 4), parents)
    return np.asarray(
        parents + random.choice([0.1, 0.3, 1.0], (count, 1)) * random.normal(size=parents.shape)
    )


def _effort(predictor: Predictor, noise: Noise, points: Floats) -> RunEffort:
    """The limit on a trial run's steps. It cuts off the few runs that need many, unless most do."""
    effort = ROUGH
    while effort.steps < PATIENT.steps:
        steps = predictor.steps(points[:16], noise.data, effort)
        if np.median(steps) < effort.steps / 3:
            break
        effort = replace(effort, steps=4 * effort.steps)
    return effort


def too_fast(objective: FitObjective, u: Floats) -> Flags:
    """Whether a curve turns more often than the counts could show. Counts at even intervals cannot tell a
    cycle from one that makes whole extra turns between them.
    """
    data = objective.noise.data
    count = 6 * len(data.times)
    uneven = np.arange(count) + np.arange(count) ** 2 * 0.618034 % 1
    grid = data.at(uneven * data.times[-1] / count)

    def turns(point: Floats) -> int:
        curves = objective.predictor.means(point[None], grid, objective.effort).reshape(-1, count)
        rises = np.diff(curves) / data.sizes[:, None]
        return max(int(np.count_nonzero(np.diff(np.sign(each[np.abs(each) > 1e-2])))) for each in rises)

    return np.array([turns(point) >= len(data.times) for point in u])


def without_aliases(objective: FitObjective, optima: Optima, critical: float) -> Optima:
    """Optima that are too fast get an infinite cost, if a slower one fits about as well."""
    good = np.flatnonzero(optima.cost < optima.cost.min() + critical)
    _, distinct, copies = np.unique(optima.u[good].round(1), axis=0, return_index=True, return_inverse=True)
    fast, cost = too_fast(objective, optima.u[good[distinct]])[copies.ravel()], optima.cost.copy()
    if not fast.all():
        cost[good[fast]] = np.inf
    return Optima(optima.u, cost)


def careful(predictor: Predictor, noise: Noise, u: Floats) -> FitObjective:
    """An objective with accurate runs, and room for many times the steps that these points take."""
    steps = predictor.steps(u, noise.data, PATIENT).max() + len(noise.data.times)
    return FitObjective(
        predictor, noise, replace(PATIENT, steps=int(min(max(30 * steps, 20_000), PATIENT.steps)))
    )


def polish(objective: FitObjective, points: Floats) -> Descent:
    """The best of these points, refined until it no longer improves."""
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

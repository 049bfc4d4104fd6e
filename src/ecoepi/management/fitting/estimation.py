"""From a model and its counts to the estimates and their intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.formats.tables.counts import Counts
from ecoepi.management.fitting import stiff
from ecoepi.management.fitting.descent import Descent, FitObjective
from ecoepi.management.fitting.noise import Noise
from ecoepi.management.fitting.prediction import Predictor
from ecoepi.management.fitting.profiles import BetterFit, Walk, follow, walks
from ecoepi.management.fitting.result import IntervalEnd
from ecoepi.management.fitting.scales import natural_sizes
from ecoepi.management.fitting.search import (
    ROUGH,
    Optima,
    Plateau,
    careful,
    draws,
    plateau,
    polish,
    search,
    without_aliases,
)
from ecoepi.management.fitting.sensitivities import sensitivities
from ecoepi.management.fitting.unknowns import Unknowns, written_out
from ecoepi.model.arithmetic import substitute
from ecoepi.model.budget import Budget
from ecoepi.model.errors import ComputationError, InputError, Place
from ecoepi.model.model import Model

_RESTARTS = 8


@dataclass(frozen=True, eq=False)
class Estimation:
    best: Descent
    intervals: Mapping[str, tuple[float, float]]
    ends: Mapping[str, tuple[IntervalEnd, IntervalEnd]]
    rivals: tuple[str, ...]  # those whose interval is stretched by another optimum
    starts: int
    agreeing: int
    plateau: Plateau | None
    out_of_time: bool


def prepared(model: Model, free: Unknowns, noise: Noise, table: Counts, budget: Budget) -> Predictor:
    data, keys = noise.data, free.keys
    # Any value will do to find what else is missing; this one is unlikely to be a pole.
    whole = model.set({key: 0.37 for key, guess in zip(keys, free.guess, strict=True) if not abs(guess) > 0})
    InitialValueProblem.of(whole)
    for formula in data.formulas:
        whole.bind(formula)
    fixed = {p.name: p.value for p in model.parameters if p.value is not None and p.name not in keys}
    free = replace(free, balances=natural_sizes(model, free, data, fixed, budget))
    formulas = tuple(substitute(written_out(model, keys, formula), fixed) for formula in data.formulas)
    predictor = Predictor(model, free, formulas, sensitivities(model, keys, fixed), budget)

    trials = draws(predictor, 32, np.random.default_rng(0))
    if stiff.suits(predictor.lanes(trials, data, replace(ROUGH, steps=stiff.TRIAL_STEPS))):
        predictor = replace(predictor, exact=None, stiff=True)
    means = predictor.means(trials, data, ROUGH)
    sound = np.isfinite(means).all(axis=1)
    if not sound.any():
        return predictor
    impossible = (means[sound] + noise.offset == 0).all(axis=0) & (data.y > 0)
    if noise.kind != "normal" and impossible.any():
        k = int(impossible.argmax())
        raise InputError(
            "The model gives zero for `{column}` here, so this noise cannot give the count {count:g}.",
            "Start that population above zero, or add its start to `--free`, like `X(0)`.",
            Place(table.file, [line for each in table.series for line in each.lines][k]),
            column=table.series[data.series[k]].column,
            count=data.y[k],
        )
    # A derivative may have no value where the rate has one, as that of a root has none at zero.
    smooth = np.isfinite(predictor.slopes(trials[sound], data, ROUGH)[1]).all(axis=(1, 2))
    return predictor if smooth.mean() > 0.25 else replace(predictor, exact=None)


def estimate(
    predictor: Predictor, noise: Noise, level: float, starts: int, random: np.random.Generator
) -> Estimation:
    if predictor.stiff:
        starts = math.ceil(stiff.SHARE_OF_STARTS * starts)
    optima = search(predictor, noise, starts, random)
    if np.isinf(optima.cost.min()):
        raise ComputationError(
            "The model could not be followed to the last count from any start: it blows up, turns negative, "
            "has no value, or is too stiff.",
            "Run `ecoepi simulate` to see which, and give values that work with `--set`.",
        )
    objective = careful(predictor, noise, optima.u[[optima.cost.argmin()]])
    # The search's runs were too rough to be compared with these.
    optima = Optima(optima.u, np.where(np.isfinite(optima.cost), objective.costs(optima.u), np.inf))
    critical = noise.critical(level, len(predictor.free.keys))
    optima = without_aliases(objective, optima, critical)
    points = optima.u[np.argsort(optima.cost, kind="stable")[: max(np.isfinite(optima.cost).sum(), 1)]]
    for _ in range(_RESTARTS):
        best = polish(objective, points)
        try:
            found, rivals = _profiles(objective, best, optima, critical)
        except BetterFit as better:
            points = better.u
            continue
        keys, pairs = predictor.free.keys, [_ending(predictor.free, walk) for walk in found]
        values, ends = zip(*pairs, strict=True)
        cost = float(best.cost[0])
        stalled = plateau(noise, cost, best.information[0])
        return Estimation(
            best,
            dict(zip(keys, zip(values[::2], values[1::2], strict=True), strict=True)),
            dict(zip(keys, zip(ends[::2], ends[1::2], strict=True), strict=True)),
            tuple(key for k, key in enumerate(keys) if k in rivals),
            len(optima.u),
            optima.agreeing(best.u[0], cost, on_plateau=bool(stalled)),
            stalled,
            any(walk.cut_short for walk in found),
        )
    raise ComputationError(
        "Better fits kept turning up, so the best has not been found.",
        "Ask for more `--starts`, or estimate fewer values.",
    )


def _profiles(
    objective: FitObjective, best: Descent, optima: Optima, critical: float
) -> tuple[list[Walk], set[int]]:
    """The profile of each unknown, and the unknowns that have another optimum beyond an interval's end."""
    least = float(best.cost[0])
    found = walks(objective, best, critical, best.u, best.cost)
    follow(objective, found, least, critical)
    good = optima.cost < least + 0.98 * critical
    accepted, costs = np.concatenate((best.u, optima.u[good])), np.append(best.cost, optima.cost[good])
    further = walks(objective, best, critical, accepted, costs)
    beyond = [
        j for j, w in enumerate(found) if w.end == "closed" and w.side * (further[j].inside[w.k] - w.at) > 0
    ]
    for j in beyond:
        found[j] = further[j]
    follow(objective, [found[j] for j in beyond], least, critical)
    return found, {found[j].k for j in beyond}


def _ending(free: Unknowns, walk: Walk) -> tuple[float, IntervalEnd]:
    if walk.end != "open":
        return float(free.values(np.full(len(free.keys), walk.at))[walk.k]), walk.end
    bound = float(free.bounds[int(walk.side > 0), walk.k])
    natural = math.isinf(bound) or (bound == 0 and not free.signed[walk.k])
    return bound, "open" if natural else "bound"

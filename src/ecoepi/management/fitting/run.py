"""`fit`: the parameters and starting values under which the counts are likeliest."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import get_args

import numpy as np

from ecoepi.dynamics.kinds import kind_for
from ecoepi.formats.tables.cells import Mark, Order
from ecoepi.formats.tables.counts import Counts
from ecoepi.formats.tables.grids import TableSource
from ecoepi.formats.tables.values import Reading
from ecoepi.management.caveat import Caveat
from ecoepi.management.checks import check_seed
from ecoepi.management.fitting import diagnostics
from ecoepi.management.fitting.descent import FitObjective
from ecoepi.management.fitting.estimation import Estimation, estimate, prepared
from ecoepi.management.fitting.noise import Noise
from ecoepi.management.fitting.observations import check_counts, observed
from ecoepi.management.fitting.prediction import Predictor
from ecoepi.management.fitting.result import Fit, FitConcern, Fitted, NoiseKind
from ecoepi.management.fitting.search import PATIENT, too_fast
from ecoepi.management.fitting.unknowns import Free, unknowns
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget, Overrun
from ecoepi.model.errors import ComputationError, InputError, Place
from ecoepi.model.model import Model

MOST_STARTS = 10_000
_CURVE = 600  # points


def fit(
    model: Model,
    counts: TableSource,
    *,
    free: Free,
    noise: NoiseKind = "normal",
    observe: Mapping[str, str] | None = None,
    separate_noise: bool = False,
    offset: float = 0.0,
    level: float = 0.95,
    time: str | None = None,
    value: str | None = None,
    where: Mapping[str, object] | None = None,
    missing: object = (),
    dates: Order | None = None,
    decimal: Mark | None = None,
    sheet: str | None = None,
    starts: int = 100,
    seed: int = 0,
    time_limit: float = 120.0,
) -> Fit:
    """Estimate parameters and starting values from counts, with confidence intervals.

    Args:
        model: The model. What is not `free` keeps its value.
        counts: A path to a CSV or .xlsx file, a file's name with its bytes, a DataFrame, or a mapping of
            columns. Columns match populations by name. The earliest time is t = 0.
        free: What to estimate, such as `["r", "X(0)"]`, or a mapping of each name to its bounds or None.
        noise: The distribution of the counts: "normal", "lognormal", "poisson" or "negbin".
        observe: What a column counts, where that is no single population: `{"pests": "X + Y"}`.
        separate_noise: Whether each column has its own spread.
        offset: What is added to the counts under lognormal noise, so that they may be zero.
        level: The confidence of the intervals.
        time: The column that holds the time, if that is not plain.
        value: In long format, the column that holds the counts.
        where: The rows to keep: for each column, a value or several.
        missing: Further codes that stand for no count, such as -999.
        dates: "day-first", "month-first" or "year-first", if no date shows the order.
        decimal: "point" or "comma", if no number shows the mark.
        sheet: The sheet of a workbook, if several hold counts.
        starts: How many points the search starts from.
        seed: The same seed gives the same result.
        time_limit: In seconds. Running out is an error in the search, and leaves an interval's end undecided.

    Returns:
        A `Fit`, with the `estimates`, their `intervals`, the `aic`, and the `model` at the estimates.

    Method:
        Maximum likelihood, by Levenberg-Marquardt steps from many starts, with derivatives from the forward
            sensitivity equations. The intervals are those of the profile likelihood. The best fit is found,
            not proved.
    """
    kind_for(model, "fit")
    budget = Budget.from_time_limit(time_limit)
    _check_options(noise, offset, level, dates, decimal, starts, seed)
    chosen = {column: _texts(values) for column, values in (where or {}).items()}
    reading = Reading(time, value, chosen, _texts(missing), dates, decimal, sheet)
    table, data = observed(model, counts, observe or {}, reading)
    check_counts(model, table, data, noise, offset)
    likelihood, sought = Noise(data, noise, offset, separate_noise), unknowns(model, free, data.formulas)
    if len(data.y) < len(sought.keys) + max(likelihood.spreads, 1):
        raise InputError(
            "{counts} counts are too few to estimate {free} values and to judge the noise.",
            "Estimate fewer values, or add counts.",
            Place(table.file),
            counts=len(data.y),
            free=len(sought.keys),
        )
    try:
        with np.errstate(all="ignore"):  # wild trial values overflow, and are then passed over
            with budget.enforced():
                predictor = prepared(model, sought, likelihood, table, budget)
                found = estimate(predictor, likelihood, level, starts, np.random.default_rng(seed))
            return _result(replace(predictor, budget=Budget(math.inf)), likelihood, table, found, level, seed)
    except (OutOfBudget, Overrun):
        raise ComputationError(
            "The search did not finish in {seconds:g} seconds.",
            "Allow more with `--time-limit`, or ask for fewer `--starts`.",
            seconds=time_limit,
        ) from None


def _texts(values: object) -> list[str]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return [str(each) for each in (values if several else [values])]  # type: ignore[attr-defined]


def _check_options(
    noise: str, offset: float, level: float, dates: str | None, decimal: str | None, starts: int, seed: int
) -> None:
    for flag, given, kind in ("noise", noise, NoiseKind), ("dates", dates, Order), ("decimal", decimal, Mark):
        if given not in get_args(kind) and (given is not None or flag == "noise"):
            known = ", ".join(get_args(kind))
            raise InputError(
                "`--{flag}` cannot be `{given}`.",
                "Choose from: {known}.",
                flag=flag,
                given=given,
                known=known,
            )
    if not 0 <= offset < math.inf or (offset and noise != "lognormal"):
        raise InputError(
            "An offset is a positive number, for lognormal noise only.", "Change it, or leave it out."
        )
    if not 0.5 <= level <= 0.9999:
        raise InputError(
            "The level cannot be {level}.", "Give one from 0.5 to 0.9999, such as 0.95.", level=level
        )
    if not (isinstance(starts, Integral) and 1 <= starts <= MOST_STARTS):
        raise InputError(
            "There cannot be {value} starts.",
            "Give a whole number from 1 to {most}.",
            value=starts,
            most=MOST_STARTS,
        )
    check_seed(seed)


def _result(
    predictor: Predictor, noise: Noise, table: Counts, found: Estimation, level: float, seed: int
) -> Fit:
    data, keys, u = noise.data, predictor.free.keys, found.best.u
    estimates = {key: float(f"{x:.10g}") for key, x in zip(keys, predictor.free.values(u[0]), strict=True)}
    mean = predictor.means(u, data, PATIENT)
    misfit, t = noise(mean), np.union1d(np.linspace(0, data.times[-1], _CURVE), data.times)
    curves = predictor.means(u, data.at(t), PATIENT).reshape(len(data.formulas), -1)

    def fitted(k: int, curve: Floats) -> Fitted:
        own = data.series == k
        spread = float(misfit.spread[0, own][0])
        low, high = (noise.quantile((1 + side * level) / 2, curve, spread) for side in (-1, 1))
        parts = data.t[own], data.y[own], mean[0, own], -misfit.residual[0, own]
        return Fitted(
            table.series[k].column,
            data.formulas[k],
            *parts,
            spread if noise.spreads else None,
            curve,
            low,
            high,
        )

    def concerns() -> Iterator[Caveat[FitConcern]]:
        if table.pooled:
            yield Caveat("pooled", table.pooled)
        yield from diagnostics.about_estimates(found)
        if too_fast(FitObjective(predictor, noise, PATIENT), u)[0]:
            yield Caveat("fast")
        yield from diagnostics.about_residuals(
            noise, mean[0], misfit, len(keys), [s.column for s in table.series]
        )

    size, cost = len(keys) + noise.spreads, float(misfit.cost[0])
    spare = len(data.y) - size - 1
    return Fit(
        model=predictor.model.set(estimates),
        counts=table,
        noise=noise.kind,
        offset=noise.offset,
        estimates=estimates,
        level=level,
        intervals=found.intervals,
        ends=found.ends,
        log_likelihood=-cost,
        aic=2 * (cost + size),
        aicc=2 * (cost + size) + 2 * size * (size + 1) / spare if spare > 0 else math.inf,
        series=tuple(fitted(k, curve) for k, curve in enumerate(curves)),
        t=t,
        starts=found.starts,
        agreeing=found.agreeing,
        seed=seed,
        derivatives="exact" if predictor.exact else "differences",
        warnings=tuple(concerns()),
    )

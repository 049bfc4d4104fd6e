"""`ensemble`: many runs of one model, with other parameters and starts in each."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator
from ecoepi.analysis.ensemble.plan import plan_for
from ecoepi.analysis.ensemble.result import Ensemble
from ecoepi.analysis.ensemble.stops import CODE, SingleRun, plain_causes
from ecoepi.analysis.simulation.run import duration
from ecoepi.engine.lanes import Status
from ecoepi.engine.pool import cores
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model

TOLERANCE = 1e-9
MOST_VALUES = 100_000_000  # runs times the numbers that are kept of each
_MOST_STEPS = 5_000_000  # of one run
_MOST_THREADS = 1024
_RUNS_AT_ONCE = 32_768


def ensemble(
    model: Model,
    values: Mapping[str, ArrayLike],
    *,
    until: float,
    times: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
    threads: int | None = None,
    time_limit: float = math.inf,
) -> Ensemble:
    """Run the model from t = 0 to `until` many times, with other parameters and starts in each run.

    Args:
        model: The model. It supplies every value that `values` does not.
        values: For each parameter or start that varies, one number for each run, or one for all, as in
            `{"c": [0.1, 0.2], "X(0)": 2}`.
        until: The end of every run.
        times: Times from 0 to `until` at which to keep the states too. At a pulse, it is the state after it.
        tolerance: The relative error allowed in a step, from 1e-15 to 0.01.
        threads: How many threads to use. By default, one for each core.
        time_limit: The most seconds to take. By default there is no limit.

    Returns:
        An `Ensemble`, with each population's `final` value by run, and its `states` by run and time. A run
        that fails has a `status` that says why, has NaN for what it did not reach, and spoils no other.

    Method:
        The DOP853 step of `simulate`, for several runs at a time, each with its own step size. A run that
        turns stiff or slides along a threshold is done singly, as `simulate` would do it.
    """
    budget = Budget.from_time_limit(time_limit)
    with budget.enforced():
        return ensemble_within(
            model, values, budget, until=until, times=times, tolerance=tolerance, threads=threads
        )


def ensemble_within(
    model: Model,
    values: Mapping[str, ArrayLike],
    budget: Budget,
    *,
    until: float,
    times: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
    threads: int | None = None,
) -> Ensemble:
    """As `ensemble`, within a budget that the caller gives."""
    columns = _checked_columns(model, values)
    until, threads = duration("until", until), thread_count(threads)
    t, count, n = _checked_times(times, until), len(next(iter(columns.values()))), len(model.states)
    if not 1e-15 <= tolerance <= 1e-2:
        raise InputError("The tolerance cannot be {value}.", "Give one from 1e-15 to 0.01.", value=tolerance)
    if count * n * (len(t) + 1) > MOST_VALUES:
        raise InputError(
            "These runs would give more than {most} numbers.",
            "Ask for fewer runs or times at once, or let `sweep` write to a file.",
            most=MOST_VALUES,
        )
    plan = plan_for(model, frozenset(columns))
    # The end is one more sample.
    moments, places = np.unique(np.append(t, until), return_inverse=True)
    status, samples = np.full(count, "finished", dtype=CODE), np.empty((count, len(moments), n))
    for first in range(0, count, _RUNS_AT_ONCE):
        part = slice(first, first + _RUNS_AT_ONCE)
        block = {key: column[part] for key, column in columns.items()}
        lanes = EnsembleIntegrator(plan, block, tolerance, threads, times=moments[moments > 0])
        lanes.advance(np.arange(len(lanes.steps)), until, _MOST_STEPS, budget)
        for k, cause in _finish(lanes, moments[moments > 0], budget).items():
            status[first + k] = cause
        samples[part, moments > 0], samples[part, moments == 0] = lanes.samples, lanes.start.T[:, None]
    final = dict(zip(model.states, samples[:, -1].T, strict=True))
    states = {name: samples[:, places[:-1], i] for i, name in enumerate(model.states)}
    return Ensemble(model, columns, until, status, final, t, states)


def thread_count(threads: int | None) -> int:
    """The number asked for, once checked, or else the number of cores."""
    if threads is None:
        return cores()
    if not (isinstance(threads, Integral) and 1 <= threads <= _MOST_THREADS):
        raise InputError(
            "There cannot be {value} threads.",
            "Give a whole number from 1 to {most}.",
            value=threads,
            most=_MOST_THREADS,
        )
    return int(threads)


def _checked_columns(model: Model, values: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """The values as finite arrays of one length, under the model's own spelling of each key."""
    keys = [model.key(str(name)) for name in values]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError("`{key}` is given two values.", "Keep one of them.", key=twice[0])
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, dtype=float)) for v in values.values()))
    except (TypeError, ValueError):
        arrays = ()
    if not arrays or arrays[0].ndim != 1:
        raise InputError(
            "The values are not lists of numbers of one length.",
            "Give each parameter or start one number for each run, or one for all.",
        )
    for key, array in zip(keys, arrays, strict=True):
        if not np.isfinite(array).all():
            raise InputError("A value of `{key}` is not a finite number.", "Leave that run out.", key=key)
        if key.endswith("(0)") and array.min(initial=0) < 0:
            model.set({key: float(array.min())})  # refused, unless the population is signed
    return dict(zip(keys, arrays, strict=True))


def _checked_times(times: ArrayLike | None, until: float) -> Floats:
    t = np.array(() if times is None else times, dtype=float, ndmin=1)
    if t.ndim != 1 or not ((t >= 0) & (t <= until)).all():
        raise InputError(
            "The times are not a list of numbers from 0 to {until:g}.", "Leave out the others.", until=until
        )
    return t


def _finish(lanes: EnsembleIntegrator, times: Floats, budget: Budget) -> dict[int, str]:
    """Fills in the samples of the runs that the ensemble gave up, and returns the status of each."""
    runs = np.flatnonzero(lanes.run.status[0] != Status.FINISHED)
    if not len(runs):
        return {}
    causes = dict(zip(runs.tolist(), plain_causes(lanes, runs).tolist(), strict=True))
    for k, cause in causes.items():
        if cause:
            lanes.samples[k, times >= lanes.run.t[0, k]] = np.nan
        if not budget.remaining and cause in ("", "step-limit"):
            causes[k] = "time-limit"
        elif not cause:
            single = SingleRun(lanes, k, budget)
            lanes.samples[k] = np.nan
            causes[k] = "finished" if single.advance(times[-1]) else single.cause
            if integrator := single.integrator:
                reached = times <= integrator.t if not single.cause else times < integrator.t
                x = integrator.trajectory(times[reached])
                lanes.samples[k, reached] = np.where(lanes.signed.T, x, np.maximum(x, 0))
    return causes

"""`simulate`: one run of a model from its starting values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import get_args

import numpy as np

from ecoepi.analysis.simulation.cancellation import lost_to_round_off
from ecoepi.analysis.simulation.classical import FixedStepRun, step_count, step_times
from ecoepi.analysis.simulation.grid import both_sides
from ecoepi.analysis.simulation.horizon import choose_horizon
from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.lyapunov import spectrum
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.simulation.pulses import MOST_PULSES, TOGETHER, Pulses, TooManyPulses
from ecoepi.analysis.simulation.result import Horizon, Imprecise, IntegrationMethod, Simulation
from ecoepi.analysis.simulation.state import TOLERANCE, TooManySteps
from ecoepi.analysis.simulation.tangent import refuse_too_large
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model import limits
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model

MOST_POINTS = 1_000_000  # also the most steps of rk4
_MOST_VALUES = 20_000_000  # points times populations
_RARE = 1e-11  # beside terms of ordinary size, a population below this keeps five digits at most


def simulate(
    model: Model,
    *,
    until: float | None = None,
    method: IntegrationMethod = "auto",
    step: float | None = None,
    points: int | None = None,
    lyapunov: bool = False,
    time_limit: float = 60.0,
) -> Simulation:
    """Follow the model in time from its starting values.

    Args:
        model: The model, with a value for each parameter that it uses and a start for each population.
        until: The end of the run. By default it is the model's `until:` line, or else a time by which the
            run has settled or has swung several times.
        method: "auto", which chooses its own steps, or "rk4", the classical fixed-step scheme.
        step: The step of "rk4", which needs one. "auto" takes none.
        points: How many evenly spaced times to report. By default the times resolve the curves for
            plotting, and with "rk4" they are its steps.
        lyapunov: Whether to add the Lyapunov exponents: up to `until`, or without it over as long a time as
            they need. Not with "rk4".
        time_limit: The most seconds to take.

    Returns:
        A `Simulation`, with the times `t`, each population's values in `states`, and the `final` state. A
        run that cannot go on is returned as far as it went, and its `stop` says why.

    Method:
        Dormand and Prince's Runge-Kutta method of order 8 (DOP853), with a relative error of 1e-11 a step,
        in logarithms for populations with a per-capita rate. LSODA takes long stiff stretches. The exponents
        come from the QR method of Benettin and others (1980). Models that differ only in values share their
        machine code.
    """
    budget = Budget.from_time_limit(time_limit)
    with budget.enforced():
        return simulate_within(
            model, budget, until=until, method=method, step=step, points=points, lyapunov=lyapunov
        )


def simulate_within(
    model: Model,
    budget: Budget,
    *,
    until: float | None = None,
    method: IntegrationMethod = "auto",
    step: float | None = None,
    points: int | None = None,
    lyapunov: bool = False,
) -> Simulation:
    """As `simulate`, within a budget that the caller gives."""
    kind_for(model, "simulate")
    _check_request(model, method, step, points)
    if lyapunov and method == "rk4":
        raise InputError(
            "Lyapunov exponents are computed with the default method only.", "Leave out `--method rk4`."
        )
    if lyapunov:
        refuse_too_large(len(model.states))
    extend = until is None
    if until is None and model.until is not None:
        with limits.defined(None):
            until = approximate(model.bind(model.until))
    until = None if until is None else duration("until", until)
    step = None if step is None else duration("step", step)
    problem = InitialValueProblem.of(model)
    horizon: Horizon = "given"
    if until is None:
        until, horizon = choose_horizon(Integrator(problem, budget.share(0.5)))
    Pulses(problem).refuse_too_many(until)
    try:
        if step is not None:
            return _fixed(model, problem, until, horizon, step, points, budget)
        run = Integrator(problem, budget)
        result = _adaptive(model, run, until, horizon, points)
        return replace(result, spectrum=spectrum(run, extend=extend)) if lyapunov else result
    except TooManyPulses as full:
        raise InputError(
            "The run has had {most} pulses, the most that are followed, by t = {time:.6g}.",
            "Give an `until` below that time, or let each pulse move the state further from its threshold.",
            most=MOST_PULSES,
            time=full.args[0],
        ) from None


def _most_points(model: Model) -> int:
    return min(MOST_POINTS, _MOST_VALUES // len(model.states))


def _check_request(model: Model, method: IntegrationMethod, step: float | None, points: int | None) -> None:
    if method not in get_args(IntegrationMethod):
        raise InputError("There is no method `{method}`.", "Choose `auto` or `rk4`.", method=method)
    if method == "rk4" and step is None:
        raise InputError("The method rk4 needs a step.", "Give one, such as `--step 0.01`.")
    if method == "auto" and step is not None:
        raise InputError(
            "The default method chooses its own steps.", "Leave out the step, or add `--method rk4`."
        )
    if points is not None and not (isinstance(points, Integral) and 2 <= points <= _most_points(model) + 1):
        raise InputError(
            "A run cannot be reported at {points} points.",
            "Give a whole number from 2 to {most}.",
            points=points,
            most=_most_points(model) + 1,
        )


def duration(name: str, value: object) -> float:
    """`value` as a float. Raises `InputError`, naming `name`, unless it is a positive time."""
    if not (isinstance(value, Real) and 1e-100 <= value <= 1e100):  # type: ignore[operator]
        raise InputError(
            "`{name}` cannot be {value}.",
            "Give a positive time, between 1e-100 and 1e100.",
            name=name,
            value=value,
        )
    return float(value)


def _adaptive(
    model: Model, run: Integrator, until: float, horizon: Horizon, points: int | None
) -> Simulation:
    try:
        run.advance(until)
    except TooManySteps:
        raise InputError(
            "The run has taken {steps} steps, the most that are kept, and has only reached t = {time:.6g}.",
            "Give an `until` below that time.",
            steps=run.trajectory.steps,
            time=run.t,
        ) from None
    if points is None:
        t, read = both_sides(run.trajectory, 0, run.t, np.unique([each.time for each in run.pulses.firings]))
    else:
        even = np.linspace(0, until, points)
        t = np.append(even[even < run.t], run.t)
        read = t * (1 + TOGETHER) if model.pulses else t
    x = run.trajectory(read)
    x[0] = run.problem.start
    # A real crossing of zero ends the run, so what is left below zero is round-off.
    x = np.where([name in model.signed for name in model.states], x, np.maximum(x, 0))
    logarithms = run.trajectory.logarithms(read)
    kept = np.flatnonzero(run.trajectory.ever_logged & np.isfinite(logarithms).all(axis=0))
    return Simulation(
        model=model,
        t=read_only(t),
        states=named_columns(model.states, x),
        logarithms=named_columns([model.states[i] for i in kept], logarithms[:, kept]),
        until=until,
        horizon=horizon,
        method="dop853" if run.stiff_from is None else "lsoda",
        stiff_from=run.stiff_from,
        tolerance=TOLERANCE,
        step=None,
        steps=run.trajectory.steps,
        absent=tuple(filter(run.problem.absent.__contains__, model.states)),
        stop=run.stop,
        warnings=(*run.warnings, *map(Imprecise, lost_to_round_off(model, _rare(model, logarithms)))),
        sliding_from=run.sliding_from,
        pulses=tuple(run.pulses.firings),
    )


def _rare(model: Model, logarithms: Floats) -> list[str]:
    """The populations that are at some time positive but below `_RARE`."""
    rare = (np.isfinite(logarithms) & (logarithms < np.log(_RARE))).any(axis=0)
    return [name for name, low in zip(model.states, rare, strict=True) if low and name not in model.signed]


def _fixed(
    model: Model,
    problem: InitialValueProblem,
    until: float,
    horizon: Horizon,
    step: float,
    points: int | None,
    budget: Budget,
) -> Simulation:
    count = step_count(until, step)
    if count > _most_points(model):
        raise InputError(
            "A step of {step:g} up to t = {until:g} makes more than {most} steps.",
            "Give a larger step or a smaller `until`.",
            step=step,
            until=until,
            most=_most_points(model),
        )
    if points is not None and (count % (points - 1) or abs(count * step - until) > 1e-9 * until):
        raise InputError(
            "rk4 has values at its steps only, and {points} evenly spaced points do not all fall on them.",
            "Leave out the points, or make their spacing a multiple of the step.",
            points=points,
        )
    table = FixedStepRun(problem, until, step, budget)
    last = len(table.times) - 1
    rows = np.arange(last + 1)
    if points:
        even = step_times(until, step)[:: count // (points - 1)] * (1 + TOGETHER)
        rows = np.union1d(np.searchsorted(table.times, even, side="right") - 1, last)
    return Simulation(
        model=model,
        t=read_only(table.times[rows]),
        states=named_columns(model.states, table.x[rows]),
        logarithms={},
        until=until,
        horizon=horizon,
        method="rk4",
        stiff_from=None,
        tolerance=None,
        step=step,
        steps=len(np.unique(table.times)) - 1,
        absent=tuple(filter(problem.absent.__contains__, model.states)),
        stop=table.stop,
        warnings=table.warnings,
        pulses=tuple(table.pulses.firings),
    )


def read_only(series: Floats) -> Floats:
    copy = series.copy()
    copy.flags.writeable = False
    return copy


def named_columns(names: Sequence[str], table: Floats) -> Mapping[str, Floats]:
    """A read-only copy of each column of the table, by name."""
    return dict(zip(names, map(read_only, table.T), strict=True))

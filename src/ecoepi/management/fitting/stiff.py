"""Runs of a stiff model, many at a time: SciPy's LSODA takes them as one system with a banded Jacobian."""

from __future__ import annotations

import warnings
from itertools import count

import numpy as np

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator
from ecoepi.analysis.simulation.problem import Equations
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.engine.lanes import Status
from ecoepi.engine.tabulation import compile_table
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget

SHARE_OF_STARTS = 1 / 4
TRIAL_STEPS = 12_000  # explicit ones: past these the implicit solver is the faster
_HELD_BACK = 0.3  # the share of a stiff run's steps that stability shortens
_TOGETHER = 16  # families of runs
_RATES_A_STEP = 30  # evaluations that stand for one step of the effort
_WILD = 1e11  # times the largest start
_FLOOR = 1e-3  # of the least start: above it the error is relative


class _GivenUp(Exception):
    def __init__(self, culprits: Flags | None = None) -> None:
        self.culprits = culprits


def suits(trials: EnsembleIntegrator) -> bool:
    """Whether most of these runs were too stiff to finish, and have no jump that LSODA could step over."""
    equations, run = trials.plan.equations, trials.run
    crawling = (run.status[0] == Status.OUT_OF_STEPS) & (run.stiffness[0] > _HELD_BACK * trials.steps)
    stiff = crawling | (run.status[0] == Status.STIFF)
    _, switches = hold_switches(equations.rates, equations.time, {*equations.states})
    return bool(stiff.mean() > 0.5) and not equations.pulses and not any(s.timed for s in switches)


def stiff_states(
    lanes: EnsembleIntegrator, times: Floats, tolerance: float, steps: int, budget: Budget, kin: int
) -> Floats:
    """From the runs' starts, by run, time and population. NaN for a run that fails.

    Each `kin` runs in a row take the same steps, so that their errors cancel in a difference.
    """
    points = np.vstack((lanes.start, lanes.run.parameters)).T
    states = np.full((len(points), len(times), len(lanes.start)), np.nan)
    families = np.arange(len(points)).reshape(-1, kin)
    sound = families[(lanes.run.status[0, families] == Status.FINISHED).all(axis=1)]
    groups = np.array_split(sound, 1 + len(sound) // _TOGETHER)
    for group in filter(len, groups):
        runs = group.ravel()
        try:
            states[runs] = _together(lanes.plan.equations, points[runs], times, tolerance, steps, budget)
        except _GivenUp as failure:
            if failure.culprits is not None:
                groups.append(group[~failure.culprits.reshape(-1, kin).any(axis=1)])
            elif len(group) > 1:
                groups += np.array_split(group, 2)
    negative = (states < -100 * tolerance * np.abs(states).max(axis=1, keepdims=True)) & ~lanes.signed.T
    states[negative.any(axis=(1, 2))] = np.nan
    return np.where(lanes.signed.T, states, np.maximum(states, 0))


def _together(
    equations: Equations, points: Floats, times: Floats, tolerance: float, steps: int, budget: Budget
) -> Floats:
    """Each of the `points` holds a run's start and then its parameters."""
    from scipy.integrate import ODEintWarning, odeint

    n, calls = len(equations.states), count()
    table = compile_table(equations.rates, (*equations.states, *equations.parameters), equations.time)
    start = points[:, :n].copy()
    sizes = np.where(start.any(axis=1, keepdims=True), np.abs(start), 1.0)
    least = np.where(sizes > 0, sizes, np.inf).min(axis=1)
    most = _WILD * np.maximum(sizes.max(axis=1, keepdims=True), 1)

    def rates(y: Floats, t: float) -> Floats:
        points[:, :n] = x = y.reshape(-1, n)
        f = table(points, t)
        if not (tame := np.isfinite(f) & (np.abs(x) < most)).all():
            raise _GivenUp(~tame.all(axis=1))
        if next(calls) > _RATES_A_STEP * steps:
            raise _GivenUp
        budget.check()
        return f.ravel()

    with warnings.catch_warnings(action="error", category=ODEintWarning):
        try:
            allowed = (tolerance * _FLOOR * least).repeat(n)
            y = odeint(
                rates, start.ravel(), times, ml=n - 1, mu=n - 1, rtol=tolerance, atol=allowed, mxstep=10**8
            )
        except ODEintWarning:
            raise _GivenUp from None
    return np.asarray(y.reshape(len(times), -1, n).swapaxes(0, 1))

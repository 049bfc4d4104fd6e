"""Runs that an ensemble gave up: the cause where it is plain, and a single run for each of the others."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator, Indices
from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.simulation.pulses import TooManyPulses
from ecoepi.analysis.simulation.state import TooManySteps
from ecoepi.engine.lanes import Status
from ecoepi.model.budget import Budget
from ecoepi.model.errors import EcoepiError
from ecoepi.model.trace import gave_up

Codes = NDArray[np.str_]
CODE = "<U15"
_AFFORDABLE = 10_000  # explicit steps; SciPy is loaded once for all the runs


def plain_causes(lanes: EnsembleIntegrator, runs: Indices) -> Codes:
    """Why each run stopped, or "" where only a single run can tell, or go on."""
    run, logged = lanes.run, lanes.logged[:, runs]
    status, y, f = run.status[0, runs], run.y[:, runs], run.f[:, runs]
    with np.errstate(all="ignore"):
        # It is huge, and would double again in a billionth of the time so far.
        racing = np.where(logged, f, f / y) * run.t[0, runs] > 1e9
        huge = np.abs(lanes.sizes(y, runs)) > 1e4 * np.maximum(np.abs(lanes.start[:, runs]).max(axis=0), 1)
    exploding = np.isin(status, (Status.STALLED, Status.OVERFLOWED)) & (racing & huge).any(axis=0)
    causes = {
        "blow-up": exploding,
        "overflow": status == Status.OVERFLOWED,
        "negative": status == Status.NEGATIVE,
        "step-limit": status == Status.OUT_OF_STEPS,
    }
    return np.select(list(causes.values()), list(causes), "").astype(CODE)


class SingleRun:
    """One run of an ensemble, from its start, by the integrator of `simulate`."""

    def __init__(self, lanes: EnsembleIntegrator, k: int, budget: Budget) -> None:
        self.cause = ""
        self.integrator: Integrator | None = None
        try:
            model = lanes.plan.model.set({key: float(column[k]) for key, column in lanes.columns.items()})
            self.integrator = Integrator(InitialValueProblem.of(model), budget)
            self.integrator.affordable = _AFFORDABLE
        except EcoepiError as error:
            gave_up("a run of the ensemble", error)
            self.cause = "undefined"

    def advance(self, until: float, most_steps: float = math.inf) -> bool:
        """Whether it reached `until`. If not, `cause` says why. `most_steps` limits a stiff run."""
        if (run := self.integrator) and not self.cause:
            last = run.trajectory.steps + most_steps
            try:
                run.advance(until, lambda: run.stiff_from is not None and run.trajectory.steps > last)
                self.cause = run.stop.cause if run.stop else "step-limit" if run.t < until else ""
            except (TooManySteps, TooManyPulses) as error:
                gave_up("the rest of a run of the ensemble", error)
                self.cause = "step-limit"
        return not self.cause

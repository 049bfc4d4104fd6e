"""Outputs over the parameters' ranges, and their indices. Every run that fails is counted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.formulas.result import Formulas
from ecoepi.analysis.simulation.oscillation import turning_points
from ecoepi.management.sensitivity import estimators
from ecoepi.management.sensitivity.implicit import parameter_values
from ecoepi.management.sensitivity.reproduction import reproduction_numbers
from ecoepi.management.sensitivity.result import R0, Estimate, Sampled, SampledIndices
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

Causes = np.typing.NDArray[np.str_]
_CONSTANT = 1e-7  # a spread below this share of the size is the solver's error
_ENOUGH_FINISHED = 0.5
_WATCHED, _MOMENTS = 32, 510  # 509 steps, a prime, so that they seldom keep time with a season
_MANY = 1 / 8  # of the watched runs
_NOTABLE = 0.25  # a swing, in standard deviations of the output


def _last_swing(course: Floats) -> float:
    """The height between the last two turns. Zero if the course fails, or stops turning by half time."""
    turns = turning_points(course)
    if len(turns) < 3 or turns[-1] < len(course) / 2 or not np.isfinite(course).all():
        return 0.0
    return float(abs(course[turns[-1]] - course[turns[-2]]))


class Experiment:
    def __init__(
        self, model: Model, ranges: Mapping[str, Sampled], samples: int, seed: int, budget: Budget
    ) -> None:
        self._model, self._samples, self._seed, self._budget = model, samples, seed, budget
        low, high = np.array([(span.low, span.high) for span in ranges.values()]).T
        self._inputs = (low + (high - low) * estimators.design(len(ranges), samples, seed)).reshape(
            -1, len(ranges)
        )
        self._columns = dict(zip(ranges, self._inputs.T, strict=True))
        self._values: dict[str, Floats | float] = {**parameter_values(model), **self._columns}
        # By name: why it has no value in a run, or "finished".
        self._causes: dict[str, Causes] = {}
        self._courses: dict[str, Floats] = {}  # of the first few runs, by run and time

    def add_runs(self, until: float) -> None:
        from ecoepi.analysis.ensemble.run import ensemble_within

        self._budget.check()
        runs = ensemble_within(self._model, self._columns, self._budget, until=until)
        self._budget.check()
        self._values |= {**runs.final, self._model.time: until}
        self._causes |= dict.fromkeys(self._model.states, runs.status)
        few = {name: column[:_WATCHED] for name, column in self._columns.items()}
        times = np.linspace(0, until, _MOMENTS)
        watched = ensemble_within(self._model, few, self._budget, until=until, times=times)
        self._budget.check()
        self._courses = {**watched.states, self._model.time: times}

    def add_reproduction(self, derived: Formulas) -> None:
        self._values[R0] = numbers = reproduction_numbers(derived, self._columns, self._budget)
        self._causes[R0] = np.where(np.isnan(numbers), "no-R0", "finished")

    def indices(self, output: Expr) -> SampledIndices:
        expanded = self._model.expand(output)
        y = evaluate(expanded, self._values)
        causes = np.where(np.isfinite(y), "finished", "undefined")
        for broken in self._broken_assumptions():
            causes = np.where(broken, "assumption", causes)
        for name in sorted(expanded.names & self._causes.keys()):
            causes = np.where(self._causes[name] == "finished", causes, self._causes[name])
        good = causes == "finished"
        # The other pages repeat the values of these two.
        own = np.flatnonzero(good[: 2 * self._samples])
        enough = len(own) >= max(2 * _ENOUGH_FINISHED * self._samples, len(self._columns) + 10)
        constant = enough and bool(np.ptp(y[good]) <= _CONSTANT * np.abs(y[good]).max())
        prcc = first = total = list[Estimate]()
        if enough and not constant:
            prcc = estimators.prcc(self._inputs[own], y[own])
            if good.all():
                first, total = estimators.sobol(y.reshape(-1, self._samples), self._seed, self._budget)
        at_end = bool(expanded.names & {*self._model.states})
        return SampledIndices(
            output,
            at_end,
            len(y),
            dict(Counter(causes[~good].tolist())),
            {} if good.all() else dict(zip(self._columns, self._inputs[good.argmin()].tolist(), strict=True)),
            constant,
            at_end and bool(prcc) and self._oscillates(expanded, _NOTABLE * float(y[good].std())),
            *(dict(zip(self._columns, each, strict=False)) for each in (prcc, first, total)),
        )

    def _oscillates(self, output: Expr, notable: float) -> bool:
        fixed = {
            name: x[:_WATCHED, None] if isinstance(x, np.ndarray) and x.ndim else x
            for name, x in self._values.items()
        }
        courses = evaluate(output, {**fixed, **self._courses})
        return sum(_last_swing(course) > notable for course in courses) >= _MANY * _WATCHED

    def _broken_assumptions(self) -> Iterator[Flags]:
        parameters = {p.name for p in self._model.parameters} & self._values.keys()
        for condition in map(self._model.expand, self._model.assumptions):
            if condition.names <= parameters:
                yield evaluate(condition, self._values) == 0

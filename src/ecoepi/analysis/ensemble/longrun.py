"""The fate of each run: it is followed through windows that double, until two in a row tell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.ensemble.chaos import diverging
from ecoepi.analysis.ensemble.forcing import is_driven, periods
from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator, Indices
from ecoepi.analysis.ensemble.linear import linearised
from ecoepi.analysis.ensemble.plan import Columns, plan_for
from ecoepi.analysis.ensemble.run import TOLERANCE
from ecoepi.analysis.ensemble.stops import CODE, SingleRun, plain_causes
from ecoepi.analysis.ensemble.verdict import WindowEvidence
from ecoepi.analysis.ensemble.window import Window, lanes_window, levels, open_window, single_window
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.trajectory import populations
from ecoepi.engine.lanes import Status
from ecoepi.engine.runs import PEAKS
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget, spend
from ecoepi.model.model import Model

RunOutcome = Literal["settles", "cycles", "chaotic", "blows-up", "stops", "undecided"]
Cells = dict[str, NDArray[Any]]  # the first axis of each array is the run

MOST_STEPS = 60_000  # no window is begun past these,
_PATIENCE = 4  # or past so many times as many in a run that is closing in on something
_SINGLE_STEPS = 15_000  # for a single run that swings on and on
_CRAWLING_STEPS = 2000  # in one window
_WINDOWS = 50
_STIFF_SHARE = 0.3  # of a run's steps, held back by stability
_JUDGED_AT_ONCE = 1e6  # in work, between two looks at the budget


def long_run(
    model: Model, columns: Columns, threads: int, budget: Budget, most_steps: int = MOST_STEPS
) -> Cells:
    """The fate of the run for each entry of the `columns`.

    The keys are `outcome`, `cause`, `time` and `lyapunov`, and by population `present`, `min`, `mean`, `max`
    and `peaks`. `present` is 1, 0, or -1 where it is not known.
    """
    count, parts = len(next(iter(columns.values()))), []
    size = int(_JUDGED_AT_ONCE / _judging_cost(len(model.states)))
    for first in range(0, count, size):
        study = Study(model, {key: x[first : first + size] for key, x in columns.items()}, threads, budget)
        for k in study.in_lanes(most_steps):
            study.singly(int(k), budget)
        parts.append(study.cells)
    return {key: np.concatenate([cells[key] for cells in parts]) for key in parts[0]}


def _judging_cost(n: int) -> float:
    """The work of judging one window of a run with `n` populations, mostly for its eigenvalues."""
    return 4 + n + math.pow(n, 2.5) / 15


def _crawls(steps: Sequence[int], now: Window) -> bool:
    """Whether the cost doubles with the windows with no swing, as when rounding hides a slow decay."""
    costs = np.diff(steps[-4:])
    growing = len(costs) == 3 and (costs[1:] > 1.5 * costs[:-1]).all()
    return bool(growing and costs[-1] > _CRAWLING_STEPS and not now.turns.any())


class Study:
    """The two stages of `long_run`, for a caller who wants a say in between: `in_lanes`, then `singly`.

    Both write to `cells`. `lanes` is the ensemble's integrator, with each run as the first stage left it.
    The runs are `driven` if the clock matters.
    """

    def __init__(self, model: Model, columns: Columns, threads: int, budget: Budget) -> None:
        plan = plan_for(model, frozenset(columns))
        lanes = EnsembleIntegrator(plan, columns, TOLERANCE, threads, observed=True)
        self.lanes, self.driven, self._budget = lanes, is_driven(plan), budget
        n, count = lanes.start.shape
        self._first = self._first_window()
        self._reach = np.where(lanes.signed, np.abs(lanes.start), levels(lanes.start, lanes.signed))
        self.cells: Cells = {
            "outcome": np.full(count, "undecided", dtype=CODE),
            "cause": np.full(count, "", dtype=CODE),
            "time": np.zeros(count),
            "lyapunov": np.full(count, np.nan),
            "present": np.full((count, n), -1, dtype=np.int8),
            **{key: np.full((count, n), np.nan) for key in ("min", "mean", "max")},
            "peaks": np.full((count, n, PEAKS), np.nan),
        }

    def _first_window(self) -> Floats:
        """The length of each run's first window: several of its fastest time scales, and of any periods."""
        lanes, plan = self.lanes, self.lanes.plan
        _, slopes = linearised(plan.equations, lanes.run.parameters, lanes.start, np.ones_like(lanes.start))
        with np.errstate(all="ignore"):
            # These products do not depend on the populations' units.
            rates = np.sqrt(np.abs(slopes * slopes.swapaxes(1, 2)))
            fastest = np.where(np.isfinite(rates), rates, 0).max(axis=(1, 2))
            span = np.where(fastest > 1e-12, 16 / fastest, 16)
        values = {**plan.parameters(lanes.columns), plan.equations.time: 0.0}
        lengths = [np.nan_to_num(np.abs(evaluate(period, values)), posinf=0) for period in periods(plan)]
        longest = np.max(lengths, axis=0, initial=0)
        return np.where(longest > 0, np.clip(span, 4 * longest, 64 * longest), span)

    def in_lanes(self, most_steps: int = MOST_STEPS) -> Indices:
        """Judges all the runs that can be stepped together, and returns the others, such as the stiff."""
        lanes, run, left = self.lanes, self.lanes.run, []
        runs, before = np.arange(len(self._first)), None
        for k in range(_WINDOWS):
            open_window(lanes, runs)
            lanes.advance(runs, self._first[runs] * 2.0**k, 3 * _PATIENCE * most_steps, self._budget)
            going = run.status[0, runs] == Status.FINISHED
            stopped, runs = runs[~going], runs[going]
            causes = plain_causes(lanes, stopped)
            self._stop(stopped, causes, run.t[0, stopped])
            left.append(stopped[causes == ""])
            now = lanes_window(lanes, runs)
            undecided, evidence = self._judge(runs, before and before[going], now, run.t[0, runs])
            if evidence and (suspects := undecided & self._may_be_chaotic(evidence)).any():
                undecided[suspects] = ~self._try_chaos(runs, suspects, evidence, 8 * most_steps)
            spent = undecided & (lanes.steps[runs] > most_steps)
            stiff = run.stiffness[0, runs] > _STIFF_SHARE * lanes.steps[runs]
            if evidence:
                patient = spent & (lanes.steps[runs] <= _PATIENCE * most_steps)
                spent &= ~(evidence.nearly_cycling(patient) | (patient & ~stiff & evidence.only_falling))
            self.cells["cause"][runs[spent]] = "step-limit" if self._budget.remaining else "time-limit"
            left.append(runs[spent & stiff & (now.turns.max(axis=0, initial=0) <= PEAKS)])
            runs, before = runs[undecided & ~spent], now[undecided & ~spent]
            if not len(runs):
                break
        return np.concatenate(left)

    def singly(self, k: int, budget: Budget) -> None:
        """Judge run k anew from its start, by the integrator of `simulate`."""
        runs, before, steps = np.array([k]), None, [0]
        if not budget.remaining:
            self.cells["cause"][k] = "time-limit"
            return
        single = SingleRun(self.lanes, k, budget)
        self.cells["outcome"][k], self.cells["cause"][k] = "undecided", ""
        # Over the short early windows the explicit step would seem affordable, and take most of the time.
        ends = self._first[k] * 2.0 ** np.arange(_WINDOWS)
        for t in ends[ends >= min(self.lanes.run.t[0, k], ends[-1])]:
            if not single.advance(t, MOST_STEPS) or not (integrator := single.integrator):
                self._stop(runs, np.array([single.cause]), single.integrator.t if single.integrator else 0.0)
                return
            before = before or single_window(integrator.trajectory, t / 4, t / 2, self.lanes.signed)
            now = single_window(integrator.trajectory, t / 2, t, self.lanes.signed)
            sliding = integrator.sliding_from is not None  # its resting point is no zero of the rates
            if not self._judge(runs, before, now, np.array([t]), by_stillness=sliding)[0].any():
                return
            steps.append(integrator.trajectory.steps)
            if (steps[-1] > _SINGLE_STEPS and now.turns.max() > PEAKS) or _crawls(steps, now):
                self.cells["cause"][k] = "step-limit"
                return
            before = now

    def _stop(self, runs: Indices, causes: NDArray[np.str_], t: Floats | float) -> None:
        cells, unbounded = self.cells, np.isin(causes, ("blow-up", "overflow"))
        cut_short = np.isin(causes, ("", "step-limit", "time-limit", "stalled", "sliding"))
        cells["outcome"][runs] = np.select([unbounded, cut_short], ["blows-up", "undecided"], "stops")
        cells["cause"][runs] = causes if self._budget.remaining else np.where(cut_short, "time-limit", causes)
        cells["time"][runs] = t
        for key in "min", "mean", "max", "peaks":
            cells[key][runs[~cut_short]] = np.nan

    def _judge(
        self, runs: Indices, before: Window | None, now: Window, t: Floats, *, by_stillness: bool = False
    ) -> tuple[Flags, WindowEvidence | None]:
        """Note what the window shows, and give the runs that are worth following further."""
        spend(1000 + len(runs) * _judging_cost(len(self._reach)))
        lanes, cells, positive = self.lanes, self.cells, ~self.lanes.signed
        highest = np.where(positive, now.high, np.maximum(now.high, -now.low))
        self._reach[:, runs] = reach = np.maximum(self._reach[:, runs], highest)
        cells["time"][runs], cells["peaks"][runs] = t, populations(now.peaks, positive).T
        low, high = populations(now.low, positive), populations(now.high, positive)
        cells["min"][runs], cells["max"][runs] = low.T, high.T
        cells["mean"][runs] = np.clip(now.mean, low, high).T
        if not (before and len(runs)):
            return np.ones(len(runs), dtype=np.bool_), None
        evidence = WindowEvidence(lanes, runs, before, now, reach, t)
        if self.driven or by_stillness:
            resting, x = evidence.still, populations(now.end, positive)
            balanced = np.zeros_like(resting)
        else:
            resting, balanced, x = evidence.at_rest()
        for key in "min", "mean", "max":
            cells[key][runs[resting]] = x.T[resting]
        cells["peaks"][runs[resting]] = np.nan
        cycling = evidence.cycling() & ~resting
        self._decide(runs[resting], "settles", evidence.gone[:, resting])
        self._decide(runs[cycling], "cycles", evidence.gone[:, cycling])
        deepening = evidence.deepening & ~cycling
        cells["cause"][runs[balanced]], cells["cause"][runs[deepening]] = "unstable", "deepening"
        return ~(resting | cycling | balanced | deepening), evidence

    def _may_be_chaotic(self, evidence: WindowEvidence) -> Flags:
        """The irregular runs, less those in a plane, where a slow spiral would pass for chaos."""
        if self.driven or self.lanes.plan.pulses:
            return evidence.irregular
        return np.asarray(evidence.irregular & ((~evidence.gone).sum(axis=0) > 2))

    def _try_chaos(self, runs: Indices, suspects: Flags, evidence: WindowEvidence, steps: int) -> Flags:
        runs, gone = runs[suspects], evidence.gone[:, suspects]
        span, unit = self.cells["time"][runs] / 2, evidence.unit[:, suspects]
        chaotic, rate = diverging(self.lanes, runs, span, unit, ~gone, steps, self._budget)
        self._decide(runs[chaotic], "chaotic", gone[:, chaotic])
        self.cells["lyapunov"][runs[chaotic]] = rate[chaotic]
        return chaotic

    def _decide(self, runs: Indices, outcome: RunOutcome, gone: Flags) -> None:
        cells = self.cells
        cells["outcome"][runs], cells["present"][runs] = outcome, ~gone.T
        for key in "min", "mean", "max":
            cells[key][runs] = np.where(gone.T, 0, cells[key][runs])
        cells["peaks"][runs] = np.where(gone.T[..., None], np.nan, cells["peaks"][runs])

"""Runs whose troughs grow ever deeper, as near a heteroclinic cycle. Such a population does not persist."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator
from ecoepi.analysis.ensemble.longrun import MOST_STEPS, Cells
from ecoepi.analysis.ensemble.plan import Columns, plan_for
from ecoepi.analysis.ensemble.run import TOLERANCE, thread_count
from ecoepi.analysis.ensemble.window import lanes_window, open_window
from ecoepi.engine.lanes import Status
from ecoepi.management.advice.goal import FAILS, UNKNOWN
from ecoepi.management.advice.question import AdviceProblem
from ecoepi.management.advice.result import JudgedAttractor
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Expr

_LONGER, _DEEPER = 6, 2  # the logarithm of the deepest trough grows in proportion to time
_DEEP = -1e3


def with_vanishing(
    question: AdviceProblem, columns: Columns, cells: Cells, ends: Sequence[JudgedAttractor], budget: Budget
) -> list[JudgedAttractor]:
    """The `ends`, with each deepening run marked as missing a goal that needs a vanishing population.

    Such a run is never judged to meet a goal.
    """
    runs, ends = np.flatnonzero(cells["cause"] == "deepening").tolist(), list(ends)
    if not runs:
        return ends
    chosen = {key: column[runs] for key, column in columns.items()}
    vanishing = _vanishing(question, chosen, cells["time"][runs], budget)
    aim, values, answers = question.aim, question.values(chosen), dict[Expr, Floats]()
    for part in aim.parts:
        falls = vanishing[i] if (i := aim.column(part)) < len(vanishing) else np.zeros(len(runs), np.bool_)
        lowest = np.where(falls, 0.0, np.nan)
        answers[part.written] = np.where(part.holds(lowest, lowest, values) == FAILS, FAILS, UNKNOWN)
    for j in np.flatnonzero(aim.combined(answers) == FAILS).tolist():
        failing = tuple(part.written for part in aim.parts if answers[part.written][j] == FAILS)
        ends[runs[j]] = replace(ends[runs[j]], meets=False, failing=failing)
    return ends


def _vanishing(question: AdviceProblem, columns: Columns, until: Floats, budget: Budget) -> Flags:
    """Whether the troughs keep deepening, by population and run.

    The runs are followed further, since on the way to a cycle troughs level off.
    """
    plan, runs = plan_for(question.model, frozenset(columns)), np.arange(len(until))
    lanes = EnsembleIntegrator(plan, columns, TOLERANCE, thread_count(None), observed=True)
    lows = []
    for end in until, _LONGER * until:
        open_window(lanes, runs)
        lanes.advance(runs, end, 16 * MOST_STEPS, budget)
        lows.append(lanes_window(lanes, runs).low)
    deeper = np.isfinite(lows[1]) & (lows[1] < np.minimum(_DEEP, _DEEPER * lows[0]))
    return np.asarray(deeper & ~lanes.signed & (lanes.run.status[0] == Status.FINISHED))

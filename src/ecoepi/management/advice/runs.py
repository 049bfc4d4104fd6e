"""Where the starts end up at each setting of the levers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator
from ecoepi.analysis.ensemble.longrun import MOST_STEPS, Cells, Study
from ecoepi.analysis.ensemble.plan import Columns, plan_for
from ecoepi.analysis.ensemble.run import TOLERANCE, thread_count
from ecoepi.analysis.ensemble.window import lanes_window, open_window
from ecoepi.engine.lanes import Status
from ecoepi.management.advice.bounds import BOUNDED, ROUGH, QuantityBounds, judged, level
from ecoepi.management.advice.likeness import explained, merged
from ecoepi.management.advice.question import AdviceProblem, Start
from ecoepi.management.advice.result import JudgedAttractor
from ecoepi.management.advice.troughs import with_vanishing
from ecoepi.model.arithmetic import add, multiply, substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, Expr
from ecoepi.model.model import Model, Population

Ends = list[list[JudgedAttractor]]  # by setting

_WORK_A_RUN, _RESTARTS = 2.0, 8
_MANY, _STIFF_STARTS = 60, 4  # where so many runs need the implicit solver, only the first starts get it
_DEFEATS = ("step-limit", "time-limit", "stalled")
_FAINTEST = 1e-300  # stands for a trough that a float cannot hold


def _with_restarts(model: Model, study: Study, restarts: int, budget: Budget) -> list[int]:
    """Runs the study in lanes, and returns the runs that are still undecided.

    In a model without time, such a run starts afresh from where it is, to show a window with no transient.
    """
    lanes, left = study.lanes, study.in_lanes()
    now = lanes.sizes(lanes.run.y[:, left], left)
    # A population too rare for a float to hold in full would start afresh as another, or as absent.
    held = np.isfinite(now) & (np.abs(now) >= _FAINTEST)
    going = (lanes.run.status[0, left] == Status.FINISHED) & held.all(axis=0)
    if study.driven or not restarts or not len(again := left[going]):
        return [*left]
    for name, x in zip(model.states, now[:, going], strict=True):
        lanes.columns[f"{name}(0)"][again] = x
    columns = {key: column[again] for key, column in lanes.columns.items()}
    second = Study(model, columns, lanes.threads, budget)
    still = _with_restarts(model, second, restarts - 1, budget)
    for key, column in columns.items():
        lanes.columns[key][again] = column
    for key, cells in second.cells.items():
        study.cells[key][again] = cells
    return [*left[~going], *again[still]]


def reached(
    question: AdviceProblem,
    settings: Mapping[str, Floats],
    budget: Budget,
    others: Callable[[Ends], Ends] | None = None,
    further: Sequence[Start] = (),
) -> list[tuple[JudgedAttractor, ...]]:
    """The attractors at each setting. `others` is told the runs' ends, and gives those known otherwise."""
    model, usual = question.model, question.starts(settings)
    count = usual.shape[1]
    owners = np.array([*(k for k, _ in further), *[*range(count)] * len(usual)])
    starts = np.vstack((*(x for _, x in further), *usual))
    columns = {name: column[owners] for name, column in settings.items()}
    columns |= {f"{name}(0)": x.copy() for name, x in zip(model.states, starts.T, strict=True)}
    study = Study(model, columns, thread_count(None), budget)
    left = sorted(_with_restarts(model, study, _RESTARTS, budget))
    # A run that balances on an unstable equilibrium shows no attractor.
    balanced = study.cells["cause"] == "unstable"
    runs = {k: run for k, run in enumerate(_ends(question, columns, study.cells, budget)) if not balanced[k]}

    def by_setting() -> Ends:
        ends: Ends = [[] for _ in range(count)]
        for k, run in runs.items():
            ends[owners[k]].append(run)
        return ends

    ends = by_setting()
    known = others(ends) if others else [[] for _ in ends]
    if left := [k for k in left if not explained(question, runs[k], (*known[owners[k]], *ends[owners[k]]))]:
        first = len(further) + count * (len(question.seeds) + _STIFF_STARTS)
        untried = {k for k in left if k >= first} if len(left) > _MANY else set()
        # Where one run's troughs deepen, or nothing is known to attract and one defeats the implicit
        # solver too, the rest would add little.
        given_up = {owners[k] for k, run in runs.items() if run.cause == "deepening" and run.failing}
        for k in (k for k in left if k not in untried and owners[k] not in given_up):
            # At a bifurcation the implicit solver could take all the time that there is.
            study.singly(k, budget.share(most=_WORK_A_RUN))
            if study.cells["cause"][k] in _DEFEATS and not known[owners[k]]:
                given_up.add(owners[k])
        again = {key: column[left] for key, column in columns.items()}
        cells = {key: values[left] for key, values in study.cells.items()}
        runs |= zip(left, _ends(question, again, cells, budget), strict=True)
        runs = {k: run for k, run in runs.items() if k not in untried}
    return [merged(question, *pair) for pair in zip(by_setting(), known, strict=True)]


def _ends(question: AdviceProblem, columns: Columns, cells: Cells, budget: Budget) -> list[JudgedAttractor]:
    """The attractor that each run has reached, judged. An undecided run has the bounds of its last window."""
    model, values = question.model, question.values(columns)
    alive = (cells["present"] == 1) & [name not in model.signed for name in model.states]
    low, high = (np.where(alive, np.maximum(cells[key], _FAINTEST), cells[key]) for key in ("min", "max"))
    bounds = QuantityBounds.of_boxes(question, values, low, high, np.fmin(np.fmax(cells["mean"], low), high))
    loose = np.isin(cells["outcome"], ("cycles", "chaotic")) & (bounds.reached != bounds.never_passed).any(
        axis=(0, 2)
    )
    if loose.any():
        n = len(model.states)
        seen = _extremes(
            question, {key: x[loose] for key, x in columns.items()}, cells["time"][loose], budget
        )
        outer, inner = bounds.never_passed[:, loose, n:], bounds.reached[:, loose, n:]
        # In a deep trough the populations' own bounds are the more accurate.
        seen = np.where(np.isnan(seen) | (outer == inner), np.nan, np.fmin(np.fmax(seen, outer[0]), outer[1]))
        bounds.reached[:, loose, n:] = np.where(np.isnan(seen), inner, seen)
        bounds.never_passed[:, loose, n:] = np.where(np.isnan(seen), outer, seen)
    bounds = bounds.blurred(ROUGH * (cells["outcome"] == "chaotic"))
    ends = judged(question, values, cells["outcome"].tolist(), bounds)
    ends = [
        replace(end, cause="" if end.outcome in BOUNDED else cause)
        for end, cause in zip(ends, cells["cause"].tolist(), strict=True)
    ]
    return with_vanishing(question, columns, cells, ends, budget)


def _extremes(question: AdviceProblem, columns: Columns, until: Floats, budget: Budget) -> Floats:
    """The extremes of quantities such as `X + Y` over the later half of each run, which is repeated."""
    n, runs = len(question.model.states), np.arange(len(until))
    quantities = question.aim.quantities[n:]
    plan = plan_for(_carrying(question.model, quantities), frozenset(columns))
    lanes = EnsembleIntegrator(plan, columns, TOLERANCE, thread_count(None), observed=True)
    lanes.advance(runs, until / 2, 16 * MOST_STEPS, budget)
    x = lanes.sizes(lanes.run.y[:, runs], runs)[:n].T
    for k, quantity in enumerate(quantities, n):
        lanes.run.y[k] = level(question, quantity, question.values(columns), x)
    open_window(lanes, runs)
    lanes.advance(runs, until, 16 * MOST_STEPS, budget)
    window = lanes_window(lanes, runs)
    return np.where(
        (lanes.run.status[0] == Status.FINISHED)[:, None], [window.low[n:].T, window.high[n:].T], np.nan
    )


@lru_cache(maxsize=8)
def _carrying(model: Model, quantities: tuple[Expr, ...]) -> Model:
    """The model with a further variable for each quantity, so that the stepper finds its peaks."""
    named = {f"quantity {k}": quantity for k, quantity in enumerate(quantities)}

    def rate(quantity: Expr) -> Expr:
        return add(
            *(multiply(derivative(quantity, x), f) for x, f in zip(model.states, model.rates, strict=True))
        )

    def jumps(given: tuple[tuple[str, Expr], ...]) -> tuple[tuple[str, Expr], ...]:
        return *given, *((name, substitute(quantity, dict(given))) for name, quantity in named.items())

    return replace(
        model,
        populations=(*model.populations, *(Population(name, rate(q), ONE) for name, q in named.items())),
        signed=model.signed | {*named},
        pulses=tuple(replace(pulse, jumps=jumps(pulse.jumps)) for pulse in model.pulses),
    )

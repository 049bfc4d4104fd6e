"""`control`: the schedule of the controls that minimises the model's cost."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.analysis.simulation.run import named_columns, read_only
from ecoepi.dynamics.kinds import kind_for
from ecoepi.formats.reading import quantity
from ecoepi.management.caveat import Caveat
from ecoepi.management.control.arcs import arcs
from ecoepi.management.control.conditions import Pontryagin
from ecoepi.management.control.effectiveness import measures, ranked
from ecoepi.management.control.problem import ControlProblem, Limit
from ecoepi.management.control.replay import Replay
from ecoepi.management.control.result import (
    ControlConcern,
    LimitMet,
    OptimalControl,
    Strategy,
    StrategyComparison,
)
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import ComputationError, InputError
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

if TYPE_CHECKING:
    from ecoepi.management.control.search import Optimum, OptimumSearch

_MOST_COMPARED = 6  # controls
_BINDING = 1e-4
_LOWERED = 1 - 1e-6
_RIVAL_SETTLED = 1e-4  # a strategy's row shows four digits

Outcomes = dict[tuple[str, ...], "Optimum | ComputationError"]


def control(
    model: Model,
    *,
    until: float | None = None,
    pests: str | None = None,
    compare: bool = True,
    time_limit: float = 120.0,
) -> OptimalControl:
    """Find the schedule of the controls that minimises the model's cost.

    Args:
        model: A model with `control:` and `minimize:` lines, and any `subject to:` lines.
        until: The end of the schedule. By default it is the model's `until:` line.
        pests: What the comparison counts as averted, such as "X + I". By default it is the infected, or the
            harm that the cost counts.
        compare: Whether to compare every combination of the controls with doing nothing. It takes up to six
            controls.
        time_limit: The most seconds to take.

    Returns:
        An `OptimalControl`, with the `objective`, the `controls` and `states` at the times `t`, Pontryagin's
        `conditions`, and the `comparison`. It is a local optimum: a better one may exist.

    Method:
        Direct collocation at Radau points, solved by IPOPT from several first guesses. The mesh is refined
        until a separate simulation confirms the cost and the limits. A schedule that it does not confirm is
        never returned: `ComputationError` is raised instead.
    """
    return _control(model, Budget.from_time_limit(time_limit), until, pests, compare)


def _control(
    model: Model, budget: Budget, until: float | None, pests: str | None, compare: bool
) -> OptimalControl:
    kind_for(model, "control")
    problem = ControlProblem(model, until)
    counted = None if pests is None else quantity(model, pests, "--pests")
    if compare and len(problem.controls) > _MOST_COMPARED:
        raise InputError(
            "More than {most} controls have too many combinations to compare.",
            "Pass `--no-compare`.",
            most=_MOST_COMPARED,
        )
    from ecoepi.management.control.search import OptimumSearch  # loads CasADi

    try:
        with closing(OptimumSearch(problem, budget)) as search:
            idle, first = search.steady(problem.idle), search.best(problem.controls)
            # The conditions come before the other strategies, which may take all the time that is left.
            result = _result(problem, first, idle, budget)
            if not compare:
                return result
            best, outcomes = _combinations(search, first)
    except OutOfBudget:
        raise _out_of_time() from None
    if best is not first:
        result = _result(problem, best, idle, Budget(math.inf))
    late = (Caveat[ControlConcern]("time-limit"),) if budget.timed_out and not budget.seconds else ()
    comparison = _comparison(problem, idle, best, outcomes, counted)
    return replace(result, comparison=comparison, warnings=(*result.warnings, *late))


def stated_control(model: Model, budget: Budget) -> OptimalControl | None:
    """As `control`, for a report, or None unless the model states a problem."""
    if not (model.controls and model.objective):
        return None
    return _control(model, budget, None, None, len(model.controls) == 1)


def _out_of_time() -> ComputationError:
    return ComputationError(
        "The time limit passed before a schedule was confirmed.",
        "Run `ecoepi control` with a larger `--time-limit`.",
    )


def _combinations(search: OptimumSearch, full: Optimum) -> tuple[Optimum, Outcomes]:
    """The best optimum with all the controls, and the outcome for each combination of them.

    More controls cannot do worse than fewer, so a strategy that does is started again from those.
    """
    names = search.problem.controls
    outcomes: Outcomes = {}
    for used in (group for size in range(len(names)) for group in combinations(names, size + 1)):
        try:
            outcomes[used] = found = full if used == names else search.best(used, _RIVAL_SETTLED)
        except (ComputationError, OutOfBudget) as error:
            gave_up("a strategy of the comparison", error)
            outcomes[used] = error if isinstance(error, ComputationError) else _out_of_time()
            continue
        within = (o for group, o in outcomes.items() if {*group} <= {*used} and not isinstance(o, Exception))
        rival = min(within, key=lambda o: o.replay.objective)
        if rival.replay.objective < found.replay.objective - _RIVAL_SETTLED * found.sizes.objective:
            with giving_up("a second search for a strategy", ComputationError, OutOfBudget):
                again = search.best(used, near=rival.replay)
                rival = min(rival, again, key=lambda o: o.replay.objective)
            outcomes[used] = replace(rival, rivals=True)
    best = outcomes[names]
    return (full if isinstance(best, Exception) else best), outcomes


def _comparison(
    problem: ControlProblem, idle: Replay | None, best: Optimum, outcomes: Outcomes, pests: Expr | None
) -> StrategyComparison:
    """What each strategy averts and costs, against the `idle` run in which nothing is done."""
    burden, cost = measures(problem, pests)
    if idle and best.replay.total(problem.bind(burden)) > _LOWERED * idle.total(problem.bind(burden)):
        # A disease that the best schedule does not lower, such as one spread among pests, is not the burden.
        other, _ = measures(problem, pests, infected=False)
        burden = other if other.names else burden
    harm, spending = problem.bind(burden), problem.bind(cost)

    def strategy(used: tuple[str, ...], run: Replay, within_limits: bool) -> Strategy:
        left = run.total(harm)
        averted = idle.total(harm) - left if idle else None
        spent = run.total(spending) - (idle.total(spending) if idle else 0.0)
        return Strategy(used, run.objective, left, averted, spent, within_limits=within_limits)

    if idle:
        sized = best.sizes.limits.items()
        nothing = strategy((), idle, all(idle.breach(limit, size).max() <= _BINDING for limit, size in sized))
    else:
        failure = ComputationError("The run or its cost breaks down.", "Use `simulate` to see why.")
        nothing = Strategy((), failure=failure)
    rows = (
        Strategy(used, failure=found) if isinstance(found, Exception) else strategy(used, found.replay, True)
        for used, found in outcomes.items()
    )
    idling = dict(zip(problem.controls, problem.idle.tolist(), strict=True))
    return StrategyComparison(burden, cost, idling, ranked([nothing, *rows]))


def _result(problem: ControlProblem, best: Optimum, idle: Replay | None, budget: Budget) -> OptimalControl:
    solution, replay, model = best.solution, best.replay, problem.model
    t, held = solution.schedule.mesh, solution.schedule.u
    u, signed = np.vstack((held, held[-1])), [name in model.signed for name in model.states]

    def states(run: Replay) -> Mapping[str, Floats]:
        x = np.vstack((problem.start, run.trajectory(t[1:])))
        return named_columns(model.states, np.where(signed, x, np.maximum(x, 0)))

    prices = dict(zip(problem.budgets, solution.prices.tolist(), strict=True))
    met, limited = dict[Limit, LimitMet](), np.zeros(len(held), dtype=bool)
    for limit, size in best.sizes.limits.items():
        breach = replay.breach(limit, size)
        binding = bool(breach.max() > -_BINDING)
        if limit.kind == "path":
            touching = breach > -_BINDING
            if limit.implied:  # a population that is merely rare is not held at zero
                touching &= _driven_down(problem, replay, limit.left)
                binding = bool(touching.any())
            limited[replay.intervals[touching]] = True
        if binding or not limit.implied:
            value = float(replay.values(limit, limit.left)[breach.argmax()])
            price = (prices[limit] if binding else 0.0) if limit in prices else None
            met[limit] = LimitMet(limit.written, limit.kind, value, binding, price)
    principle = Pontryagin(problem, met, budget)
    along = problem.at(t, replay.trajectory(t), u)
    conditions = principle.conditions(
        along | dict(zip(principle.adjoints.values(), solution.adjoints.T, strict=True))
    )
    bounds = {
        name: (float(problem.low[k]), float(problem.high[k])) for k, name in enumerate(problem.controls)
    }
    stretches = {
        name: arcs(t, held[:, k], *bounds[name], limited, linear=conditions.laws[name].kind == "switching")
        for k, name in enumerate(problem.controls)
    }
    # The formula for a singular control says nothing where there is no such arc.
    laws = {
        name: replace(law, formula=None)
        if law.kind == "switching" and all(arc.kind != "singular" for arc in stretches[name])
        else law
        for name, law in conditions.laws.items()
    }
    return OptimalControl(
        model=model,
        objective=replay.objective,
        collocated=solution.objective,
        mesh_change=best.change,
        t=read_only(t),
        controls=named_columns(problem.controls, u),
        bounds=bounds,
        states=states(replay),
        adjoints=named_columns(model.states, solution.adjoints),
        uncontrolled=states(idle) if idle else {},
        arcs=stretches,
        limits=tuple(met.values()),
        conditions=replace(conditions, laws=laws),
        comparison=None,
        warnings=(Caveat("several-optima"),) if best.rivals else (),
    )


def _driven_down(problem: ControlProblem, replay: Replay, population: Expr) -> Flags:
    """Where some control at a bound would take the population from zero to below."""
    (name,) = population.names
    rate = problem.rates[problem.states.index(name)]
    ends = (
        {name: 0.0, **dict(zip(problem.controls, end, strict=True))} for end in (problem.low, problem.high)
    )
    return np.asarray(np.any([replay.along(rate, changed) < 0 for changed in ends], axis=0))

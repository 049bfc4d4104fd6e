"""`advise`: check what is asked, and survey the first lever, at several values of any second one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcation.diagram import one_parameter
from ecoepi.analysis.bifurcation.family import ModelFamily
from ecoepi.analysis.bifurcation.result import Axis, Bifurcations
from ecoepi.analysis.bifurcation.samples import allowed_range, between
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.ranges import Vary, parameter_ranges
from ecoepi.dynamics.kinds import kind_for
from ecoepi.formats.reading import with_goal
from ecoepi.management.advice.backfire import backfires
from ecoepi.management.advice.branches import Branches
from ecoepi.management.advice.goal import Aim
from ecoepi.management.advice.invasions import Invasions
from ecoepi.management.advice.question import AdviceProblem, for_long_run, undriven
from ecoepi.management.advice.remedies import remedies
from ecoepi.management.advice.result import Advice, AdviceConcern, LeverLine, Stretch
from ecoepi.management.advice.survey import Guide, Survey, SurveyEffort, grid, spans_decades
from ecoepi.management.caveat import Caveat
from ecoepi.management.checks import acting_parameters
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model, Range
from ecoepi.model.trace import gave_up, giving_up

LeverRange = tuple[float, float]

_FULL = SurveyEffort(cells=48, starts=12, precision=1e-7)
_BRIEF = SurveyEffort(cells=16, starts=6, precision=1e-4)
_LINES = 21  # values of a second lever
_PROOF_WORK, _PROOF_SHARE = 4.0, 1 / 4  # whichever is more
_LEAST_WORK = 0.05


def advise(model: Model, vary: Vary, *, goal: str | None = None, time_limit: float = 60.0) -> Advice:
    """The ranges of one lever, or of two, in which the goal holds in the long run: `vary={"u": (0, 1)}`.

    Args:
        model: The model. It needs a `goal:` line unless `goal` is given.
        vary: One or two parameters, each with its range. A name alone takes its range from the model.
        goal: A condition such as `"X < 1 and Z > 0"`, which replaces the model's goal.
        time_limit: Seconds. What is not judged by then is undecided.

    Returns:
        An `Advice`. Its `ranges` are the stretches of the first lever in which the goal is met, each with
        `low`, `high` and `evidence` ("proved" or "found"). Its `lines` hold every stretch, edge and backfire:
        one line, or one for each of 21 values of a second lever. Where no setting meets the goal, `remedies`
        gives the values of other parameters that were found to.

    Method:
        At each value tried, the goal is judged at the worst moment of each attractor that is found. These
        come from runs from several starts, and from the bifurcation diagram, or under pulses and seasons from
        the periodic orbits without the goal's populations. Each change of verdict is then narrowed down. With
        one lever, a range is proved where a globally stable equilibrium is shown to meet the goal throughout.
    """
    budget = Budget.from_time_limit(time_limit)
    model = model if goal is None else with_goal(model, goal)
    asked = {each.name: (each.low, each.high) for each in parameter_ranges(model, vary)}
    return budget.marked(budget.persist(partial(_advise, model, asked), Advice.shortfall))


def _advise(model: Model, asked: Mapping[str, Range], budget: Budget) -> Advice:
    question, levers = _posed(model, asked, (_FULL if len(asked) == 1 else _BRIEF).starts, budget)
    (lever, span), *second = levers.items()
    with np.errstate(all="ignore"):
        if second:
            lines = tuple(_lines(question, lever, span, *second[0], budget))
        else:
            lines = (_line(question, lever, span, _FULL, budget),)
        found = _advice(model, question, asked, levers, lines)
        if found.ranges or any(line.out_of_time for line in lines):
            return found
        others = tuple(remedies(question, _settings(model, levers), budget))
        return replace(found, remedies=others if others or budget.remaining else None)


def levers_of(model: Model) -> dict[str, Range]:
    """The parameters on which a report gives advice: those that have a range and act, if there is a goal."""
    acting = acting_parameters(model) if model.goal else frozenset()
    return {
        p.name: p.range for p in model.parameters if p.range and p.range[0] < p.range[1] and p.name in acting
    }


def brief_advice(model: Model, name: str, diagram: Bifurcations | None, budget: Budget) -> Advice | None:
    """Quick advice on one lever for a report, from its diagram.

    None where an assumption forbids the lever's whole range.
    """
    asked = {name: levers_of(model)[name]}
    with giving_up("the advice on one lever", InputError), np.errstate(all="ignore"):
        question, levers = _posed(model, asked, _BRIEF.starts, budget)
        usable = diagram if diagram and diagram.model.states == question.model.states else None
        line = _line(question, name, levers[name], _BRIEF, budget, usable)
        return _advice(model, question, asked, levers, (line,))
    return None


def _posed(
    model: Model, asked: Mapping[str, Range], starts: int, budget: Budget
) -> tuple[AdviceProblem, dict[str, LeverRange]]:
    """The problem to survey, and each lever's range as far as the assumptions allow it.

    Each lever is set within its range: it needs no value of its own, and zero would hide its terms.
    """
    kind_for(model, "advise")
    model = model.set({name: between(float(low), float(high)) for name, (low, high) in asked.items()})
    in_goal = model.expand(Aim.of(model).condition).names
    if unused := {*asked} - acting_parameters(model, starts=True) - in_goal:
        raise InputError(
            "`{name}` occurs in no rate, pulse or goal, so it changes nothing.",
            "Vary another parameter.",
            name=min(unused),
        )
    model, levers = for_long_run(model), {}
    for name, span in asked.items():
        low, high = allowed_range(ModelFamily(undriven(model), name, *span), budget.share(0, least=1))
        levers[name] = float(low), float(high)
    model = model.set({name: between(*span) for name, span in levers.items()})
    return AdviceProblem.of(model, starts, budget.share(0.2)), levers


def _advice(
    model: Model,
    question: AdviceProblem,
    asked: Mapping[str, Range],
    levers: Mapping[str, LeverRange],
    lines: tuple[LeverLine, ...],
) -> Advice:
    concerns: dict[AdviceConcern, bool] = {
        "time-limit": any(line.out_of_time for line in lines),
        "narrowed": any(levers[name] != (float(low), float(high)) for name, (low, high) in asked.items()),
    }
    vary = tuple(Axis(name, *span, spans_decades(*span)) for name, span in levers.items())
    warnings = tuple(Caveat(cause) for cause, applies in concerns.items() if applies)
    return Advice(model, question.aim, vary, lines, question.count, None, warnings)


def _line(
    question: AdviceProblem,
    lever: str,
    span: LeverRange,
    effort: SurveyEffort,
    budget: Budget,
    diagram: Bifurcations | None = None,
) -> LeverLine:
    """The survey along one lever, with its backfires, and at full effort with proofs of its ranges."""
    model, walls = question.model, grid(*span, effort.cells)
    guide: Guide
    if not model.time_invariant:
        nodes = grid(*span, effort.cells // 3)
        nodes[[0, -1]] += 1e-3 * (nodes[[1, -2]] - nodes[[0, -1]])  # a period may not be zero
        guide = Invasions(question, lever, nodes, budget)
    else:
        share = budget.share(0.4, least=_LEAST_WORK)
        guide = Branches(question, diagram or one_parameter(model, lever, *span, share))
    survey = Survey(question, lever, walls, guide, budget)
    line = survey.line(effort.precision)
    line = replace(line, backfires=tuple(backfires(question, lever, span, line.trials, survey.marks)))
    if effort == _FULL and isinstance(guide, Branches) and line.ranges:
        from ecoepi.management.advice.proof import is_proved

        proving = budget.allowance(min(budget.remaining, max(_PROOF_WORK, _PROOF_SHARE * budget.remaining)))
        stretches = (
            replace(s, evidence="proved") if s.verdict == "met" and is_proved(model, guide, s, proving) else s
            for s in line.stretches
        )
        return replace(line, stretches=tuple(stretches))
    return line


def _lines(
    question: AdviceProblem, lever: str, span: LeverRange, second: str, ends: LeverRange, budget: Budget
) -> Iterator[LeverLine]:
    """The surveys along the first lever, at several values of the `second`."""
    exact = grid(*ends, _LINES - 1).tolist()
    inner = (round(b, 2 - math.floor(math.log10(b - a))) for a, b in pairwise(exact[:-1]))
    for k, value in enumerate([ends[0], *inner, ends[1]]):
        held, share = {second: value}, budget.share(min(1, 3 / (_LINES - k)))
        try:
            line = _line(question.holding(held), lever, span, _BRIEF, share)
        except InputError as error:  # a rate may have no value there, or an assumption may forbid it
            gave_up("one value of the second lever", error)
            line = LeverLine({}, (Stretch(*span, "undecided"),), (), ())
        yield replace(line, held=held)


def _settings(model: Model, levers: Mapping[str, LeverRange]) -> list[dict[str, float]]:
    """Where to seek remedies: at the levers' own values if within range, the middle, and near each end."""
    values = {p.name: float(evaluate(p.value, {})) for p in model.parameters if p.value and p.name in levers}
    within = all(name in values and low <= values[name] <= high for name, (low, high) in levers.items())
    others = [{x: float(between(*span, share)) for x, span in levers.items()} for share in (0.5, 0.05, 0.95)]
    return [values, *others] if within else others

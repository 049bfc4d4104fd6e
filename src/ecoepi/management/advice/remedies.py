"""Where no setting of the levers meets the goal: the other parameters that could."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ecoepi.analysis.bifurcation.samples import between
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.evaluation import evaluate
from ecoepi.management.advice.bounds import at_rest
from ecoepi.management.advice.question import AdviceProblem
from ecoepi.management.advice.result import Remedy, Trial
from ecoepi.management.advice.runs import reached
from ecoepi.management.checks import acting_parameters
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up

# Round factors would often land on a bifurcation, where runs are slowest.
_FACTORS = (1.3, 0.77, 1.7, 0.59, 2.3, 0.43, 4.3, 0.23, 9.7, 0.103)
_WORK = 3.0  # for one parameter
_PLACES = (0.48, 0.26, 0.73, 0.02, 0.98)  # in a parameter's own range
_FEW_STARTS = 3  # for sifting


def remedies(
    question: AdviceProblem, settings: Sequence[Mapping[str, float]], budget: Budget
) -> Iterator[Remedy]:
    """For each parameter, the least change among those tried that meets the goal at one of the `settings`."""
    model = question.model
    others = [p for p in model.parameters if p.name in acting_parameters(model) - {*settings[0]}]
    for parameter in others:
        assert parameter.value
        now = float(evaluate(parameter.value, {}))
        allowed = budget.share(most=_WORK)
        values = [now * factor for factor in _FACTORS if now]
        low, high = parameter.range or (0, 0)
        values += [float(between(float(low), float(high), share)) for share in _PLACES if low < high]
        tries = [{**at, parameter.name: float(f"{value:.3g}")} for value in values for at in settings]
        if not (budget.remaining and (tries := [each for each in tries if _allowed(model, each)])):
            continue
        columns = {name: np.array([each[name] for each in tries]) for name in tries[0]}
        with giving_up("one parameter as a remedy", InputError):  # a start or a rate may have no value
            for each, runs in zip(
                tries, reached(replace(question, count=_FEW_STARTS), columns, allowed), strict=True
            ):
                if all(run.meets for run in runs) and _confirmed(question, each, allowed):
                    yield Remedy(parameter.name, each.pop(parameter.name), now, each)
                    break


def _allowed(model: Model, values: Mapping[str, float]) -> bool:
    """Whether the values meet the `assume:` lines that speak of parameters alone."""
    conditions = [
        c for c in model.assumptions if model.expand(c).names.isdisjoint((*model.states, model.time))
    ]
    return all(evaluate(model.set(values).bind(condition), {}) for condition in conditions)


def _confirmed(question: AdviceProblem, values: Mapping[str, float], budget: Budget) -> bool:
    """Whether at these values the goal is met from all the starts, and at every stable equilibrium."""
    (found,) = reached(question, {name: np.array([value]) for name, value in values.items()}, budget)
    points = equilibria_within(question.model.set(values), budget.share(0.5, least=0.05)).equilibria
    if len(x := np.array([[*point.state.values()] for point in points if point.stability == "stable"])):
        found += tuple(at_rest(question, question.values(values), x))
    return Trial(0, found).verdict == "met"

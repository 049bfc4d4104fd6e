"""Where, in the long run, a lever does the opposite of what it seems to do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ecoepi.analysis.evaluation import evaluate
from ecoepi.management.advice.bounds import BOUNDED
from ecoepi.management.advice.question import AdviceProblem
from ecoepi.management.advice.result import Backfire, Boundary, Trial
from ecoepi.model.arithmetic import add, multiply, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.pulses import PeriodicPulse

_NOTABLE = 0.05  # of a quantity's size
_FLAT = 1e-6
_LEAST_TRIALS = 4  # fewer may be a jump between attractors, or the noise of chaos


def backfires(
    question: AdviceProblem,
    lever: str,
    span: tuple[float, float],
    trials: Sequence[Trial],
    marks: Sequence[Boundary],
) -> Iterator[Backfire]:
    """The stretches of the trials over which the lever moves a quantity of the goal the wrong way."""
    ends = dict(zip((trials[0].value, trials[-1].value), span, strict=True))
    trials = [t for t in trials if t.attractors and all(each.outcome in BOUNDED for each in t.attractors)]
    if len(trials) < _LEAST_TRIALS:
        return
    values = np.array([trial.value for trial in trials])
    for quantity, sense in _watched(question, lever):
        k = question.aim.quantities.index(quantity)
        harm = np.array([max(a.max[k] if sense > 0 else -a.min[k] for a in t.attractors) for t in trials])
        worst, size = sense * harm, np.abs(harm).max()
        direct = _direct_effect(question, lever, quantity, values)
        overall = worst[-1] - worst[0]
        # Without a direct effect, a lever that is meant to be raised is one that helps in the end.
        expected = direct or -sense * (sense * overall < -_NOTABLE * size)
        if sense * expected > 0 and not _is_period(question, lever):
            continue  # a harm that fails to come is no backfire, but a pulse helps by coming more often
        against = expected * np.diff(worst) < -_FLAT * size * np.diff(values) / np.ptp(values)
        for wrong, run in groupby(range(len(against)), against.__getitem__):
            steps = list(run)
            first, last = steps[0], steps[-1] + 1
            levels = float(worst[first]), float(worst[last])
            notable = abs(levels[1] - levels[0]) > _NOTABLE * max(map(abs, levels))
            if wrong and len(steps) >= _LEAST_TRIALS and notable:
                start, end = (_turn(values, j, marks) for j in (first, last))
                low, high = start.value if start else values[first], end.value if end else values[last]
                low, high = (ends.get(x, float(x)) for x in (low, high))
                yield Backfire(quantity, low, high, levels, bool(direct), end)


def _is_period(question: AdviceProblem, lever: str) -> bool:
    model = question.model
    return any(isinstance(p, PeriodicPulse) and lever in model.expand(p.period).names for p in model.pulses)


def _turn(values: Floats, k: int, marks: Sequence[Boundary]) -> Boundary | None:
    """The bifurcation between the neighbours of trial k that is nearest to it, if any."""
    low, high = values[max(k - 1, 0)], values[min(k + 1, len(values) - 1)]
    near = [mark for mark in marks if low < mark.value < high and mark.cause != "level"]
    return min(near, key=lambda mark: abs(mark.value - values[k]), default=None)


def _watched(question: AdviceProblem, lever: str) -> list[tuple[Expr, int]]:
    """The goal's quantities and the populations in them, each with 1 where more is worse, or else -1."""
    found: list[tuple[Expr, int]] = []
    states = question.model.states
    for part in (part for part in question.aim.parts if lever not in part.quantity.names):
        found.append((part.quantity, part.senses[0]))
        for name in (name for name in states if name in part.quantity.names):
            if sign := _sign(question, derivative(part.quantity, name), {}):
                found.append((Symbol(name), part.senses[0] * sign))
    return list(dict.fromkeys(found))


def _direct_effect(question: AdviceProblem, lever: str, quantity: Expr, values: Floats) -> int:
    """The sign of what raising the lever does to the quantity at once, or 0 if that is none or unclear."""
    model = question.model
    pairs = zip(model.states, model.rates, strict=True)
    effects = [add(*(multiply(derivative(quantity, x), derivative(rate, lever)) for x, rate in pairs))]
    for pulse in model.pulses:
        after = substitute(quantity, {name: model.expand(value) for name, value in pulse.jumps})
        effects.append(derivative(after, lever))
        if isinstance(pulse, PeriodicPulse):  # a longer period means fewer pulses
            effects.append(multiply(derivative(model.expand(pulse.period), lever), subtract(quantity, after)))
    signs = {_sign(question, effect, {lever: values}) for effect in effects} - {0}
    return (signs.pop() or 0) if len(signs) == 1 else 0


def _sign(question: AdviceProblem, expr: Expr, levers: dict[str, Floats]) -> int | None:
    """The sign of `expr` at the starts that are tried, or None if it varies."""
    model = question.model
    fixed = {p.name: model.bind(Symbol(p.name)) for p in model.parameters if p.name in expr.names - {*levers}}
    x = dict(zip(model.states, question.spread.T[..., None], strict=True))
    found = np.nan_to_num(evaluate(substitute(expr, fixed), {**x, **levers, model.time: 1.0}))
    signs = {int(sign) for sign in np.unique(np.sign(found))} - {0}
    return None if len(signs) > 1 else sum(signs)

"""How seasons, pulses and dated changes bear on when a run may be judged."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from ecoepi.analysis.ensemble.plan import Plan
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.model.arithmetic import call, multiply, number, rewrite, substitute
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, Call, Expr, Quotient, Symbol
from ecoepi.model.functions import PERIODIC

FAR_FUTURE = 1e15
STOPPED = "stopped time"


def _formulas(plan: Plan) -> list[Expr]:
    return [*plan.equations.rates, *(part for pulse in plan.pulses for part in (pulse.trigger, *pulse.after))]


def is_driven(plan: Plan) -> bool:
    """Whether the clock matters, so that there are no equilibria to look for."""
    timed = any(plan.equations.time in formula.names for formula in _formulas(plan))
    return timed or any(pulse.period for pulse in plan.pulses)


@lru_cache(maxsize=64)
def periods(plan: Plan) -> tuple[Expr, ...]:
    """The period of each periodic pulse, and of each wave in time in the rates and pulses."""
    waves = (period for formula in _formulas(plan) for period in _waves(formula, plan))
    return (*(pulse.period for pulse in plan.pulses if pulse.period), *dict.fromkeys(waves))


@lru_cache(maxsize=64)
def dated_changes(plan: Plan) -> tuple[Expr, ...]:
    """The switches that change with time, but not periodically, as at the start of a campaign."""
    _, switches = hold_switches(_formulas(plan), plan.equations.time, set(plan.equations.states))
    return tuple(s.value for s in switches if s.timed and not any(_waves(s.value, plan)))


@lru_cache(maxsize=64)
def trends(plan: Plan) -> tuple[Expr, ...]:
    """The rates with their seasons stopped at the time `STOPPED`, so that only a trend reads the clock."""
    time, states = plan.equations.time, {*plan.equations.states}

    def stop(node: Expr, _: object) -> Expr | None:
        if node.names & states:
            return None
        return substitute(node, {time: Symbol(STOPPED)}) if any(_waves(node, plan)) else node

    return tuple(rewrite(rate, stop) for rate in plan.equations.rates)


def _waves(formula: Expr, plan: Plan) -> Iterator[Expr]:
    time = plan.equations.time
    turn = multiply(number(2), call("pi"))
    for node in formula.walk():
        if isinstance(node, Call) and time in node.names and not node.names & {*plan.equations.states}:
            lengths = {**dict.fromkeys(PERIODIC, turn), "floor": ONE, "mod": node.arguments[-1]}
            if node.function in lengths:
                yield Quotient(lengths[node.function], derivative(node.arguments[0], time))

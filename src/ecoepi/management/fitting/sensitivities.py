"""The forward sensitivity equations: s' = (df/dx) s + df/du, for each unknown's coordinate u."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.management.fitting.unknowns import written_out
from ecoepi.model.arithmetic import add, divide, multiply, number, substitute, subtract
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, ZERO, Expr, Symbol
from ecoepi.model.model import Model, Population
from ecoepi.model.pulses import PeriodicPulse
from ecoepi.model.structure import per_capita

# The stepper controls relative errors. This is added to the sensitivity of a logarithm, so that its error is
# judged absolutely, and its changes of sign cost no steps.
SHIFT = 100
# Beyond these, compiling the equations takes longer than differences do, and it cannot be interrupted.
_MOST_EQUATIONS, _MOST_OPERATIONS = 150, 10_000


def pace(key: str) -> str:
    """Names the derivative of an unknown by its coordinate. No name of a user's holds a space."""
    return f"pace {key}"


@dataclass(frozen=True)
class Sensitivities:
    model: Model  # with the sensitivities as further populations, by population and unknown
    relative: tuple[bool, ...]  # for each population, whether they are those of its logarithm


def sensitivities(model: Model, keys: tuple[str, ...], fixed: Mapping[str, Expr]) -> Sensitivities | None:
    """The equations for the unknowns in `keys`. None where those move the time of a jump, or are too many."""

    def bound(expr: Expr) -> Expr:
        return substitute(written_out(model, keys, expr), fixed)

    states = model.states
    rates = dict(zip(states, map(bound, model.rates), strict=True))
    held, switches = hold_switches(list(rates.values()), model.time, {*states, *keys})
    jumping = any(not switch.timed and switch.name in rate.names for switch in switches for rate in held)
    moving = any(not isinstance(p, PeriodicPulse) or bound(p.period).names for p in model.pulses)
    large = _operations(rates.values()) * (1 + len(keys)) > _MOST_OPERATIONS
    if jumping or moving or large or len(states) * len(keys) > _MOST_EQUATIONS:
        return None

    starts = {x: bound(Symbol(f"{x}(0)")) for x in states}
    jumps = [{x: bound(new) for x, new in pulse.jumps} for pulse in model.pulses]
    growth = {
        x: rate
        for x in states
        if x not in model.signed and ZERO not in (starts[x], *(jump.get(x) for jump in jumps))
        if (rate := per_capita(rates[x], x))
    }

    def name(x: str, key: str) -> str:
        return f"sensitivity {x} {key}"

    def change(expr: Expr, key: str) -> Expr:
        """The total derivative by the unknown's coordinate."""
        terms = [multiply(derivative(expr, key), Symbol(pace(key)))]
        for x in states:
            s = Symbol(name(x, key))
            moved = multiply(Symbol(x), subtract(s, number(SHIFT))) if x in growth else s
            terms.append(multiply(derivative(expr, x), moved))
        return add(*terms)

    def of_value(x: str, value: Expr, key: str) -> Expr:
        """The sensitivity where x is given this value."""
        return add(divide(change(value, key), value if x in growth else ONE), number(SHIFT * (x in growth)))

    added = tuple(
        Population(name(x, key), change(growth.get(x, rates[x]), key), of_value(x, starts[x], key))
        for x in states
        for key in keys
    )
    pulses = (
        replace(p, jumps=(*p.jumps, *((name(x, k), of_value(x, new[x], k)) for x in new for k in keys)))
        for p, new in zip(model.pulses, jumps, strict=True)
    )
    augmented = replace(
        model,
        populations=(*model.populations, *added),
        signed=model.signed | {each.name for each in added},
        pulses=tuple(pulses),
    )
    return Sensitivities(augmented, tuple(x in growth for x in states))


def _operations(exprs: Iterable[Expr]) -> int:
    """About how many arithmetic operations the compiled code for these formulas has."""
    return sum(len(node.children) for node in {node for expr in exprs for node in expr.walk()})

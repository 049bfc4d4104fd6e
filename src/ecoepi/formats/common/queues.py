"""SBML's rules for events that coincide, in formats whose pulses simply come one after the other."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

from ecoepi.formats.common.clocks import with_clocks
from ecoepi.formats.common.reshaping import fresh, names_of
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ZERO, Call, Comparison, Expr, Number, Symbol
from ecoepi.model.model import Model, Population
from ecoepi.model.pulses import PeriodicPulse, Pulse, ThresholdPulse
from ecoepi.model.trace import gave_up

CAUTION = "Pulses that coincide come one after the other here, and not by the rules of the SBML events."


def is_queued(model: Model) -> bool:
    """Whether plain pulses would act otherwise, if some were to coincide."""
    return any(p.queueing and (p.queueing.early or not p.queueing.persistent) for p in model.pulses)


def without_queue(model: Model) -> Model:
    """The model with plain pulses. If some coincide, new values are first put aside in further states."""
    if not is_queued(model) or not any(_coincide(model, *pair) for pair in combinations(model.pulses, 2)):
        return model
    states, model = model.states, with_clocks(model)
    first: list[Pulse] = []
    then: list[Pulse] = []
    for pulse in model.pulses:
        assert isinstance(pulse, ThresholdPulse) and pulse.queueing
        jumps, aside = dict(pulse.jumps), list[tuple[str, Expr]]()
        for name, value in pulse.jumps:
            if pulse.queueing.early and name in states and not model.expand(value).names.isdisjoint(states):
                kept = fresh(f"{name}_next", [*names_of(model), model.time])
                signed = model.signed | ({kept} if name in model.signed else set())
                model = replace(
                    model, populations=(*model.populations, Population(kept, ZERO, ZERO)), signed=signed
                )
                aside.append((kept, value))
                jumps[name] = Symbol(kept)
            if not pulse.queueing.persistent:
                jumps[name] = Call("piecewise", (jumps[name], pulse.condition, Symbol(name)))
        first += [ThresholdPulse(pulse.condition, tuple(aside))] if aside else []
        then.append(replace(pulse, jumps=tuple(jumps.items()), queueing=None))
    return replace(model, pulses=(*first, *then))


def _coincide(model: Model, one: Pulse, other: Pulse) -> bool:
    try:
        a, b = _moment(model, one), _moment(model, other)
    except InputError as error:
        gave_up("the test whether two pulses coincide", error)
        return False
    if isinstance(a, Number) and isinstance(b, Number):
        if isinstance(one, PeriodicPulse):
            return isinstance(other, PeriodicPulse) or (a != ZERO and b.value % a.value == 0)
        if isinstance(other, PeriodicPulse):
            return b != ZERO and a.value % b.value == 0
    return a == b


def _moment(model: Model, pulse: Pulse) -> Expr:
    """The period or the time of a pulse, or else its condition."""
    match model.bind(pulse.period if isinstance(pulse, PeriodicPulse) else pulse.condition):
        case Comparison(Symbol(model.time), ">=" | ">" | "=", due) | Comparison(
            due, "<=" | "<" | "=", Symbol(model.time)
        ):
            return due
        case other:
            return other

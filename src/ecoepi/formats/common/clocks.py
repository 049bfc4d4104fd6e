"""Periodic pulses in tools that know only thresholds, where a clock, one more state, says when one is due."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

from ecoepi.formats.common.reshaping import formulas_of, fresh, names_of
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, ZERO, Comparison, Product, Sum, Symbol
from ecoepi.model.model import Model, Population
from ecoepi.model.pulses import PeriodicPulse, Pulse, ThresholdPulse


def without_clocks(model: Model) -> Model:
    return reduce(_periodic, model.pulses, model)


def _periodic(model: Model, pulse: Pulse) -> Model:
    if not isinstance(pulse, ThresholdPulse):
        return model
    jumps = dict(pulse.jumps)
    for clock in (p for p in model.populations if p.name in jumps and p.rate == ZERO and len(jumps) > 1):
        own = Symbol(clock.name)
        match pulse.condition, jumps[clock.name]:
            case Comparison(Symbol(model.time), ">=" | ">", due), Sum((counted, step)) if counted == own:
                pass
            case _:
                continue
        if due == own and model.expand(step) == model.expand(clock.start or ZERO):
            period = step
        elif isinstance(due, Product) and due.factors[0] == own and step == clock.start == ONE:
            period = due.factors[1] if len(due.factors) == 2 else Product(due.factors[1:])
        else:
            continue
        length = model.expand(period)
        if not length.names and approximate(length) <= 0:
            continue
        others = tuple((name, value) for name, value in pulse.jumps if name != clock.name)
        regular = PeriodicPulse(period, others, pulse.label, pulse.place, pulse.queueing)
        simpler = replace(
            model,
            populations=tuple(p for p in model.populations if p is not clock),
            signed=model.signed - {clock.name},
            pulses=tuple(regular if each is pulse else each for each in model.pulses),
        )
        used = {name for formula in formulas_of(simpler) for name in formula.names}
        used.update(name for each in simpler.pulses for name, _ in each.jumps)
        used.update(name for each in simpler.scenarios for name, _ in each.changes)
        steady = length.names.isdisjoint([*model.states, model.time])
        if steady and used.isdisjoint([clock.name, f"{clock.name}(0)"]):
            return simpler
    return model


def with_clocks(model: Model) -> Model:
    pulses: list[Pulse] = []
    for pulse in model.pulses:
        if isinstance(pulse, PeriodicPulse):
            clock = Symbol(fresh("pulse", [*names_of(model), model.time]))
            due = Comparison(Symbol(model.time), ">=", Product((clock, pulse.period)))
            jumps = (*pulse.jumps, (clock.name, Sum((clock, ONE))))
            pulses.append(ThresholdPulse(due, jumps, pulse.label, queueing=pulse.queueing))
            model = replace(model, populations=(*model.populations, Population(clock.name, ZERO, ONE)))
        else:
            pulses.append(pulse)
    return replace(model, pulses=tuple(pulses))

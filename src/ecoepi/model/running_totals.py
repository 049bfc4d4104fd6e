"""Running totals, such as deaths so far. They grow while the rest of a model is at rest, or repeats."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE
from ecoepi.model.model import Model
from ecoepi.model.pulses import ThresholdPulse


def running_totals(model: Model) -> tuple[str, ...]:
    """The populations on which no rate, condition or size of a jump depends, if any others are left."""
    trees = [*model.rates, *map(model.expand, model.assumptions)]
    acting = {name.removesuffix("(0)") for tree in trees for name in tree.names}
    for pulse in model.pulses:
        acting |= model.expand(pulse.condition).names if isinstance(pulse, ThresholdPulse) else frozenset()
        for name, value in pulse.jumps:
            new = model.expand(value)
            acting |= new.names - {name} if derivative(new, name) == ONE else new.names | {name}
    cumulative = tuple(name for name in model.states if name not in acting)
    return cumulative if len(cumulative) < len(model.states) else ()


def leaving_out(model: Model, names: Collection[str]) -> Model:
    """The model without these populations. Formulas are written out, since they may use their starts."""
    if not names:
        return model
    # The other starts stay symbols, so that what depends on them follows when they are varied.
    unstarted = (p if p.name in names else replace(p, start=None) for p in model.populations)
    expand = replace(model, populations=tuple(unstarted)).expand
    kept = (
        replace(p, rate=expand(p.rate), start=p.start and expand(p.start))
        for p in model.populations
        if p.name not in names
    )
    standing = (d for d in model.definitions if (expand(d.body).names - {*d.arguments}).isdisjoint(names))
    return replace(
        model,
        populations=tuple(kept),
        definitions=tuple(standing),
        pulses=tuple(replace(p, jumps=tuple(j for j in p.jumps if j[0] not in names)) for p in model.pulses),
        infected=tuple(name for name in model.infected if name not in names),
        points=(),
    )

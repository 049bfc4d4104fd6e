"""A model of which some values differ from run to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from numpy.typing import ArrayLike

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.problem import Equations, Names, decisive_values
from ecoepi.dynamics.kinds import kind_for
from ecoepi.engine.runs import LanePulse
from ecoepi.model.arithmetic import call
from ecoepi.model.arrays import Floats
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, ZERO, Expr, Number, Symbol
from ecoepi.model.model import Model
from ecoepi.model.pulses import PeriodicPulse, Pulse, rewritten

Columns = Mapping[str, Floats]  # keyed as `Model.set` is, with a value for each run


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    equations: Equations
    fixed: Mapping[str, float]
    starts: Mapping[str, Expr]  # in terms of the keys that vary
    pulses: tuple[LanePulse, ...]  # as the engine takes them, but not yet in logarithms

    def parameters(self, columns: Columns) -> dict[str, ArrayLike]:
        return {**self.fixed, **columns}

    def start(self, name: str, columns: Columns) -> Floats | float:
        start = self.starts[name]
        return float(start.value) if isinstance(start, Number) else evaluate(start, self.parameters(columns))


@lru_cache(maxsize=64)
def plan_for(given: Model, keys: Names) -> Plan:
    kind_for(given, "ensemble")

    def with_varied_starts(start: Expr | None) -> Model:
        populations = (replace(p, start=start) if f"{p.name}(0)" in keys else p for p in given.populations)
        return replace(given, populations=tuple(populations))

    with_varied_starts(ONE).require_starts()
    # A start without a value stays a symbol, in the other starts and in the rates too.
    model = with_varied_starts(None)
    starts = {p.name: model.expand(p.start or Symbol(f"{p.name}(0)")) for p in model.populations}
    pulses = tuple(rewritten(pulse, model.expand) for pulse in model.pulses)
    lane_pulses = tuple(_lane_pulse(model, pulse) for pulse in pulses)
    of_pulses = (e for each in lane_pulses for e in (each.period or ZERO, each.trigger, *each.after))
    parts = [*model.rates, *of_pulses]
    used = frozenset().union(*(part.names for part in parts))
    needed = used.union(*(start.names for start in starts.values())) - keys
    exact = {p.name: model.bind(Symbol(p.name)) for p in model.parameters if p.name in needed}
    decisive = decisive_values(parts, exact)
    names = tuple(sorted(used & {*exact, *keys}))  # whichever vary, so that the code is shared
    equations = Equations(model.time, model.states, model.signed, names, model.rates, decisive, pulses)
    fixed = {name: approximate(value) for name, value in exact.items()}
    return Plan(given, equations, fixed, starts, lane_pulses)


def _lane_pulse(model: Model, pulse: Pulse) -> LanePulse:
    after = tuple(dict(pulse.jumps).get(name, Symbol(name)) for name in model.states)
    if isinstance(pulse, PeriodicPulse):
        return LanePulse(pulse.period, ZERO, after, bool(pulse.queueing))
    return LanePulse(None, call("piecewise", ONE, pulse.condition, ZERO), after, bool(pulse.queueing))

"""A model as a run takes it: its equations, its numbers, and who stays absent."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress, product

import numpy as np

from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.analysis.simulation.vanishing import staying, without
from ecoepi.model import limits
from ecoepi.model.arithmetic import Undefined, call, substitute
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ZERO, Call, Expr, Number, Power
from ecoepi.model.model import Model
from ecoepi.model.pulses import PeriodicPulse, Pulse, ThresholdPulse, pulse_formulas, rewritten

Names = frozenset[str]


def named(names: Iterable[str], flags: Flags) -> Names:
    """The names whose flags are set."""
    return frozenset(compress(names, flags))


@dataclass(frozen=True)
class Equations:
    """A model's equations without its numbers: all that the machine code may depend on."""

    time: str
    states: tuple[str, ...]
    signed: Names
    parameters: tuple[str, ...]
    rates: tuple[Expr, ...]
    decisive: tuple[tuple[str, Expr], ...]  # as `decisive_values` gives them
    pulses: tuple[Pulse, ...] = ()  # with definitions written out


@dataclass(frozen=True, eq=False)
class InitialValueProblem:
    equations: Equations
    parameters: Floats
    start: Floats
    resting: Names  # not zero, and exactly at rest: round-off must not push them off an unstable point
    on_threshold: Names  # exactly at a jump: a logarithm's round-off must not choose their side
    periods: Mapping[int, float] = field(default_factory=dict)  # of the periodic pulses, by their index

    @classmethod
    def of(cls, model: Model) -> InitialValueProblem:
        bound = dict(zip(model.states, model.bound_rates, strict=True))
        model.require_starts()
        start = np.array([approximate(model.starts[name]) for name in model.states])
        pulses = tuple(_written_out(model, pulse) for pulse in model.pulses)
        formulas = [*model.rates, *(part for pulse in pulses for part in pulse_formulas(pulse))]
        pulsed = {name for pulse in pulses for name, _ in pulse.jumps}
        used = frozenset().union(*(formula.names for formula in formulas))
        values = {p.name: p.value for p in model.parameters if p.name in used and p.value is not None}
        decisive = decisive_values(formulas, values)

        def rests(name: str, group: Names) -> bool:
            try:
                return substitute(bound[name], {other: model.starts[other] for other in group}) == ZERO
            except Undefined:
                return False

        return cls(
            Equations(model.time, model.states, model.signed, tuple(values), model.rates, decisive, pulses),
            np.array([approximate(value) for value in values.values()]),
            start,
            frozenset(
                name for name in staying(set(model.states) - pulsed, rests) if model.starts[name] != ZERO
            ),
            _on_threshold(model),
            {j: _period(model, p) for j, p in enumerate(model.pulses) if isinstance(p, PeriodicPulse)},
        )

    @property
    def absent(self) -> Names:
        """The populations that are zero at the start, and so for ever."""
        return absent_for_ever(self.equations, named(self.equations.states, self.start == 0))


def decisive_values(formulas: Iterable[Expr], values: Mapping[str, Expr]) -> tuple[tuple[str, Expr], ...]:
    """The values that can change the form of a rate: zeros, and the numbers in exponents."""
    powers = (node for formula in formulas for node in formula.walk() if isinstance(node, Power))
    in_exponents = frozenset().union(*(node.exponent.names for node in powers))
    return tuple(
        (name, value)
        for name, value in values.items()
        if value == ZERO or (name in in_exponents and isinstance(value, Number))
    )


def _written_out(model: Model, pulse: Pulse) -> Pulse:
    for formula in pulse_formulas(pulse):
        model.bind(formula, pulse.place)  # refuses a missing value
    return rewritten(pulse, model.expand)


def _period(model: Model, pulse: PeriodicPulse) -> float:
    with limits.defined(pulse.place):
        period = approximate(model.bind(pulse.period, pulse.place))
    if period <= 0:
        raise InputError(
            "The time between pulses is {period:g}.", "Give a positive value.", pulse.place, period=period
        )
    return period


def _on_threshold(model: Model) -> Names:
    """The populations that lie exactly on a threshold, at the start or after a pulse."""
    conditions = [model.bind(p.condition) for p in model.pulses if isinstance(p, ThresholdPulse)]
    _, switches = hold_switches([*model.bound_rates, *conditions], model.time, set(model.states))
    states = [{**model.starts, model.time: ZERO}]
    states += [{name: model.bind(value) for name, value in pulse.jumps} for pulse in model.pulses]
    found: set[str] = set()
    for switch, state in product(switches, states):
        with suppress(Undefined):
            level = substitute(switch.surface, state)
            steps = isinstance(switch.value, Call) and switch.value.function == "floor"
            if level == ZERO or (steps and call("floor", level) == level):
                found |= switch.surface.names
    return frozenset(found) - {model.time}


@lru_cache(maxsize=256)
def absent_among(equations: Equations, zeros: Names) -> Names:
    """Those of the `zeros` that stay zero between pulses, alone or as a group such as E and I."""
    return _staying_zero(equations, zeros, [dict(zip(equations.states, equations.rates, strict=True))])


@lru_cache(maxsize=256)
def absent_for_ever(equations: Equations, zeros: Names) -> Names:
    """Those of the `zeros` that stay zero between pulses, and that no pulse brings in."""
    rates = dict(zip(equations.states, equations.rates, strict=True))
    return _staying_zero(equations, zeros, [rates, *(dict(pulse.jumps) for pulse in equations.pulses)])


def _staying_zero(equations: Equations, zeros: Names, changes: list[dict[str, Expr]]) -> Names:
    values = dict(equations.decisive)

    def stays(name: str, group: Names) -> bool:
        return all(without(substitute(c.get(name, ZERO), values), group, values) == ZERO for c in changes)

    return staying(zeros, stays)

"""A model's numbers, and its equations in the coordinates that suit them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ecoepi.analysis.simulation.cancellation import factor_small_arguments, write_out_ratios
from ecoepi.analysis.simulation.logarithms import in_logarithms, log_name
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.analysis.simulation.vanishing import staying, without
from ecoepi.engine.lowering import Floats
from ecoepi.engine.system import Kind, System
from ecoepi.model.arithmetic import Undefined, add, call, substitute
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ZERO, Call, Expr, Number, Power, Quotient, Sum, Symbol
from ecoepi.model.model import Model
from ecoepi.model.structure import per_capita

Names = frozenset[str]


@dataclass(frozen=True)
class Equations:
    """All that the machine code may depend on."""

    time: str
    states: tuple[str, ...]
    signed: Names
    parameters: tuple[str, ...]
    rates: tuple[Expr, ...]
    # Values that can change the form of a rate: zeros, and those of exponents.
    decisive: tuple[tuple[str, Expr], ...]


@dataclass(frozen=True, eq=False)
class Problem:
    equations: Equations
    parameters: Floats
    start: Floats
    resting: Names  # not zero, and exactly at rest: round-off must not push them off an unstable point
    on_threshold: Names  # exactly at a jump: a logarithm's round-off must not choose their side

    @classmethod
    def of(cls, model: Model) -> Problem:
        bound = dict(zip(model.states, model.bound_rates, strict=True))
        start = _start(model)
        used = frozenset().union(*(rate.names for rate in model.rates))
        values = {p.name: p.value for p in model.parameters if p.name in used and p.value is not None}
        powers = (node for rate in model.rates for node in rate.walk() if isinstance(node, Power))
        in_exponents = frozenset().union(*(node.exponent.names for node in powers))
        decisive = tuple(
            (name, value)
            for name, value in values.items()
            if value == ZERO or (name in in_exponents and isinstance(value, Number))
        )

        def rests(name: str, group: Names) -> bool:
            try:
                return substitute(bound[name], {other: model.starts[other] for other in group}) == ZERO
            except Undefined:
                return False

        return cls(
            Equations(model.time, model.states, model.signed, tuple(values), model.rates, decisive),
            np.array([approximate(value) for value in values.values()]),
            start,
            frozenset(name for name in staying(set(model.states), rests) if model.starts[name] != ZERO),
            _on_threshold(model),
        )

    @property
    def absent(self) -> Names:
        zeros = (name for name, x in zip(self.equations.states, self.start, strict=True) if x == 0)
        return absent_among(self.equations, frozenset(zeros))


def _start(model: Model) -> Floats:
    if missing := [p for p in model.populations if p.start is None]:
        raise InputError(
            "No starting value is given for {names}.",
            'Add a line such as `{first}(0) = 1`, or pass `--set "{first}(0)=1"`.',
            missing[0].place,
            names=", ".join(p.name for p in missing),
            first=missing[0].name,
        )
    return np.array([approximate(model.starts[name]) for name in model.states])


def _on_threshold(model: Model) -> Names:
    _, switches = hold_switches(model.bound_rates, model.time, set(model.states))
    found: set[str] = set()
    for switch in switches:
        with suppress(Undefined):
            level = substitute(switch.surface, {**model.starts, model.time: ZERO})
            steps = isinstance(switch.value, Call) and switch.value.function == "floor"
            if level == ZERO or (steps and call("floor", level) == level):
                found |= switch.surface.names
    return frozenset(found) - {model.time}


@lru_cache(maxsize=256)
def absent_among(equations: Equations, zeros: Names) -> Names:
    """Those of the `zeros` that stay zero, alone or as a group such as the exposed and the infected."""
    values = dict(equations.decisive)
    rates = dict(zip(equations.states, equations.rates, strict=True))
    return staying(zeros, lambda name, group: without(substitute(rates[name], values), group, values) == ZERO)


def plain_system(equations: Equations, absent: Names) -> System:
    """The rates as they were written, less the terms of absent populations."""
    values = dict(equations.decisive)
    rates = (
        ZERO if name in absent else without(rate, absent, values) if absent else rate
        for name, rate in zip(equations.states, equations.rates, strict=True)
    )
    kinds = tuple[Kind, ...]("signed" if x in equations.signed else "nonnegative" for x in equations.states)
    return System(equations.time, equations.states, kinds, equations.parameters, tuple(rates))


@lru_cache(maxsize=256)
def adapted_system(equations: Equations, zeros: Names, resting: Names, faint: Names, plain: Names) -> System:
    """In logarithms for populations with a per-capita form and for the `faint`, except for the `plain`."""
    values = dict(equations.decisive)
    system = plain_system(equations, absent_among(equations, zeros))
    rates = {
        x: ZERO if x in resting else factor_small_arguments(rate, set(equations.states) - equations.signed)
        for x, rate in zip(system.variables, system.rates, strict=True)
    }
    growth = {
        x: _growth(rate, x, values, x in faint)
        for x, rate in rates.items()
        if x not in equations.signed | zeros | resting | plain
    }
    logged = {x: rate for x, rate in growth.items() if rate}
    held, switches = hold_switches(list((rates | logged).values()), system.time, set(rates))

    # A trial stage may dip below zero, where a root or a logarithm would have no value.
    floors = {x: call("max", Symbol(x), ZERO) for x in rates if x not in logged and x not in equations.signed}

    def convert(expr: Expr) -> Expr:
        return in_logarithms(write_out_ratios(expr), logged.keys(), values)

    return replace(
        system,
        variables=tuple(log_name(x) if x in logged else x for x in rates),
        kinds=tuple("log" if x in logged else kind for x, kind in zip(rates, system.kinds, strict=True)),
        rates=tuple(substitute(convert(rate), floors) for rate in held),
        switches=tuple(replace(s, value=convert(s.value), surface=convert(s.surface)) for s in switches),
    )


def _growth(rate: Expr, name: str, values: Mapping[str, Expr], forced: bool) -> Expr | None:
    """The per-capita rate. Values are put in only where needed, since other values then need other code."""
    if found := per_capita(rate, name) or per_capita(substitute(rate, values), name):
        return found
    if not forced:
        return None
    terms = rate.terms if isinstance(rate, Sum) else (rate,)
    return add(*(per_capita(term, name) or Quotient(term, Symbol(name)) for term in terms))

"""The equations in the coordinates that suit a state: logarithms where they help, and zeros left out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ecoepi.analysis.simulation.cancellation import factor_small_arguments, write_out_ratios
from ecoepi.analysis.simulation.logarithms import in_logarithms, log_name
from ecoepi.analysis.simulation.probe import Probe
from ecoepi.analysis.simulation.problem import Equations, InitialValueProblem, Names, absent_among, named
from ecoepi.analysis.simulation.pulses import comparisons, watching
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.analysis.simulation.trajectory import populations
from ecoepi.analysis.simulation.vanishing import without
from ecoepi.engine.system import FAINT, CompiledSystem, VariableKind
from ecoepi.model.arithmetic import add, call, substitute
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.expr import ZERO, Expr, Quotient, Symbol, terms_of
from ecoepi.model.structure import per_capita


class RunCoordinates:
    """Chooses, as one run goes on, which of its populations are stepped as logarithms.

    `system` is the equations in those coordinates. `probe` evaluates the equations being stepped, which are
    others while the run slides. `parameters` ends with the side of each threshold that the run is on.
    """

    def __init__(
        self,
        problem: InitialValueProblem,
        faint: Names,
        passive: Names,
        on_change: Callable[[CompiledSystem], None],
    ) -> None:
        self._equations, self._resting, self._on_change = problem.equations, problem.resting, on_change
        self._faint, self._plain, self._passive = faint, problem.on_threshold, passive
        self.parameters = np.append(problem.parameters, np.zeros(len(comparisons(problem.equations))))
        self._probes: dict[CompiledSystem, Probe] = {}

    def mark_faint(self, flags: Flags) -> None:
        """These populations are about to underflow, and need logarithms even without a per-capita form."""
        self._faint |= named(self._equations.states, flags) - self._equations.signed
        self._plain -= self._faint

    def mark_plain(self, flags: Flags) -> None:
        """These populations must not be stepped as logarithms."""
        self._plain |= named(self._equations.states, flags)
        self._faint -= self._plain

    def place(self, y: Floats, logged: Flags) -> None:
        """As `choose`, for a start or the state after a pulse, in which any population may be faint."""
        self.mark_faint((logged | (y > 0)) & (populations(y, logged) < FAINT**0.5))
        self.choose(y, logged)

    def choose(self, y: Floats, logged: Flags) -> None:
        """Converts `y`, whose `logged` entries are logarithms, in place to the coordinates that suit it."""
        equations, zeros = self._equations, named(self._equations.states, ~logged & (y == 0)) - self._passive
        self.system = watching(
            equations, adapted_system(equations, zeros, self._resting, self._faint, self._plain)
        )
        self.use(self.system)
        rising, falling = self.probe.logged & ~logged, logged & ~self.probe.logged
        y[rising] = np.log(y[rising])
        y[falling] = np.where(y < math.log(FAINT), 0, populations(y, logged))[falling]

    def use(self, system: CompiledSystem) -> None:
        """Steps these equations from now on."""
        if system not in self._probes:
            self._probes[system] = Probe(system, self.parameters)
        self.probe = self._probes[system]
        self._on_change(system)


def plain_system(equations: Equations, absent: Names) -> CompiledSystem:
    """The rates as they were written, less the terms of absent populations."""
    values = dict(equations.decisive)
    rates = (
        ZERO if name in absent else without(rate, absent, values) if absent else rate
        for name, rate in zip(equations.states, equations.rates, strict=True)
    )
    kinds = tuple[VariableKind, ...](
        "signed" if x in equations.signed else "nonnegative" for x in equations.states
    )
    return CompiledSystem(equations.time, equations.states, kinds, equations.parameters, tuple(rates))


@lru_cache(maxsize=256)
def adapted_system(
    equations: Equations, zeros: Names, resting: Names, faint: Names, plain: Names
) -> CompiledSystem:
    """The equations in logarithms of the populations with a per-capita rate, and of the `faint`.

    The `plain` and the `zeros` are left as they are, and the `resting` get the rate zero.
    """
    values = dict(equations.decisive)
    system = plain_system(equations, absent_among(equations, zeros))
    rates = {
        x: ZERO if x in resting else factor_small_arguments(rate, set(equations.states) - equations.signed)
        for x, rate in zip(system.variables, system.rates, strict=True)
    }
    growth = {
        x: growth_rate(rate, x, values, forced=x in faint)
        for x, rate in rates.items()
        if x not in equations.signed | zeros | resting | plain and (rate != ZERO or x in faint)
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


def growth_rate(rate: Expr, name: str, values: Mapping[str, Expr], *, forced: bool) -> Expr | None:
    """The per-capita rate, or None if the rate has no factor `name` and division is not `forced`.

    The `values` are put in only where needed, since other values then need other code.
    """
    if found := per_capita(rate, name) or per_capita(substitute(rate, values), name):
        return found
    if not forced:
        return None
    return add(*(per_capita(term, name) or Quotient(term, Symbol(name)) for term in terms_of(rate)))

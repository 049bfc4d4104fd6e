"""The program for a group of runs, which depends on who is absent or faint in them."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from ecoepi.analysis.ensemble.plan import Plan
from ecoepi.analysis.simulation.coordinates import adapted_system
from ecoepi.analysis.simulation.logarithms import in_logarithms
from ecoepi.analysis.simulation.problem import Equations, Names, absent_among
from ecoepi.analysis.simulation.pulses import logged_names
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.engine.runs import LanePulse, Program
from ecoepi.model.arithmetic import call
from ecoepi.model.expr import ZERO, Expr


def with_zeros(equations: Equations, parameters: Names) -> Equations:
    """The equations for runs in which these parameters are zero, which may take away an inflow."""
    return replace(equations, decisive=(*equations.decisive, *((name, ZERO) for name in sorted(parameters))))


@lru_cache(maxsize=256)
def program_for(plan: Plan, switched_off: Names, zeros: Names, faint: Names, observed: bool) -> Program:
    equations, nobody = with_zeros(plan.equations, switched_off), frozenset[str]()
    system = adapted_system(equations, zeros, nobody, faint, nobody)
    logged = logged_names(equations, system)

    def convert(expr: Expr) -> Expr:
        return in_logarithms(expr, logged, dict(equations.decisive))

    def converted(pulse: LanePulse) -> LanePulse:
        pairs = zip(equations.states, pulse.after, strict=True)
        after = (convert(call("log", new) if x in logged else new) for x, new in pairs)
        return replace(pulse, trigger=convert(pulse.trigger), after=tuple(after))

    pulses = tuple(map(converted, plan.pulses))
    if not pulses:
        return Program(system, observed=observed)
    _, thresholds = hold_switches([pulse.trigger for pulse in pulses], system.time, set(system.variables))
    switches = (*system.switches, *(replace(s, name=f"pulse {s.name}") for s in thresholds))
    absent = tuple(sorted(map(equations.states.index, absent_among(equations, zeros))))
    return Program(replace(system, switches=switches), pulses, absent, observed)

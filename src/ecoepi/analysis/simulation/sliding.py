"""Filippov's sliding motion, along a jump in the rates that traps a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ecoepi.analysis.simulation.probe import Probe
from ecoepi.analysis.simulation.state import RunState
from ecoepi.engine.system import CompiledSystem
from ecoepi.model.arithmetic import add, compare, join, multiply, number, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ZERO, Expr, Quotient


def slide(run: RunState, f: Floats) -> None:
    """Follows the threshold across which the run chatters at the rates `f`, if both sides push towards it."""
    probe, t, y, instant = run.coordinates.probe, run.t, run.y, 1e-6 * run.h
    system, points = probe.system, [(t + nudge, y + nudge * f) for nudge in (-instant, instant)]
    behind, ahead = (probe.modes(*point) for point in points)
    crossed = [j for j, s in enumerate(system.switches) if behind[j] != ahead[j] and not s.timed]
    held = frozenset().union(*(rate.names for rate in system.rates))
    if not (jumps := [j for j in crossed if system.modes[j] in held]):
        return
    surface = system.switches[jumps[0]].surface
    before, after = (probe.function(surface)(*point, ahead)[0] for point in points)
    sides = [{system.modes[j]: int(modes[j]) for j in crossed} for modes in (behind, ahead)]
    below, above = sides if before < after else reversed(sides)
    along = _sliding_system(system, below, above, surface)
    if system is not run.coordinates.system or Probe(along, probe.parameters).switches(t, y)[-1]:
        run.end("sliding")
        return
    run.sliding_from = t if run.sliding_from is None else run.sliding_from
    run.coordinates.use(along)


def _sliding_system(
    system: CompiledSystem, below: Mapping[str, int], above: Mapping[str, int], surface: Expr
) -> CompiledSystem:
    """Filippov's motion: the blend of the two sides' rates that keeps `surface` constant.

    `below` and `above` give the switches that differ across it. The exit is where a side stops pushing in.
    """
    sides = [{name: number(value) for name, value in side.items()} for side in (below, above)]
    lower, upper = ([substitute(rate, side) for rate in system.rates] for side in sides)

    def climb(rates: Sequence[Expr]) -> Expr:
        along = (multiply(derivative(surface, y), f) for y, f in zip(system.variables, rates, strict=True))
        return add(derivative(surface, system.time), *along)

    rise, fall = climb(lower), climb(upper)
    blend = (
        f if f == g else Quotient(subtract(multiply(rise, g), multiply(fall, f)), subtract(rise, fall))
        for f, g in zip(lower, upper, strict=True)
    )
    others = tuple(switch for switch in system.switches if switch.name not in below)
    leaves = join(
        "or", system.exit, compare(rise, "<", ZERO), compare(fall, ">", ZERO), compare(rise, "=", fall)
    )
    unheld = substitute(leaves, {switch.name: switch.value for switch in others})
    return replace(system, rates=tuple(blend), switches=others, exit=unheld)

"""The variational equations, which say how a small change of the state grows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from ecoepi.analysis.simulation.coordinates import growth_rate
from ecoepi.analysis.simulation.problem import Equations, Names
from ecoepi.analysis.simulation.pulses import prepared
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.analysis.simulation.vanishing import without
from ecoepi.model.arithmetic import add, call, divide, multiply, substitute, subtract
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, ZERO, Call, Comparison, Expr, Symbol
from ecoepi.model.pulses import ThresholdPulse
from ecoepi.model.structure import irreducible_blocks

Block = tuple[int, ...]


@dataclass(frozen=True)
class Variational:
    """A change is measured in log x for the `relative` populations, and in x for the others.

    On the face without the `absent`, the Jacobian is block triangular. Each diagonal block is followed alone.
    """

    equations: Equations
    absent: Names
    relative: Names

    @cached_property
    def present(self) -> Block:
        return tuple(i for i, x in enumerate(self.equations.states) if x not in self.absent)

    @cached_property
    def invaders(self) -> tuple[Block, ...]:
        """The groups of absent populations that feed one another, such as the exposed and the infected."""
        states, values = self.equations.states, dict(self.equations.decisive)
        outer = [i for i, x in enumerate(states) if x in self.absent]
        changes = [dict(zip(states, self.equations.rates, strict=True))]
        changes += [dict(pulse.jumps) for pulse in self.equations.pulses]

        def feeds(j: int, i: int) -> bool:
            slopes = (derivative(substitute(c.get(states[i], ZERO), values), states[j]) for c in changes)
            return any(without(slope, self.absent, values) != ZERO for slope in slopes)

        found = irreducible_blocks([[feeds(j, i) for j in outer] for i in outer])
        return tuple(tuple(outer[k] for k in block) for block in found)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        return (self.present, *self.invaders) if self.present else self.invaders

    @cached_property
    def velocity(self) -> tuple[Expr, ...]:
        def growth(x: str, rate: Expr) -> Expr:
            (exact,) = prepared(self.equations, [rate], frozenset())
            return growth_rate(exact, x, {}, forced=True) or ZERO

        pairs = zip(self.equations.states, self.equations.rates, strict=True)
        return tuple(growth(x, rate) if x in self.relative else rate for x, rate in pairs)

    def gradient(self, expr: Expr) -> tuple[Expr, ...]:
        """The derivatives of `expr` by each population's coordinate, and last by time."""
        names = (*self.equations.states, self.equations.time)
        return tuple(multiply(derivative(expr, x), Symbol(x) if x in self.relative else ONE) for x in names)

    @lru_cache(maxsize=256)  # noqa: B019
    def jump_slopes(self, pulse: int) -> tuple[Expr, ...]:
        """Row by row, the gradient of each coordinate after the pulse."""
        jumps, rows = dict(self.augmented.pulses[pulse].jumps), list[Expr]()
        for x in self.equations.states:
            (new,) = prepared(self.equations, [jumps.get(x, Symbol(x))], frozenset())
            scale = new if x in self.relative and new != ZERO else ONE
            rows += (divide(slope, scale) for slope in self.gradient(new))
        return tuple(rows)

    @lru_cache(maxsize=256)  # noqa: B019
    def normal(self, threshold: Comparison) -> tuple[Expr, ...]:
        return self.gradient(subtract(threshold.left, threshold.right))

    @cached_property
    def augmented(self) -> Equations:
        """The equations, and after them V' = J V for each block, row by row."""
        jacobian = [self.gradient(rate) for rate in self.velocity]
        rates = {
            _entry(i, k): add(*(multiply(jacobian[i][j], Symbol(_entry(j, k))) for j in block))
            for block in self.blocks
            for i in block
            for k in block
        }
        equations = self.equations
        return replace(
            equations,
            states=(*equations.states, *rates),
            signed=equations.signed | set(rates),
            rates=(*equations.rates, *rates.values()),
            pulses=(*equations.pulses, *_crossings(equations)),
        )


@lru_cache(maxsize=64)
def variational(equations: Equations, absent: Names, relative: Names) -> Variational:
    """A cached `Variational`, shared between models that differ only in values."""
    return Variational(equations, absent, relative)


def _entry(i: int, k: int) -> str:
    return f"tangent {i} {k}"


def _crossings(equations: Equations) -> Sequence[ThresholdPulse]:
    """An empty pulse wherever a rate jumps with the state, since a change of the state jumps there too."""
    held, switches = hold_switches(equations.rates, equations.time, set(equations.states))
    used = frozenset().union(*(rate.names for rate in held))
    surfaces = (
        call("sin", multiply(call("pi"), s.surface))
        if isinstance(s.value, Call) and s.value.function == "floor"
        else s.surface
        for s in switches
        if s.name in used and not s.timed
    )
    return [ThresholdPulse(Comparison(surface, "=", ZERO), ()) for surface in dict.fromkeys(surfaces)]

"""Differential equations in the form that the integrator takes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

from ecoepi.model.arithmetic import add, call, divide, multiply, number, power
from ecoepi.model.calculus import as_piecewise
from ecoepi.model.expr import FALSE, ONE, ZERO, Call, Expr, Negative, Number, Power, Product, Quotient, Sum
from ecoepi.model.functions import PERIODIC

VariableKind = Literal["log", "nonnegative", "signed"]

LARGEST = 1e300  # a value past this ends a run, while there is still room to compute with it
FAINT = 1e-100  # below this, a product of plain populations, as in S I/(S + I), is about to underflow
ABSOLUTE_TOLERANCE = 1e-280  # keeps a signed variable that decays for ever clear of subnormal numbers
NEGLIGIBLE_RATE = 1e-7  # as a share of the gross rate: the run's own error can give so much


@dataclass(frozen=True)
class Switch:
    """A whole number that depends on time and state. No step crosses a change in it.

    The rates may use `name`, which is held at the value from the step's start, so that each step is smooth.
    """

    name: str
    value: Expr
    surface: Expr  # `value` changes at certain levels of this
    timed: bool  # it does not depend on the state


@dataclass(frozen=True)
class CompiledSystem:
    time: str
    variables: tuple[str, ...]
    kinds: tuple[VariableKind, ...]
    parameters: tuple[str, ...]
    rates: tuple[Expr, ...]
    switches: tuple[Switch, ...] = ()
    exit: Expr = FALSE  # a run stops where this condition comes to hold

    @cached_property
    def modes(self) -> tuple[str, ...]:
        return tuple(switch.name for switch in self.switches)

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        return (self.time, *self.variables, *self.parameters, *self.modes)

    @cached_property
    def switch_values(self) -> tuple[Expr, ...]:
        """The value of each switch, and last the exit condition as 1 or 0."""
        return (*(switch.value for switch in self.switches), call("piecewise", ONE, self.exit, ZERO))

    @cached_property
    def step_cost(self) -> float:
        """The work of one attempted step in one of many lanes, in the millionths that `spend` takes."""
        parts = {node for rate in self.rates for node in rate.walk()}
        return 0.03 * len(self.variables) + 0.003 * len(parts)

    @cached_property
    def gross_rates(self) -> tuple[Expr, ...]:
        pairs = zip(self.kinds, self.rates, strict=True)
        return tuple(ZERO if kind == "log" else gross_rate(rate) for kind, rate in pairs)


def gross_rate(rate: Expr) -> Expr:
    """What the rate would be if its terms did not cancel, which is the scale of its round-off."""

    @cache
    def gross(node: Expr) -> Expr:
        match as_piecewise(node):
            case Sum(terms):
                return add(*map(gross, terms))
            case Negative(operand):
                return gross(operand)
            case Product(factors):
                return multiply(*map(gross, factors))
            case Quotient(numerator, denominator):
                return Quotient(gross(numerator), call("abs", denominator))
            case Power(base, Number(n)) if n >= 1:
                return multiply(gross(base), power(call("abs", base), number(n - 1)))
            case Call("piecewise", parts):
                return call("piecewise", *(part if k % 2 else gross(part) for k, part in enumerate(parts)))
            case Call("log", (u,)):
                return add(call("abs", node), divide(gross(u), Call("abs", (u,))))
            case Call(function, (u,)) if function in PERIODIC:
                return add(call("abs", node), gross(u))
        return call("abs", node)

    return gross(rate)

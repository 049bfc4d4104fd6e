"""The common period of a model's pulses and seasons, read from the form of its formulas."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.model.arithmetic import Undefined, call, rebuild, rewrite, substitute, subtract
from ecoepi.model.calculus import derivative
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, ZERO, Call, Expr, Number, Power, Sum, Symbol
from ecoepi.model.model import Model
from ecoepi.model.pulses import pulse_formulas
from ecoepi.model.trace import giving_up

_MOST_REPEATS = 1000  # of the longest period within the common one


class NoPeriod(Exception):
    """The model depends on time in a way that does not repeat."""


def common_period(model: Model, problem: InitialValueProblem) -> float | None:
    """The least common period of the pulses and seasons. Raises `NoPeriod` if they have none.

    None for a model in which neither time nor an `every` pulse occurs.
    """
    formulas = [*model.bound_rates, *(model.bind(f) for pulse in model.pulses for f in pulse_formulas(pulse))]
    periods = [*problem.periods.values(), *(p for f in formulas for p in _periods(f, model.time))]
    if not periods:
        return None
    common = longest = max(periods)
    for period in periods:
        ratio = Fraction(common / period).limit_denominator(_MOST_REPEATS)
        if not math.isclose(ratio, common / period, rel_tol=1e-13):
            raise NoPeriod
        common *= ratio.denominator
    if common > _MOST_REPEATS * longest:
        raise NoPeriod
    return float(f"{common:.15g}")


def _periods(formula: Expr, time: str) -> list[float]:
    """The periods of the waves in a formula. Raises `NoPeriod` if time occurs outside them."""
    periods: list[float] = []

    def slope(u: Expr) -> float | None:
        speed = derivative(u, time)
        return None if speed.names else approximate(speed)

    def wave(u: Expr, length: float) -> Expr | None:
        if not (speed := slope(u)):
            return None
        periods.append(abs(length / speed))
        return Symbol(f"wave {len(periods)}")

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case _ if time not in node.names:
                return node
            case Call("tan", (u,)) | Call("abs", (Call("sin" | "cos", (u,)),)):
                return wave(visit(u), math.pi)
            case Power(Call("sin" | "cos", (u,)), Number(n)) if n % 2 == 0:
                return wave(visit(u), math.pi)
            case Call("sin" | "cos", (u,)):
                return wave(visit(u), 2 * math.pi)
            case Call("mod", (u, length)) if not length.names:
                return wave(visit(u), approximate(length))
            case Call("floor", (u,)):
                return subtract(visit(u), visit(call("mod", u, ONE)))
            case Sum() if slope(whole := rebuild(node, visit)) == 0:
                return substitute(whole, {time: ZERO})
        return None

    with giving_up("the period of a formula", Undefined):
        if time not in rewrite(formula, rule).names:
            return periods
    raise NoPeriod

"""The problem as CasADi functions, in logarithms of the populations that grow by multiplying."""

from __future__ import annotations

from typing import Any

import numpy as np

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.coordinates import growth_rate
from ecoepi.analysis.simulation.problem import absent_among
from ecoepi.management.control.ipopt import casadi, translate
from ecoepi.management.control.problem import ControlProblem
from ecoepi.management.control.rounding import SOFTNESS, rounded
from ecoepi.model.arithmetic import replace_parts
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Expr, Symbol

_MOST_E_FOLDS = 200  # over the horizon, at the first speed


class Coordinates:
    def __init__(self, problem: ControlProblem) -> None:
        self.problem, sym = problem, casadi.SX.sym
        growth = [_growth(problem, name) for name in problem.states]
        self.logged = np.array([rate is not None for rate in growth])
        self.start = np.log(problem.start, where=self.logged, out=problem.start.copy())

        t, y, u, softness = sym("t"), sym("y", len(growth)), sym("u", len(problem.controls)), sym("softness")
        values = {
            problem.time: t,
            SOFTNESS.name: softness,
            **{x: casadi.exp(y[i]) if self.logged[i] else y[i] for i, x in enumerate(problem.states)},
            **{name: u[i] for i, name in enumerate(problem.controls)},
        }
        groups = (
            [g or rate for g, rate in zip(growth, problem.rates, strict=True)],
            [node.arguments[0] for node in problem.totals],
            [limit.excess for limit in problem.paths],
        )
        smooth = [[rounded(e, problem) for e in group] for group in groups]
        self.kinked = any(SOFTNESS.name in e.names for group in smooth for e in group)
        outputs = [[translate(e, values) for e in group] for group in smooth]
        # The coordinates' rates, what stands inside each total, and the path limits' excesses.
        self.point = casadi.Function(
            "point",
            [t, y, u, softness],
            [casadi.vertcat(casadi.SX(0, 1), *each) for each in outputs],
            {"cse": True},
        )

        names: dict[Expr, Symbol] = {node: Symbol(f"total {k}") for k, node in enumerate(problem.totals)}
        outer = [
            replace_parts(e, names) for e in (problem.cost, *(limit.excess for limit in problem.budgets))
        ]
        q = {total.name: sym("q") for total in names.values()}
        # The cost and the budgets' excesses, from the totals.
        self.outer = casadi.Function("outer", [*q.values()], [translate(e, q) for e in outer])
        self.nonlinear = [k for k, name in enumerate(q) if any(derivative(e, name).names for e in outer)]

    def totals(self, integrals: Any, end: Any, softness: Any) -> list[Any]:
        """Each total, from the integrals of what stands inside them all, and the last coordinates."""
        problem = self.problem
        final = self.point(problem.until, end, problem.idle, softness)[1]
        return [
            (integrals if node.function == "integral" else final)[k] for k, node in enumerate(problem.totals)
        ]

    def integrands(self, inner: Any) -> Any:
        """The integrand of each total, and zero for a final value, which may be undefined along the way."""
        kept = (inner[k] if node.function == "integral" else 0 for k, node in enumerate(self.problem.totals))
        return casadi.vertcat(casadi.SX(0, 1), *kept)


def _growth(problem: ControlProblem, name: str) -> Expr | None:
    """The rate of its logarithm, if it has a per-capita rate or multiplies in a group, as cells and virus do.

    One that is filled from almost nothing is left as it is, since its logarithm would shoot up.
    """
    i, equations = problem.states.index(name), problem.equations
    if problem.start[i] <= 0:
        return None
    if own := growth_rate(problem.rates[i], name, {}, forced=False):
        return own
    if name not in absent_among(equations, frozenset(problem.states) - equations.signed):
        return None
    speed = np.abs(evaluate(problem.rates[i], problem.at_start)).max() / problem.start[i]
    return growth_rate(problem.rates[i], name, {}, forced=bool(speed * problem.until < _MOST_E_FOLDS))

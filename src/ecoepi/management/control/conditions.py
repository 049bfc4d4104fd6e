"""Pontryagin's conditions in symbols, as papers state them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from ecoepi.algebra.polynomials.rational import Ring, atoms
from ecoepi.algebra.writing import Tidier, Writer, shortest, summands
from ecoepi.analysis.evaluation import evaluate
from ecoepi.management.control.problem import ControlProblem, Limit, totals
from ecoepi.management.control.result import Conditions, ControlLaw
from ecoepi.model.arithmetic import Undefined, add, call, divide, multiply, negate, replace_parts, substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ZERO, Expr, Number, Symbol
from ecoepi.model.management import Control
from ecoepi.model.structure import declared_names
from ecoepi.model.trace import giving_up

T = TypeVar("T")
_MOST_FACTORED, _LONGEST_SINGULAR = 1500, 130  # nodes


class Pontryagin:
    """The conditions. Budgets join the cost, and path limits the Hamiltonian, each with a multiplier."""

    def __init__(self, problem: ControlProblem, limits: Iterable[Limit], budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        model = problem.model
        assert model.objective
        self._taken = declared_names(model)
        self.adjoints = {
            x: name for name, x in self._fresh(("lambda", "psi", "xi", "p"), model.states).items()
        }
        self._multipliers = self._fresh(("nu", "eta", "omega", "zeta"), limits)
        priced = {
            kind: [
                multiply(Symbol(name), limit.excess_of(limit.written.left, limit.written.right))
                for name, limit in self._multipliers.items()
                if limit.kind == kind
            ]
            for kind in ("budget", "path")
        }
        self._on_paths = bool(priced["path"])
        whole = add(model.expand(model.objective.cost), *priced["budget"])
        self._totals = self._fresh(("Q", "C", "W"), totals(whole))
        outer = replace_parts(whole, {node: Symbol(name) for name, node in self._totals.items()})
        weighted = {
            function: [
                multiply(derivative(outer, name), node.arguments[0])
                for name, node in self._totals.items()
                if node.function == function
            ]
            for function in ("integral", "final")
        }
        self._final = add(*weighted["final"])
        motion = zip(self.adjoints.values(), model.rates, strict=True)
        flows = (multiply(Symbol(name), rate) for name, rate in motion)
        self.summands = [*weighted["integral"], *flows, *priced["path"]]
        names = *self.adjoints.values(), *self._multipliers, *(p.name for p in model.parameters)
        self._order = [Symbol(name) for name in (*names, *model.states)]
        self._tidy = Tidier({symbol: k for k, symbol in enumerate(self._order)}, lambda _: None)
        self._rates = {name: self._slope(x, negated=True) for x, name in self.adjoints.items()}

    def conditions(self, along: Mapping[str, Floats]) -> Conditions:
        """The conditions. `along` holds the optimum, on which a formula for a control must give a minimum."""
        hamiltonian = add(*self.summands)
        used = hamiltonian.names | self._final.names
        return Conditions(
            hamiltonian,
            self.adjoints,
            self._rates,
            {name: self._tidy(derivative(self._final, x)) for x, name in self.adjoints.items()},
            {control.name: self._law(control, along) for control in self._problem.model.controls},
            {name: limit.written for name, limit in self._multipliers.items()},
            {name: node for name, node in self._totals.items() if name in used},
        )

    def _fresh(self, stems: tuple[str, ...], things: Iterable[T]) -> dict[str, T]:
        """Numbers the things under the first of the stems that none of the model's names uses."""
        stem = stems[0]
        for k in range(len(self._taken) + 1):
            stem = stems[k % len(stems)] * (1 + k // len(stems))
            if not any(name.rstrip("0123456789") == stem for name in self._taken):
                break
        return {f"{stem}{k}": thing for k, thing in enumerate(things, 1)}

    def _slope(self, name: str, *, negated: bool = False) -> Expr:
        """The Hamiltonian's derivative by `name`, term by term so that each adjoint keeps its own bracket."""
        self._budget.check()
        slopes = (derivative(term, name) for term in self.summands)
        return add(*(self._tidy(negate(slope) if negated else slope) for slope in slopes))

    def _law(self, control: Control, along: Mapping[str, Floats]) -> ControlLaw:
        u = control.name
        slope = self._slope(u)
        if u not in slope.names:
            return ControlLaw("switching", slope, self._singular(u, slope))
        curvature = self._tidy(derivative(slope, u))
        if u in curvature.names or not self._convex(curvature, along):
            return ControlLaw("implicit", slope, None)
        pull = self._tidy(add(*map(negate, summands(self._tidy(substitute(slope, {u: ZERO}))))))
        # Factoring must not turn the user's decimals into long integers.
        forms = [form for form in (pull, self._factored(pull)) if form and _numbers(form) <= _numbers(pull)]
        free = self._tidy(divide(shortest(forms), curvature))
        return ControlLaw("clipped", slope, call("min", control.high, call("max", control.low, free)))

    def _convex(self, curvature: Expr, along: Mapping[str, Floats]) -> bool:
        """Whether the curvature is positive along the optimum, with the inequalities' multipliers as zero."""
        inequalities = {name: 0.0 for name, limit in self._multipliers.items() if not limit.equality}
        values: dict[str, Floats | float] = {**along, **inequalities}
        bound = self._problem.bind(curvature)
        return bound.names <= values.keys() and bool(np.all(evaluate(bound, values) > 0))

    def _singular(self, u: str, switching: Expr) -> Expr | None:
        """The singular control, if u appears in the switching function's second derivative in time."""
        model = self._problem.model
        rates = {**dict(zip(model.states, model.rates, strict=True)), **self._rates}
        motion: Expr | None = switching
        for _ in range(2):
            if motion is None or self._on_paths or motion.names & {*self._problem.controls}:
                return None
            flow = (multiply(derivative(motion, name), rate) for name, rate in rates.items())
            motion = self._factored(add(derivative(motion, model.time), *flow))
        if motion is None or u not in motion.names:
            return None
        if u in (gain := self._factored(derivative(motion, u)) or motion).names:
            return None
        with giving_up("the formula of a singular control", Undefined):
            formula = self._factored(divide(negate(substitute(motion, {u: ZERO})), gain))
            return formula if formula and formula.size <= _LONGEST_SINGULAR else None
        return None

    def _factored(self, expr: Expr) -> Expr | None:
        if expr.size <= _MOST_FACTORED:
            with giving_up("the factors of a control's formula", OutOfBudget, Undefined):
                ring = Ring(atoms([*self._order, expr]))
                return Writer(ring, ()).quotient(ring.rational(expr))
        return None


def _numbers(expr: Expr) -> set[Expr]:
    return {node for node in expr.walk() if isinstance(node, Number)}

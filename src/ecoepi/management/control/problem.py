"""The control problem that a model states, checked, with its values put in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.problem import Equations
from ecoepi.analysis.simulation.run import duration
from ecoepi.model import limits
from ecoepi.model.arithmetic import replace_parts, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ZERO, Call, Comparison, Expr, Symbol
from ecoepi.model.functions import having
from ecoepi.model.model import Model
from ecoepi.model.notation import to_text
from ecoepi.model.structure import conjuncts

_JUMPS = (*having("jumps"), "piecewise")
_MOST_VARIABLES = 60


def totals(*exprs: Expr) -> list[Call]:
    """Each `integral(...)` and `final(...)` once."""
    nodes = dict.fromkeys(node for expr in exprs for node in expr.walk())
    return [node for node in nodes if isinstance(node, Call) and node.function in ("integral", "final")]


@dataclass(frozen=True)
class Limit:
    written: Comparison  # in the parameters' names
    left: Expr
    right: Expr
    kind: Literal["budget", "path"]
    implied: bool = False  # a population may not be driven below zero

    @property
    def equality(self) -> bool:
        return self.written.relation == "="

    def excess_of(self, left: Expr, right: Expr) -> Expr:
        return subtract(right, left) if self.written.relation in (">", ">=") else subtract(left, right)

    @property
    def excess(self) -> Expr:
        """By how much the limit is broken: positive where it is, and negative where there is room."""
        return self.excess_of(self.left, self.right)


class ControlProblem:
    def __init__(self, model: Model, until: float | None) -> None:
        _check_statements(model)
        assert model.objective
        self.model, self.states, self.time = model, model.states, model.time
        self.controls = tuple(control.name for control in model.controls)
        self.until = self._horizon(until)
        model.require_starts()
        self.start = np.array([self._constant(p.start or ZERO, p.place) for p in model.populations])
        self.low = np.array([self._constant(c.low, c.place) for c in model.controls])
        self.high = np.array([self._constant(c.high, c.place) for c in model.controls])
        for control, low, high in zip(model.controls, self.low, self.high, strict=True):
            if low > high:
                raise InputError("This range runs backwards.", "Put the lower end first.", control.place)
        self.idle = np.clip(0.0, self.low, self.high)
        for population, value in zip(model.populations, self.start, strict=True):
            if value < 0:
                model.check_start(population.name, model.starts[population.name], population.place)
        self.rates = tuple(self._smooth(p.rate, p.place) for p in model.populations)
        self.cost = self._smooth(model.objective.cost, model.objective.place)
        self.limits = (*self._written_limits(), *self._floors())
        self._check_influence()

    def bind(self, expr: Expr, place: Place | None = None) -> Expr:
        """With the values of all parameters but the controls."""
        expanded = self.model.expand(expr)
        known = {p.name for p in self.model.parameters} & expanded.names - {*self.controls}
        with limits.defined(place):
            return limits.fold(expanded, {name: self.model.bind(Symbol(name)) for name in known}, place)

    def at(self, t: Floats, x: Floats, u: Floats) -> dict[str, Floats]:
        """The values of the names, from tables with a row for each time."""
        return {self.time: t, **dict(zip((*self.states, *self.controls), (*x.T, *u.T), strict=True))}

    @cached_property
    def equations(self) -> Equations:
        """The equations with the controls as parameters. A population with a floor may dip below it."""
        signed = self.model.signed.union(*(limit.left.names for limit in self.limits if limit.implied))
        return Equations(self.time, self.states, signed, self.controls, self.rates, ())

    @cached_property
    def at_start(self) -> dict[str, Floats]:
        """The names' values at time 0, twice: with the controls at their lower bounds, and at their upper."""
        return self.at(np.zeros(2), np.tile(self.start, (2, 1)), np.array([self.low, self.high]))

    @cached_property
    def paths(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.kind == "path"]

    @cached_property
    def mixed(self) -> list[Limit]:
        """Inequalities on a control together with a population or the time, such as a supply `u S <= 100`."""
        controls = {*self.controls}
        steered = (limit for limit in self.paths if limit.excess.names & controls and not limit.equality)
        return [limit for limit in steered if limit.excess.names - controls]

    @cached_property
    def budgets(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.kind == "budget"]

    @cached_property
    def totals(self) -> list[Call]:
        return totals(self.cost, *(limit.excess for limit in self.budgets))

    def _horizon(self, until: float | None) -> float:
        if until is None and self.model.until is None:
            raise InputError(
                "A schedule needs an end.", "Add a line such as `until: 100`, or pass `--until 100`."
            )
        return duration("until", self._constant(self.model.until or ZERO, None) if until is None else until)

    def _constant(self, expr: Expr, place: Place | None) -> float:
        bound = self.bind(expr, place)
        if bound.names:
            raise InputError(
                "This value depends on the control `{name}`, which changes with time.",
                "Use only numbers and other parameters here. Limit controls jointly with `subject to:`.",
                place,
                name=min(bound.names),
            )
        with limits.defined(place):
            return approximate(bound)

    def _smooth(self, expr: Expr, place: Place | None) -> Expr:
        """The bound formula. A jump is refused: an optimiser sees no slope there, and would stop anywhere."""
        bound = self.bind(expr, place)
        for node in (node for node in bound.walk() if isinstance(node, Call)):
            deciding = node.arguments[1::2] if node.function == "piecewise" else node.arguments
            moving = frozenset().union(*(part.names for part in deciding)) - {self.time}
            if node.function in _JUMPS and moving:
                raise InputError(
                    "`{function}` may jump as `{name}` changes, and optimal control needs slopes.",
                    "Use `min` or `max`, or a smooth step such as `(1 + tanh(20 (x - 1)))/2`.",
                    place,
                    function=node.function,
                    name=min(moving),
                )
            if node.function == "final" and (steering := moving & {*self.controls}):
                raise InputError(
                    "The control `{name}` at the last instant has no effect on anything.",
                    "Put it inside `integral(...)`.",
                    place,
                    name=min(steering),
                )
        return bound

    def _written_limits(self) -> Iterator[Limit]:
        for constraint in self.model.constraints:
            place = constraint.place
            for part in conjuncts(self.model.expand(constraint.condition)):
                if not isinstance(part, Comparison) or part.relation == "!=":
                    raise InputError(
                        "`{condition}` is not a limit that a schedule can be held to.",
                        "Use `<=`, `>=` or `=`, joined by `and`. Solve each side of an `or` on its own.",
                        place,
                        condition=to_text(part, " "),
                    )
                left, right = self._smooth(part.left, place), self._smooth(part.right, place)
                sums = totals(left, right)
                if sums and (
                    loose := replace_parts(subtract(left, right), dict.fromkeys(sums, Symbol(""))).names
                    - {""}
                ):
                    raise InputError(
                        "`{name}` changes with time, so a budget must say when it counts.",
                        "Put it inside `integral(...)` or `final(...)`.",
                        place,
                        name=min(loose),
                    )
                yield Limit(part, left, right, "budget" if sums else "path")

    def _floors(self) -> Iterator[Limit]:
        """A limit `x >= 0` for each population whose rate was seen negative at zero, as by a harvest."""
        rng, count = np.random.default_rng(0), 400
        sizes = np.where(self.start != 0, np.abs(self.start), np.abs(self.start).max() or 1.0)
        x = sizes * 10 ** rng.uniform(-3, 1, (count, len(sizes)))
        u = np.where(rng.random((count, len(self.low))) < 0.5, self.low, self.high)
        values = self.at(rng.uniform(0, self.until, count), x, u)
        for name, rate in zip(self.states, self.rates, strict=True):
            if name not in self.model.signed and (evaluate(rate, {**values, name: 0.0}) < 0).any():
                yield Limit(Comparison(Symbol(name), ">=", ZERO), Symbol(name), ZERO, "path", implied=True)

    def _check_influence(self) -> None:
        acting = frozenset().union(*(e.names for e in (*self.rates, self.cost, *self.totals)))
        for control in self.model.controls:
            if control.name not in acting:
                raise InputError(
                    "The control `{name}` changes neither a rate nor the cost.",
                    "Use it in an equation, or remove it from the `control:` line.",
                    control.place,
                    name=control.name,
                )
        if not self.cost.names - {self.time}:
            raise InputError(
                "The cost is the same for every schedule.",
                "Write it like `minimize: integral(X + u^2) + final(X)`.",
            )


def _check_statements(model: Model) -> None:
    if not model.controls:
        raise InputError("The model has no control.", "Add a line such as `control: u in [0, 1]`.")
    if not model.objective:
        raise InputError(
            "The model does not say what to minimize.", "Add a line such as `minimize: integral(X + u^2)`."
        )
    if model.pulses:
        raise InputError(
            "Optimal control of a model with pulses is not supported.",
            "Write the pulse as a rate with a control, or use `advise` to choose its size or interval.",
            model.pulses[0].place,
        )
    if len(model.states) + len(model.controls) > _MOST_VARIABLES:
        raise limits.past_limit("populations and controls in a control problem", _MOST_VARIABLES, None)

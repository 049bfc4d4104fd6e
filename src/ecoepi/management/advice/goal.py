"""The goal as bounds on quantities, and whether an attractor keeps within them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.evaluation import evaluate
from ecoepi.model.arithmetic import subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.errors import InputError
from ecoepi.model.expr import SIGNS_OF, ZERO, Comparison, Expr, Logic, Symbol
from ecoepi.model.model import Model
from ecoepi.model.structure import comparisons_in

ValueArrays = Mapping[str, ArrayLike]

MEETS, UNKNOWN, FAILS = 1.0, 0.5, 0.0  # so that "and" is the least, and "or" the greatest
_TIE = 1e-11  # of the size of the two sides: rounding must not decide `X < k` where X rests at k


@dataclass(frozen=True)
class GoalPart:
    """One comparison of the goal: `quantity - bound` must have one of `signs`.

    The bound holds no population.
    """

    written: Comparison
    quantity: Expr
    bound: Expr
    signs: frozenset[int]

    @property
    def senses(self) -> tuple[int, ...]:
        """1 where a high value is bad, and -1 where a low one is."""
        if self.signs == {0}:
            return (1,) if self.bound == ZERO else (1, -1)
        return (1,) if 1 not in self.signs else (-1,)

    def gap(self, level: Floats, values: ValueArrays) -> Floats:
        """`level` minus the bound, or zero where they differ only by rounding."""
        bound = evaluate(self.bound, values)
        return np.where(np.abs(level - bound) <= _TIE * np.abs(bound), 0, level - bound)

    def holds(self, low: Floats, high: Floats, values: ValueArrays) -> Floats:
        """Whether the comparison holds at every level from `low` to `high`: `MEETS`, `FAILS` or `UNKNOWN`."""
        below, above = np.sign(self.gap(low, values)), np.sign(self.gap(high, values))
        broken = [(below <= sign) & (sign <= above) for sign in {-1, 0, 1} - self.signs]
        return np.select([np.isnan(below + above), np.any(broken, axis=0)], [UNKNOWN, FAILS], MEETS)


@dataclass(frozen=True)
class Aim:
    """A model's goal, taken apart into comparisons and the quantities that they bound."""

    condition: Expr
    parts: tuple[GoalPart, ...]
    quantities: tuple[Expr, ...]  # the populations come first

    @classmethod
    def of(cls, model: Model) -> Aim:
        if model.goal is None:
            raise InputError(
                "The model has no goal to advise on.",
                'Add a line such as `goal: {name} < 1`, or pass `--goal "{name} < 1"`.',
                name=model.states[0],
            )
        condition = model.goal.condition
        names = model.bind(condition, model.goal.place).names
        if model.time in names or not model.expand(condition).names & {*model.states}:
            raise InputError(
                "A goal must speak of the populations in the long run, and not of time.",
                "Write one such as `goal: {name} < 1`.",
                model.goal.place,
                name=model.states[0],
            )
        parts = tuple(_part(model, written) for written in dict.fromkeys(comparisons_in(condition)))
        quantities = dict.fromkeys([*map(Symbol, model.states), *(part.quantity for part in parts)])
        return cls(condition, parts, tuple(quantities))

    def column(self, part: GoalPart) -> int:
        return self.quantities.index(part.quantity)

    def combined(self, answers: Mapping[Expr, Floats], condition: Expr | None = None) -> Floats:
        """The answer for the whole goal, from the `answers` for its comparisons."""
        node = condition or self.condition
        if not isinstance(node, Logic):
            return answers[node]
        each = [self.combined(answers, operand) for operand in node.operands]
        return np.asarray(np.min(each, axis=0) if node.connective == "and" else np.max(each, axis=0))


def _part(model: Model, written: Comparison) -> GoalPart:
    left, right = map(model.expand, written.children)
    signs = SIGNS_OF[written.relation]
    if right.names.isdisjoint(model.states):
        return GoalPart(written, left, right, signs)
    if left.names.isdisjoint(model.states):
        return GoalPart(written, right, left, frozenset(-sign for sign in signs))
    return GoalPart(written, subtract(left, right), ZERO, signs)

"""Between what levels the goal's quantities stay on each of several attractors, and what follows for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.ensemble.longrun import RunOutcome
from ecoepi.analysis.evaluation import evaluate
from ecoepi.management.advice.goal import FAILS, MEETS, UNKNOWN, ValueArrays
from ecoepi.management.advice.question import AdviceProblem
from ecoepi.management.advice.result import JudgedAttractor
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Expr

ROUGH = 0.02  # the share by which the extremes of a sample of chaos, or of an interpolated cycle, may be out
BOUNDED = ("settles", "cycles", "chaotic")


@dataclass(frozen=True)
class QuantityBounds:
    """The extremes that each quantity is known to have `reached`, and bounds that it has `never_passed`.

    Each array is indexed by end (low, high), attractor and quantity.
    """

    reached: Floats
    never_passed: Floats

    @classmethod
    def of_boxes(
        cls, question: AdviceProblem, values: ValueArrays, low: Floats, high: Floats, mean: Floats
    ) -> QuantityBounds:
        """The bounds that follow from the populations' extremes, which need not come at the same moment."""
        states, pairs = question.model.states, []
        for quantity in question.aim.quantities:
            moving = (high > low) & [name in quantity.names for name in states]
            corners = _corners(question, quantity, values, low, high)
            middle = level(question, quantity, values, mean)
            # A linear quantity takes the value that it has at the mean, and a constant one has no other.
            seen = np.where(np.isnan(corners[0]) & moving.any(axis=1), np.nan, middle)
            corners = np.where(moving.any(axis=1), corners, middle)
            pairs.append((np.where(moving.sum(axis=1) <= 1, corners, seen), corners))
        reached, never_passed = np.moveaxis(np.array(pairs), 0, -1)
        return cls(reached, never_passed)

    def blurred(self, share: Floats | float) -> QuantityBounds:
        """These bounds with `never_passed` moved outwards by a share of its size."""
        outwards = np.array([-1, 1])[:, None, None] * np.reshape(share, (-1, 1))
        return QuantityBounds(self.reached, self.never_passed + outwards * np.abs(self.never_passed))


def level(question: AdviceProblem, quantity: Expr, values: ValueArrays, x: Floats) -> Floats:
    """The value of the quantity at each row of states in `x`."""
    return evaluate(quantity, {**values, **dict(zip(question.model.states, x.T, strict=True))})


def _corners(
    question: AdviceProblem, quantity: Expr, values: ValueArrays, low: Floats, high: Floats
) -> Floats:
    """The least and greatest of a linear quantity in each box; NaN for any other."""
    slopes = [derivative(quantity, name) for name in question.model.states]
    if any(slope.names & {*question.model.states} for slope in slopes):
        return np.full((2, len(low)), np.nan)
    rising = np.column_stack([level(question, slope, values, low) > 0 for slope in slopes])
    ends = np.where(rising, low, high), np.where(rising, high, low)
    return np.array([level(question, quantity, values, x) for x in ends])


def judged(
    question: AdviceProblem, values: ValueArrays, outcomes: Sequence[RunOutcome], bounds: QuantityBounds
) -> list[JudgedAttractor]:
    """Each attractor, with whether it meets the goal.

    A run that blows up or stops has no long run, and so misses it. An attractor on which some population is
    not a finite number is undecided, whatever the goal speaks of.
    """
    aim, states = question.aim, question.model.states
    finite = np.asarray(np.isfinite(bounds.reached[..., : len(states)]).all(axis=(0, 2)))
    outcomes = [o if ok or o not in BOUNDED else "undecided" for o, ok in zip(outcomes, finite, strict=True)]
    bounded, answers = np.isin(outcomes, BOUNDED), dict[Expr, Floats]()
    for part in aim.parts:
        seen, sure = (
            part.holds(low[:, aim.column(part)], high[:, aim.column(part)], values)
            for low, high in (bounds.reached, bounds.never_passed)
        )
        answers[part.written] = np.select(
            [~bounded, sure == MEETS, seen == FAILS], [UNKNOWN, MEETS, FAILS], UNKNOWN
        )
    whole = np.where(np.isin(outcomes, ("blows-up", "stops")), FAILS, aim.combined(answers))
    low, high = np.where(np.isnan(bounds.never_passed), np.nan, bounds.reached).tolist()
    return [
        JudgedAttractor(
            outcome,
            tuple(x for i, x in enumerate(states) if bounded[k] and (low[k][i] or high[k][i])),
            tuple(low[k]),
            tuple(high[k]),
            None if whole[k] == UNKNOWN else bool(whole[k]),
            tuple(part.written for part in aim.parts if whole[k] == answers[part.written][k] == FAILS),
        )
        for k, outcome in enumerate(outcomes)
    ]


def at_rest(question: AdviceProblem, values: ValueArrays, states: Floats) -> list[JudgedAttractor]:
    """The stable equilibria at these states, each with whether it meets the goal."""
    bounds = QuantityBounds.of_boxes(question, values, states, states, states)
    return judged(question, values, ["settles"] * len(states), bounds)

"""What pseudo-arclength continuation does alike for cycles and for curves in two parameters.

Each has its own predictor and corrector, which raise `Diverged` where they fail.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from ecoepi.analysis.newton import Diverged
from ecoepi.model.budget import Budget

Solution = TypeVar("Solution")

SHORTEST = 1e-7


@dataclass
class StepControl:
    length: float  # of the next step
    longest: float
    cut: float  # a step that fails is made this many times shorter

    def attempt(self, step: Callable[[float], Solution], budget: Budget) -> Solution:
        """What `step` gives at the first length that succeeds. Raises `Diverged` if none does."""
        while True:
            budget.check()
            try:
                return step(self.length)
            except Diverged:
                self.length /= self.cut
                if self.length < SHORTEST:
                    raise

    def adapt(self, factor: float, at_most: float = math.inf) -> None:
        """After a step is taken, scales the length by this factor, but no more than doubles it."""
        self.length = min(self.length * min(2.0, factor), at_most, self.longest)


def locate(
    test: Callable[[Solution], float],
    found: dict[float, Solution],
    correct: Callable[[float], Solution],
    tolerance: float,
    iterations: int = 100,
) -> tuple[float, Solution]:
    """The zero of a test function within a step, by Brent's method: its share of the step, and the solution.

    `found` has the step's ends, at 0 and 1, and gains the solution that `correct` gives at each share tried.
    Raises `Diverged` unless the test changes sign and has a value all the way.
    """
    from scipy.optimize import brentq  # slow to import, and many diagrams have no point to locate

    @cache
    def value(share: float) -> float:
        try:
            if share not in found:
                found[share] = correct(share)
            if not math.isnan(result := test(found[share])):
                return result
        except np.linalg.LinAlgError:
            raise Diverged from None
        raise Diverged

    if np.sign(value(0.0)) * np.sign(value(1.0)) > 0:
        raise Diverged
    share = brentq(value, 0.0, 1.0, xtol=tolerance, maxiter=iterations, disp=False)
    return share, found[share]

"""Newton's method in floats: when to stop, and when to give up. The caller solves the linear equations."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Iterate = TypeVar("Iterate")
Answer = TypeVar("Answer")


class Diverged(Exception):
    """No solution was found near the guess."""


@dataclass(frozen=True)
class Newton:
    """Corrections are measured in units in which 1 is a large change."""

    iterations: int
    tolerance: float  # a smaller correction has converged
    noise: float  # so has one below this that no longer shrinks, since rounding allows no better
    shrinking: float  # a correction shrinks if it is this many times smaller than the one before
    contracting: bool = False  # give up on a correction of 1, or one that grows. The second may double

    def solve(self, step: Callable[[Iterate], tuple[Iterate, float, Answer]], guess: Iterate) -> Answer:
        """The answer of the first step that converges. Raises `Diverged` if none does.

        `step` gives the next iterate, the size of its correction, and the answer if that is small enough.
        """
        last = 1.0 if self.contracting else math.inf
        for iteration in range(self.iterations):
            guess, size, answer = step(guess)
            if size < self.tolerance or last / self.shrinking < size < self.noise:
                return answer
            if self.contracting and not size < (2 * last if iteration == 1 else last):
                break
            last = size
        raise Diverged

"""A run's continuous solution: a polynomial for each step and variable."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.engine.lanes import COEFFICIENTS, STEP_TIMES
from ecoepi.model.arrays import Flags, Floats

START, SIZE, END = range(STEP_TIMES)


def basis(share: Floats) -> Floats:
    """The interpolant's basis 1, s, s (1 - s), s^2 (1 - s), ..., with a row for each share of a step."""
    terms, factors = np.ones((COEFFICIENTS, len(share))), (1 - share, share)
    for k in range(1, COEFFICIENTS):
        terms[k] = terms[k - 1] * factors[k % 2]
    return terms.T.copy()


def coefficients(steps: Floats) -> Floats:
    """The coefficients of the steps' polynomials, by step, variable and term of the basis."""
    variables = (steps.shape[1] - STEP_TIMES) // COEFFICIENTS
    return steps[:, STEP_TIMES:].reshape(len(steps), variables, COEFFICIENTS)


def last_before(passed: Callable[[float], bool], low: float, high: float) -> float:
    """By bisection, the last time at which `passed` is still false."""
    for _ in range(100):
        if not low < (middle := (low + high) / 2) < high:
            break
        low, high = (low, middle) if passed(middle) else (middle, high)
    return low


def populations(y: Floats, logged: Flags) -> Floats:
    """The values themselves, where the `logged` entries of `y` are logarithms."""
    with np.errstate(over="ignore", under="ignore"):
        return np.where(logged, np.exp(y), y)


def logarithms(y: Floats, logged: Flags) -> Floats:
    """The logarithm of each size, and -inf at zero, where the `logged` entries already are logarithms."""
    with np.errstate(divide="ignore"):
        return np.where(logged, y, np.log(np.abs(y)))


class Trajectory:
    def __init__(self, start: Floats) -> None:
        self._start = start
        self._parts: list[tuple[Floats, Flags]] = []
        self.steps = 0

    def extend(self, steps: Floats, logged: Flags) -> None:
        """Add steps as the engine records them, with the variables that are logarithms in them."""
        if len(steps):
            self._parts.append((steps, logged[None].repeat(len(steps), axis=0)))
            self.steps += len(steps)

    def hold(self, t: float, y: Floats, logged: Flags) -> None:
        """The state after a jump at `t`. At that time itself, the trajectory gives this state."""
        record = np.zeros((1, STEP_TIMES + COEFFICIENTS * len(y)))
        record[0, :STEP_TIMES], record[0, STEP_TIMES::COEFFICIENTS] = (t, 1, t), y
        self.extend(record, logged)

    def _joined(self) -> tuple[Floats, Flags]:
        if len(self._parts) > 1:
            steps, flags = zip(*self._parts, strict=True)
            self._parts = [(np.concatenate(steps), np.concatenate(flags))]
        return self._parts[0]

    @property
    def times(self) -> Floats:
        """Where the steps begin."""
        return np.append(0.0, self._joined()[0][:, START] if self._parts else [])

    def coordinates(self, times: ArrayLike) -> tuple[Floats, Flags]:
        """A row for each time, and which of its entries are logarithms."""
        t = np.atleast_1d(np.asarray(times, dtype=np.float64))
        if not self._parts:
            return np.tile(self._start, (len(t), 1)), np.zeros((len(t), len(self._start)), dtype=np.bool_)
        steps, flags = self._joined()
        owners = np.maximum(np.searchsorted(steps[:, START], t, side="right") - 1, 0)
        found = steps[owners]
        share = np.minimum((t - found[:, START]) / found[:, SIZE], 1)
        return np.einsum("tvk,tk->tv", coefficients(found), basis(share)), flags[owners]

    def __call__(self, times: ArrayLike) -> Floats:
        return populations(*self.coordinates(times))

    def logarithms(self, times: ArrayLike) -> Floats:
        return logarithms(*self.coordinates(times))

    def mean(self, start: float, end: float) -> Floats:
        """Each population's average from `start` to `end`, by Gauss's rule on each step."""
        edges = np.unique(np.append(self.times, (start, end)).clip(start, end))
        nodes, weights = np.polynomial.legendre.leggauss(COEFFICIENTS)
        halves = np.diff(edges)[:, None] / 2
        values = self((edges[:-1, None] + halves * (1 + nodes)).ravel())
        return (halves * weights).ravel() @ values / (end - start)

    @property
    def ever_logged(self) -> Flags:
        flags = self._joined()[1] if self._parts else np.zeros((1, len(self._start)), dtype=np.bool_)
        return np.asarray(flags.any(axis=0))

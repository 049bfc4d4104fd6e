"""Elementary functions of arrays of intervals.

NumPy's and the C libraries' functions are accurate to a few units in the last place; bounds are widened by
hundreds. Where a function is not continuous over an interval, the result is the whole line.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

import numpy as np

from ecoepi.engine.interval_kernel import TINY
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.functions import DOMAINS, having, spelling

Bounds = tuple[Floats, Floats]
IntervalFunction = Callable[[Floats, Floats], Bounds]

_SLACK = 2.0**-44


def _down(x: Floats) -> Floats:
    """A float safely below x. A zero may have underflowed, and its sign bit says from which side."""
    negative = np.minimum(x * (1 + _SLACK), -TINY)
    positive = np.where(x > TINY, np.minimum(x, sys.float_info.max) * (1 - _SLACK), 0.0)
    return np.where(np.isnan(x), -np.inf, np.where(np.signbit(x), negative, positive))


def _outward(low: Floats, high: Floats) -> Bounds:
    return _down(low), -_down(-high)


def _unless(broken: Flags, bounds: Bounds) -> Bounds:
    return np.where(broken, -np.inf, bounds[0]), np.where(broken, np.inf, bounds[1])


def _increasing(function: Callable[[Floats], Floats]) -> IntervalFunction:
    return lambda low, high: _outward(function(low + 0.0), function(high + 0.0))


def _even(function: Callable[[Floats], Floats]) -> IntervalFunction:
    """The bounds of an even function that increases with the size of its argument."""
    return lambda low, high: _increasing(function)(
        np.maximum(np.maximum(low, -high), 0), np.maximum(high, -low)
    )


def _may_hit(low: Floats, high: Floats, phase: float, period: float) -> Flags:
    """Whether the interval may hold `phase` plus a multiple of `period`."""
    slack = 1e-12 * (1 + np.maximum(abs(low), abs(high)))
    first, last = np.ceil((low - slack - phase) / period), np.floor((high + slack - phase) / period)
    return np.asarray(~(first > last))


def _wave(function: Callable[[Floats], Floats], crest: float) -> IntervalFunction:
    def bounds(low: Floats, high: Floats) -> Bounds:
        ends = function(low), function(high)
        least = np.where(_may_hit(low, high, crest + np.pi, 2 * np.pi), -1, np.minimum(*ends))
        return _outward(least, np.where(_may_hit(low, high, crest, 2 * np.pi), 1, np.maximum(*ends)))

    return bounds


def whole_power(n: int) -> IntervalFunction:
    return (_increasing if n % 2 else _even)(lambda x: x**n)


def whole_root(n: int) -> IntervalFunction:
    """The odd extension of the root. Rounding 1/n costs up to 710/n units in the last place."""
    return _increasing(lambda x: np.copysign(abs(x) ** (1 / n), x))


def floor_across_jumps(low: Floats, high: Floats) -> Bounds:
    return np.floor(low), np.floor(high)


def _by_monotonicity(name: str) -> IntervalFunction:
    bounds = (_increasing if name in having("increasing") else _even)(getattr(np, spelling(name, "numpy")))
    return (lambda low, high: _unless(low < 0, bounds(low, high))) if name in DOMAINS else bounds


FUNCTIONS: dict[str, IntervalFunction] = {
    **{
        name: _by_monotonicity(name)
        for name in having("smooth", "increasing") + having("smooth", "increasing in |u|")
    },
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0),
    "tan": lambda low, high: _unless(_may_hit(low, high, np.pi / 2, np.pi), _increasing(np.tan)(low, high)),
    "floor": lambda low, high: _unless(np.floor(low) != np.floor(high), floor_across_jumps(low, high)),
}

# From a function's value back to its argument. Outside their domains these give the whole line.
INVERSES: dict[str, IntervalFunction] = {
    "exp": FUNCTIONS["log"],
    "log": FUNCTIONS["exp"],
    "sinh": _increasing(np.arcsinh),
    "tanh": _increasing(np.arctanh),
}

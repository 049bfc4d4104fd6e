"""The ranges of the two parameters, and a grid over them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.bifurcation.result import Axis
from ecoepi.model.arrays import Floats

PIXELS = 640  # along each side


@dataclass(frozen=True)
class Side(Axis):
    """A side of the rectangle, with the scale and the pixels along it."""

    @property
    def width(self) -> float:
        return self.high - self.low

    @cached_property
    def small(self) -> float:
        """The size below which values are told apart by their differences, not by their ratios."""
        if self.low < 0 < self.high:
            return self.width / 10
        return max(min(abs(self.low), abs(self.high)) or self.width / 1000, self.width / 1e12)

    def scale(self, value: float) -> float:
        """A change that is large here, on a linear axis or on a logarithmic one."""
        return min(self.width / 5, abs(value) + self.small)

    @cached_property
    def edges(self) -> Floats:
        """The pixels' edges, in a blend of even and geometric spacing that suits either kind of axis."""
        ends = np.arcsinh(np.array([self.low, self.high]) / self.small)
        geometric = np.linspace(ends[0], ends[1], 16 * PIXELS)
        values = self.small * np.sinh(geometric)
        values[[0, -1]] = self.low, self.high
        blend = (values - self.low) / self.width + (geometric - ends[0]) / (ends[1] - ends[0])
        return np.interp(np.linspace(0, 2, PIXELS + 1), blend, values)

    def position(self, values: ArrayLike) -> Floats:
        """Where these values lie, in pixels: pixel `k` runs from `k` to `k + 1`."""
        return np.asarray(np.interp(np.asarray(values, dtype=float), self.edges, np.arange(PIXELS + 1.0)))

    def value(self, positions: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(positions, dtype=float), np.arange(PIXELS + 1.0), self.edges))

    def round_value(self, pixel: int) -> float:
        """The shortest decimal in the middle half of a pixel, which the exact solver and readers prefer."""
        low, middle, high = self.value(pixel + np.array([0.25, 0.5, 0.75]))
        rounded = (float(f"{middle:.{digits}g}") for digits in range(3, 17))
        return next((value for value in rounded if low <= value <= high), float(middle))


Rectangle = tuple[Side, Side]

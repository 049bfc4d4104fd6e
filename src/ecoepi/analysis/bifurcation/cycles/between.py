"""The stable cycles at values of the parameter that lie between those that were computed."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.bifurcation.cycles.result import CycleBranch
from ecoepi.model.arrays import Floats


def stable_cycles(family: CycleBranch, values: Floats) -> tuple[NDArray[np.intp], Floats, Floats, Floats]:
    """For each cycle, the index of its value, and its interpolated minima, maxima and means."""
    first, second = family.parameter[:-1], family.parameter[1:]
    between = (values[:, None] < first) != (values[:, None] < second)
    inside, rows = np.nonzero(between & family.stable[:-1] & family.stable[1:])
    share = ((values[inside] - first[rows]) / (second - first)[rows])[:, None]
    ends = family.minimum, family.maximum, family.mean
    low, high, mean = ((1 - share) * x[rows] + share * x[rows + 1] for x in ends)
    return inside, low, high, mean

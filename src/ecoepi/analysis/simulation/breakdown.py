"""When and why a solution ends, read from its last stretch. These are numerical judgements, not proofs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ecoepi.analysis.simulation.probe import Probe
from ecoepi.analysis.simulation.result import Event
from ecoepi.analysis.simulation.trajectory import (
    END,
    SIZE,
    START,
    Trajectory,
    basis,
    coefficients,
    last_before,
)
from ecoepi.engine.system import LARGEST, NEGLIGIBLE_RATE
from ecoepi.model.arrays import Floats

_SHARES = np.linspace(0, 1, 257)
_BASIS = basis(_SHARES)


def first_negative(steps: Floats, probe: Probe, names: Sequence[str]) -> Event | None:
    """The first crossing of zero under a negative rate, even one that is undone within its step."""
    terms = coefficients(steps)
    # Past its linear part, each term of the basis is at most 1/4.
    lowest = terms[..., 0] + np.minimum(terms[..., 1], 0) - np.abs(terms[..., 2:]).sum(axis=-1) / 4
    suspects = probe.nonnegative & (lowest < -1e-299)
    for k in np.flatnonzero(suspects.any(axis=1)):
        found = [(_crossing(steps[k], terms[k], i, probe), i) for i in np.flatnonzero(suspects[k]).tolist()]
        time, i = min(found)
        if time <= steps[k, END]:
            return Event("negative", float(time), names[i])
    return None


def _crossing(step: Floats, terms: Floats, i: int, probe: Probe) -> float:
    """When variable i is driven through zero in this step, or inf."""
    below = np.flatnonzero(_BASIS[1:] @ terms[i] < -1e-299)
    if not len(below):
        return math.inf
    deepest = _SHARES[1 + np.argmin(_BASIS[1:] @ terms[i])]
    low, high = _SHARES[below[0]], _SHARES[below[0] + 1]

    def state(share: float) -> Floats:
        return terms @ basis(np.array([share]))[0]  # type: ignore[no-any-return]

    def driven(share: float) -> bool:
        y = state(share)
        return bool(y[i] < 0) and driven_below(probe, step[START] + share * step[SIZE], y, i)

    if not (driven(high) or driven((low + deepest) / 2)):
        return math.inf
    return float(step[START] + step[SIZE] * last_before(lambda share: state(share)[i] < 0, low, high))


def driven_below(probe: Probe, t: float, y: Floats, i: int) -> bool:
    """Whether variable i has a negative rate at a state where it is below zero, and so counts as zero."""
    modes = probe.modes(t, y)
    return bool(probe.rates(t, y, modes)[i] < -NEGLIGIBLE_RATE * probe.gross(t, y, modes)[i])


def escape(trajectory: Trajectory, t: float, names: Sequence[str]) -> tuple[Event, float]:
    """The blow-up or overflow of a run that outgrows floating point, and the last time with values to show.

    Under blow-up each further power of ten takes less time, in a series whose sum gives the moment.
    """
    i = int(np.argmax(trajectory.logarithms(t)[0]))

    def reaches(level: float) -> float:
        return last_before(lambda time: trajectory.logarithms(time)[0, i] > level, 0, t)

    top = min(trajectory.logarithms(t)[0, i], math.log(LARGEST))
    first, second, last = (reaches(share * top) for share in (0.8, 0.9, 1))
    if last - second < 0.7 * (second - first):
        ratio = (last - second) / (second - first)
        return Event("blow-up", last + (last - second) * ratio / (1 - ratio), names[i]), last
    return Event("overflow", last, names[i]), last


def singularity(trajectory: Trajectory, t: float, names: Sequence[str]) -> Event | None:
    """The event of a population or a rate that diverges at `t`, where the steps shrank to nothing, if any."""
    x = trajectory(t * (1 - np.array([1e-6, 1e-9, 1e-12])))
    earlier, later = np.diff(x, axis=0)
    moving = (np.sign(earlier) == np.sign(later)) & (np.abs(later) > 1e-12 * np.abs(x[-1]))
    # A finite slope makes this 0.001, and a finite limit makes it less than 1.
    ratio = np.divide(later, earlier, out=np.zeros_like(later), where=moving)
    i = int(np.argmax(ratio))
    if ratio[i] > 0.9 and abs(x[-1, i]) > abs(x[0, i]):
        return Event("blow-up", t, names[i])
    return Event("undefined", t, names[i]) if ratio[i] > 0.01 else None

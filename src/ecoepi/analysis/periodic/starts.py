"""Further starts, from which a run may reach another periodic orbit."""

from __future__ import annotations

import numpy as np

from ecoepi.model.arrays import Flags, Floats

_CORRECTIONS = 12
_DEEPEST_CUT = 0.8  # of a population in one correction, so that none changes its sign


def pushed(state: Floats, signed: Flags, push: float) -> Floats:
    """The state moved by up to `push` in each logarithm, in a fixed direction in no plane of symmetry."""
    shifts = push * np.cos(2.0 * np.arange(len(state)) ** 2)
    sizes = np.maximum(np.abs(state), smallest(state))
    moved: Floats = np.where(signed, state + shifts * sizes, state * np.exp(shifts))
    return moved


def smallest(state: Floats) -> float:
    """The size of the smallest population that is present."""
    return float(min(np.abs(state[state != 0]), default=1))


def with_totals(start: Floats, weights: Floats, state: Floats) -> Floats | None:
    """The start, scaled to have the state's conserved totals. None if the absent would have to hold them."""
    for _ in range(_CORRECTIONS):
        missing = weights @ (state - start)
        if (np.abs(missing) <= 1e-13 * np.abs(weights) @ (np.abs(state) + np.abs(start))).all():
            return start
        shares = weights.T @ np.linalg.lstsq(weights * np.abs(start) @ weights.T, missing)[0]
        start = start + np.abs(start) * shares.clip(-_DEEPEST_CUT)
    return None

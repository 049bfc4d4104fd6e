"""Every branch of cycles that descends from the given Hopf points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ecoepi.analysis.bifurcation.cycles.result import Cycles
from ecoepi.model.model import Model


def follow_cycles(
    model: Model,
    parameter: str,
    span: tuple[float, float],
    hopf_points: Sequence[tuple[float, Mapping[str, float]]],
    *,
    time_limit: float,
) -> Cycles:
    """Each Hopf point is a value of the parameter and a state, with exactly 0 for absent populations."""
    return Cycles(unfollowed=tuple(value for value, _ in hopf_points))

"""`simulate`: one run of a model from its starting values."""

from __future__ import annotations

from ecoepi.analysis.simulation.result import Method, Simulation
from ecoepi.model.model import Model


def simulate(
    model: Model,
    *,
    until: float | None = None,
    method: Method = "auto",
    step: float | None = None,
    points: int | None = None,
    time_limit: float = 60.0,
) -> Simulation:
    """Follow the model from t = 0 to `until`, the model's `until:` line, or a horizon that shows its fate.

    The times returned resolve the curves for plotting, unless `points` asks for evenly spaced ones.
    `method="rk4"` with a `step` is the classical fixed-step scheme. A run that cannot go on is returned
    as far as it went, with a `stop`. Models that differ only in values share their machine code.
    """
    raise NotImplementedError

"""The rates and their Jacobian at many states, each population measured against its own size."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ecoepi.analysis.simulation.problem import Equations
from ecoepi.dynamics.protocol import Kind
from ecoepi.engine.tabulation import compile_table
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.calculus import jacobian

_NEUTRAL = 1e-12  # an eigenvalue this small beside the largest rate is zero, as under a conservation law
_NEAR, _DAMPING = 1e-6, 1e-8


@lru_cache(maxsize=64)
def _compiled(equations: Equations) -> Callable[[Floats, float], Floats]:
    slopes = (entry for row in jacobian(equations.rates, equations.states) for entry in row)
    names = (*equations.states, *equations.parameters)
    return compile_table((*equations.rates, *slopes), names, equations.time)


def linearised(equations: Equations, parameters: Floats, x: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The rates and the Jacobian at t = 0, by run. The arguments are by row and run."""
    n, table = len(x), _compiled(equations)(np.concatenate((x, parameters)).T, 0.0)
    with np.errstate(all="ignore"):
        ratios = scale.T[:, None] / scale.T[..., None]
        return table[:, :n] / scale.T, table[:, n:].reshape(-1, n, n) * ratios


def resting_point(
    kind: Kind, equations: Equations, parameters: Floats, x: Floats, scale: Floats, gone: Flags
) -> tuple[Flags, Floats, Floats]:
    """Whether an equilibrium lies very near, how fast it repels or 0, and where Newton's step puts it.

    The `gone` populations are left out, since their decline has been seen.
    """
    trace = np.where(gone, 1e-100, x)  # at exactly zero a ratio of two of them would be undefined
    f, slopes = linearised(equations, parameters, trace, np.where(gone, 1e-100, scale))
    fastest = np.abs(np.where(np.isfinite(slopes), slopes, 0) * np.eye(len(x))).max(axis=(1, 2))
    f, slopes = np.where(gone.T, 0, f), np.where(gone.T[:, None] | gone.T[..., None], 0, slopes)
    defined = np.isfinite(f).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
    f[~defined], slopes[~defined] = 0, 0
    by_row = np.abs(slopes).max(axis=2)
    neutral = _NEUTRAL * np.maximum(fastest, by_row.max(axis=1)) + 1e-250
    growth = kind.growth(np.linalg.eigvals(slopes)).max(axis=1)
    # Each equation is put on its own time scale, lest a fast population hide a slow one's drift.
    pace = (by_row + _NEUTRAL * neutral[:, None])[..., None]
    u, singular, v = np.linalg.svd(slopes / pace)
    # The damping makes the step tiny along a line of equilibria, and huge where the run drifts along it.
    parts = (u * f[..., None] / pace).sum(axis=1) / (singular + _DAMPING)
    step = -(v * (parts * (singular > _DAMPING))[..., None]).sum(axis=1)
    near = defined & (np.abs(parts).max(axis=1) < _NEAR)
    return near, np.where(growth > neutral, growth, 0), np.where(gone, 0, x + scale * step.T)

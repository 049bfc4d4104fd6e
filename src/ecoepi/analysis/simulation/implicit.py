"""The stiff stretches of a run, by SciPy's LSODA on the compiled rates and Jacobian."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from ecoepi.analysis.simulation.probe import Probe
from ecoepi.analysis.simulation.trajectory import basis, last_before
from ecoepi.engine.lanes import COEFFICIENTS
from ecoepi.engine.lowering import Floats
from ecoepi.engine.system import ABSOLUTE_TOLERANCE, FAINT, LARGEST

# Chebyshev's points in a step, where LSODA's interpolant is read into the engine's basis.
_NODES = (1 - np.cos(np.linspace(0, np.pi, COEFFICIENTS))) / 2
_FROM_NODES = np.linalg.inv(basis(_NODES)).T
# A plain variable may shrink by this factor before its absolute tolerance must be set anew.
_SHRINKAGE = 1e-4


def stiff_steps(
    probe: Probe, t: float, y: Floats, h: float, until: float, tolerance: float
) -> Iterator[tuple[Floats, Floats]]:
    """Each step's record and end state. They stop just short of any event, which the explicit step meets."""
    from scipy.integrate import LSODA

    switches = probe.switches(t, y)
    modes, plain = switches[:-1], ~probe.logged

    def scale(time: float, state: Floats) -> Floats:
        return np.maximum(np.abs(state), h * probe.gross(time, state, modes))

    least = _SHRINKAGE * scale(t, y)
    floor = np.where(probe.nonnegative, -tolerance * least, -LARGEST) - ABSOLUTE_TOLERANCE
    floor[probe.nonnegative & (y > FAINT)] = FAINT
    ceiling = np.where(plain, LARGEST, math.log(LARGEST))

    def eventful(time: float, state: Floats) -> bool:
        inside = ((floor <= state) & (state <= ceiling)).all()
        return not inside or bool((probe.switches(time, state) != switches).any())

    def before_event(curve: Callable[[float], Floats], low: float, high: float) -> float:
        return last_before(lambda time: eventful(time, curve(time)), low, high)

    solver = LSODA(
        lambda time, state: probe.rates(time, state, modes),
        t,
        y,
        until,
        first_step=h,
        rtol=np.where(plain, tolerance, 1e-13),
        atol=np.where(plain, tolerance * least + ABSOLUTE_TOLERANCE, tolerance),
        jac=lambda time, state: probe.jacobian(time, state, modes),
    )
    while solver.status == "running":
        with warnings.catch_warnings(action="ignore"):  # a failure only hands the run back
            solver.step()
        size = solver.t - t
        if solver.status == "failed" or size <= 1e-14 * t or not np.isfinite(solver.y).all():
            return
        curve = solver.dense_output()
        nodes = curve(t + size * _NODES)
        terms = (nodes - nodes[:, :1]) @ _FROM_NODES
        terms[:, 0] = nodes[:, 0]
        end, y = solver.t, solver.y
        if interrupted := eventful(end, y):
            end = before_event(curve, t, end)
            y = curve(end)
        if end > t:
            yield np.concatenate(((t, size, end), terms.ravel())), y
        if interrupted or (plain.any() and (scale(end, y) < least)[plain].any()):
            return
        t = end

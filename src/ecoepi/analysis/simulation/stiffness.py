"""The stiff stretches of a run, by SciPy's implicit solvers on the compiled rates and Jacobian."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np

from ecoepi.analysis.simulation.state import CHUNK, RunState
from ecoepi.analysis.simulation.trajectory import basis, last_before
from ecoepi.engine.lanes import COEFFICIENTS
from ecoepi.engine.system import ABSOLUTE_TOLERANCE, FAINT, LARGEST
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend
from ecoepi.model.trace import gave_up

Interpolant = Callable[[Any], Floats]  # the state at a time, or a row for each of several

# Chebyshev's points in a step, where the solver's interpolant is read into the engine's basis.
_NODES = (1 - np.cos(np.linspace(0, np.pi, COEFFICIENTS))) / 2
_FROM_NODES = np.linalg.inv(basis(_NODES))
# A plain variable may shrink by this factor before its absolute tolerance must be set anew.
_SHRINKAGE = 1e-4
_PATIENCE = 50  # steps between looks at what limits them
_WORTH_IMPLICIT = 2000  # explicit steps up to the next switch in time


def step_implicitly(run: RunState, until: float, end: float) -> None:
    """Takes a stiff run towards `until`, unless explicit steps all the way to `end` would cost less."""
    if run.affordable == math.inf or (end - run.t) / run.h < min(run.affordable, run.room / 4):
        return
    if run.switches_before(until):
        until = last_before(run.switches_before, run.t, until)
    if until - run.t < _WORTH_IMPLICIT * run.h:
        return
    run.stiff_from = run.stiff_from or run.t
    stretch, records = _StiffStretch(run, until), []
    for record in stretch:
        records.append(record)
        if not run.budget.remaining or len(records) >= 10 * CHUNK:
            break
    run.t, run.y = float(stretch.t), stretch.y
    if records:
        run.keep(np.array(records))


class _StiffStretch:
    """Implicit steps up to `until`, or to just short of any event, which the explicit step then meets."""

    def __init__(self, run: RunState, until: float) -> None:
        probe, t, y, tolerance = run.coordinates.probe, run.t, run.y, run.stiff_tolerance
        self._probe, self._h, self._until, self._tolerance = probe, run.h, until, tolerance
        self.t, self.y = t, y
        self._switches = probe.switches(t, y)
        self._modes = self._switches[:-1]
        # Logarithms are counted from here, so that a relative tolerance does not loosen with their size.
        self._origin = np.where(probe.logged, y, 0)
        self._least = np.where(probe.logged, 0, _SHRINKAGE * self._scale())
        self._allowed = np.where(probe.logged, tolerance, tolerance * self._least + ABSOLUTE_TOLERANCE)
        self._floor = np.where(probe.nonnegative, np.where(y > FAINT, FAINT, -self._allowed), -LARGEST)
        self._ceiling = np.where(probe.logged, math.log(LARGEST), LARGEST)

    def __iter__(self) -> Iterator[Floats]:
        """Each step, as the engine would record it."""
        for end, curve in self._solver_steps():
            t, size = self.t, end - self.t
            nodes = curve(t + size * _NODES)
            if size <= 1e-14 * t or not np.isfinite(nodes).all():
                return
            terms = _FROM_NODES @ (nodes - nodes[0])
            terms[0] = nodes[0]
            interrupted = self._eventful(end, nodes[-1])
            self.t = self._before_event(curve, end) if interrupted else end
            if self.t > t:
                self.y = curve(self.t) if interrupted else nodes[-1].copy()
                yield np.concatenate(((t, size, self.t), terms.T.ravel()))
            if interrupted or (self._scale() < self._least).any():
                return

    def _scale(self) -> Floats:
        return np.maximum(np.abs(self.y), self._h * self._probe.gross(self.t, self.y, self._modes))

    def _eventful(self, t: float, y: Floats) -> bool:
        inside = ((self._floor <= y) & (y <= self._ceiling)).all()
        return not inside or bool((self._probe.switches(t, y) != self._switches).any())

    def _before_event(self, curve: Interpolant, end: float) -> float:
        return last_before(lambda t: self._eventful(t, curve(t)), self.t, end)

    def _solver_steps(self) -> Iterator[tuple[float, Interpolant]]:
        """The end and the interpolant of each step: by LSODA, and by BDF or Radau where that is held back."""
        from scipy.integrate import BDF, LSODA, Radau

        for method in LSODA, BDF, Radau:
            solver = method(
                lambda t, z: self._probe.rates(t, z + self._origin, self._modes),
                self.t,
                self.y - self._origin,
                self._until,
                first_step=min(self._h, self._until - self.t),
                rtol=self._tolerance,
                atol=self._allowed,
                jac=self._jacobian,
            )
            jacobians = 0
            for steps in count(1):
                spend(100 + len(self.y) ** 2 / 20)
                with warnings.catch_warnings(action="ignore"):  # a failure only hands the run on
                    try:
                        solver.step()
                    except ValueError as error:  # a trial step out of a very deep trough overflowed
                        gave_up("an implicit solver", error)
                        break
                if solver.status == "failed":
                    gave_up("an implicit solver", "its step failed")
                    break
                yield solver.t, self._curve(solver.dense_output())
                if solver.status == "finished":
                    return
                if method is not Radau and not steps % _PATIENCE:
                    explicit = method is LSODA and solver.njev == jacobians
                    if self._held_back(solver.step_size, explicit=explicit):
                        break
                    jacobians = solver.njev

    def _held_back(self, h: float, *, explicit: bool) -> bool:
        """Whether stability, not accuracy, sets the step.

        Started on a slow solution, LSODA may never notice the stiffness. And backward differences of high
        order are unstable beside a weakly damped oscillation, which Radau's method is not.
        """
        z = h * np.linalg.eigvals(self._probe.jacobian(self.t, self.y, self._modes))
        ringing = (z.real < 0) & (np.abs(z.imag) > -z.real) & (np.abs(z) < 10)
        return bool(((np.abs(z) > 0.3) & (ringing | explicit)).any())

    def _jacobian(self, t: float, z: Floats) -> Floats:
        """The Jacobian at `z`, with no logarithm taken far above its present value.

        A long trial step may take a rare population there. The solver would keep the huge slopes that it
        found, and Newton's method would then accept any step.
        """
        y = z + self._origin
        return self._probe.jacobian(
            t, np.where(self._probe.logged, np.minimum(y, self.y + 1), y), self._modes
        )

    def _curve(self, interpolant: Interpolant) -> Interpolant:
        return lambda t: interpolant(t).T + self._origin

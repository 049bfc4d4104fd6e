"""A run that carries small changes of its state along, kept orthonormal by QR factorisation."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.logarithms import in_logarithms
from ecoepi.analysis.simulation.problem import Equations, InitialValueProblem, Names, named
from ecoepi.analysis.simulation.pulses import prepared
from ecoepi.analysis.simulation.state import RunState
from ecoepi.analysis.simulation.stepper import Dop853Stepper
from ecoepi.analysis.simulation.trajectory import Trajectory
from ecoepi.analysis.simulation.variational import Block, Variational
from ecoepi.engine.lanes import Status
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Comparison, Expr

_MOST_POPULATIONS = 20  # the variational equations number the square of that
_SPREAD = 7.0  # directions that draw apart by e to this between factorisations lose three digits
_SINGULAR = 1e-13  # a direction that a pulse shrinks so much more than another has been wiped out

TangentState = tuple[Floats, Flags]  # a value for each population, and which of them are logarithms


def refuse_too_large(count: int) -> None:
    if count > _MOST_POPULATIONS:
        raise InputError(
            "Exponents and multipliers are computed for up to {most} populations, and the model has {count}.",
            "Merge some of its populations, or simulate it without them.",
            most=_MOST_POPULATIONS,
            count=count,
        )


class Tangent(Integrator):
    """A run with its variational equations. A change in each coordinate is measured against its `scale`."""

    attempts = 16  # between factorisations
    affordable = math.inf  # the fastest decay is one of the things to be measured

    def __init__(
        self,
        problem: InitialValueProblem,
        system: Variational,
        scale: Floats,
        t: float,
        state: TangentState,
        budget: Budget,
    ) -> None:
        self._variational, self._scale, self._n = system, scale, len(scale)
        self._first = [_askew(len(block)) for block in system.blocks]
        entries = [(scale[[*b], None] * q).ravel() for b, q in zip(system.blocks, self._first, strict=True)]
        self._products = [np.eye(len(block)) for block in system.blocks]  # of the factors R, scaled
        self._sizes = np.zeros(len(system.blocks))  # the logarithms of those scales
        self._delays = np.zeros(len(system.present))
        self.steps = 0
        self.times, self.stretches = [t], list[Floats]()  # log |R_ii| between one time and the next
        self.passive = frozenset(system.augmented.states[self._n :])
        y = np.concatenate((state[0], *entries))
        logged = np.append(state[1], np.zeros(len(y) - self._n, dtype=np.bool_))
        augmented = replace(problem, equations=system.augmented, start=y)
        super().__init__(augmented, budget, (t, y, logged), system.relative, _TangentStepper())

    @property
    def state(self) -> TangentState:
        return self.y[: self._n].copy(), self.coordinates.probe.logged[: self._n]

    @property
    def velocity(self) -> Floats:
        """The rates at the present state, in the scaled coordinates."""
        return self._evaluate(self._variational.velocity, self.t, self.y) / self._scale

    def propagator(self, block: Block) -> tuple[Floats, float]:
        """(M, s), where M e^s takes a change at the start to the change now, in the scaled coordinates."""
        k = self._variational.blocks.index(block)
        q = self._matrices(self.y)[k] / self._scale[[*block], None]
        return q @ self._products[k] @ self._first[k].T, float(self._sizes[k])

    def _matrices(self, y: Floats) -> list[Floats]:
        """Views of each block's entries."""
        views, first = [], self._n
        for size in map(len, self._variational.blocks):
            views.append(y[first : first + size * size].reshape(size, size))
            first += size * size
        return views

    def _evaluate(self, exprs: tuple[Expr, ...], t: float, y: Floats) -> Floats:
        equations, probe = self.problem.equations, self.coordinates.probe
        zeros = named(self.names, probe.nonnegative & (y == 0))
        function = probe.function(*_converted(equations, exprs, named(self.names, probe.logged), zeros))
        return function(t, y, np.zeros(len(probe.system.switches)))

    def orthonormalise(self, *, jumped: bool) -> None:
        """Makes the directions orthonormal again, and records how much each has stretched."""
        if not np.isfinite(self.y).all():
            self.end("undefined")
            return
        stretches = []
        for k, (block, v) in enumerate(zip(self._variational.blocks, self._matrices(self.y), strict=True)):
            scale = self._scale[[*block], None]
            q, r = np.linalg.qr(v / scale)
            v[:] = scale * q
            diagonal = np.abs(r.diagonal())
            stretches.append(np.where(jumped & (diagonal < _SINGULAR * diagonal.max()), 0, diagonal))
            product = r @ self._products[k]
            size = np.abs(product).max()
            self._products[k] = product / (size or 1)
            self._sizes[k] += math.log(size) if size else -math.inf
        self.times.append(self.t)
        with np.errstate(divide="ignore"):
            self.stretches.append(np.log(np.concatenate(stretches)))

    def fire(self, due: list[int], end: float, threshold: Comparison | None = None) -> None:
        """Gives the pulses, with the saltation of each direction at a threshold.

        A nearby run meets the threshold with a delay: it moves on for that time, jumps, and moves back.
        """
        if not due:
            return
        system, present = self._variational, [*self._variational.present]
        instant = max(1e-9 * self.h, 8 * math.ulp(self.t))
        self._delays = np.zeros(len(present))
        if threshold is not None and present:
            earlier = self.t - instant, self.trajectory.coordinates(self.t - instant)[0][0]
            f = self._evaluate(system.velocity, *earlier)[present]
            normal = self._evaluate(system.normal(threshold), *earlier)
            v = self._matrices(self.y)[0]
            with np.errstate(all="ignore"):
                self._delays = -(normal[present] @ v) / (normal[present] @ f + normal[-1])
                v += np.outer(f, self._delays)
        super().fire(due, end, threshold)
        if self._delays.any() and not self.stop:
            t, y, probe = self.t, self.y, self.coordinates.probe
            later = t + instant, y + instant * probe.rates(t, y, probe.modes(t, y))
            self._matrices(y)[0] -= np.outer(self._evaluate(system.velocity, *later)[present], self._delays)
        if not self.stop:
            self.orthonormalise(jumped=True)

    def jump(self, pulse: int, y: Floats, logged: Flags) -> None:
        if self.pulses.outdated:
            raise InputError(
                "Exponents and multipliers are not computed for events that coincide and use earlier values.",
                "Join those events into one, or simulate the model without them.",
            )
        system = self._variational
        slopes = self._evaluate(system.jump_slopes(pulse), self.t, self.y).reshape(self._n, -1)
        for block, v in zip(system.blocks, self._matrices(y), strict=True):
            v[:] = slopes[np.ix_(block, block)] @ v
            if block == system.present:
                v += np.outer(slopes[[*block], -1], self._delays)
        super().jump(pulse, y, logged)


class _TangentStepper(Dop853Stepper):
    """Factorises after every few steps, and sooner where the directions draw apart fast."""

    def take_steps(self, run: RunState, until: float) -> Status:
        assert isinstance(run, Tangent)
        earlier, run.trajectory = run.trajectory, Trajectory(run.y)  # only the latest steps are needed
        status = super().take_steps(run, until)
        run.steps += run.trajectory.steps
        if not run.trajectory.steps:
            run.trajectory = earlier
        run.orthonormalise(jumped=False)
        if status == Status.OUT_OF_STEPS and not run.stop:
            spread = np.ptp(np.maximum(run.stretches[-1], -1e3))
            run.attempts = max(4, run.attempts - 4) if spread > _SPREAD else min(32, run.attempts + 1)
        return status


@cache
def _askew(size: int) -> Floats:
    """Orthonormal directions that lie in no invariant face, so that the first finds the fastest growth."""
    return np.linalg.qr(np.cos(np.arange(1.0, size * size + 1) ** 2).reshape(size, size))[0]


@lru_cache(maxsize=256)
def _converted(equations: Equations, exprs: tuple[Expr, ...], logged: Names, zeros: Names) -> list[Expr]:
    return [in_logarithms(e, logged, dict(equations.decisive)) for e in prepared(equations, exprs, zeros)]

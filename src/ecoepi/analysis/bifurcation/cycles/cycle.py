"""One computed cycle, and what is reported of it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecoepi.analysis.bifurcation.cycles import floquet
from ecoepi.analysis.bifurcation.cycles.collocation import OrbitSpace, correct
from ecoepi.analysis.bifurcation.cycles.floquet import Complexes
from ecoepi.analysis.bifurcation.cycles.mesh import DEGREE, FEWEST_INTERVALS, basis
from ecoepi.analysis.bifurcation.cycles.varied import VariedModel
from ecoepi.analysis.newton import Diverged
from ecoepi.model.arrays import Floats

# The defect allowed at an edge. The error is about 40 times less inside an interval, and far less at edges.
DEFECT = 1e-5
_STIFFNESS = 4.5  # an interval's duration times the fastest rate, up to which disturbances are carried well
_MOST_FOR_STIFFNESS = 100  # intervals
_SAMPLES = 32  # on each interval, in the search for extremes
_SAMPLING = basis(np.arange(_SAMPLES) / _SAMPLES)


@dataclass(frozen=True)
class Summary:
    parameter: float
    period: float
    minimum: Floats
    maximum: Floats
    mean: Floats
    multipliers: Complexes

    def distance(self, other: Summary, varied: VariedModel) -> float:
        """How far apart two cycles are, each part weighted by how well it is known at a branch's end."""
        sizes = np.maximum(np.abs(self.maximum), np.abs(self.minimum))
        sizes = np.maximum(sizes, 1e-3 * max(sizes.max(), 1e-3))
        return max(
            abs(self.parameter - other.parameter) / varied.scale(self.parameter),
            abs(self.period / other.period - 1) / 10,
            float((np.abs([self.mean - other.mean, self.maximum - other.maximum]) / sizes).max()) / 100,
        )

    def lies_between(self, a: Summary, b: Summary) -> bool:
        """Whether this is a cycle of the branch that has these two as neighbours."""
        own, *ends = (np.concatenate([[row.period], row.maximum, row.minimum]) for row in (self, a, b))
        sizes = np.maximum(np.abs(self.maximum), np.abs(self.minimum))
        slack = np.ptp(ends, axis=0) + 0.01 * np.concatenate([[self.period], sizes, sizes])
        return bool((np.abs(own - np.mean(ends, axis=0)) <= slack).all())


class Cycle:
    """The cycle near a guess, in the plane that has the given normal. Raises `Diverged` if none is found."""

    def __init__(
        self, grid: OrbitSpace, guess: Floats, normal: Floats, metric: Floats, tolerance: float
    ) -> None:
        self.grid = grid
        self.orbit, tangent, self.linear = correct(grid, guess, normal, metric, tolerance)
        self.metric = grid.metric(self.orbit)
        self.tangent: Floats = tangent / math.sqrt(tangent**2 @ self.metric)
        self.parameter, self.period = float(self.orbit[-1]), float(np.exp(self.orbit[-2]))
        # How much of the tangent lies along the parameter.
        self.drift = float(self.tangent[-1]) * math.sqrt(self.metric[-1])
        try:
            self.inner = floquet.inner_multipliers(self.linear)
            self.outer = [floquet.outer_multipliers(self.linear, group) for group in grid.face.invaders]
        except np.linalg.LinAlgError:
            raise Diverged from None
        self.tests = floquet.test_functions(self.inner, self.outer)
        self.defects = np.abs(self.linear.defects[:, 0]).max(axis=1)
        if not math.isfinite(sum(self.tests) + self.drift + self.defects.sum()):
            raise Diverged

    @property
    def unstable_directions(self) -> int:
        """How many multipliers within the face lie outside the unit circle."""
        return int((np.abs(self.inner) > 1).sum())

    @cached_property
    def divisions(self) -> Floats:
        """For each interval of the mesh, into how many it should be divided."""
        linear, widths = self.linear, self.grid.mesh.widths
        # The defect of one edge can vanish by chance, so each interval heeds its neighbours.
        density = (self.defects / DEFECT) ** (1 / (DEGREE + 1)) / widths
        around = np.concatenate([density[-1:], density, density[:1]])
        accurate = np.maximum(density, (around[:-2] + around[2:] + density) / 3) * widths
        # A lone invader needs only the integral of its rate.
        groups = (self.stiffness(group) for group in self.grid.face.invaders if len(group) > 1)
        stiff = np.max([self._divisions_for(linear.jacobian), *groups], axis=0)
        stiff *= _MOST_FOR_STIFFNESS / max(_MOST_FOR_STIFFNESS, stiff.sum())
        return np.asarray(np.max([accurate, stiff, widths * FEWEST_INTERVALS], axis=0)).clip(0.4)

    def stiffness(self, group: tuple[int, ...]) -> Floats:
        """The divisions of each interval that the rates of a group of absent populations call for."""
        return self._divisions_for(self.linear.outer[:, :, group][..., group])

    def _divisions_for(self, matrices: Floats) -> Floats:
        middle = matrices[:, (DEGREE + 1) // 2]
        fastest: Floats = np.sqrt(np.abs((middle * middle.mT).sum(axis=(1, 2))))
        return np.asarray(fastest * self.linear.durations / _STIFFNESS)

    @cached_property
    def samples(self) -> Floats:
        """States at many phases, in order."""
        points = _SAMPLING @ self.grid.values(self.orbit)
        return self.grid.face.states(points.reshape(-1, points.shape[-1]), self.parameter)

    @cached_property
    def summary(self) -> Summary:
        grid, samples = self.grid, self.samples
        mean = grid.mesh.mean(grid.face.states(grid.values(self.orbit), self.parameter))
        # Each extreme is sharpened by the parabola through three samples.
        where = np.array([samples.argmin(axis=0), samples.argmax(axis=0)])
        before, at, after = samples[
            (where + np.array([-1, 0, 1])[:, None, None]) % len(samples), range(len(mean))
        ]
        left = np.where(
            where % _SAMPLES, 1, grid.mesh.widths[where // _SAMPLES - 1] / grid.mesh.widths[where // _SAMPLES]
        )
        bend = ((after - at) + (before - at) / left) / (1 + left)
        slope = after - at - bend
        extremes = at - np.divide(slope**2, 4 * bend, out=np.zeros_like(at), where=bend != 0)
        minimum, maximum = np.where(extremes * at > 0, extremes, at)
        multipliers = np.concatenate([self.inner, *self.outer])
        return Summary(self.parameter, self.period, minimum, maximum, mean, multipliers)

    def peak(self) -> Floats:
        """The state at which the first population that varies is largest."""
        grid, samples = self.grid, self.samples
        column = int(np.argmax(np.ptp(samples, axis=0) > 1e-9 * np.abs(samples).max(axis=0)))
        interval, sample = divmod(int(samples[:, column].argmax()), _SAMPLES)
        reach = grid.mesh.widths[interval] / _SAMPLES
        phase = grid.mesh.edges[interval] + sample * reach
        for shrink in (1, 1e-2, 1e-4):
            phases = phase + reach * shrink * np.linspace(-2, 2, 201)
            states = grid.face.states(grid.mesh.at(grid.values(self.orbit), phases), self.parameter)
            best = states[:, column].argmax()
            phase = phases[best]
        return np.asarray(states[best])

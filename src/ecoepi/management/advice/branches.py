"""From the bifurcation diagram: attractors that no start may reach, and where the verdict may change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from ecoepi.analysis.bifurcation.cycles.between import stable_cycles
from ecoepi.analysis.bifurcation.result import Bifurcations, PointKind, Segment
from ecoepi.analysis.ensemble.integrator import Indices
from ecoepi.analysis.ensemble.linear import linearised
from ecoepi.analysis.ensemble.plan import plan_for
from ecoepi.analysis.periodic.shooting import laws_of
from ecoepi.dynamics.kinds import kind_of
from ecoepi.management.advice.bounds import ROUGH, QuantityBounds, at_rest, judged, level
from ecoepi.management.advice.goal import GoalPart
from ecoepi.management.advice.question import AdviceProblem, Start
from ecoepi.management.advice.result import Boundary, BoundaryCause, JudgedAttractor
from ecoepi.model.arrays import Floats

_CAUSES: dict[PointKind, BoundaryCause] = {"fold": "fold", "hopf": "hopf", "border": "border"}
_NEWTON_STEPS = 30
_NUDGE = 0.02  # off a saddle, as a share of the population that moves most


class Branches:
    """The `Guide` for a model with no pulses or seasons, from its bifurcation diagram."""

    def __init__(self, question: AdviceProblem, diagram: Bifurcations) -> None:
        self._question, self.diagram, self._lever = question, diagram, diagram.parameter
        keys = [self._lever, *(f"{name}(0)" for name in question.model.states)]
        self._plan = plan_for(question.model, frozenset(keys))
        parts = [(b.present, s) for b in diagram.branches for s in b.segments if np.ptp(s.values)]
        self.stable = [(face, s) for face, s in parts if s.stability == "stable"]
        needed = {*question.model.states} - question.model.signed
        self._saddles = [s for face, s in parts if s.unstable_eigenvalues == 1 and needed <= {*face}]

    @property
    def cut_short(self) -> bool:
        cycles = self.diagram.cycles
        return bool(cycles and any(family.ending == "time-limit" for family in cycles.branches))

    def marks(self) -> Iterator[Boundary]:
        for point in (point for point in self.diagram.points if point.attracting):
            cause = "invasion" if point.invaders and point.invades else _CAUSES.get(point.kind, "crossing")
            gradual = point.criticality == "supercritical"
            yield Boundary(
                point.value, cause, invaders=point.invaders, invades=point.invades, gradual=gradual
            )
        for _, segment in self.stable:
            yield from (Boundary(float(value), "border") for value in segment.values[[0, -1]])
            for part in self._question.aim.parts:
                yield from (Boundary(value, "level") for value in self._crossings(segment, part))
        if cycles := self.diagram.cycles:
            for p in cycles.points:
                stable = cycles.branches[p.branch].stable
                if p.kind in ("cycle-fold", "cycle-transcritical") and stable[p.row]:
                    yield Boundary(p.parameters[self._lever], "cycle", invaders=p.invaders)
            for family in cycles.branches:
                if family.stable[-1] and family.ending in ("homoclinic", "heteroclinic"):
                    yield Boundary(float(family.parameter[-1]), "cycle")

    def known(self, values: Floats, runs: Sequence[Sequence[JudgedAttractor]]) -> list[list[JudgedAttractor]]:
        """The stable equilibria and cycles at each value."""
        question, found = self._question, [list[JudgedAttractor]() for _ in values]
        for _, segment in self.stable:
            if len(inside := _inside(segment, values)):
                x, at = self._states(segment, values[inside]), question.values({self._lever: values[inside]})
                for k, point in zip(inside, at_rest(question, at, x), strict=True):
                    found[k].append(point)
        for family in self.diagram.cycles.branches if self.diagram.cycles else ():
            inside, low, high, mean = stable_cycles(family, values)
            if len(inside):
                low = np.where((high > 0) & (low == 0), np.finfo(float).tiny, low)
                at = question.values({self._lever: values[inside]})
                bounds = QuantityBounds.of_boxes(question, at, low, high, mean).blurred(ROUGH)
                for k, cycle in zip(inside, judged(question, at, ["cycles"] * len(low), bounds), strict=True):
                    found[k].append(cycle)
        return found

    def meets_at_ends(self, low: float, high: float) -> bool:
        """Whether the goal holds at each end of a stable branch between `low` and `high`.

        A population may be zero just there, and positive on both sides.
        """
        ends = ((s.values[k], s.states[k]) for _, s in self.stable for k in (0, -1))
        return all(
            at_rest(self._question, self._question.values({self._lever: value}), x[None])[0].meets
            for value, x in ends
            if low < value < high
        )

    def departures(self, values: Floats) -> Iterator[Start]:
        """Starts on both sides of each positive saddle, along its unstable direction.

        A saddle parts two basins. However far off it lies, these starts find what is beyond it, such as
        growth without bound.
        """
        for segment in self._saddles:
            if len(inside := _inside(segment, values)):
                x = self._states(segment, values[inside])
                scale = np.where(x != 0, np.abs(x), 1)
                _, slopes = linearised(self._plan.equations, self._parameters(values[inside]), x.T, scale.T)
                rates, directions = np.linalg.eig(np.nan_to_num(slopes, posinf=0, neginf=0))
                growth = kind_of(self._question.model).growth(rates)
                away = directions[np.arange(len(x)), :, growth.argmax(axis=1)].real
                nudge = _NUDGE * scale * away / np.abs(away).max(axis=1, keepdims=True)
                for starts in x - nudge, x + nudge:
                    yield from zip(inside.tolist(), starts, strict=True)

    def _crossings(self, segment: Segment, part: GoalPart) -> Iterator[float]:
        """The values of the lever at which a quantity of the goal crosses its bound along the segment."""

        def gaps(values: Floats) -> Floats:
            at = self._question.values({self._lever: values})
            return part.gap(level(self._question, part.quantity, at, self._states(segment, values)), at)

        values = np.union1d(segment.values, np.linspace(segment.values[0], segment.values[-1], 33))
        values = np.union1d(values, _vertices(values, gaps(values)))
        signs = np.nan_to_num(np.sign(gaps(values)))
        for j, k in pairwise(np.flatnonzero(signs)):
            if signs[j] != signs[k]:
                tolerance = 1e-14 * max(abs(values[[j, k]]))
                yield float(
                    brentq(lambda p: np.nan_to_num(gaps(np.array([p]))[0]), *values[[j, k]], xtol=tolerance)
                )

    def _states(self, segment: Segment, values: Floats) -> Floats:
        """The segment's equilibria at these values of the lever, by Newton's method from the traced points.

        Absent populations stay at zero, and conserved totals keep their values.
        """
        order, equations = np.argsort(segment.values), self._plan.equations
        x = np.array([np.interp(values, segment.values[order], column[order]) for column in segment.states.T])
        parameters = self._parameters(values)
        # At a traced point there is nothing to mend, and at a fold Newton's method would go astray.
        moving = (x != 0) & ~np.isin(values, segment.values)
        for _ in range(_NEWTON_STEPS if moving.any() else 0):
            scale = np.where(moving, np.abs(x), 1)
            f, slopes = linearised(equations, parameters, x, scale)
            slopes = np.where(moving.T[:, None] & moving.T[..., None], slopes, 0)
            totals = laws_of(equations) * (scale * moving).T[:, None]
            matrix = np.nan_to_num(np.concatenate((slopes, totals), axis=1), posinf=0, neginf=0)
            residual = np.pad(np.nan_to_num(np.where(moving.T, f, 0)), ((0, 0), (0, totals.shape[1])))
            size = np.abs(matrix).max(axis=2, keepdims=True) + 1e-300
            step = (np.linalg.pinv(matrix / size) @ (residual[..., None] / size))[..., 0].T * moving
            x -= scale * step
            if np.abs(step).max() < 1e-9:
                break
        return x.T

    def _parameters(self, values: Floats) -> Floats:
        """The values of the parameters, with a row for each, and a column for each value of the lever."""
        given = self._plan.parameters({self._lever: values})
        rows = [np.broadcast_to(given[name], len(values)) for name in self._plan.equations.parameters]
        return np.reshape(rows, (-1, len(values)))


def _inside(segment: Segment, values: Floats) -> Indices:
    return np.flatnonzero((segment.values.min() < values) & (values < segment.values.max()))


def _vertices(x: Floats, y: Floats) -> Floats:
    """The vertex of the parabola through each peak or trough and its neighbours, where a range may hide."""
    slopes, middles = np.diff(y) / np.diff(x), (x[1:] + x[:-1]) / 2
    k = np.flatnonzero(slopes[:-1] * slopes[1:] < 0)
    return middles[k] + (middles[k + 1] - middles[k]) * slopes[k] / (slopes[k] - slopes[k + 1])

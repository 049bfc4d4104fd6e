"""Pseudo-arclength continuation of one condition. Lengths are measured in `Jet.scale`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ecoepi.analysis.bifurcation.arclength import StepControl, locate
from ecoepi.analysis.bifurcation.two_parameters.conditions import CrossingKind, DefiningCondition
from ecoepi.analysis.bifurcation.two_parameters.field import TOUCHING, Field, Jet
from ecoepi.analysis.bifurcation.two_parameters.result import CurveEnd
from ecoepi.analysis.newton import Diverged
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget, spend

FAINT = 1e-7  # of its usual size: a smaller population counts as absent
_LONGEST = 0.12
_SHARPEST = 0.12  # radians in a step
_CONVERGED = 1e-10
_NEARLY = 1e-6  # as near as round-off lets Newton come to a double root
_ROUND_OFF = 1e-14  # in a residual; where the equations are ill conditioned, it bounds what Newton can reach
_SINGULAR = 1e-10
_FARTHEST = 1e7  # in `Field.remoteness`
_MOST_STEPS = 20_000


@dataclass(frozen=True)
class CurvePoint:
    jet: Jet
    tangent: Floats  # of unit length, in the coordinates of the point
    crossing: CrossingKind | None  # of two branches of equilibria within a face

    @property
    def point(self) -> Floats:
        return self.jet.point

    @property
    def scale(self) -> Floats:
        return self.jet.scale


@dataclass(frozen=True)
class Track:
    condition: DefiningCondition
    nodes: Sequence[CurvePoint]
    ends: tuple[CurveEnd, CurveEnd]

    @cached_property
    def points(self) -> Floats:
        return np.array([node.point for node in self.nodes])


@dataclass(frozen=True)
class Tracer:
    field: Field
    condition: DefiningCondition

    def correct(self, guess: Floats, normal: Floats | None = None, iterations: int = 8) -> CurvePoint:
        """The curve's point near a guess. Raises `Diverged` if none is found.

        Newton's method keeps to the plane at right angles to `normal`, or else takes the shortest steps.
        """
        unknowns, point = self.condition.unknowns, guess.copy()
        previous = np.inf
        for _ in range(iterations):
            spend(200 + len(point) ** 3 / 5)
            jet = self.field.jet(point)
            scale = jet.scale
            try:
                residual, matrix = self.condition.equations(jet)
                matrix *= scale[unknowns]
                lengths = np.sqrt((matrix * matrix).sum(axis=1)) + 1e-300
                matrix, residual = matrix / lengths[:, None], residual / lengths
                left, singular, right = np.linalg.svd(matrix)
            except np.linalg.LinAlgError:
                break
            rank = int((singular > _SINGULAR).sum())
            if rank < len(singular) - (self.condition.kind == "fold"):
                break
            step = (residual @ left[:, :rank] / singular[:rank]) @ right[:rank]
            null = right[rank:]
            heading = (normal / scale)[unknowns] if normal is not None else _across_parameters(null)
            tangent = null @ heading @ null
            if normal is not None:
                step -= tangent * (step @ heading) / (tangent @ heading)
            length = np.abs(step).max()
            if not np.isfinite(length) or not tangent.any():
                break
            # Towards a double root the steps only halve. At the root itself the tangent would be lost.
            if self.condition.kind == "fold" and abs(length / previous - 0.5) < 0.02 and length < 0.01:
                step *= 1.9
            point, previous = point.copy(), length
            # Damped apart, so that a wild step in the parameters does not hold the state back.
            for part in (step[:-2], step[-2:]):
                part /= max(1.0, 2 * np.abs(part).max(initial=0))
            point[unknowns] -= step * scale[unknowns]
            if self.field.far_outside(point):
                break
            error = np.abs(residual).max()
            if max(length, error) > _NEARLY:
                continue
            jet = self.field.jet(point)
            crossing = self.condition.crossing(jet)
            converged = max(length, error) < _CONVERGED or error < _ROUND_OFF
            if converged and len(null) > 1 and not crossing:  # a continuum of equilibria
                break
            if converged or crossing == "transcritical":
                whole = np.zeros(len(point))
                whole[unknowns] = tangent / np.linalg.norm(tangent) * scale[unknowns]
                return CurvePoint(jet, whole, crossing)
        raise Diverged

    def margins(self, node: CurvePoint) -> list[tuple[CurveEnd, float]]:
        """How far the point is from each way in which the curve can end. All are positive within the map."""
        field, point = self.field, node.point
        found: list[tuple[CurveEnd, float]] = []
        for side, value, scale in zip(field.rectangle, point[-2:], node.scale[-2:], strict=True):
            found += [("range", (value - side.low) / scale), ("range", (side.high - value) / scale)]
        found += [
            ("face", point[k] / field.sizes[k] + TOUCHING)
            for k in self.condition.face.present
            if not field.signed[k]
        ]
        found += [("border", clearance) for clearance in node.jet.clearances()]
        found.append(("unbounded", 1 - field.remoteness(point) / _FARTHEST))
        if self.condition.kind == "hopf":
            # Last, since the pair may also meet at zero where a population vanishes.
            found.append(("bogdanov-takens", self.condition.squared_frequency(node.jet)))
        return found

    def inside(self, node: CurvePoint) -> bool:
        """Whether the point is in the map, and clear of smaller faces, whose curves are solutions too."""
        faint = FAINT**0.5 if node.crossing else FAINT  # a double root has half the digits
        return (
            all(margin > (0 if end == "bogdanov-takens" else 1e-9) for end, margin in self.margins(node))
            and self.field.face_at(node.point, faint) == self.condition.face
        )

    def start_near(self, guess: Floats) -> CurvePoint:
        """A point of the curve from which to trace it. Raises `Diverged` if none is near the guess.

        The guess may be the curve's end, so this looks a little way to each side.
        """
        found = self.correct(guess, iterations=30)
        nearest = min(margin for _, margin in self.margins(found))
        for distance in () if nearest < -1e-6 else (0.01, -0.01) if nearest < 1e-6 else (0.0, 0.01, -0.01):
            node = self.correct(found.point + distance * found.tangent, found.tangent) if distance else found
            moves = np.abs(node.tangent / node.scale)[-2:].max() > 1e-7
            if moves and self.inside(node) and self._meaningful(node):
                return node
        raise Diverged

    def _meaningful(self, node: CurvePoint) -> bool:
        if node.crossing:
            # Beside a transcritical curve the equations are nearly singular, and nearly hold.
            jet, rows = node.jet, list(self.condition.face.present)
            sizes = np.where(self.field.signed, jet.scale[:-2], node.point[:-2])
            holds = np.abs(jet.g) <= 1e-13 * np.nansum(np.abs(jet.dg[:, :-2] * sizes), axis=1)
            return bool(holds[rows].all()) and self._is_isolated(node)
        if self.condition.kind == "hopf":
            return self.condition.oscillates(node.jet)
        return self.condition.kind != "transcritical" or self.condition.leads(node.jet)

    def _is_isolated(self, node: CurvePoint) -> bool:
        """Whether Newton's method comes back from beside it. A root that is always double is on no curve."""
        across = (node.tangent / node.scale)[[-1, -2]] * (1, -1)
        across /= np.hypot(*across)
        guess = node.point.copy()
        guess[-2:] += 0.01 * across * node.scale[-2:]
        moved = (self.correct(guess, iterations=30).point - node.point) / node.scale
        return bool(abs(moved[-2:] @ across) < 2e-4 and np.abs(moved).max() < 0.05)

    def passes(self, points: Floats, node: CurvePoint) -> bool:
        """Whether the curve through these points goes through the node."""
        offsets = (points - node.point) / node.scale
        chords = np.diff(offsets, axis=0)
        squares = (chords * chords).sum(axis=1) + 1e-300
        along = np.clip(-(offsets[:-1] * chords).sum(axis=1) / squares, 0, 1)
        feet = offsets[:-1] + along[:, None] * chords
        gaps = (feet * feet).sum(axis=1)
        for k in np.flatnonzero(gaps < 0.01 * squares + 1e-12):
            if node.crossing:
                return True
            try:
                foot = node.point + feet[k] * node.scale
                nearest = self.correct(foot, chords[k] * node.scale)
            except Diverged:
                return True
            if np.abs((nearest.point - node.point) / node.scale).max() < 1e-5 + 0.2 * gaps[k] ** 0.5:
                return True
        return False

    def locate(self, a: CurvePoint, b: CurvePoint, test: Callable[[CurvePoint], float]) -> CurvePoint:
        """The zero of a test that changes sign between two neighbours."""
        chord = b.point - a.point

        def correct(share: float) -> CurvePoint:
            return self.correct(a.point + share * chord, chord, iterations=12)

        return locate(test, {0.0: a, 1.0: b}, correct, 1e-13)[1]

    def trace(self, start: CurvePoint, budget: Budget) -> Track:
        """The whole curve through `start`, followed in both directions."""
        onward, last = self._follow(start, budget)
        if last == "closed":
            return Track(self.condition, onward, (last, last))
        back, first = self._follow(_turned(start), budget)
        return Track(self.condition, [*map(_turned, back[:0:-1]), *onward], (first, last))

    def _follow(self, start: CurvePoint, budget: Budget) -> tuple[list[CurvePoint], CurveEnd]:
        nodes, control = [start], StepControl(_LONGEST / 4, _LONGEST, cut=3)
        while len(nodes) < _MOST_STEPS:
            here = nodes[-1]
            try:
                end, there, turn = control.attempt(partial(self._step, here), budget)
            except OutOfBudget:
                break
            except Diverged:
                near = [
                    end for end, margin in self.margins(here) if end in ("range", "face") and margin < 1e-4
                ]
                far = self.field.remoteness(here.point) > _FARTHEST**0.5
                return nodes, near[0] if near else "unbounded" if far else "stalled"
            if len(nodes) > 8 and self._closes(here, there, start):
                return [*nodes, start], "closed"
            nodes.append(there)
            if end:
                return nodes, end
            control.adapt(0.7 * _SHARPEST / (turn + 1e-9))
        return nodes, "stalled" if budget.remaining else "time-limit"

    def _closes(self, here: CurvePoint, there: CurvePoint, start: CurvePoint) -> bool:
        before, after = ((s.point - start.point) / start.scale for s in (here, there))
        heading = start.tangent / start.scale
        return bool(before @ heading < 0 <= after @ heading) and self.passes(
            np.array([here.point, there.point]), start
        )

    def _step(self, here: CurvePoint, length: float) -> tuple[CurveEnd | None, CurvePoint, float]:
        """Why the curve ends in this step, if it does; the next point; and the angle turned through."""
        there = self.correct(here.point + length * here.tangent, here.tangent)
        old, new, chord = (v / here.scale for v in (here.tangent, there.tangent, there.point - here.point))
        turn = max(_angle(old, new), 2 * _angle(old, chord))
        if not turn < _SHARPEST:
            raise Diverged
        # The step is cut short at the first margin that runs out.
        end: CurveEnd | None = None
        for k in range(len(margins := self.margins(there))):
            reason, margin = margins[k]
            if margin < 0 and not (end and self.field.face_at(there.point, FAINT) != self.condition.face):
                end, there = reason, self.locate(here, there, partial(self._margin, k))
                margins = self.margins(there)
        return end, there, turn

    def _margin(self, k: int, node: CurvePoint) -> float:
        return self.margins(node)[k][1]


def _across_parameters(null: Floats) -> Floats:
    """The direction of the parameter that moves most."""
    heading = np.zeros(null.shape[1])
    heading[np.abs(null[:, -2:]).sum(axis=0).argmax() - 2] = 1.0
    return heading


def _turned(node: CurvePoint) -> CurvePoint:
    return CurvePoint(node.jet, -node.tangent, node.crossing)


def _angle(u: Floats, v: Floats) -> float:
    return float(np.arccos(np.clip(u @ v / np.sqrt((u @ u) * (v @ v)), -1, 1)))

"""Arcs: stretches of a curve of equilibria along which the parameter rises."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcation.family import Face
from ecoepi.analysis.bifurcation.piece import Piece
from ecoepi.engine.continuation import Course
from ecoepi.model.arrays import Flags, Floats

CLOSE = 1e-6  # in a course's units: a run that stops this near to a bound has reached it
_ON_WALL = 1e-10
_FARTHEST = 1e150
_UPRIGHT = 1e-5  # the parameter's share of a tangent


@dataclass(frozen=True, eq=False)
class Arc:
    piece: Piece
    face: Face
    course: Course
    points: Floats
    jacobians: Floats
    outwards: Floats  # the tangents at the first and the last point
    bordered: tuple[bool, bool]  # whether each of these lies where a switch in the rates changes

    def at(self, value: float) -> tuple[Floats, Floats] | None:
        """The point at a value of the parameter, and its Jacobian. None where Newton's method fails."""
        found = self.piece.kernel.correct(self.course, self._near(value), axis(self.points[0], -1))
        return (found[0], self.piece.jacobians(found[0][None], found[2][None])[0]) if found else None

    def _near(self, value: float) -> Floats:
        k = min(max(int(self.points[:, -1].searchsorted(value)), 1), len(self.points) - 1)
        before, after = self.points[k - 1], self.points[k]
        guess: Floats = before + (after - before) * ((value - before[-1]) / (after[-1] - before[-1] or 1))
        guess[-1] = value
        return guess

    def holds(self, point: Floats) -> bool:
        """Whether the point lies on the arc."""
        gap = distance(self.course, point, self.points[[0, -1]]).min()
        if gap > CLOSE and self.points[0, -1] <= point[-1] <= self.points[-1, -1]:
            found = self.at(point[-1])
            gap = distance(self.course, point, found[0] if found else self._near(point[-1]))
        return bool(gap <= 10 * CLOSE)

    def passes(self, point: Floats) -> bool:
        """Whether the point lies near the arc: a rougher and cheaper test than `holds`."""
        within = self.points[0, -1] <= point[-1] <= self.points[-1, -1]
        return bool(within and distance(self.course, point, self._near(point[-1])) < 2e-3)

    def escapes(self, side: int) -> bool:
        """Whether the arc runs off to infinity at its first point (0) or its last (-1)."""
        return _is_far(self.course, self.points[side])

    def ends_upright(self, side: int) -> bool:
        """Whether it ends at a right angle to the parameter's axis, as at a pitchfork.

        An arc that is merely steep is as steep further on.
        """
        end, units = self.points[side], self.course.units(self.points[side])
        further = self.points[abs(distance(self.course, end, self.points) - 0.2).argmin()]
        tangent, chord = abs(self.outwards[side]) / units, abs(further - end) / units
        return bool(tangent[-1] / tangent.max() < min(_UPRIGHT, 1e-3 * chord[-1] / chord.max()))

    def spans(self, low: float, high: float) -> bool:
        return bool(self.points[0, -1] == low and self.points[-1, -1] == high)

    def parting(self, values: Sequence[float]) -> Arc | None:
        """The arc with a point between any two of the sorted `values`, so that no step passes over both.

        None if such a point cannot be computed.
        """
        own = self.points[:, -1]
        inside = [value for value in values if own[0] < value < own[-1]]
        added = []
        for low, high in pairwise([own[0], *inside, own[-1]]) if inside else ():
            if not (abs(own - (low + high) / 2) < 0.4 * (high - low)).any():
                if not (found := self.at((low + high) / 2)):
                    return None
                added.append(found)
        if not added:
            return self
        points, jacobians = map(np.array, zip(*added, strict=True))
        places = np.searchsorted(own, points[:, -1])
        return replace(
            self,
            points=np.insert(self.points, places, points, axis=0),
            jacobians=np.insert(self.jacobians, places, jacobians, axis=0),
        )


def axis(like: Floats, k: int) -> Floats:
    unit = np.zeros(len(like))
    unit[k] = 1
    return unit


def distance(course: Course, point: Floats, others: Floats) -> Floats:
    """The largest difference in any coordinate, relative to its size."""
    return np.asarray((abs(others - point) / np.maximum(abs(point), course.floor)).max(axis=-1))


def course_for(piece: Piece, face: Face, sizes: Floats, gap: tuple[float, float]) -> Course:
    """The bounds and units for tracing an arc across `gap`, a stretch of the parameter.

    `sizes` are typical of the states. The parameter's steps suit both its whole range and the gap.
    """
    family = piece.family
    width = family.span[1] - family.span[0]
    largest = max(min(0.3 * width, 2 * (gap[1] - gap[0])), 1e-5 * max(map(abs, gap)))
    nearest = max(gap[0], -gap[1])
    smallest = min(largest, nearest if nearest > 0 else 1e-3 * width)
    low = [
        0 if name in face and name not in family.model.signed else -_FARTHEST for name in family.model.states
    ]
    floor, ceiling = np.append(sizes / 10, smallest), np.append(np.full(len(low), np.inf), largest)
    lows, highs = np.array([[*low, gap[0]], [*[_FARTHEST] * len(low), gap[1]]])
    return Course(piece.rows(face), floor, ceiling, lows, highs, piece.walls)


def equilibrium_near(
    piece: Piece, face: Face, course: Course, guess: Floats, normal: Floats
) -> Floats | None:
    """The equilibrium near a guess, if it lies within the course's bounds and walls."""
    if not (found := piece.kernel.correct(course, guess, normal)):
        return None
    point, _, table = found
    inside = ((course.low < point) & (point < course.high)).all() and piece.rests(face, table)
    return point if inside and all(c > -_ON_WALL for c in _clearances(piece, course, point, table)) else None


def _clearances(piece: Piece, course: Course, point: Floats, table: Floats) -> list[float]:
    """Each wall's value, relative to how much it varies."""
    return [
        row[-1] / (np.nansum(abs(row[:-1]) * course.units(point)) + 1e-300) for row in table[piece.walls > 0]
    ]


def trace(piece: Piece, face: Face, course: Course, seed: Floats) -> Arc | None:
    """The arc through an equilibrium, or None where the equilibrium is singular."""
    if not (found := piece.kernel.correct(course, seed, axis(seed, -1))):
        return None
    start, tangent, table = found
    # An arc may run along a wall, as a disease-free state does where the recovered are counted by difference.
    if clearances := _clearances(piece, course, start, table):
        walls = piece.walls.copy()
        walls[-len(clearances) :] = np.abs(clearances) > _ON_WALL
        course = replace(course, walls=walls)
    halves = []
    for heading in (-tangent, tangent):
        points, tables, outward = piece.kernel.follow(course, start, heading)
        if not len(points):
            points, tables = start[None], table[None]
        kept = _thinned(course, points)
        switches = _clearances(piece, course, points[-1], tables[-1])[len(piece.family.assumed) :]
        end = _arrival(course, points[-1], outward)
        halves.append((points[kept], tables[kept], outward, end, any(c < CLOSE for c in switches)))
    (before, earlier, backward, first, left), (after, later, forward, last, right) = halves
    points = np.concatenate([before[::-1], start[None], after])
    jacobians = piece.jacobians(points, np.concatenate([earlier[::-1], table[None], later]))
    points[0], points[-1] = first, last
    return Arc(piece, face, course, points, jacobians, np.array([backward, forward]), (left, right))


def _is_far(course: Course, point: Floats) -> bool:
    return bool(abs(point / course.floor)[:-1].max() > 1 / CLOSE)


def _thinned(course: Course, points: Floats) -> Flags:
    """Which points to keep: of those that close in on the end, one for each factor of 10."""
    gaps = abs(points - points[-1]) / course.units(points[-1])
    left = gaps.max(axis=1)
    decade = np.floor(np.log10(left + 1e-300))
    kept: Flags = left > CLOSE
    kept[1:] &= (left[1:] > 1e-2) | (decade[1:] < decade[:-1])
    # On the way to infinity the parameter comes to rest, and rounding takes over the eigenvalues.
    if _is_far(course, points[-1]):
        kept &= gaps[:, -1] > CLOSE
    kept[-1] = True
    return kept


def _arrival(course: Course, end: Floats, outward: Floats) -> Floats:
    """The end of a run, moved onto the bounds that it has all but reached."""
    units = course.units(end)
    outward = outward / abs(outward / units).max()
    bounds = np.where(outward > 0, course.high, course.low)
    # A share that is lost in rounding, as the parameter's is at a fold, says nothing of the way ahead.
    ahead = ((bounds - end) / outward)[abs(outward) > 1e-3 * units].min(initial=np.inf)
    moved = end + ahead * outward if ahead < 100 * CLOSE else end
    reached = (bounds == 0) & (abs(moved) < 100 * CLOSE * abs(outward))
    reached[-1] = abs(moved[-1] - bounds[-1]) < CLOSE * units[-1]
    return np.where(reached, bounds, moved)

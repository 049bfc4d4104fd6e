"""Arcs: stretches of a curve of equilibria along which the parameter rises."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcation.family import Face, Piece
from ecoepi.engine.continuation import Course
from ecoepi.engine.lowering import Floats

CLOSE = 1e-6  # in a course's units: a run that stops this near to a bound has reached it
_ON_WALL = 1e-10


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
        """The point at a value of the parameter, and its Jacobian."""
        found = self.piece.kernel.correct(self.course, self._near(value), axis(self.points[0], -1))
        return (found[0], self.piece.jacobians(found[0][None], found[2][None])[0]) if found else None

    def _near(self, value: float) -> Floats:
        guess = [np.interp(value, self.points[:, -1], column) for column in self.points.T[:-1]]
        return np.array([*guess, value])

    def holds(self, point: Floats) -> bool:
        gap = distance(self.course, point, self.points[[0, -1]]).min()
        if gap > CLOSE and self.points[0, -1] <= point[-1] <= self.points[-1, -1]:
            found = self.at(point[-1])
            gap = distance(self.course, point, found[0] if found else self._near(point[-1]))
        return bool(gap <= 10 * CLOSE)

    def escapes(self, side: int) -> bool:
        return _is_far(self.course, self.points[side])

    def spans(self, low: float, high: float) -> bool:
        return bool(self.points[0, -1] == low and self.points[-1, -1] == high)

    def parting(self, values: Sequence[float]) -> Arc | None:
        """With a point between any two of the sorted `values`, so that no step passes over both."""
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
    """`sizes` are typical of the states. The parameter's steps suit both its whole range and this `gap`."""
    family = piece.family
    width = float(family.high - family.low)
    largest = max(min(0.3 * width, 2 * (gap[1] - gap[0])), 1e-5 * max(map(abs, gap)))
    nearest = max(gap[0], -gap[1])
    smallest = min(largest, nearest if nearest > 0 else 1e-3 * width)
    positive = [name in face and name not in family.model.signed for name in family.model.states]
    return Course(
        rows=piece.rows(face),
        floor=np.append(sizes / 10, smallest),
        ceiling=np.append(np.full(len(sizes), np.inf), largest),
        low=np.append(np.where(positive, 0, -1e150), gap[0]),
        high=np.append(np.full(len(sizes), 1e150), gap[1]),
        walls=piece.walls,
    )


def settle(piece: Piece, face: Face, course: Course, guess: Floats, normal: Floats) -> Floats | None:
    """The equilibrium near a guess, if it lies within the course's bounds and walls."""
    found = piece.kernel.correct(course, guess, normal)
    if not (
        found and piece.rests(face, found[2]) and ((course.low < found[0]) & (found[0] < course.high)).all()
    ):
        return None
    return found[0] if (_clearance(course, found[0], found[2])[course.walls > 0] > -_ON_WALL).all() else None


def _clearance(course: Course, point: Floats, table: Floats) -> Floats:
    """Each function's value, relative to how much it varies."""
    return np.asarray(table[:, -1] / (np.nan_to_num(abs(table[:, :-1])) @ course.units(point) + 1e-300))


def trace(piece: Piece, face: Face, course: Course, seed: Floats) -> Arc | None:
    """The arc through an equilibrium, or None where the equilibrium is singular."""
    if not (found := piece.kernel.correct(course, seed, axis(seed, -1))):
        return None
    start, tangent, table = found
    # An arc may run along a wall, as a disease-free state does where the recovered are counted by difference.
    course = replace(course, walls=course.walls * (abs(_clearance(course, start, table)) > _ON_WALL))
    halves = []
    for heading in (-tangent, tangent):
        points, tables, outward = piece.kernel.follow(course, start, heading)
        points, tables = np.concatenate([start[None], points]), np.concatenate([table[None], tables])
        kept = _thinned(course, points)
        points, tables = points[kept], tables[kept]
        jacobians = piece.jacobians(points, tables)
        switches = _clearance(course, points[-1], tables[-1])[len(table) - len(piece.case.positive) :]
        points[-1] = _arrival(course, points[-1], outward)
        halves.append((points, jacobians, outward, bool((switches < CLOSE).any())))
    (before, earlier, backward, first), (after, later, forward, last) = halves
    return Arc(
        piece,
        face,
        course,
        np.concatenate([before[::-1], after[1:]]),
        np.concatenate([earlier[::-1], later[1:]]),
        np.array([backward, forward]),
        (first, last),
    )


def _is_far(course: Course, point: Floats) -> bool:
    return bool(abs(point / course.floor)[:-1].max() > 1 / CLOSE)


def _thinned(course: Course, points: Floats) -> Floats:
    """Which points to keep: of those that close in on the end, one for each factor of 10."""
    moves = abs(np.diff(points, axis=0)) / course.units(points[1:])
    left = np.cumsum(moves.max(axis=1)[::-1])[::-1]
    decade = np.floor(np.log10(left + 1e-300))
    kept = np.append((left > 1e-2) | ((left > CLOSE) & (np.diff(decade, prepend=np.inf) < 0)), True)
    # On the way to infinity the parameter comes to rest, and rounding takes over the eigenvalues.
    resting = abs(points[:, -1] - points[-1, -1]) < CLOSE * course.units(points[-1])[-1]
    if _is_far(course, points[-1]):
        kept[:-1] &= ~resting[:-1]
    kept[0] = True
    return kept


def _arrival(course: Course, end: Floats, outward: Floats) -> Floats:
    """The end of a run, moved onto the bounds that it has all but reached."""
    units = course.units(end)
    outward = outward / abs(outward / units).max()
    bounds = np.where(outward > 0, course.high, course.low)
    ahead = np.where(outward != 0, (bounds - end) / outward, np.inf)
    # A share that is lost in rounding, as the parameter's is at a fold, says nothing of the way ahead.
    ahead[abs(outward / units) < 1e-3] = np.inf
    moved = end + ahead.min() * outward if ahead.min() < 100 * CLOSE else end.copy()
    dying = (bounds == 0) & (abs(moved) < 100 * CLOSE * abs(outward))
    reached = np.append(dying[:-1], abs(moved[-1] - bounds[-1]) < CLOSE * units[-1])
    return np.where(reached, bounds, moved)

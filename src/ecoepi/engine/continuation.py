"""Pseudo-arclength continuation in machine code, compiled once for all the faces of a model.

A point holds the states and then the parameter. Lengths are measured relative to each coordinate's size, so
that a curve may span many decades. A run follows one arc: it stops short of a turn in the parameter, of a
bound and of a wall, which it closes in on by ever shorter steps.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce

import numpy as np
from llvmlite import ir

from ecoepi.engine.jit import compile_module
from ecoepi.engine.lowering import lower
from ecoepi.engine.vectors import INDEX, Index, Mask, Routine, Vector, at_least, at_most, where
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Expr

_LONGEST_STEP = 0.08
_SHORTEST_STEP = 1e-11
_CONVERGED = 1e-8  # of Newton's last correction, which leaves an error of about its square
_ITERATIONS = 7
_SHARPEST_TURN = 0.1  # radians in a step
_UPRIGHT = 1e-11  # the parameter's least share of the tangent
_MOST_ATTEMPTS = 10_000


@dataclass(frozen=True)
class Course:
    """Which curve to follow, and how far. Each array has an entry for each coordinate, unless said."""

    rows: Floats  # for each state, the function that is zero; -1 for a state that is held
    floor: Floats  # a coordinate's unit is its size, kept between `floor` and `ceiling`
    ceiling: Floats
    low: Floats
    high: Floats
    walls: Floats  # for each function, 1 where it must stay positive

    def units(self, points: Floats) -> Floats:
        return np.minimum(np.maximum(abs(points), self.floor), self.ceiling)


class Continuation:
    """The compiled tracer. Its tables have a row for each function: the gradient, and then the value."""

    def __init__(self, functions: Sequence[Expr], names: Sequence[str]) -> None:
        self._size = len(names)
        self._shape = len(functions), len(names) + 1
        self._points = np.empty((_MOST_ATTEMPTS, self._size))
        self._tables = np.empty((_MOST_ATTEMPTS, *self._shape))
        code = compile_module(_Generator(functions, names).module, optimise=0)
        self._correct = code.function("correct", None, *[ctypes.c_void_p] * 6)
        self._follow = code.function("follow", None, *[ctypes.c_void_p] * 5)

    def correct(self, course: Course, guess: Floats, normal: Floats) -> tuple[Floats, Floats, Floats] | None:
        """The curve's point in the plane through `guess`, its tangent on the normal's side, and its table.

        `normal` is in the course's units.
        """
        n = self._size
        given = np.concatenate([guess, course.units(guess), normal, course.rows])
        # The tangent, the last correction and the table.
        found = np.empty(n + 1 + self._shape[0] * self._shape[1])
        spend(40 + n**3 / 20)
        self._correct(*_addresses(given, n, 4), *_addresses(found, n + 1, 2))
        return (given[:n], found[:n], found[n + 1 :].reshape(self._shape)) if found[n] < _CONVERGED else None

    def follow(self, course: Course, start: Floats, tangent: Floats) -> tuple[Floats, Floats, Floats]:
        """The points after `start` and their tables, which the next run overwrites, and the last tangent."""
        settings = np.concatenate([course.floor, course.ceiling, course.low, course.high, course.walls])
        state = np.concatenate([start, tangent, [0]])
        arrays = course.rows, settings, state, self._points, self._tables
        self._follow(*[array.ctypes.data for array in arrays])
        count = int(state[-1])
        spend(300 + count * (2 + self._size**3 / 20))
        return self._points[:count], self._tables[:count], state[self._size : -1]


def _addresses(array: Floats, stride: int, count: int) -> range:
    first, step = array.ctypes.data, stride * array.itemsize
    return range(first, first + count * step, step)


class _Generator:
    def __init__(self, functions: Sequence[Expr], names: Sequence[str]) -> None:
        self.module = ir.Module()
        self._n = len(names)
        self._functions = len(functions)
        with Routine(self.module, "tabulate", 1, 2) as self._tabulate:
            point, table = self._tabulate.arguments
            entries = (e for f in functions for e in (*(derivative(f, name) for name in names), f))
            table.store(lower(self._tabulate, entries, (names, point)))
        with Routine(self.module, "solve", 1, 1) as self._solve:
            self._write_solve(self._solve)
        with Routine(self.module, "correct", 1, 6, exported=True) as self._correct:
            self._write_correct(self._correct)
        with Routine(self.module, "follow", 1, 5, exported=True) as follow:
            self._write_follow(follow)

    def _write_solve(self, r: Routine) -> None:
        """Gauss-Jordan elimination with partial pivoting, on a matrix with two right sides."""
        (matrix,) = r.arguments
        n, width = self._n, self._n + 2
        with r.repeat(n) as k:
            top = matrix.at(k, width)
            with r.repeat(n) as i:
                row = matrix.at(i, width)
                larger = (abs(row[k]) > abs(top[k])).anywhere
                with r.builder.if_then(r.builder.and_(larger, r.builder.icmp_signed(">", i, k))):  # noqa: SIM117
                    with r.repeat(width) as j:
                        top[j], row[j] = row[j], top[j]
            pivot = 1 / top[k]
            with r.repeat(width) as j:
                top[j] = top[j] * pivot
            with r.repeat(n) as i, r.builder.if_then(r.builder.icmp_signed("!=", i, k)):
                row = matrix.at(i, width)
                factor = row[k]
                with _when(factor.compare("!=", 0)), r.repeat(width) as j:
                    row[j] = row[j] - factor * top[j]

    def _write_correct(self, r: Routine) -> None:
        """Newton's method. The length of its last correction is stored after the tangent's entries."""
        point, units, normal, rows, tangent, table = r.arguments
        n, width = self._n, self._n + 2
        matrix, largest, free = r.array(n * width), r.array(1), r.array(n)
        with r.repeat(n - 1) as j:
            free[j] = rows[j] + 1
        free[n - 1] = 1
        with r.loop() as (iteration, leave_if):
            r.call(self._tabulate, point, table)
            with r.repeat(n - 1) as i:
                row, source = matrix.at(i, width), table.at(_whole(at_least(rows[i], 0)), n + 1)
                largest[0] = 1e-300
                # Where a population is absent, a slope such as that of x^p in p is NaN, and is truly zero.
                with r.repeat(n) as j:
                    counts = (free[i] > 0) & (free[j] > 0) & ~source[j].is_nan
                    row[j] = where(counts, source[j] * units[j], 0)
                    largest[0] = at_least(abs(row[j]), largest[0])
                row[n], row[n + 1] = where(free[i] > 0, -source[n], 0), 0
                with r.repeat(n + 1) as j:
                    row[j] = row[j] / largest[0]
                row[i] = where(free[i] > 0, row[i], 1)
            last = matrix.at(n - 1, width)
            with r.repeat(n) as j:
                last[j] = where(free[j] > 0, normal[j], 0)
            last[n], last[n + 1] = 0, 1
            r.call(self._solve, matrix)
            tangent[n] = 0
            with r.repeat(n) as j:
                row = matrix.at(j, width)
                point[j] = point[j] + row[n] * units[j]
                tangent[j] = row[n + 1] * units[j]
                tangent[n] = tangent[n] + abs(row[n])
            leave_if((~(tangent[n] > _CONVERGED)).anywhere)
            leave_if(r.builder.icmp_signed(">=", iteration, INDEX(_ITERATIONS - 1)))
        r.call(self._tabulate, point, table)

    def _write_follow(self, r: Routine) -> None:
        rows, settings, state, points, tables = r.arguments
        n = self._n
        floor, ceiling, low, high, walls = (settings.at(k, n) for k in range(5))
        point, heading, count = (state.at(k, n) for k in range(3))
        units, normal, tangent = r.array(n), r.array(n), r.array(n + 1)
        step, sums = r.holding(_LONGEST_STEP / 8), r.array(4)
        with r.loop() as (attempt, leave_if):
            h = step[0]
            trial = points.at(_whole(count[0]), n)
            table = tables.at(_whole(count[0]), self._functions * (n + 1))
            sums.store([0, 0, 0, 0])
            length, slant, drift, faults = (sums.at(k) for k in range(4))
            with r.repeat(n) as j:
                units[j] = at_most(at_least(abs(point[j]), floor[j]), ceiling[j])
                length[0] = length[0] + _square(heading[j] / units[j])
            with r.repeat(n) as j:
                normal[j] = heading[j] / units[j] / length[0].intrinsic("sqrt")
                trial[j] = point[j] + h * normal[j] * units[j]
            r.call(self._correct, trial, units, normal, rows, tangent, table)
            with r.repeat(n) as j:
                slant[0] = slant[0] + _square(tangent[j] / units[j] - normal[j])
                drift[0] = drift[0] + _square((trial[j] - point[j]) / units[j] - h * normal[j])
                faults[0] = faults[0] + where((trial[j] > low[j]) & (trial[j] < high[j]), 0, 1)
            with r.repeat(self._functions) as k:
                faults[0] = faults[0] + where(table.at(k, n + 1)[n] > 0, 0, walls[k])
            onward = where(heading[n - 1] > 0, tangent[n - 1], -tangent[n - 1]) / units[n - 1]
            conditions = [
                tangent[n] < _CONVERGED,
                slant[0] < _SHARPEST_TURN**2,
                drift[0] < _square(_SHARPEST_TURN * h + _CONVERGED),
                faults[0] < 1,
                onward > _UPRIGHT,
            ]
            accepted = reduce(Mask.__and__, conditions)
            with _when(accepted):
                count[0] = count[0] + 1
                with r.repeat(n) as j:
                    point[j], heading[j] = trial[j], tangent[j]
            growth = where(slant[0] < (_SHARPEST_TURN / 2) ** 2, 1.6, 1)
            step[0] = at_most(h * where(accepted, growth, 0.3), _LONGEST_STEP)
            leave_if((step[0] < _SHORTEST_STEP).anywhere)
            leave_if(r.builder.icmp_signed(">=", attempt, INDEX(_MOST_ATTEMPTS - 1)))


def _square(x: Vector) -> Vector:
    return x * x


def _whole(x: Vector) -> Index:
    builder = x.routine.builder
    return builder.fptosi(builder.extract_element(x.value, INDEX(0)), INDEX)


@contextmanager
def _when(condition: Mask) -> Iterator[None]:
    with condition.routine.builder.if_then(condition.anywhere):
        yield

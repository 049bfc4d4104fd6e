"""Writes the code that keeps each run's extremes, mean and peaks, from the interpolant of every step."""

from __future__ import annotations

import numpy as np

from ecoepi.engine import elementary
from ecoepi.engine.dop853 import Step, interpolated
from ecoepi.engine.lanes import COEFFICIENTS
from ecoepi.engine.runs import PEAKS, Run
from ecoepi.engine.vectors import Array, Index, Mask, Vector, at_least, at_most, where

RETREAT = 1e-6  # the relative fall that makes a peak; less may be the integrator's own error
_INNER, _OUTER = (np.sqrt(3 / 7 + sign * 2 / 7 * np.sqrt(6 / 5)) for sign in (-1, 1))
_GAUSS_NODES = [(1 + x) / 2 for x in (-_OUTER, -_INNER, _INNER, _OUTER)]
_GAUSS_WEIGHTS = [(18 + sign * np.sqrt(30)) / 72 for sign in (-1, 1, 1, -1)]
_REFINEMENTS = 4


def observe(step: Step, run: Run[Array], moved: Mask) -> None:
    routine = step.routine
    elapsed = run.t[0] - step.t
    reached = where(moved, at_most(elapsed / step.h, 1), 0)
    nodes, weights = routine.holding(*_GAUSS_NODES), routine.holding(*_GAUSS_WEIGHTS)
    with routine.repeat(len(_GAUSS_NODES)) as j:
        # Under a weight that fades at both ends, the mean of a cycle hardly depends on where it is cut.
        s = (nodes[j].times_plus(elapsed, step.t) - run.opened[0]) / (run.until[0] - run.opened[0])
        weights[j] *= elapsed * elementary.integer_power(s * (1 - s), 4)
        run.weight.update(0, moved, run.weight[0] + weights[j])

    logarithms = routine.holding(*(kind == "log" for kind in step.system.kinds))
    with routine.repeat(step.n) as i:
        c, logged = step.interpolant.at(i, COEFFICIENTS), logarithms[i] > 0
        with routine.repeat(len(_GAUSS_NODES)) as j:
            y = interpolated(c, nodes[j] * reached)
            size = where(logged, elementary.exp(y), y)
            run.total.update(i, moved, size.times_plus(weights[j], run.total[i]))
        visited = routine.holding(c[0], _turning_value(c, reached), run.y[i])
        with routine.repeat(3) as j:
            _visit(run, i, visited[j], logged, moved)


def _slope(c: Array, share: Vector) -> Vector:
    value, slope = c[COEFFICIENTS - 1], c.routine.vector(0)
    for j in reversed(range(COEFFICIENTS - 1)):
        factor = 1 - share if j % 2 else share
        slope = slope.times_plus(factor, -value if j % 2 else value)
        value = value.times_plus(factor, c[j])
    return slope


def _turning_value(c: Array, reached: Vector) -> Vector:
    """The value where the slope changes sign, by false position, or else the first value."""
    routine = c.routine
    first, last = c[1] + c[2], _slope(c, reached)
    turns, value = first * last < 0, routine.holding(c[0])
    with routine.when(turns):
        bracket, share = routine.holding(0, first, reached, last), routine.array(1)
        with routine.repeat(_REFINEMENTS):
            a, at_a, b, at_b = (bracket[k] for k in range(4))
            share[0] = (a * at_b - b * at_a) / (at_b - at_a)
            slope = _slope(c, share[0])
            before = slope * first > 0
            for k, side in (0, before), (2, ~before):
                bracket.update(k, side, share[0])
                bracket.update(k + 1, side, slope)
        value.update(0, turns, interpolated(c, share[0]))
    return value[0]


def _visit(run: Run[Array], i: Index, y: Vector, logged: Mask, moved: Mask) -> None:
    routine = y.routine
    run.low.update(i, moved, at_most(y, run.low[i]))
    run.high.update(i, moved, at_least(y, run.high[i]))
    extreme, direction = run.extreme[i], run.direction[i]
    advance = direction * (y - extreme)
    turned = moved & (advance < -RETREAT * where(logged, 1, abs(extreme)))
    run.extreme.update(i, turned | (moved & (advance > 0)), y)
    run.direction.update(i, turned, -direction)
    peaked, peaks = turned & (direction > 0), run.peaks.at(i, PEAKS)
    with routine.when(peaked):
        run.turns.update(i, peaked, run.turns[i] + 1)
        carried = routine.holding(extreme)
        with routine.repeat(PEAKS) as k:
            older = peaks[k]
            peaks.update(k, peaked, carried[0])
            carried[0] = older

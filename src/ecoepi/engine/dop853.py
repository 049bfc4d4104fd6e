"""Writes the adaptive DOP853 step as vector code. Each lane has its own time, step size and status.

Lanes share branches only to skip work, and every update is masked, so no lane affects another.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence

from llvmlite import ir

from ecoepi.engine.lanes import COEFFICIENTS, STEP_TIMES, Lanes, Status, record_rows
from ecoepi.engine.lowering import lower
from ecoepi.engine.system import ABSOLUTE_TOLERANCE, FAINT, LARGEST, NEGLIGIBLE_RATE, CompiledSystem
from ecoepi.engine.tableau import DENSE, END, ERRORS, A, C, TableauRow
from ecoepi.engine.vectors import Array, Index, Mask, Routine, Vector, any_of, at_least, at_most, dot, where
from ecoepi.model.expr import FALSE, Expr

_EPSILON = sys.float_info.epsilon
_PROBES = 16  # the places in a step at which switches of the state are looked at
_STIFF_STEPS = 100  # held back by stability, before a run counts as stiff
_WILD = 3e5  # tolerances; at the edge of stability the last coefficient reaches a tenth of that
_WILD_STEP = 8  # a step with a wild interpolant counts as so many that were held back
_AFFORDABLE_STEPS = 10_000  # so many explicit steps cost less than starting an implicit solver
_CHATTER_STEPS = 16
_ROUGHEST = 1e-3  # the most relative error that the round-off of time may excuse


def generate(system: CompiledSystem, width: int, *, dense: bool) -> ir.Module:
    """A module with `advance(lanes, record)`, which steps until a lane stops.

    With `dense`, each attempt appends its times and interpolant to `record`. A failed one ends at its start.
    """
    module = ir.Module()
    model = Routines(module, system, width)
    with Routine(module, "step", width, 2) as step:
        memory, record = step.arguments
        Step(model, memory, record if dense else None).attempt()
    with Routine(module, "advance", width, 2, exported=True) as advance:
        memory, record = advance.arguments
        lanes = view(system, memory)
        model.refresh(memory)
        running = lanes.status[0].equals(Status.RUNNING)
        with advance.builder.if_then(running.anywhere), advance.loop() as (count, leave_if):
            advance.call(step, memory, record.at(count, record_rows(system) if dense else 0))
            leave_if((running & ~lanes.status[0].equals(Status.RUNNING)).anywhere)
    return module


def view(system: CompiledSystem, memory: Array) -> Lanes[Array]:
    return Lanes(system, lambda first, _: memory.at(first))


def interpolated(c: Array, share: Vector) -> Vector:
    """The interpolant at the `share` s of a step: c0 + s (c1 + (1 - s)(c2 + s (c3 + ...)))."""
    value = c[COEFFICIENTS - 1]
    for j in reversed(range(COEFFICIENTS - 1)):
        value = value.times_plus(1 - share if j % 2 else share, c[j])
    return value


class Routines:
    """The system's expressions as routines of (t, y, lanes, result)."""

    def __init__(self, module: ir.Module, system: CompiledSystem, width: int) -> None:
        self.module, self.system, self.width = module, system, width
        self.rates = self.routine("rates", system.rates)
        self.gross = self.routine("gross", system.gross_rates)
        self.switches = self.routine("switches", system.switch_values)

    def routine(self, name: str, exprs: Sequence[Expr]) -> Routine:
        system = self.system
        with Routine(self.module, name, self.width, 4) as written:
            t, y, memory, result = written.arguments
            lanes = view(system, memory)
            held = (system.parameters, lanes.parameters), (system.modes, lanes.modes)
            result.store(lower(written, exprs, ((system.time,), t), (system.variables, y), *held))
        return written

    def refresh(self, memory: Array) -> None:
        """Bring up to date all that follows from a lane's time and state."""
        lanes = view(self.system, memory)
        for routine, result in (self.switches, lanes.modes), (self.rates, lanes.f), (self.gross, lanes.gross):
            memory.routine.call(routine, lanes.t, lanes.y, memory, result)


class Step:
    """One attempt from (t, y) to (end, y1), through the slopes k.

    It is written to `record` if that is given, and goes no further than `pause`.
    """

    def __init__(
        self,
        model: Routines,
        memory: Array,
        record: Array | None,
        pause: Vector | None = None,
        affordable: int = _AFFORDABLE_STEPS,
    ) -> None:
        routine = memory.routine
        self.routine, self.model, self.system = routine, model, model.system
        self.memory, self.record, self.affordable = memory, record, affordable
        self.lanes = view(self.system, self.memory)
        self.n = len(self.system.variables)
        switches = self.system.switches
        self.timed = [j for j, switch in enumerate(switches) if switch.timed]
        self.watched = [j for j, switch in enumerate(switches) if not switch.timed]
        if self.system.exit != FALSE:
            self.watched.append(len(switches))

        self.t, self.y = self.lanes.t[0], self.lanes.y
        self.end = self._aim(pause)
        self.h = self.end - self.t
        self.k = [self.lanes.f, *(routine.array(self.n) for _ in C[1:])]
        self.stage, self.y1 = routine.array(self.n), routine.array(self.n)
        self.interpolant = record.at(STEP_TIMES) if record else routine.array(COEFFICIENTS * self.n)

    def attempt(self) -> Mask:
        """Tries one step in each running lane, and gives the lanes that have moved."""
        lanes = self.lanes
        running = lanes.status[0].equals(Status.RUNNING)
        for s in range(1, END):
            self._slope(s, self.stage)
        self._slope(END, self.y1)
        weights = self._weights()
        error = self._error(weights)
        stiffer = where(error <= 1, where(self._held_back(weights), 1, -1), 0)
        if self.record or self.watched:
            flaw = self._interpolate(weights)
            stiffer = where((error <= 1) & flaw.is_nan, _WILD_STEP, stiffer)
            error += flaw
        accepted = running & (error <= 1)

        end, chatter = self.end, lanes.chatter[0]
        proposal = self._next_size(error)
        if self.watched:
            share = self._first_switch(accepted)
            end = self._state_at(share, self.y1)
            proposal = where(share < 1, at_most(proposal, lanes.h[0]), proposal)
            chatter = where(share < 1e-6, chatter + 1, 0)
        if self.timed:
            proposal = where(accepted & self._jumps(), 1e-4 * proposal, proposal)
        end = where(accepted, end, self.t)
        if self.record:
            self.record.store((self.t, self.h, end))

        shortest = 4 * _EPSILON * abs(end) + 1e-300
        stalled = ~accepted & (lanes.h[0] <= shortest)
        for row, value, changes in (
            (lanes.t, end, accepted),
            (lanes.chatter, chatter, accepted),
            (lanes.stiffness, at_least(lanes.stiffness[0] + stiffer, 0), running),
            (lanes.h, at_least(proposal, shortest), running),
            (lanes.rejected, where(accepted, 0, 1), running),
            (lanes.attempts, lanes.attempts[0] - 1, running),
        ):
            row[0] = where(changes, value, row[0])
        self._move(accepted)
        lanes.status[0] = where(running, self._status(stalled), lanes.status[0])
        return accepted

    def _aim(self, pause: Vector | None) -> Vector:
        """Where the step ends: early, if the run ends or a switch in time changes before."""
        end = at_most(self.t + self.lanes.h[0], self.lanes.until[0])
        if pause:
            end = at_most(end, pause)
        if not self.timed:
            return end

        def passed(time: Vector) -> Mask:
            return self._switched(self.timed, time, self.y)

        return self._bisect(passed(end), passed, self.t, end)

    def _sum(self, row: TableauRow, i: Index) -> Vector:
        return dot((weight, self.k[s][i]) for s, weight in row.items())

    def _slope(self, s: int, state: Array) -> None:
        """k_s = f(t + c_s h, y + h sum_j a_sj k_j)"""
        with self.routine.repeat(self.n) as i:
            state[i] = self.h.times_plus(self._sum(A[s], i), self.y[i])
        time = self.end if C[s] == 1 else self.h.times_plus(C[s], self.t)
        self.routine.call(self.model.rates, self.routine.holding(time), state, self.memory, self.k[s])

    def _weights(self) -> Array:
        """One over the error allowed in each variable.

        The error is relative, as an absolute error in a logarithm is, down to the round-off of the rate.
        With a clock or a switch, that of time counts too: an inflow that sets in has no digits at first.
        """
        tolerance = self.lanes.tolerance[0]
        clocked = self.system.switches or any(self.system.time in rate.names for rate in self.system.rates)

        def allowed(i: int) -> Vector:
            if self.system.kinds[i] == "log":
                return abs(self.y[i]).times_plus(4 * _EPSILON, tolerance)
            round_off = at_least(16 * _EPSILON * self.h * self.lanes.gross[i], ABSOLUTE_TOLERANCE)
            return tolerance.times_plus(at_least(abs(self.y[i]), abs(self.y1[i])), round_off)

        def with_clock(i: int) -> Vector:
            size = 1 if self.system.kinds[i] == "log" else abs(self.y1[i])
            return allowed(i) + at_most(_EPSILON * self.end * abs(self.k[END][i]), _ROUGHEST * size)

        return self.routine.holding(*(1 / (with_clock if clocked else allowed)(i) for i in range(self.n)))

    def _squared_norm(self, weights: Array, component: Callable[[Index], Vector]) -> Vector:
        total = self.routine.holding(0)
        with self.routine.repeat(self.n) as i:
            weighted = weights[i] * component(i)
            total[0] = weighted.times_plus(weighted, total[0])
        return total[0]

    def _error(self, weights: Array) -> Vector:
        """Hairer's blend of the two estimates, in units of the tolerance. NaN if the end is undefined."""
        fifth = self._squared_norm(
            weights, lambda i: self.h * self._sum(ERRORS[0], i) + 0 * (self.k[END][i] + self.y1[i])
        )
        third = self._squared_norm(weights, lambda i: self.h * self._sum(ERRORS[1], i))
        blend = fifth / (self.n * (fifth + 0.01 * third) + 1e-300).intrinsic("sqrt")
        return where(third < math.inf, blend, math.nan)

    def _held_back(self, weights: Array) -> Mask:
        """Whether h times the fastest rate of decay, seen in the two slopes at the end, is large."""
        slopes = self._squared_norm(weights, lambda i: self.h * (self.k[END][i] - self.k[END - 1][i]))
        states = self._squared_norm(weights, lambda i: self.y1[i] - self.stage[i])
        return slopes > 1.5**2 * states

    def _next_size(self, error: Vector) -> Vector:
        eighth_root = error.intrinsic("sqrt").intrinsic("sqrt").intrinsic("sqrt")
        most = where(self.lanes.rejected[0] > 0, 1, 6)
        size = self.h * at_most(at_least(0.9 / eighth_root, 0.2), most)
        # A step that was ended early says nothing against the size that was planned.
        planned = self.lanes.h[0]
        return where((error <= 1) & (self.end < self.t + planned), at_least(size, planned), size)

    def _interpolate(self, weights: Array) -> Vector:
        """Fill in the interpolant. The result is 0, or NaN where it is undefined or wild.

        A fast variable that is exactly at rest lets the step grow far past stability. The error estimate may
        not notice, but the three further stages blow its round-off up.
        """
        for s in range(END + 1, len(C)):
            self._slope(s, self.stage)
        defined = self.routine.holding(0)
        with self.routine.repeat(self.n) as i:
            rise = self.y1[i] - self.y[i]
            bend = self.h * self.k[0][i] - rise
            twist = rise - self.h * self.k[END][i] - bend
            higher = [self.h * self._sum(row, i) for row in DENSE]
            self.interpolant.at(i, COEFFICIENTS).store((self.y[i], rise, bend, twist, *higher))
            last = abs(higher[-1])
            wild = (last * weights[i] > _WILD) & (last > 10 * (abs(rise) + abs(bend) + abs(twist)))
            defined[0] += where(wild, math.nan, 0 * last)
        return defined[0]

    def _state_at(self, share: Vector, state: Array) -> Vector:
        """Write the interpolant's value to `state`, and give the time there."""
        with self.routine.repeat(self.n) as i:
            state[i] = interpolated(self.interpolant.at(i, COEFFICIENTS), share)
        return where(share < 1, self.t + share * self.h, self.end)

    def _switched(self, which: Sequence[int], time: Vector, state: Array) -> Mask:
        now, held = self.routine.array(len(self.system.switches) + 1), self.lanes.modes
        self.routine.call(self.model.switches, self.routine.holding(time), state, self.memory, now)
        same = (now[j].equals(held[j]) | (now[j].is_nan & held[j].is_nan) for j in which)
        return any_of(self.routine, (~mask for mask in same))

    def _jumps(self) -> Mask:
        """Whether a rate jumps in time at the step's end. What follows may be brief, so steps start small."""
        used = frozenset().union(*(rate.names for rate in self.system.rates))
        return self._switched([j for j in self.timed if self.system.modes[j] in used], self.end, self.y)

    def _first_switch(self, accepted: Mask) -> Vector:
        """The share of the step after which a switch of the state has changed, or 1."""

        def passed(share: Vector) -> Mask:
            return self._switched(self.watched, self._state_at(share, self.stage), self.stage)

        probe, first = self.routine.holding(1), self.routine.holding(math.inf)
        with self.routine.repeat(_PROBES):
            first[0] = where(passed(probe[0]), probe[0], first[0])
            probe[0] -= 1 / _PROBES
        found = accepted & (first[0] <= 1)
        return self._bisect(found, passed, first[0] - 1 / _PROBES, where(found, first[0], 1))

    def _bisect(self, wanted: Mask, passed: Callable[[Vector], Mask], low: Vector, high: Vector) -> Vector:
        """The least value at which `passed` holds, and `high` in the lanes that do not want it."""
        bracket = self.routine.holding(low, high)
        with self.routine.builder.if_then(wanted.anywhere), self.routine.repeat(60):
            middle = 0.5 * (bracket[0] + bracket[1])
            beyond = wanted & passed(middle)
            bracket.store((where(beyond, bracket[0], middle), where(beyond, middle, bracket[1])))
        return bracket[1]

    def _move(self, accepted: Mask) -> None:
        lanes = self.lanes
        with self.routine.repeat(self.n) as i:
            lanes.y[i] = where(accepted, self.y1[i], lanes.y[i])
            lanes.f[i] = where(accepted, self.k[END][i], lanes.f[i])
        if self.timed or self.watched:
            self.model.refresh(self.memory)
        elif set(self.system.kinds) != {"log"}:
            self.routine.call(self.model.gross, lanes.t, lanes.y, self.memory, lanes.gross)

    def _status(self, stalled: Mask) -> Vector:
        lanes, y, f = self.lanes, self.lanes.y, self.lanes.f
        too_large, faint, negative = [], [], []
        for i, kind in enumerate(self.system.kinds):
            too_large.append(y[i] > math.log(LARGEST) if kind == "log" else abs(y[i]) > LARGEST)
            if kind == "nonnegative":
                faint.append((y[i] > 0) & (y[i] < FAINT) & (f[i] < 0))
                negative.append((y[i] < 0) & (f[i] < -NEGLIGIBLE_RATE * lanes.gross[i]))
                # Round-off is not left to pile up below zero. Its sign stays, for a threshold at zero.
                y[i] = where(y[i] < -1e-300, -1e-300, y[i])
        remaining = lanes.until[0] - lanes.t[0]
        costly = remaining > self.affordable * lanes.h[0]
        status = self.routine.vector(Status.RUNNING)
        for reason, holds in (  # the gravest last
            (Status.OUT_OF_STEPS, lanes.attempts[0] <= 0),
            (Status.STIFF, (lanes.stiffness[0] >= _STIFF_STEPS) & costly),
            (Status.CHATTERING, lanes.chatter[0] >= _CHATTER_STEPS),
            (Status.EXITED, lanes.modes[len(self.system.switches)] > 0),
            (Status.FAINT, any_of(self.routine, faint)),
            (Status.FINISHED, remaining <= 0),
            (Status.STALLED, stalled),
            (Status.OVERFLOWED, any_of(self.routine, too_large)),
            (Status.NEGATIVE, any_of(self.routine, negative)),
        ):
            status = where(holds, reason, status)
        return status

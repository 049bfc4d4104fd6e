"""Writes the code that applies pulses in the lanes where they are due."""

from __future__ import annotations

import math
import sys
from itertools import combinations

from ecoepi.engine.dop853 import Routines
from ecoepi.engine.lanes import Status
from ecoepi.engine.runs import Program, Run
from ecoepi.engine.vectors import Array, Mask, Routine, Vector, any_of, at_least, at_most, where
from ecoepi.model.expr import ONE

_SAME_MOMENT = 1 + 8 * sys.float_info.epsilon  # 3 times 0.1 is meant to be 0.3
_PILING_UP = 1e-7  # the least gap between two pulses at thresholds, as a share of the time so far


class LanePulses:
    def __init__(self, program: Program, model: Routines) -> None:
        self._program = program
        pulses = program.pulses
        self._periodic = [j for j, pulse in enumerate(pulses) if pulse.period]
        self._watched = [j for j, pulse in enumerate(pulses) if not pulse.period]
        self._periods = model.routine("periods", [pulse.period or ONE for pulse in pulses])
        self._triggers = model.routine("triggers", [pulse.trigger for pulse in pulses])
        self._jumps = [model.routine(f"jump{j}", pulse.after) for j, pulse in enumerate(pulses)]

    def next_time(self, run: Run[Array]) -> Vector:
        times = self._times(run)
        soonest = run.t.routine.vector(math.inf)
        for j in self._periodic:
            soonest = at_most(times[j], soonest)
        return soonest

    def apply(self, run: Run[Array], moved: Mask) -> Mask:
        """Applies the pulses that are due, and gives the lanes that had one.

        Pulses that queue or pile up are left to a single run.
        """
        routine, t = run.t.routine, run.t[0]
        times = self._times(run)
        due = {j: moved & (times[j] <= t * _SAME_MOMENT) for j in self._periodic}
        for j in self._periodic:
            run.clocks.update(j, due[j], run.clocks[j] + 1)
        due |= self._turned_true(run, moved, by_motion=True)
        pulsed = any_of(routine, due.values())
        with routine.when(pulsed):
            triggered = any_of(routine, (due[j] for j in self._watched))
            tangled = triggered & (t - run.pulsed[0] <= _PILING_UP * t)
            # What follows may be briefer still, as the bounces of a ball are.
            run.h.update(0, triggered, at_most(0.01 * (t - at_least(run.pulsed[0], 0)), run.h[0]))
            run.pulsed.update(0, triggered, t)
            for j in sorted(due):
                self._jump(run, j, due[j])
            chained = self._turned_true(run, pulsed)
            for j in self._watched:
                self._jump(run, j, chained[j])
            tangled |= any_of(routine, self._turned_true(run, pulsed).values())
            if any(pulse.queued for pulse in self._program.pulses):
                for batch in (due, chained):
                    tangled |= any_of(routine, (a & b for a, b in combinations(batch.values(), 2)))
            self._judge(run, pulsed, tangled)
        return pulsed

    def _values(self, run: Run[Array], source: Routine, count: int) -> Array:
        values = run.t.routine.array(count)
        run.t.routine.call(source, run.t, run.y, run.status, values)
        return values

    def _times(self, run: Run[Array]) -> dict[int, Vector]:
        periods = self._values(run, self._periods, len(self._jumps))
        return {j: (run.clocks[j] + 1) * periods[j] for j in self._periodic}

    def _turned_true(self, run: Run[Array], lanes: Mask, *, by_motion: bool = False) -> dict[int, Mask]:
        now = self._values(run, self._triggers, len(self._jumps))
        turned = {j: lanes & (now[j] > run.clocks[j]) for j in self._watched}
        for j in self._watched:
            if by_motion:  # rounding may turn it true again at once, which then counts as a tangle
                run.pulsed.update(0, lanes & (now[j] < run.clocks[j]), run.t[0])
            run.clocks.update(j, lanes, now[j])
        return turned

    def _jump(self, run: Run[Array], j: int, due: Mask) -> None:
        n = len(self._program.system.variables)
        after = self._values(run, self._jumps[j], n)
        with run.t.routine.repeat(n) as i:
            run.y.update(i, due, after[i])

    def _judge(self, run: Run[Array], pulsed: Mask, tangled: Mask) -> None:
        routine, y, kinds = run.t.routine, run.y, self._program.system.kinds
        arrived = [~y[i].equals(0) for i in self._program.absent]
        removed = [y[i].equals(-math.inf) for i, kind in enumerate(kinds) if kind == "log"]
        negative = [y[i] < -1e-290 for i, kind in enumerate(kinds) if kind == "nonnegative"]
        undefined = [~(y[i] < math.inf) for i in range(len(kinds))]
        status = where(any_of(routine, arrived + removed), Status.EXITED, run.status[0])
        failed = any_of(routine, [tangled, *negative, *undefined])
        run.status.update(0, pulsed, where(failed, Status.CHATTERING, status))

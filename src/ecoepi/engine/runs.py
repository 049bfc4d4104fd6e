"""The table in which the runs of an ensemble wait, with a row for each, and what a lane keeps of one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

from ecoepi.engine.lanes import Lanes, Rows, lane_rows
from ecoepi.engine.system import CompiledSystem
from ecoepi.model.expr import Expr

PEAKS = 32  # the latest that are kept of each variable


@dataclass(frozen=True)
class LanePulse:
    """A pulse in a system's coordinates. It comes each `period`, or else as `trigger` turns from 0 to 1."""

    period: Expr | None
    trigger: Expr
    after: tuple[Expr, ...]  # each variable's new value
    queued: bool = False  # it has rules for coinciding with another, which only a single run follows


@dataclass(frozen=True)
class Program:
    """All that the machine code of an ensemble depends on."""

    system: CompiledSystem
    pulses: tuple[LanePulse, ...] = ()
    absent: tuple[int, ...] = ()  # variables taken to be zero: a run exits once a pulse brings one in
    observed: bool = False


class Run(Lanes[Rows]):
    """The fields of one run of an ensemble, followed by the integrator's.

    The table omits the integrator's switches, which differ with the coordinates.
    """

    def __init__(self, program: Program, rows: Callable[[int, int], Rows]) -> None:
        counts = _counts(program)
        super().__init__(program.system, lambda first, count: rows(sum(counts) + first, count))
        (
            self.number,  # of the run in the table
            self.sampled,  # how many of the times asked for it has passed
            self.due,  # the next of them
            self.fresh,  # 1 in a lane that has just been filled
            self.pulsed,  # when motion last crossed a threshold
            self.clocks,  # for each pulse, how many have come, or its trigger's last value
            self.opened,  # when the window of observation began; it closes at `until`
            self.weight,
            self.total,  # the weighted integral of each population
            self.low,
            self.high,
            self.extreme,  # the furthest value since the last turn
            self.direction,  # 1 since a trough, -1 since a peak
            self.turns,  # the count of peaks
            self.peaks,  # by variable, the latest first
        ) = map(rows, accumulate(counts, initial=0), counts)


def _counts(program: Program) -> list[int]:
    n = len(program.system.variables)
    observed = [1, 1, *[n] * 6, PEAKS * n]
    return [1] * 5 + [len(program.pulses)] + [count * program.observed for count in observed]


def memory_rows(program: Program) -> int:
    return sum(_counts(program)) + lane_rows(program.system)


def table_columns(program: Program) -> int:
    return memory_rows(program) - len(program.system.switches) - 1

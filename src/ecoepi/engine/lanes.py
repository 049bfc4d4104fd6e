"""What the integrator keeps for each lane. Generated code and Python see the same rows of one array."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from itertools import accumulate
from typing import Generic, TypeVar

from ecoepi.engine.system import CompiledSystem

Rows = TypeVar("Rows")

COEFFICIENTS = 8  # of a step's interpolant, for each variable
STEP_TIMES = (
    3  # a recorded step opens with its start, its size, and its end, which a switch may bring forward
)


class Status(IntEnum):
    IDLE = 0
    RUNNING = 1
    FINISHED = 2
    OUT_OF_STEPS = 3
    STIFF = 4
    CHATTERING = 5  # a switch flips back and forth while no time passes
    EXITED = 6  # the system's exit condition holds
    FAINT = 7
    OVERFLOWED = 8
    NEGATIVE = 9
    STALLED = 10  # the step has shrunk to the resolution of time


class Lanes(Generic[Rows]):
    """The integrator's fields, each some rows of one array. `rows(first, count)` gives those rows."""

    def __init__(self, system: CompiledSystem, rows: Callable[[int, int], Rows]) -> None:
        counts = _counts(system)
        (
            self.status,
            self.t,
            self.until,
            self.h,  # the next step to try
            self.tolerance,
            self.attempts,  # that remain
            self.rejected,  # 1 if the last attempt failed
            self.stiffness,  # a score of recent steps that stability held back
            self.chatter,  # the steps in a row that a switch cut to almost nothing
            self.y,
            self.f,
            self.gross,
            self.parameters,
            self.modes,  # the switches as held, and last the exit condition
        ) = map(rows, accumulate(counts, initial=0), counts)


def _counts(system: CompiledSystem) -> list[int]:
    return [1] * 9 + [len(system.variables)] * 3 + [len(system.parameters), len(system.switches) + 1]


def lane_rows(system: CompiledSystem) -> int:
    return sum(_counts(system))


def record_rows(system: CompiledSystem) -> int:
    return STEP_TIMES + COEFFICIENTS * len(system.variables)

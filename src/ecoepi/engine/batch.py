"""Runs of one system, side by side in SIMD lanes."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ecoepi.engine.dop853 import generate
from ecoepi.engine.jit import compile_module
from ecoepi.engine.lanes import Lanes, Status, lane_rows, record_rows
from ecoepi.engine.system import CompiledSystem
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend


class Batch(Lanes[Floats]):
    """Each field is an array with a column for each lane. Fill a column, and mark it as running."""

    def __init__(self, system: CompiledSystem, width: int, *, dense: bool) -> None:
        self._memory = np.zeros((lane_rows(system), width))
        super().__init__(system, lambda first, count: self._memory[first : first + count])
        self._record_shape = (record_rows(system) if dense else 0, width)
        self._cost = 5 * system.step_cost  # one lane is slower, and its record is worked on
        self._advance = _compiled(system, width, dense)

    def advance(self) -> Floats:
        """Step until a lane stops. A dense batch returns its record, by attempt, row and lane."""
        running = self.status == Status.RUNNING
        if not running.any():
            return np.empty((0, *self._record_shape))
        before = self.attempts[running]
        record = np.empty((max(int(np.ceil(before.min())), 1), *self._record_shape))
        self._advance(self._memory.ctypes.data, record.ctypes.data)
        attempts = round(before[0] - self.attempts[running][0])
        spend(150 + attempts * self._cost)
        return record[:attempts]


@lru_cache(maxsize=64)
def _compiled(system: CompiledSystem, width: int, dense: bool) -> Callable[[int, int], None]:
    spend(10_000 * len(system.variables))
    code = compile_module(generate(system, width, dense=dense), optimise=1)
    return code.function("advance", None, ctypes.c_void_p, ctypes.c_void_p)

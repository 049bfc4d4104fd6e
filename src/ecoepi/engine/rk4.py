"""The classical Runge-Kutta scheme with a fixed step, operation for operation as textbooks give it."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from llvmlite import ir

from ecoepi.engine.jit import compile_module
from ecoepi.engine.lowering import lower
from ecoepi.engine.system import CompiledSystem
from ecoepi.engine.vectors import Array, Routine, Vector
from ecoepi.model.arrays import Floats


def rk4(system: CompiledSystem, parameters: Floats, start: Floats, times: Floats, sizes: Floats) -> Floats:
    """The state after each step, a row each. The steps begin at `times` and have the given `sizes`."""
    table = np.zeros((len(times) + 1, 2 + len(start)))
    table[:-1, 0], table[:-1, 1], table[0, 2:] = times, sizes, start
    values = np.ascontiguousarray(parameters, dtype=np.float64).reshape(len(system.parameters))
    _compiled(system)(table.ctypes.data, values.ctypes.data)
    return table[1:, 2:]


@lru_cache(maxsize=16)
def _compiled(system: CompiledSystem) -> Callable[[int, int], None]:
    """Fills a table with rows (t, h, y), up to the first row with h = 0."""
    module, n = ir.Module(), len(system.variables)
    with Routine(module, "rates", 1, 4) as rates:
        *inputs, result = rates.arguments
        names = (system.time,), system.variables, system.parameters
        result.store(lower(rates, system.rates, *zip(names, inputs, strict=True)))

    with Routine(module, "march", 1, 2, exported=True) as march, march.loop() as (count, leave_if):
        table, parameters = march.arguments
        row = table.at(count, 2 + n)
        t, h, y = row[0], row[1], row.at(2)
        leave_if(h.equals(0).anywhere)

        def f(time: Vector, state: Array) -> Array:
            slope = march.array(n)
            march.call(rates, march.holding(time), state, parameters, slope)
            return slope

        def ahead(size: Vector, slope: Array) -> Array:
            return march.holding(*(y[i] + size * slope[i] for i in range(n)))

        k1 = f(t, y)
        k2 = f(t + h / 2, ahead(h / 2, k1))
        k3 = f(t + h / 2, ahead(h / 2, k2))
        k4 = f(t + h, ahead(h, k3))
        y.at(2 + n).store(y[i] + h / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]) for i in range(n))
    return compile_module(module, optimise=1).function("march", None, ctypes.c_void_p, ctypes.c_void_p)

"""Expressions evaluated at many points in one call."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from llvmlite import ir

from ecoepi.engine.jit import compile_module
from ecoepi.engine.lowering import lower
from ecoepi.engine.vectors import Routine
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend
from ecoepi.model.expr import Expr


@lru_cache(maxsize=64)
def compile_table(
    exprs: tuple[Expr, ...], names: tuple[str, ...], parameter: str
) -> Callable[[Floats, float], Floats]:
    """A function of points and a parameter. The last axis holds `names` going in and `exprs` coming out."""
    module = ir.Module()
    with Routine(module, "tabulate", 1, 3, exported=True) as routine:
        points, shared, table = routine.arguments
        done = routine.holding(0)
        with routine.loop() as (row, leave_if):
            leave_if((done[0] >= shared[1]).anywhere)
            values = lower(routine, exprs, (names, points.at(row, len(names))), ((parameter,), shared))
            table.at(row, len(exprs)).store(values)
            done[0] = done[0] + 1
    code = compile_module(module, optimise=1).function("tabulate", None, *[ctypes.c_void_p] * 3)
    pair = ctypes.c_double * 2

    def tabulate(points: Floats, value: float) -> Floats:
        points = np.ascontiguousarray(points, dtype=np.float64)
        table = np.empty((*points.shape[:-1], len(exprs)))
        count = len(points.reshape(table.size // len(exprs), len(names)))
        spend(15 + table.size / 200)
        code(points.ctypes.data, pair(value, count), table.ctypes.data)
        return table

    return tabulate

"""The vector functions, against NumPy and mpmath."""

import ctypes
import math

import mpmath
import numpy as np
import pytest
from llvmlite import ir

from ecoepi.engine import elementary
from ecoepi.engine.jit import compile_module
from ecoepi.engine.vectors import Routine

WIDTHS = [1, 4, 8]


def apply(function, width, *columns):
    count = len(columns[0])
    module = ir.Module()
    with Routine(module, "each", width, len(columns) + 1, exported=True) as routine:
        *inputs, output = routine.arguments
        with routine.repeat(count // width) as i:
            output[i] = function(*(column[i] for column in inputs))
    arrays = [*(np.array(column, dtype=float) for column in columns), np.empty(count)]
    each = compile_module(module, optimise=1).function("each", None, *[ctypes.c_void_p] * len(arrays))
    each(*(array.ctypes.data for array in arrays))
    return arrays[-1]


def ulps(found, expected):
    return np.max(np.abs(found - expected) / np.spacing(np.abs(expected)))


@pytest.mark.parametrize("width", WIDTHS)
def test_exp_over_its_whole_range(width):
    rng = np.random.default_rng(1)
    x = np.concatenate([np.linspace(-708, 709.78, 200_000), rng.normal(size=8000), np.logspace(-300, 0, 800)])
    assert ulps(apply(elementary.exp, width, x), np.exp(x)) <= 2


@pytest.mark.parametrize("width", WIDTHS)
def test_log_over_its_whole_range(width):
    near_one = 1 + np.concatenate([np.logspace(-15, 0, 4000), -np.logspace(-15, -0.1, 4000)])
    x = np.concatenate([np.logspace(-323, 308.2, 200_000), near_one])
    assert ulps(apply(elementary.log, width, x), np.log(x)) <= 3


def test_edges():
    inf, nan = math.inf, math.nan
    found = apply(elementary.exp, 4, [0, -708.1, -1e300, -inf, 709.79, 1e300, inf, nan])
    np.testing.assert_array_equal(found, [1, 0, 0, 0, inf, inf, inf, nan])
    found = apply(elementary.log, 4, [1, 0, -0.0, -1, -1e-320, inf, -inf, nan])
    np.testing.assert_array_equal(found, [0, -inf, -inf, nan, nan, inf, nan, nan])
    found = apply(elementary.power, 4, [0, 0, 0, -2, -2, -2, 1, nan], [0.5, 0, -1, 2, 3, 0.5, 7, 1])
    np.testing.assert_allclose(found, [0, 1, inf, 4, -8, nan, 1, nan], rtol=1e-15)


def test_power():
    rng = np.random.default_rng(2)
    x, y = 10 ** rng.uniform(-9, 9, 400), rng.uniform(-4, 4, 400)
    with mpmath.workdps(30):
        expected = [float(mpmath.power(a, b)) for a, b in zip(x, y, strict=True)]
    np.testing.assert_allclose(apply(elementary.power, 8, x, y), expected, rtol=3e-14)


def test_the_c_library_serves_every_lane():
    x = np.linspace(-3, 3, 16)
    np.testing.assert_allclose(
        apply(lambda v: elementary.from_c_library("sin", v), 8, x), np.sin(x), rtol=1e-15
    )

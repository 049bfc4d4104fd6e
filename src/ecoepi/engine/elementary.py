"""Elementary functions on lanes. LLVM would call the C library for one lane at a time."""

from __future__ import annotations

import math
import struct
import sys
from functools import cache

from ecoepi.engine.vectors import INDEX, Mask, Vector, polynomial, where

# ln 2 in two parts (Cody and Waite), the first so short that its product with an exponent is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
# The same for pi, in three parts.
_PI_PARTS = (3.141592651605606, 1.9841871479187034e-09, 1.1442377452219664e-17)
_MANTISSA_BITS = 52
# Adding this rounds to an integer, and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS


def exp(x: Vector) -> Vector:
    """e^x within about 1 ulp. Below e^-708 it gives 0, since subnormal numbers slow a CPU many times."""
    routine, builder = x.routine, x.routine.builder
    # At these bounds the scale below is zero, and the product overflows. NaN passes through.
    x = where(x < -708.5, -708.5, x)
    x = where(x > 710, 710, x)
    rounded = x.times_plus(1 / math.log(2), _ROUNDER)
    k = rounded - _ROUNDER
    r = k.times_plus(-_LN2_LOW, k.times_plus(-_LN2_HIGH, x))
    # 2 e^r times 2^(k - 1), since 2^k itself may overflow.
    doubled = polynomial(r, _doubled_exp_series())
    biased = builder.add(builder.bitcast(rounded.value, routine.integers), routine.integer(1022))
    scale = builder.bitcast(builder.shl(biased, routine.integer(_MANTISSA_BITS)), routine.doubles)
    return doubled * Vector(routine, scale)


@cache
def _doubled_exp_series() -> list[float]:
    """Taylor's series for |r| < 0.35, less two terms by Chebyshev's economisation."""
    series, reach = [2 / math.factorial(n) for n in range(14)], 0.35
    for n in 13, 12:
        leading = series.pop()
        for k in range(1, n // 2 + 1):  # the lower terms of the monic Chebyshev polynomial of degree n
            series[n - 2 * k] -= leading * n / (n - k) * math.comb(n - k, k) * (-(reach**2) / 4) ** k
    return series


def log(x: Vector) -> Vector:
    """ln x within about 2 ulp, from x = 2^k m with m near 1, and ln m = 2 artanh((m - 1)/(m + 1))."""
    routine, builder = x.routine, x.routine.builder
    subnormal = x < sys.float_info.min
    bits = builder.bitcast((x * where(subnormal, 2.0**54, 1)).value, routine.integers)
    (root_half,) = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))
    shift = routine.integer(_MANTISSA_BITS)
    exponent = builder.ashr(builder.sub(bits, routine.integer(root_half)), shift)
    m = Vector(routine, builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), routine.doubles))
    k = Vector(routine, builder.sitofp(exponent, routine.doubles)) - where(subnormal, 54, 0)
    s = (m - 1) / (m + 1)
    log_m = s * polynomial(s * s, [2 / n for n in range(1, 23, 2)])
    value = k.times_plus(_LN2_HIGH, k.times_plus(_LN2_LOW, log_m))
    return where(x > 0, where(x < math.inf, value, x), where(x.equals(0), -math.inf, math.nan))


def integer_power(x: Vector, n: int) -> Vector:
    if n < 0:
        return 1 / integer_power(x, -n)
    if n < 2:
        return x if n else x.routine.vector(1)
    half = integer_power(x, n // 2)
    return half * half * x if n % 2 else half * half


def power(x: Vector, y: Vector) -> Vector:
    """x^y. For a negative base it is NaN unless the exponent is whole."""
    sign = where(_is_whole(y * 0.5), 1, where(_is_whole(y), -1, math.nan))
    return where(y.equals(0), 1, exp(y * log(abs(x))) * where(x < 0, sign, 1))


def _is_whole(y: Vector) -> Mask:
    return y.intrinsic("floor").equals(y)


def wave(name: str, x: Vector) -> Vector:
    """sin or cos within 3 ulp or so, from x = k pi + r, with k half a whole number for the cosine."""
    routine, builder = x.routine, x.routine.builder
    half = 0.5 if name == "cos" else 0.0
    rounded = x.times_plus(1 / math.pi, half) + _ROUNDER
    k, r = rounded - _ROUNDER - half, x
    for part in _PI_PARTS:
        r = k.times_plus(-part, r)
    sine = r * polynomial(r * r, [(-1) ** n / math.factorial(2 * n + 1) for n in range(11)])
    odd = builder.shl(builder.bitcast(rounded.value, routine.integers), routine.integer(63))
    signed = builder.xor(builder.bitcast(sine.value, routine.integers), odd)
    value, far = routine.holding(Vector(routine, builder.bitcast(signed, routine.doubles))), abs(x) > 1e7
    with routine.when(far):
        value.update(0, far, from_c_library(name, x))
    return value[0]


def from_c_library(name: str, x: Vector) -> Vector:
    routine, builder = x.routine, x.routine.builder
    result = x.value
    for lane in map(INDEX, range(routine.width)):
        value = routine.external(name, builder.extract_element(x.value, lane))
        result = builder.insert_element(result, value, lane)
    return Vector(routine, result)

"""Machine code that runs a list of interval instructions on many boxes at once.

Every bound is rounded outwards, by two units in the last place, so no rounding mode is needed. Rounding
never moves a bound across zero, so signs survive. A lower bound is never +inf, nor an upper bound -inf.
"""

from __future__ import annotations

import ctypes
import math
import sys
from collections.abc import Callable
from enum import IntEnum
from functools import cache, reduce
from typing import Any, NamedTuple

from llvmlite import ir

from ecoepi.engine.jit import compile_module
from ecoepi.engine.vectors import INDEX

LANES = 8
TINY = 1e-290  # far enough from the subnormal numbers, whose relative error is not bounded
_ULPS = 2.0**-51

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


class Op(IntEnum):
    """An instruction is (op, target, a, b), in register numbers."""

    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3  # over the points at which b is not zero
    COFACTOR = 4  # every x with x b = a, b = 0 included
    SQUARE = 5
    ROOT = 6  # every x in b with x^2 in a
    MEET = 7  # the intersection; an empty one marks the box in the EMPTY register


EMPTY = 0


class _Interval(NamedTuple):
    low: ir.Value
    high: ir.Value


def _constant(value: float) -> ir.Constant:
    return ir.Constant(_DOUBLES, [value] * LANES)


_ZERO = _constant(0.0)
_EVERYTHING = _Interval(_constant(-math.inf), _constant(math.inf))


class _Arithmetic:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self.b = builder

    def holds(self, x: ir.Value, relation: str, y: ir.Value = _ZERO) -> ir.Value:
        return self.b.fcmp_ordered(relation, x, y)

    def least(self, x: ir.Value, y: ir.Value) -> ir.Value:
        return self.b.select(self.holds(x, "<", y), x, y)

    def greatest(self, x: ir.Value, y: ir.Value) -> ir.Value:
        return self.b.select(self.holds(x, ">", y), x, y)

    def choose(self, condition: ir.Value, x: _Interval, y: _Interval) -> _Interval:
        return _Interval(self.b.select(condition, x.low, y.low), self.b.select(condition, x.high, y.high))

    def down(self, x: ir.Value) -> ir.Value:
        shrunk = self.b.fmul(self.least(x, _constant(sys.float_info.max)), _constant(1 - _ULPS))
        positive = self.b.select(self.holds(x, ">", _constant(TINY)), shrunk, _ZERO)
        return self.b.select(self.holds(x, "<"), self.b.fmul(x, _constant(1 + _ULPS)), positive)

    def outward(self, low: ir.Value, high: ir.Value) -> _Interval:
        return _Interval(self.down(low), self.b.fneg(self.down(self.b.fneg(high))))

    def negated(self, x: _Interval) -> _Interval:
        return _Interval(self.b.fneg(x.high), self.b.fneg(x.low))

    def has_zero(self, x: _Interval) -> ir.Value:
        return self.b.and_(self.holds(x.low, "<="), self.holds(x.high, ">="))

    def times(self, x: ir.Value, y: ir.Value) -> ir.Value:
        """The product x y. Zero times infinity is zero, and no other product underflows to zero."""
        raw = self.b.fmul(x, y)
        negative = self.b.xor(self.holds(x, "<"), self.holds(y, "<"))
        kept = self.b.select(negative, self.least(raw, _constant(-TINY)), self.greatest(raw, _constant(TINY)))
        return self.b.select(self.b.or_(self.holds(x, "=="), self.holds(y, "==")), _ZERO, kept)

    def add(self, x: _Interval, y: _Interval) -> _Interval:
        return self.outward(self.b.fadd(x.low, y.low), self.b.fadd(x.high, y.high))

    def subtract(self, x: _Interval, y: _Interval) -> _Interval:
        return self.add(x, self.negated(y))

    def multiply(self, x: _Interval, y: _Interval) -> _Interval:
        corners = [self.times(p, q) for p in x for q in y]
        return self.outward(reduce(self.least, corners), reduce(self.greatest, corners))

    def magnitude(self, x: _Interval) -> _Interval:
        mirror = self.negated(x)
        # The comparison sends -0.0 to +0.0, whose reciprocal has the right sign.
        low = self.greatest(self.greatest(x.low, mirror.low), _ZERO)
        return _Interval(low, self.greatest(self.greatest(x.high, mirror.high), _ZERO))

    def divide(self, x: _Interval, y: _Interval) -> _Interval:
        size, one = self.magnitude(y), _constant(1.0)
        inverse = self.outward(
            self.b.fdiv(one, size.high), self.greatest(self.b.fdiv(one, size.low), _constant(TINY))
        )
        signed = self.choose(self.holds(y.high, "<="), self.negated(inverse), _EVERYTHING)
        return self.multiply(x, self.choose(self.holds(y.low, ">="), inverse, signed))

    def cofactor(self, x: _Interval, y: _Interval) -> _Interval:
        return self.choose(self.b.and_(self.has_zero(x), self.has_zero(y)), _EVERYTHING, self.divide(x, y))

    def square(self, x: _Interval, _: _Interval) -> _Interval:
        return self.outward(*(self.times(bound, bound) for bound in self.magnitude(x)))

    def root(self, square: _Interval, x: _Interval) -> _Interval:
        sqrt = ir.Function(self.b.module, ir.FunctionType(_DOUBLES, [_DOUBLES]), f"llvm.sqrt.v{LANES}f64")
        size = self.outward(*(self.b.call(sqrt, [self.greatest(bound, _ZERO)]) for bound in square))
        mirror = self.negated(size)
        low = self.b.select(self.holds(x.low, ">", mirror.high), size.low, mirror.low)
        return _Interval(low, self.b.select(self.holds(x.high, "<", size.low), mirror.high, size.high))

    def meet(self, x: _Interval, y: _Interval) -> _Interval:
        return _Interval(self.greatest(x.low, y.low), self.least(x.high, y.high))


@cache
def kernel() -> Callable[..., Any]:
    """`run(instructions, count, registers, registers_per_block, blocks)`.

    Instructions are int64 quadruples, and registers are doubles indexed [block, register, bound, lane].
    """
    module = ir.Module()
    signature = ir.FunctionType(
        ir.VoidType(), [INDEX.as_pointer(), INDEX, _DOUBLES.as_pointer(), INDEX, INDEX]
    )
    function = ir.Function(module, signature, "run")
    instructions, count, registers, per_block, blocks = function.args
    entry, next_block, fetch, advance, end_block, done = (function.append_basic_block() for _ in range(6))
    b = ir.IRBuilder(entry)
    b.branch(next_block)

    b.position_at_end(next_block)
    block = b.phi(INDEX)
    first_register = b.mul(block, per_block)
    b.branch(fetch)

    def address(register: ir.Value, bound: int) -> ir.Value:
        return b.gep(registers, [b.add(b.mul(b.add(first_register, register), INDEX(2)), INDEX(bound))])

    b.position_at_end(fetch)
    step = b.phi(INDEX)
    op, target, *operands = (
        b.load(b.gep(instructions, [b.add(b.mul(step, INDEX(4)), INDEX(k))])) for k in range(4)
    )
    x, y = (
        _Interval(*(b.load(address(register, bound), align=8) for bound in (0, 1))) for register in operands
    )
    dispatch = b.switch(op, advance)
    for code in Op:
        dispatch.add_case(INDEX(code.value), case := function.append_basic_block())
        b.position_at_end(case)
        result = getattr(_Arithmetic(b), code.name.lower())(x, y)
        for bound, value in enumerate(result):
            b.store(value, address(target, bound), align=8)
        if code is Op.MEET:
            mark = address(INDEX(EMPTY), 0)
            is_empty = b.fcmp_ordered(">", result.low, result.high)
            b.store(b.select(is_empty, _constant(1.0), b.load(mark, align=8)), mark, align=8)
        b.branch(advance)

    loops = (
        (advance, step, count, next_block, fetch, end_block),
        (end_block, block, blocks, entry, next_block, done),
    )
    for latch, counter, limit, before, head, after in loops:
        b.position_at_end(latch)
        following = b.add(counter, INDEX(1))
        counter.add_incoming(INDEX(0), before)
        counter.add_incoming(following, latch)
        b.cbranch(b.icmp_signed("<", following, limit), head, after)
    b.position_at_end(done)
    b.ret_void()

    pointer, index = ctypes.c_void_p, ctypes.c_int64
    return compile_module(module, optimise=1).function("run", None, pointer, index, pointer, index, index)

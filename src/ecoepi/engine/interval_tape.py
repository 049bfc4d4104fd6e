"""Trees as interval instructions: forwards to enclose their values, and backwards to narrow a box."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ecoepi.engine.interval_functions import (
    FUNCTIONS,
    INVERSES,
    IntervalFunction,
    floor_across_jumps,
    whole_power,
    whole_root,
)
from ecoepi.engine.interval_kernel import EMPTY, LANES, Op, kernel
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import spend
from ecoepi.model.expr import Call, Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.functions import DOMAINS

# Boxes are arrays indexed [box, variable, bound].
Boxes = Floats
_Instruction = tuple[Op | IntervalFunction, int, int, int]

_LARGEST = Fraction(sys.float_info.max)


def _enclosing(value: Fraction) -> tuple[float, float]:
    nearest = float(min(max(value, -_LARGEST), _LARGEST))
    if nearest == value:
        return nearest, nearest
    return math.nextafter(nearest, -math.inf), math.nextafter(nearest, math.inf)


class _Tape:
    """Register 0 marks empty boxes, the variables follow, and each further register is written once."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._inputs = slice(1, 1 + len(variables))
        self._size = 1 + len(variables)
        self._register: dict[Expr, int] = {Symbol(name): k for k, name in enumerate(variables, start=1)}
        self._constants = {EMPTY: (0.0, 0.0)}
        self._instructions: list[_Instruction] = []
        self._zero = self._constant(0, 0)

    def _allocate(self) -> int:
        spend(8)
        self._size += 1
        return self._size - 1

    def _constant(self, low: float, high: float) -> int:
        self._constants[register := self._allocate()] = (low, high)
        return register

    def _emit(self, op: Op | IntervalFunction, a: int, b: int = EMPTY) -> int:
        self._instructions.append((op, target := self._allocate(), a, b))
        return target

    def _function(self, name: str, argument: int) -> int:
        return self._emit(FUNCTIONS[name], argument)

    def _power(self, base: int, n: int) -> int:
        return base if n == 1 else self._emit(Op.SQUARE if n == 2 else whole_power(n), base)

    def _compile(self, expr: Expr) -> int:
        register = self._register.get(expr)
        if register is None:
            register = self._register[expr] = self._translate(expr)
        return register

    def _translate(self, expr: Expr) -> int:
        match expr:
            case Number(value):
                return self._constant(*_enclosing(value))
            case Product(factors):
                return reduce(lambda a, b: self._emit(Op.MULTIPLY, a, b), map(self._compile, factors))
            case Sum((first, *rest)):
                total = self._compile(first)
                for term in rest:
                    if isinstance(term, Negative):
                        total = self._emit(Op.SUBTRACT, total, self._compile(term.operand))
                    else:
                        total = self._emit(Op.ADD, total, self._compile(term))
                return total
            case Negative(operand):
                return self._emit(Op.SUBTRACT, self._zero, self._compile(operand))
            case Quotient(numerator, denominator):
                return self._emit(Op.DIVIDE, self._compile(numerator), self._compile(denominator))
            case Power(base, Number(n)) if n.denominator == 1:
                raised = self._power(self._compile(base), abs(n.numerator))
                return raised if n > 0 else self._emit(Op.DIVIDE, self._constant(1, 1), raised)
            case Power(base, exponent):
                return self._compile(Call("exp", (Product((exponent, Call("log", (base,)))),)))
            case Call("sqrt", (argument,)):
                return self._compile(Power(argument, Number(Fraction(1, 2))))
            case Call("pi"):
                return self._constant(math.pi, math.nextafter(math.pi, 4))
            case Call(name, (argument,)) if name in FUNCTIONS:
                return self._function(name, self._compile(argument))
        raise TypeError(f"no interval form of {expr}")

    @cached_property
    def _program(self) -> list[NDArray[np.int64] | list[_Instruction]]:
        """Runs of arithmetic for the machine code, between the functions that NumPy computes."""
        runs = groupby(self._instructions, key=lambda instruction: isinstance(instruction[0], Op))
        return [np.array(list(run), dtype=np.int64) if compiled else list(run) for compiled, run in runs]

    @cached_property
    def _constant_table(self) -> tuple[list[int], Floats]:
        return list(self._constants), np.array(list(self._constants.values()))[:, :, None]

    def _run(self, boxes: Boxes, wanted: Sequence[int]) -> Boxes:
        blocks = -(-len(boxes) // LANES)
        calls = len(self._program)
        spend(30 + 25 * calls + len(boxes) * (len(self._instructions) + 6 * calls) / 400)
        registers = np.empty((blocks, self._size, 2, LANES))
        padded = np.ones((blocks * LANES, *boxes.shape[1:]))
        padded[: len(boxes)] = boxes
        registers[:, self._inputs] = padded.reshape(blocks, LANES, *boxes.shape[1:]).transpose(0, 2, 3, 1)
        numbers, values = self._constant_table
        registers[:, numbers] = values
        for part in self._program if blocks else ():
            if isinstance(part, np.ndarray):
                kernel()(part.ctypes.data, len(part), registers.ctypes.data, self._size, blocks)
                continue
            for function, target, argument, _ in part:
                assert not isinstance(function, Op)
                with np.errstate(all="ignore"):
                    low, high = function(registers[:, argument, 0], registers[:, argument, 1])
                registers[:, target, 0], registers[:, target, 1] = low, high
        return (
            registers[:, wanted].transpose(0, 3, 1, 2).reshape(blocks * LANES, len(wanted), 2)[: len(boxes)]
        )


class Enclosure(_Tape):
    """Bounds of some expressions over each box."""

    def __init__(self, exprs: Sequence[Expr], variables: Sequence[str]) -> None:
        super().__init__(variables)
        self._outputs = [self._compile(expr) for expr in exprs]

    def __call__(self, boxes: Boxes) -> Boxes:
        return self._run(boxes, self._outputs)


class Contractor(_Tape):
    """Narrows boxes without losing a point at which `zero` = 0 and `positive` > 0 (the HC4 method)."""

    def __init__(self, zero: Sequence[Expr], positive: Sequence[Expr], variables: Sequence[str]) -> None:
        super().__init__(variables)
        self._nonnegative = self._constant(0, math.inf)
        self._scratch = self._allocate()
        self._inverses: dict[int, IntervalFunction] = {}
        strict = [self._constrain(expr, self._nonnegative) for expr in positive]
        for expr in zero:
            self._constrain(expr, self._zero)
        self._wanted = [EMPTY, *range(1, 1 + len(variables)), *strict]

    def __call__(self, boxes: Boxes) -> tuple[Boxes, Flags]:
        """The narrowed boxes, and which of them may still hold a solution."""
        result = self._run(boxes, self._wanted)
        conditions = result[:, self._inputs.stop :, 1]
        return result[:, self._inputs], (result[:, EMPTY, 0] == 0) & (conditions > 0).all(axis=1)

    def _function(self, name: str, argument: int) -> int:
        if name in DOMAINS:
            argument = self._emit(Op.MEET, argument, self._nonnegative)
        target = self._emit(floor_across_jumps if name == "floor" else FUNCTIONS[name], argument)
        if name in INVERSES:
            self._inverses[target] = INVERSES[name]
        return target

    def _power(self, base: int, n: int) -> int:
        if n > 2 and n % 2 == 0:
            return self._power(self._power(base, 2), n // 2)
        target = super()._power(base, n)
        if n > 2:
            self._inverses[target] = whole_root(n)
        return target

    def _constrain(self, expr: Expr, allowed: int) -> int:
        # Each constraint is computed afresh, so that it starts from what the earlier ones have narrowed.
        self._register = {node: k for node, k in self._register.items() if isinstance(node, Symbol)}
        start = len(self._instructions)
        value = self._compile(expr)
        forwards = self._instructions[start:]
        self._instructions.append((Op.MEET, value, value, allowed))
        for instruction in reversed(forwards):
            self._invert(*instruction)
        return value

    def _invert(self, op: Op | IntervalFunction, z: int, x: int, y: int) -> None:
        """Narrow the operands of `z = op(x, y)`."""
        steps: list[_Instruction] = []
        match op:
            case Op.ADD:
                steps = [(Op.SUBTRACT, x, z, y), (Op.SUBTRACT, y, z, x)]
            case Op.SUBTRACT:
                steps = [(Op.ADD, x, z, y), (Op.SUBTRACT, y, x, z)]
            case Op.MULTIPLY:
                steps = [(Op.COFACTOR, x, z, y), (Op.COFACTOR, y, z, x)]
            case Op.DIVIDE:
                steps = [(Op.MULTIPLY, x, z, y), (Op.COFACTOR, y, x, z)]
            case Op.SQUARE:
                steps = [(Op.ROOT, x, z, x)]
            case Op.MEET:
                steps = [(Op.MEET, x, z, z)]
            case _ if z in self._inverses:
                steps = [(self._inverses[z], x, z, EMPTY)]
        for inverse, operand, a, b in steps:
            if operand not in self._constants:
                self._instructions += [
                    (inverse, self._scratch, a, b),
                    (Op.MEET, operand, operand, self._scratch),
                ]

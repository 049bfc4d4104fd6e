"""Arithmetic on SIMD lanes that writes LLVM IR, so that a generator reads as its formulas do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir

DOUBLE = ir.DoubleType()
INDEX = ir.IntType(64)
Index = Any  # an int, or the counter of a generated loop


def _uniform(kind: ir.Type, width: int, element: str) -> ir.Value:
    """A constant vector with `element` in each lane, as text, since llvmlite would format each copy anew."""
    constant = ir.FormattedConstant(kind, f"<{', '.join([element] * width)}>")
    constant.type = ir.VectorType(kind, width)  # given at first, it would take the text for one element
    return constant


class Routine:
    """A function being written. Its arguments are arrays, and each element holds one double a lane."""

    def __init__(
        self, module: ir.Module, name: str, width: int, arguments: int, *, exported: bool = False
    ) -> None:
        self.width = width
        self.doubles = ir.VectorType(DOUBLE, width)
        self.integers = ir.VectorType(INDEX, width)
        signature = ir.FunctionType(ir.VoidType(), [self.doubles.as_pointer()] * arguments)
        self._function = ir.Function(module, signature, name)
        self._function.attributes.add("nounwind")
        # Inlining the model at each stage would make compiling several times slower.
        self._function.attributes.add("noinline")
        if not exported:
            self._function.linkage = "internal"
        self._frame = ir.IRBuilder(self._function.append_basic_block())
        self.builder = ir.IRBuilder(self._function.append_basic_block())
        self._frame.position_before(self._frame.branch(self.builder.block))
        self.arguments = [Array(self, pointer) for pointer in self._function.args]

    def __enter__(self) -> Routine:
        return self

    def __exit__(self, *_: object) -> None:
        self.builder.ret_void()

    def call(self, routine: Routine, *arguments: Array) -> None:
        """Writes a call of another routine, which may have another width."""
        kind = routine.doubles.as_pointer()
        self.builder.call(routine._function, [self.builder.bitcast(a.pointer, kind) for a in arguments])

    def external(self, name: str, *arguments: ir.Value) -> ir.Value:
        """Call an intrinsic or a C function that returns the type of its arguments."""
        module, kind = self.builder.module, arguments[0].type
        signature = ir.FunctionType(kind, [kind] * len(arguments))
        return self.builder.call(module.globals.get(name) or ir.Function(module, signature, name), arguments)

    def vector(self, value: Operand) -> Vector:
        if isinstance(value, Vector):
            return value
        return Vector(self, _uniform(DOUBLE, self.width, str(DOUBLE(float(value)))))

    def integer(self, value: int) -> ir.Value:
        return _uniform(INDEX, self.width, str(INDEX(value)))

    def array(self, length: int) -> Array:
        return Array(self, self._frame.alloca(self.doubles, max(length, 1)))

    def holding(self, *values: Operand) -> Array:
        """A new array. It also serves for what a loop changes: LLVM keeps that in registers."""
        array = self.array(len(values))
        array.store(values)
        return array

    @contextmanager
    def when(self, mask: Mask) -> Iterator[None]:
        """Code that is skipped unless the mask holds in some lane."""
        with self.builder.if_then(mask.anywhere):
            yield

    @contextmanager
    def repeat(self, times: int) -> Iterator[Index]:
        """A loop that runs at least once, with its counter."""
        with self.loop() as (counter, leave_if):
            yield counter
            leave_if(self.builder.icmp_signed(">=", counter, INDEX(times - 1)))

    @contextmanager
    def loop(self) -> Iterator[tuple[Index, Callable[[ir.Value], None]]]:
        """An endless loop, with its counter and a way out."""
        builder = self.builder
        before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        counter = builder.phi(INDEX)
        counter.add_incoming(INDEX(0), before)

        def leave_if(condition: ir.Value) -> None:
            onward = builder.append_basic_block()
            builder.cbranch(condition, after, onward)
            builder.position_at_end(onward)

        yield counter, leave_if
        counter.add_incoming(builder.add(counter, INDEX(1)), builder.block)
        builder.branch(body)
        builder.position_at_end(after)


@dataclass(frozen=True)
class Array:
    routine: Routine
    pointer: ir.Value

    def at(self, offset: Index, stride: int = 1) -> Array:
        """The part that begins `offset` strides in."""
        builder = self.routine.builder
        index = INDEX(offset * stride) if isinstance(offset, int) else builder.mul(offset, INDEX(stride))
        return Array(self.routine, builder.gep(self.pointer, [index], inbounds=True))

    # NumPy aligns an array to its elements only.
    def __getitem__(self, index: Index) -> Vector:
        return Vector(self.routine, self.routine.builder.load(self.at(index).pointer, align=8))

    def __setitem__(self, index: Index, value: Operand) -> None:
        self.routine.builder.store(self.routine.vector(value).value, self.at(index).pointer, align=8)

    def update(self, index: Index, lanes: Mask, value: Operand) -> None:
        self[index] = where(lanes, value, self[index])

    def store(self, values: Iterable[Operand]) -> None:
        for index, value in enumerate(values):
            self[index] = value


@dataclass(frozen=True, eq=False)
class Mask:
    """A truth value for each lane."""

    routine: Routine
    value: ir.Value

    def __and__(self, other: Mask) -> Mask:
        return Mask(self.routine, self.routine.builder.and_(self.value, other.value))

    def __or__(self, other: Mask) -> Mask:
        return Mask(self.routine, self.routine.builder.or_(self.value, other.value))

    def __invert__(self) -> Mask:
        return Mask(self.routine, self.routine.builder.not_(self.value))

    @property
    def anywhere(self) -> ir.Value:
        bits = ir.IntType(self.routine.width)
        return self.routine.builder.icmp_unsigned(
            "!=", self.routine.builder.bitcast(self.value, bits), bits(0)
        )


@dataclass(frozen=True, eq=False)
class Vector:
    """A double for each lane. An ordering that involves NaN is false."""

    routine: Routine
    value: ir.Value

    def _with(self, instruction: str, other: Operand) -> Vector:
        emit = getattr(self.routine.builder, instruction)
        return Vector(self.routine, emit(self.value, self.routine.vector(other).value))

    def __add__(self, other: Operand) -> Vector:
        return self._with("fadd", other)

    def __sub__(self, other: Operand) -> Vector:
        return self._with("fsub", other)

    def __mul__(self, other: Operand) -> Vector:
        return self._with("fmul", other)

    def __truediv__(self, other: Operand) -> Vector:
        return self._with("fdiv", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> Vector:
        return self.routine.vector(other) - self

    def __rtruediv__(self, other: float) -> Vector:
        return self.routine.vector(other) / self

    def __neg__(self) -> Vector:
        return Vector(self.routine, self.routine.builder.fneg(self.value))

    def __abs__(self) -> Vector:
        return self.intrinsic("fabs")

    def compare(self, relation: str, other: Operand) -> Mask:
        operands = self.value, self.routine.vector(other).value
        return Mask(self.routine, self.routine.builder.fcmp_ordered(relation, *operands))

    def __lt__(self, other: Operand) -> Mask:
        return self.compare("<", other)

    def __le__(self, other: Operand) -> Mask:
        return self.compare("<=", other)

    def __gt__(self, other: Operand) -> Mask:
        return self.compare(">", other)

    def __ge__(self, other: Operand) -> Mask:
        return self.compare(">=", other)

    def equals(self, other: Operand) -> Mask:
        return self.compare("==", other)

    @property
    def is_nan(self) -> Mask:
        return self.compare("uno", self)

    @property
    def index(self) -> Index:
        """The whole number in the first lane."""
        builder = self.routine.builder
        return builder.fptosi(builder.extract_element(self.value, INDEX(0)), INDEX)

    def intrinsic(self, name: str, *others: Operand) -> Vector:
        routine = self.routine
        values = (routine.vector(operand).value for operand in (self, *others))
        return Vector(routine, routine.external(f"llvm.{name}.v{routine.width}f64", *values))

    def times_plus(self, factor: Operand, term: Operand) -> Vector:
        """In one instruction where the CPU has it."""
        return self.intrinsic("fmuladd", factor, term)


Operand = Vector | float


def where(condition: Mask, then: Operand, otherwise: Operand) -> Vector:
    routine = condition.routine
    branches = routine.vector(then).value, routine.vector(otherwise).value
    return Vector(routine, routine.builder.select(condition.value, *branches))


def at_least(value: Vector, bound: Operand) -> Vector:
    """The greater of the two, and `bound` where `value` is NaN."""
    return where(value > bound, value, bound)


def at_most(value: Vector, bound: Operand) -> Vector:
    """The lesser of the two, and `bound` where `value` is NaN."""
    return where(value < bound, value, bound)


def any_of(routine: Routine, masks: Iterable[Mask]) -> Mask:
    return reduce(Mask.__or__, masks, routine.vector(0) > 0)


def dot(terms: Iterable[tuple[Operand, Vector]]) -> Vector:
    (weight, first), *rest = terms
    return reduce(lambda total, term: term[1].times_plus(term[0], total), rest, first * weight)


def polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """The polynomial's value at x by Horner's rule. The constant is the first coefficient."""
    *lower, leading = coefficients
    return reduce(lambda total, c: total.times_plus(x, c), reversed(lower), x.routine.vector(leading))

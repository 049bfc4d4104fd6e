"""Expression trees as floating-point code."""

from __future__ import annotations

import ctypes
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, lru_cache, reduce

import numpy as np
from llvmlite import ir
from numpy.typing import ArrayLike

from ecoepi.engine import elementary
from ecoepi.engine.jit import compile_module
from ecoepi.engine.vectors import Array, Mask, Routine, Vector, any_of, where
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import spend
from ecoepi.model.expr import (
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)
from ecoepi.model.functions import SMOOTH, spelling


def lower(routine: Routine, exprs: Iterable[Expr], *inputs: tuple[Sequence[str], Array]) -> list[Vector]:
    """The values, in the order of operations that was written. Each input names an array's elements."""
    places = {name: (array, index) for names, array in inputs for index, name in enumerate(names)}

    @cache
    def value(node: Expr) -> Vector:
        spend(60 + 40 * len(node.children))
        match node:
            case Number(exact):
                return routine.vector(_nearest(exact))
            case Symbol(name):
                array, index = places[name]
                return array[index]
            case Sum(terms):
                return reduce(operator.add, map(value, terms))
            case Negative(operand):
                return -value(operand)
            case Product(factors):
                return reduce(operator.mul, map(value, factors))
            case Quotient(numerator, denominator):
                return value(numerator) / value(denominator)
            case Power(base, Number(n)) if n.denominator <= 2 and abs(n) <= 64:
                root = value(base) if n.denominator == 1 else value(base).intrinsic("sqrt")
                return elementary.integer_power(root, n.numerator)
            case Power(base, exponent):
                return elementary.power(value(base), value(exponent))
            case Call("pi", ()):
                return routine.vector(math.pi)
            case Call("piecewise", (*cases, otherwise)):
                result = value(otherwise)
                for branch, condition in reversed(list(zip(cases[::2], cases[1::2], strict=True))):
                    result = where(truth(condition), value(branch), result)
                return result
            case Call(function, arguments):
                return _built_in(function, *map(value, arguments))
        raise TypeError(f"no value for {node}")

    def truth(node: Expr) -> Mask:
        match node:
            case Comparison(left, relation, right):
                return value(left).compare("==" if relation == "=" else relation, value(right))
            case Logic("or", operands):
                return any_of(routine, map(truth, operands))
            case Logic("and", operands):
                return ~any_of(routine, (~truth(operand) for operand in operands))
        return value(node).compare("!=", 0)

    return [value(expr) for expr in exprs]


def _built_in(function: str, x: Vector, *others: Vector) -> Vector:
    match function:
        case "exp":
            return elementary.exp(x)
        case "log":
            return elementary.log(x)
        case "sqrt" | "floor":
            return x.intrinsic(function)
        case "abs":
            return abs(x)
        case "min":
            return reduce(lambda a, b: where((b < a) | b.is_nan, b, a), others, x)
        case "max":
            return reduce(lambda a, b: where((b > a) | b.is_nan, b, a), others, x)
        case "heav":
            return where(x >= 0, 1, where(x < 0, 0, math.nan))
        case "mod":
            return x - others[0] * (x / others[0]).intrinsic("floor")
        case "sin" | "cos":
            return elementary.wave(function, x)
        case _ if function in SMOOTH:
            return elementary.from_c_library(spelling(function, "c"), x)
    raise TypeError(f"no function {function}")


def _nearest(exact: Fraction) -> float:
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


@lru_cache(maxsize=64)
def compile_expressions(exprs: tuple[Expr, ...], names: tuple[str, ...]) -> Callable[[ArrayLike], Floats]:
    """A function from the values of `names` to those of `exprs`, NaN where one is undefined."""
    module = ir.Module()
    with Routine(module, "evaluate", 1, 2, exported=True) as routine:
        given, found = routine.arguments
        found.store(lower(routine, exprs, (names, given)))
    code = compile_module(module, optimise=0).function("evaluate", None, ctypes.c_void_p, ctypes.c_void_p)

    def evaluate(values: ArrayLike) -> Floats:
        inputs = np.ascontiguousarray(values, dtype=np.float64).reshape(len(names))
        spend(10 + (len(names) + len(exprs)) / 20)
        outputs = np.empty(len(exprs))
        code(inputs.ctypes.data, outputs.ctypes.data)
        return outputs

    return evaluate

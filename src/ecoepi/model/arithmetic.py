"""Building and rewriting trees, with exact folding of constants. The order of terms is kept."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Literal

from ecoepi.model.budget import spend
from ecoepi.model.expr import (
    FALSE,
    ONE,
    SIGNS_OF,
    TRUE,
    ZERO,
    Apply,
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Relation,
    Sum,
    Symbol,
)
from ecoepi.model.functions import FUNCTIONS

# A larger power stays a tree, so that `9^9^9` cannot fill the memory.
_MOST_FOLDED_BITS = 100_000
_NO_VALUE = Quotient(ONE, ZERO)
Rule = Callable[[Expr, Callable[[Expr], Expr]], Expr | None]


class Undefined(ArithmeticError):
    """An expression has no real value: a division by zero, or a logarithm or root out of its domain."""


def number(value: int | Fraction) -> Number:
    return Number(value if isinstance(value, Fraction) else Fraction(value))


def negate(operand: Expr) -> Expr:
    match operand:
        case Number(value):
            return Number(-value)
        case Negative(inner):
            return inner
    return Negative(operand)


def add(*terms: Expr) -> Expr:
    kept: list[Expr] = []
    constant_at: int | None = None
    for term in (part for whole in terms for part in (whole.terms if isinstance(whole, Sum) else (whole,))):
        if isinstance(term, Number):
            if constant_at is not None and isinstance(constant := kept[constant_at], Number):
                kept[constant_at] = Number(constant.value + term.value)
                continue
            constant_at = len(kept)
        kept.append(term)
    if constant_at is not None and kept[constant_at] == ZERO:
        del kept[constant_at]
    return Sum(tuple(kept)) if len(kept) > 1 else kept[0] if kept else ZERO


def subtract(left: Expr, right: Expr) -> Expr:
    return add(left, negate(right))


def multiply(*factors: Expr) -> Expr:
    """The product, with its constants folded into one first factor and any minus sign outside."""
    constant: int | Fraction = 1  # an `int` for as long as possible, since fractions are slow
    kept: list[Expr] = []
    pending = list(reversed(factors))
    while pending:
        factor = pending.pop()
        if isinstance(factor, Number):
            constant = factor.value if constant == 1 else constant * factor.value
        elif isinstance(factor, Negative):
            constant = -constant
            pending.append(factor.operand)
        elif isinstance(factor, Product):
            pending.extend(reversed(factor.factors))
        else:
            kept.append(factor)
    if not constant or not kept:
        return number(constant)
    negative = constant.numerator < 0
    if (size := -constant if negative else constant) != 1:
        kept.insert(0, number(size))
    product = Product(tuple(kept)) if len(kept) > 1 else kept[0]
    return Negative(product) if negative else product


def divide(numerator: Expr, denominator: Expr) -> Expr:
    if denominator == ZERO:
        raise Undefined
    if numerator == ZERO or denominator == ONE:
        return numerator
    match numerator, denominator:
        case Number(top), Number(bottom):
            return Number(top / bottom)
        case Number(top), _ if top < 0:
            return Negative(Quotient(Number(-top), denominator))
        case Negative(operand), _:
            return negate(divide(operand, denominator))
    return Quotient(numerator, denominator)


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent == ZERO or base == ONE:
        return ONE
    if exponent == ONE:
        return base
    if isinstance(base, Number) and isinstance(exponent, Number):
        value = _rational_power(base.value, exponent.value)
        if value is not None:
            return Number(value)
    return Power(base, exponent)


def _rational_power(base: Fraction, exponent: Fraction) -> Fraction | None:
    if (base == 0 and exponent < 0) or (base < 0 and exponent.denominator > 1):
        raise Undefined
    if base == 0:
        return base
    bits = max(base.numerator.bit_length(), base.denominator.bit_length())
    if bits * abs(exponent) > _MOST_FOLDED_BITS:
        return None
    if exponent.denominator == 2:
        root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
        return root**exponent.numerator if root * root == base else None
    return base**exponent.numerator if exponent.denominator == 1 else None


def call(function: str, *arguments: Expr) -> Expr:
    if function == "piecewise":
        return _piecewise(arguments, lambda part: part)
    values = [argument.value for argument in arguments if isinstance(argument, Number)]
    if values and len(values) == len(arguments) and (value := _rational_call(function, values)) is not None:
        return number(value)
    return Call(function, arguments)


def _rational_call(function: str, values: list[Fraction]) -> int | Fraction | None:
    x, entry = values[0], FUNCTIONS.get(function)
    if entry is None:
        return None
    if (entry.domain == ">" and x <= 0) or (function == "mod" and values[1] == 0):
        raise Undefined
    if function == "sqrt":
        return _rational_power(x, Fraction(1, 2))
    return entry.value(*values) if "rational" in entry.properties else entry.exact.get(x)


def _piecewise(arguments: Sequence[Expr], visit: Callable[[Expr], Expr]) -> Expr:
    """The folded `piecewise`. An undefined branch is kept as 1/0, since it matters only where it is taken."""

    def attempt(part: Expr) -> Expr:
        try:
            return visit(part)
        except Undefined:
            return _NO_VALUE

    kept: list[Expr] = []
    otherwise = arguments[-1]
    for value, condition in zip(arguments[:-1:2], map(attempt, arguments[1::2]), strict=True):
        if condition in (TRUE, _NO_VALUE):
            otherwise = value if condition == TRUE else _NO_VALUE
            break
        if condition != FALSE:
            kept += [attempt(value), condition]
    otherwise = attempt(otherwise)
    if all(value == _NO_VALUE for value in (*kept[::2], otherwise)):
        raise Undefined
    return Call("piecewise", (*kept, otherwise)) if kept else otherwise


def compare(left: Expr, relation: Relation, right: Expr) -> Expr:
    if isinstance(left, Number) and isinstance(right, Number):
        sign = (left.value > right.value) - (left.value < right.value)
        return TRUE if sign in SIGNS_OF[relation] else FALSE
    return Comparison(left, relation, right)


def join(connective: Literal["and", "or"], *operands: Expr) -> Expr:
    decisive = FALSE if connective == "and" else TRUE
    if decisive in operands:
        return decisive
    kept = tuple(
        part
        for operand in operands
        for part in (
            operand.operands
            if isinstance(operand, Logic) and operand.connective == connective
            else (operand,)
        )
    )
    return kept[0] if len(kept) == 1 else Logic(connective, kept)


def rebuild(node: Expr, visit: Callable[[Expr], Expr]) -> Expr:
    """The same operation on `visit` of each child, folded."""
    match node:
        case Sum(terms):
            return add(*map(visit, terms))
        case Negative(operand):
            return negate(visit(operand))
        case Product(factors):
            return multiply(*map(visit, factors))
        case Quotient(numerator, denominator):
            return divide(visit(numerator), visit(denominator))
        case Power(base, exponent):
            return power(visit(base), visit(exponent))
        case Call("piecewise", arguments):
            return _piecewise(arguments, visit)
        case Call(function, arguments):
            return call(function, *map(visit, arguments))
        case Apply(function, arguments):
            return Apply(function, tuple(map(visit, arguments)))
        case Comparison(left, relation, right):
            return compare(visit(left), relation, visit(right))
        case Logic(connective, operands):
            return join(connective, *map(visit, operands))
    return node


def rewrite(expr: Expr, rule: Rule) -> Expr:
    """Replace each part for which `rule(part, visit)` gives a tree, from the top, and fold the rest."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = rule(node, visit) or rebuild(node, visit)
        return done[node]

    result = visit(expr)
    spend(3 * len(done))
    return result


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace all the symbols at once. Raises `Undefined` even where a zero factor stands beside 0/0."""
    return rewrite(expr, lambda node, _: values.get(node.name) if isinstance(node, Symbol) else None)


def replace_parts(expr: Expr, parts: Mapping[Expr, Expr]) -> Expr:
    """As `substitute`, for parts of any kind. An outer part comes before those inside it."""
    return rewrite(expr, lambda node, _: parts.get(node))

"""The stated limits on a model, and the checks of trees against them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from ecoepi.model.arithmetic import Undefined, rewrite
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Call, Expr, Number, Power, Product, Sum, Symbol

FILE_BYTES = 1_000_000
SBML_BYTES = 10_000_000  # most of such a file is annotation
XML_DEPTH = 200
LATEX_CHARACTERS = 300_000  # in the equations of a document
MACROS = 2_000
LINES = 10_000
POPULATIONS = 100
PARAMETERS = 2_000
SCENARIOS = 500
NAME_LENGTH = 100
DIGITS = 100
DECIMAL_EXPONENT = 300
EXPONENT = 200
BRACKETS = 100
ARGUMENTS = 41
# Analyses recurse on trees and on their derivatives, which are several times deeper.
DEPTH = 48
DEFINITION_CHAIN = 64
FORMULA_SIZE = 20_000
MODEL_SIZE = 200_000

# Python refuses to print an integer of more than about 14,000 bits.
_CONSTANT_BITS = 12_000
_FOLDED_BITS = 110_000


def past_limit(what: str, limit: int, place: Place | None) -> InputError:
    return InputError(
        "This is past the limit of {limit:,} {what}.",
        "Check for a slip, or simplify the model.",
        place,
        limit=limit,
        what=what,
    )


def out_of_range(place: Place | None) -> InputError:
    return InputError(
        "A number here is past the limit: sizes must lie between 1e-{most} and 1e{most}.",
        "Check the exponent, or measure in other units.",
        place,
        most=DECIMAL_EXPONENT,
    )


@contextmanager
def defined(place: Place | None) -> Iterator[None]:
    """Reports arithmetic that has no result as bad input."""
    try:
        yield
    except Undefined:
        raise InputError(
            "A formula here divides by zero or has no real value.",
            "Check its divisors, roots and logarithms, and the values of the parameters in them.",
            place,
        ) from None
    except OverflowError:
        raise out_of_range(place) from None


def fold(expr: Expr, values: Mapping[str, Expr], place: Place | None) -> Expr:
    """The tree with `values` put in and constants folded. An exponent past the limit is refused."""
    with defined(place):
        folded = rewrite(expr, lambda node, visit: guard(node, visit, values, place))
        _check_exponents(folded, place)
    return folded


def guard(
    node: Expr, visit: Callable[[Expr], Expr], values: Mapping[str, Expr], place: Place | None
) -> Expr | None:
    """A rule for `rewrite` that puts in `values`, and stops before exact arithmetic gets out of hand."""
    if isinstance(node, Symbol):
        return values.get(node.name)
    if isinstance(node, Sum | Product):
        bits, denominator = 0, 1
        for part in map(visit, node.children):
            for number in (part, *part.children):
                if isinstance(node, Product):
                    bits += _bits(number)
                elif isinstance(number, Number):
                    denominator = math.lcm(denominator, number.value.denominator)
            if bits + denominator.bit_length() > _FOLDED_BITS:
                raise _too_long(place)
    return None


def check_constants(expr: Expr, place: Place | None) -> None:
    """Raises `InputError` unless each constant part is real and fits a float."""
    for node in expr.walk():
        if isinstance(node, Number) and node.value:
            size = math.log10(abs(node.value.numerator)) - math.log10(node.value.denominator)
            if abs(size) > DECIMAL_EXPONENT + 1e-9:
                raise out_of_range(place)
            if _bits(node) > _CONSTANT_BITS:
                raise _too_long(place)
    with defined(place):
        _check_real(expr)


def _check_real(expr: Expr) -> None:
    if not expr.names:
        approximate(expr)
    elif not (isinstance(expr, Call) and expr.function == "piecewise"):
        for child in expr.children:
            _check_real(child)


def _bits(node: Expr) -> int:
    if not isinstance(node, Number):
        return 0
    return max(node.value.numerator.bit_length(), node.value.denominator.bit_length())


def _too_long(place: Place | None) -> InputError:
    return InputError(
        "The exact value of a constant here has thousands of digits, which is past the limit.",
        "Write it as a rounded decimal.",
        place,
    )


def check_exponent(exponent: float, place: Place | None) -> None:
    if exponent > EXPONENT:
        raise InputError(
            "An exponent here comes to {exponent:g}, which is past the limit of {limit}.",
            "Check the exponent. For a sharp switch, use `heav` or `piecewise`.",
            place,
            exponent=exponent,
            limit=EXPONENT,
        )


def _check_exponents(expr: Expr, place: Place | None) -> None:
    """Refuses exponents past the limit, where those of a power of a power count as their product."""
    done: dict[Expr, float] = {}

    def height(node: Expr) -> float:
        if node not in done:
            done[node] = max(map(height, node.children), default=1.0)
            if isinstance(node, Power) and not node.exponent.names:
                done[node] = height(node.base) * max(1.0, abs(approximate(node.exponent)))
                check_exponent(done[node], place)
        return done[node]

    height(expr)

"""The table of built-in functions. Readers, writers, evaluators and proofs take their lists from it.

Proofs rest on these properties, so each must be true, and no `domain`, `divisor` or jump may be left out.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from ecoepi.model.expr import ONE, ZERO, Call, Expr, Negative, Number, Power, Product, Quotient, Sum, Symbol

Language = Literal["latex", "mathml", "xpp", "matlab", "numpy", "casadi", "arb", "c"]
Property = Literal[
    "smooth",  # analytic wherever it has a value
    "jumps",  # not continuous
    "switch",  # `calculus.as_piecewise` writes it with comparisons
    "rational",  # its `value` is exact on fractions
    "positive",
    "odd",
    "periodic",  # 2 pi is a period
    "increasing",  # strictly, over its whole domain
    "increasing in |u|",
    "near identity",  # f(u) = u + O(u^3)
]


class Function(NamedTuple):
    value: Callable[..., Any]  # on floats
    properties: tuple[Property, ...]
    derivative: Expr | None = None  # in `U`; None where `calculus` has a rule of its own
    arity: int | None = 1  # None where it varies
    exact: Mapping[int | Fraction, int] = {}  # the arguments at which its value is a whole number
    domain: Literal[">", ">="] | None = None  # how the argument must compare with 0
    divisor: str = ""  # the function at whose zeros it has poles
    bound: Number | None = None  # on its absolute value
    limits: Mapping[int, Expr] = {}  # the finite ones, at minus (-1) and plus (1) infinity
    spellings: Mapping[Language, str] = {}  # where they differ from its name


U = Symbol("u")
_TWO = Number(Fraction(2))


def _of(function: str) -> Expr:
    return Call(function, (U,))


FUNCTIONS: Mapping[str, Function] = {
    "exp": Function(
        math.exp, ("smooth", "positive", "increasing"), _of("exp"), exact={0: 1}, limits={-1: ZERO}
    ),
    "log": Function(
        math.log,
        ("smooth", "increasing"),
        Quotient(ONE, U),
        exact={1: 0},
        domain=">",
        spellings={"latex": "ln", "mathml": "ln"},
    ),
    "sqrt": Function(
        math.sqrt,
        ("increasing",),
        Quotient(ONE, Product((_TWO, _of("sqrt")))),
        domain=">=",
        spellings={"mathml": "root"},
    ),
    "abs": Function(abs, ("switch", "rational", "increasing in |u|"), spellings={"casadi": "fabs"}),
    "heav": Function(
        lambda u: int(u >= 0), ("switch", "rational", "jumps"), bound=ONE, limits={-1: ZERO, 1: ONE}
    ),
    "floor": Function(math.floor, ("rational", "jumps"), ZERO, spellings={"xpp": "flr"}),
    "sin": Function(
        math.sin, ("smooth", "odd", "periodic", "near identity"), _of("cos"), exact={0: 0}, bound=ONE
    ),
    "cos": Function(math.cos, ("smooth", "periodic"), Negative(_of("sin")), exact={0: 1}, bound=ONE),
    "tan": Function(
        math.tan,
        ("smooth", "odd", "periodic", "near identity"),
        Sum((ONE, Power(_of("tan"), _TWO))),
        exact={0: 0},
        divisor="cos",
    ),
    "sinh": Function(math.sinh, ("smooth", "odd", "increasing", "near identity"), _of("cosh"), exact={0: 0}),
    "cosh": Function(math.cosh, ("smooth", "positive", "increasing in |u|"), _of("sinh"), exact={0: 1}),
    "tanh": Function(
        math.tanh,
        ("smooth", "odd", "increasing", "near identity"),
        Sum((ONE, Negative(Power(_of("tanh"), _TWO)))),
        exact={0: 0},
        bound=ONE,
        limits={-1: Number(Fraction(-1)), 1: ONE},
    ),
    "min": Function(lambda *us: min(us), ("switch", "rational"), arity=None),
    "max": Function(lambda *us: max(us), ("switch", "rational"), arity=None),
    "mod": Function(operator.mod, ("rational", "jumps"), arity=2),
    "pi": Function(lambda: math.pi, ("positive",), arity=0),
}


def having(*properties: Property) -> tuple[str, ...]:
    """The names of the functions that have all these properties."""
    return tuple(name for name, f in FUNCTIONS.items() if set(properties) <= set(f.properties))


def spelling(function: str, language: Language) -> str:
    """Its name in another language or library. One that has no such function writes it in its own way."""
    return FUNCTIONS[function].spellings.get(language, function) if function in FUNCTIONS else function


UNARY = tuple(name for name, f in FUNCTIONS.items() if f.arity == 1)
SMOOTH, SWITCHES, PERIODIC = having("smooth"), having("switch"), having("periodic")
NEAR_IDENTITY = having("near identity")
SMOOTH_EVERYWHERE = tuple(name for name in SMOOTH if not (FUNCTIONS[name].domain or FUNCTIONS[name].divisor))
BOUNDS = {name: f.bound for name, f in FUNCTIONS.items() if f.bound}
DOMAINS = {name: f.domain for name, f in FUNCTIONS.items() if f.domain}
DIVISORS = {name: f.divisor for name, f in FUNCTIONS.items() if f.divisor}
# The function for each name that a model may use: its own, and LaTeX's, such as `ln`.
NAMED = {word: name for name in FUNCTIONS if name != "pi" for word in (name, spelling(name, "latex"))}

"""The formulas of an SBML file, as libsbml gives them, to trees."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise
from typing import Any

from ecoepi.formats.common.conditions import as_condition, as_quantity, negation, piecewise
from ecoepi.formats.common.draft import unsupported
from ecoepi.formats.common.extent import too_deep
from ecoepi.formats.common.infinity import infinite
from ecoepi.model import extras, limits
from ecoepi.model.arithmetic import number
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import (
    FALSE,
    ONE,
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
from ecoepi.model.functions import SMOOTH, spelling
from ecoepi.model.values import decimal, unknown

RELATIONS: dict[str, Relation] = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "=", "neq": "!="}
_TWO = number(2)
_MOST_EXCLUSIVE = 7  # operands of `xor`, each of which doubles the formula


def _over(function: str) -> Callable[[Expr], Expr]:
    return lambda x: Quotient(ONE, Call(function, (x,)))


def _area(x: Expr, shift: Expr) -> Expr:
    return Call("log", (Sum((x, Call("sqrt", (Sum((Power(x, _TWO), shift)),)))),))


_UNARY: dict[str, Callable[[Expr], Expr]] = {
    "sec": _over("cos"),
    "csc": _over("sin"),
    "sech": _over("cosh"),
    "csch": _over("sinh"),
    "cot": lambda x: Quotient(Call("cos", (x,)), Call("sin", (x,))),
    "coth": _over("tanh"),
    "ceiling": lambda x: Negative(Call("floor", (Negative(x),))),
    "arcsinh": lambda x: _area(x, ONE),
    "arccosh": lambda x: _area(x, Negative(ONE)),
    "arctanh": lambda x: Quotient(Call("log", (Quotient(Sum((ONE, x)), Sum((ONE, Negative(x)))),)), _TWO),
}
_BUILT_IN = {spelling(function, "mathml"): function for function in (*SMOOTH, "abs", "floor")}
_CONSTANTS: dict[str, Expr] = {
    "pi": Call("pi", ()),
    "e": Call("exp", (ONE,)),
    "true": TRUE,
    "false": FALSE,
}


@cache
def _kinds() -> dict[int, str]:
    """libsbml's `AST_FUNCTION_EXP` as `exp`, and so on."""
    libsbml = extras.require("libsbml", "sbml")
    kinds = {}
    for name, code in vars(libsbml).items():
        if name.startswith("AST_") and not name.startswith("AST_TYPECODE"):
            group, _, own = name[4:].lower().partition("_")
            kinds[code] = own or group
    return kinds


def exact(value: float, place: Place) -> Expr:
    """The tree of a double, which is read as its shortest decimal."""
    if endless := infinite(repr(value)):
        return endless
    if math.isnan(value):
        raise unsupported(f"a value that is no finite number (`{value}`)", place)
    return Number(decimal(repr(value), place))


@dataclass(frozen=True)
class MathMLReader:
    names: Mapping[str, str]  # the model's name for each id
    functions: Mapping[str, int]  # the number of arguments of each id
    time: str
    place: Place

    def quantity(self, node: Any) -> Expr:
        return as_quantity(self.formula(node))

    def formula(self, node: Any, depth: int = 0) -> Expr:
        """A quantity or a condition."""
        if node is None:
            raise InputError("This element has no formula.", "Give it one, or remove it.", self.place)
        if depth > 2 * limits.DEPTH:
            raise too_deep(self.place)
        kind = _kinds().get(node.getType(), "unknown")
        if node.isNumber():
            return self._number(node)
        if kind == "name" and not self.functions.get(node.getName()):
            return Symbol(self._known(node.getName()))
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind == "time":
            return Symbol(self.time)
        if kind == "avogadro":
            return exact(node.getReal(), self.place)
        given = [self.formula(child, depth + 1) for child in _children(node, kind)]
        if kind == "function":
            name = self._known(node.getName())
            if self.functions.get(node.getName()) == len(given):
                return Apply(name, tuple(map(as_quantity, given))) if given else Symbol(name)
        elif built := _logic(kind, given) or self._arithmetic(kind, given):
            return built
        name = node.getName() or kind
        if kind == "delay":
            raise unsupported("a delay (`delay`)", self.place)
        raise unsupported(
            f"the function `{'rateOf' if kind == 'rate_of' else name}` of {len(given)} argument(s)",
            self.place,
        )

    def _known(self, own: str) -> str:
        if own not in self.names:
            raise unknown("name", own, self.names, self.place)
        return self.names[own]

    def _number(self, node: Any) -> Expr:
        if node.isRational() and node.getDenominator():
            return Number(Fraction(node.getNumerator(), node.getDenominator()))
        if node.isInteger():
            return number(node.getInteger())
        if node.getExponent():
            return exact(float(f"{node.getMantissa():.15f}e{node.getExponent()}"), self.place)
        return exact(node.getReal(), self.place)

    def _arithmetic(self, kind: str, given: list[Expr]) -> Expr | None:
        match kind, tuple(map(as_quantity, given)):
            case "piecewise", (_, *_):
                return piecewise(given, self.place)
            case "plus" | "times" | "min" | "max", (x,):
                return x
            case "plus", terms:
                return Sum(terms) if terms else ZERO
            case "times", factors:
                return Product(factors) if factors else ONE
            case "min" | "max", (_, _, *_) as several:
                return Call(kind, several)
            case "minus", (x,):
                return Negative(x)
            case "minus", (x, y):
                return Sum((*(x.terms if isinstance(x, Sum) else (x,)), Negative(y)))
            case "divide", (x, y):
                return Quotient(x, y)
            case "power", (x, y):
                return Call("exp", (y,)) if x == _CONSTANTS["e"] else Power(x, y)
            case "root", (degree, x):
                return Call("sqrt", (x,)) if degree == _TWO else Power(x, Quotient(ONE, degree))
            case "log", (base, x):
                return Quotient(Call("log", (x,)), Call("log", (base,)))
            case "quotient", (x, y):
                return _truncated(Quotient(x, y))
            case "rem", (x, y):
                return Sum((x, Negative(Product((y, _truncated(Quotient(x, y)))))))
            case _, (x,) if kind in _BUILT_IN:
                return Call(_BUILT_IN[kind], (x,))
            case _, (x,) if kind in _UNARY:
                return _UNARY[kind](x)
        return None


def _children(node: Any, kind: str) -> list[Any]:
    """The operands of a node. libsbml holds a long sum or product as a chain of pairs, made flat here."""
    later: list[Any] = []
    while True:
        children = [node.getChild(k) for k in range(node.getNumChildren())]
        if not (kind in ("plus", "times") and children and children[0].getType() == node.getType()):
            return children + later[::-1]
        node = children[0]
        later += children[:0:-1]


def _truncated(x: Expr) -> Expr:
    return Call("piecewise", (Call("floor", (x,)), Comparison(x, ">=", ZERO), _UNARY["ceiling"](x)))


def _logic(kind: str, given: Sequence[Expr]) -> Expr | None:
    def differ(p: Expr, q: Expr) -> Expr:
        return Logic("or", (Logic("and", (p, negation(q))), Logic("and", (negation(p), q))))

    if kind in RELATIONS:
        links = [Comparison(x, RELATIONS[kind], y) for x, y in pairwise(map(as_quantity, given))]
        return links[0] if len(links) == 1 else Logic("and", tuple(links))
    if kind not in ("and", "or", "not", "implies", "xor"):
        return None
    match kind, tuple(map(as_condition, given)):
        case "and" | "or", operands:
            return Logic("and" if kind == "and" else "or", operands)
        case "not", (p,):
            return negation(p)
        case "implies", (p, q):
            return Logic("or", (negation(p), q))
        case "xor", operands if len(operands) <= _MOST_EXCLUSIVE:
            return reduce(differ, operands) if operands else FALSE
    return None

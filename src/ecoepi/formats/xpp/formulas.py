"""XPPAUT's formulas to trees."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby
from typing import cast

from ecoepi.formats.common.conditions import as_condition, as_quantity, negation
from ecoepi.formats.common.draft import check_count, unsupported
from ecoepi.formats.common.extent import too_deep
from ecoepi.formats.common.infinity import infinite
from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.common.syntax import SyntaxPart, formula, place_of, token
from ecoepi.formats.xpp.lines import NAME, Text
from ecoepi.model import limits
from ecoepi.model.arithmetic import number
from ecoepi.model.errors import InputError
from ecoepi.model.expr import (
    ONE,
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
from ecoepi.model.functions import UNARY, spelling
from ecoepi.model.values import DECIMAL, decimal, unknown

_TOKEN = re.compile(
    rf"""(?P<NUMBER>{DECIMAL}) | (?P<IF>if\b) | (?P<_THEN>then\b) | (?P<_ELSE>else\b) | (?P<NAME>{NAME})
    | (?P<SIGN>[-+]) | (?P<RAISED>\^|\*\*) | (?P<TIMES>\*) | (?P<OVER>/) | (?P<AND>&) | (?P<OR>\|)
    | (?P<RELATION>[<>=!]=|[<>]) | (?P<_OPEN>\() | (?P<_CLOSE>\)) | (?P<_COMMA>,) | (?P<STRAY>\S)""",
    re.VERBOSE | re.IGNORECASE,
)
_BUILT_IN = {spelling(function, "xpp"): function for function in UNARY} | {"ln": "log"}
# In the order in which an error lists them: first those that the model language spells alike.
_UNARY = (*(word for word in UNARY if word in _BUILT_IN), "ln", *_BUILT_IN, "ceil", "log10", "sign", "not")
_ARITY = dict.fromkeys(_UNARY, 1) | dict.fromkeys(("min", "max", "mod"), 2)
_REFUSED = {
    **dict.fromkeys(("delay", "del_shft"), "a delay (`{}`)"),
    **dict.fromkeys(("ran", "normal", "poisson"), "a random number (`{}`)"),
    **dict.fromkeys(("sum", "shift", "ishift"), "an indexed sum or shift (`{}`)"),
    **dict.fromkeys(
        ("asin", "acos", "atan", "atan2", "erf", "erfc", "lgamma", "hom_bcs"), "the function `{}`"
    ),
    **dict.fromkeys(("besselj", "bessely", "besseli"), "the function `{}`"),
    "int": "an integral equation (`{}`)",
}
RESERVED = frozenset({*_ARITY, *_REFUSED, "t", "pi", "if", "then", "else", "of", "set", "start", "end"})


@dataclass(frozen=True)
class XppNames:
    """What a file declares, by each name in lower case."""

    values: Mapping[str, str]
    functions: Mapping[str, tuple[str, int]]

    def within(self, arguments: Sequence[str]) -> XppNames:
        return replace(self, values={**self.values, **{own.lower(): own for own in arguments}})

    def quantity(self, text: Text) -> Expr:
        tokens = [text.lexeme(str(found.lastgroup), *found.span()) for found in _TOKEN.finditer(text.code)]
        if not tokens:
            raise InputError("A formula is missing here.", "Write it after the `=`.", text.place)
        for each in tokens:
            word = each.text.lower()
            if word in _REFUSED and not any(word in known for known in (self.values, self.functions, _ARITY)):
                raise unsupported(_REFUSED[word].format(word), each.place)
        return as_quantity(self._built(formula(tokens, "xpp/xpp.lark"), 0))

    def _built(self, part: SyntaxPart, depth: int) -> Expr:
        """A quantity or a condition."""
        if depth > 2 * limits.BRACKETS:
            raise too_deep(place_of(part))
        if isinstance(part, Lexeme):
            if part.kind == "NUMBER":
                return infinite(part.text) or Number(decimal(part.text, part.place))
            return self._name(part)
        assert part is not None
        first, *rest = part.parts
        if part.rule in ("call", "choice"):
            return self._call(token(first), [self._built(each, depth + 1) for each in rest])
        if isinstance(first, Lexeme) and first.kind == "SIGN":
            first, *rest = rest
            left = self._built(first, depth + 1)
            left = Negative(as_quantity(left)) if token(part.parts[0]).text == "-" else left
        else:
            left = self._built(first, depth + 1)
        for _, steps in groupby(
            zip(map(token, rest[::2]), rest[1::2], strict=True), lambda step: step[0].kind
        ):
            left = _chain(left, [(sign, self._built(right, depth + 1)) for sign, right in steps])
        return left

    def _name(self, name: Lexeme) -> Expr:
        word = name.text.lower()
        if word in self.values:
            return Symbol(self.values[word])
        if word == "pi":
            return Call("pi", ())
        raise unknown("name", name.text, self.values.values(), name.place)

    def _call(self, name: Lexeme, given: list[Expr]) -> Expr:
        word, quantities = name.text.lower(), tuple(map(as_quantity, given))
        if name.kind == "IF":
            return Call("piecewise", (quantities[1], as_condition(given[0]), quantities[2]))
        if word not in self.functions and word not in _ARITY:
            raise unknown("function", name.text, [*self.functions, *_ARITY], name.place)
        own, count = self.functions.get(word) or ("", _ARITY[word])
        check_count(name, len(given), count)
        x = quantities[0]
        match word:
            case _ if own:
                return Apply(own, quantities)
            case "not":
                return negation(given[0])
            case "log10":
                return Quotient(Call("log", (x,)), Call("log", (number(10),)))
            case "ceil":
                return Negative(Call("floor", (Negative(x),)))
            case "sign":
                above, below = Comparison(x, ">", ZERO), Comparison(x, "<", ZERO)
                return Call("piecewise", (ONE, above, Negative(ONE), below, ZERO))
        return Call(_BUILT_IN.get(word, word), quantities)


def _chain(first: Expr, steps: Sequence[tuple[Lexeme, Expr]]) -> Expr:
    """Operands joined by signs of one kind, as a tree. Terms or factors make one flat node."""
    kind = steps[0][0].kind
    if kind not in ("SIGN", "TIMES"):
        return reduce(lambda left, step: _operation(left, *step), steps, first)
    rest = (Negative(as_quantity(part)) if sign.text == "-" else as_quantity(part) for sign, part in steps)
    return (Sum if kind == "SIGN" else Product)((as_quantity(first), *rest))


def _operation(left: Expr, sign: Lexeme, right: Expr) -> Expr:
    if sign.kind in ("AND", "OR"):
        return Logic("and" if sign.kind == "AND" else "or", (as_condition(left), as_condition(right)))
    left, right = as_quantity(left), as_quantity(right)
    match sign.kind:
        case "OVER":
            return Quotient(left, right)
        case "RAISED":
            return Power(left, right)
    return Comparison(left, cast(Relation, sign.text.replace("==", "=")), right)

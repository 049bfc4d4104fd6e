"""Whether the terms of each equation have the same unit, from the units in the names' comments."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count

from ecoepi.analysis.rescaling.monomials import UNIT, PowerProduct, Relations, product
from ecoepi.analysis.rescaling.result import Mismatch, Units
from ecoepi.model.expr import (
    Call,
    Comparison,
    Expr,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
    terms_of,
)
from ecoepi.model.model import Model

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_PURE = {"fraction", "proportion", "probability", "ratio", "dimensionless", "unitless", "none", "proporsi"}
_SAME = {
    "day": ("d", "hari"),
    "week": ("wk", "minggu"),
    "month": ("bulan",),
    "year": ("yr", "y", "tahun"),
    "hour": ("h", "hr", "jam"),
    "individual": ("ind", "individu", "ekor", "orang", "jiwa", "person", "people"),
}
_SPELLINGS = {other: word for word, others in _SAME.items() for other in others}
_MOST_CHARACTERS = 100
# Marks a name whose unit is not given.
_UNKNOWN = "?"


class _Unread(Exception):
    pass


def read_unit(text: str) -> PowerProduct | None:
    """`1/(prey day)`, `per day`, `kg m^-2`. All that follows a slash, up to the bracket's end, divides."""
    text = text.translate(_SUPERSCRIPTS).strip().lower()
    if text in ("-", "tanpa satuan"):
        return UNIT
    text = re.sub(r"(?:\^|\*\*)\s*[({]\s*([-+]?\d+)\s*[)}]", r"^\1", text)
    tokens = re.findall(r"[^\W\d_]+|(?:\^|\*\*)?[-+]?\d+|\S", text)
    try:
        return _group(iter([*tokens, "end."]), "end.") if len(text) <= _MOST_CHARACTERS else None
    except _Unread:
        return None


def _group(tokens: Iterator[str], closing: str) -> PowerProduct:
    factors: list[PowerProduct] = []
    side = 1
    for token in tokens:
        if token == closing:
            return product(factors)
        if token in ("/", "per"):
            side = -1
        elif token == "(":
            factors.append(_group(tokens, ")") ** side)
        elif token.isalpha():
            word = _SPELLINGS.get(token, token.removesuffix("s") if len(token) > 2 else token)
            factors.append(
                UNIT
                if word in _PURE or token in _PURE
                else PowerProduct.of(Symbol(_SPELLINGS.get(word, word))) ** side
            )
        elif factors and re.fullmatch(r"[*^]*[-+]?\d", token):
            factors[-1] **= int(token.lstrip("*^"))
        elif token not in ("1", "*", "·", ".", "×"):
            break
    raise _Unread


def check_units(model: Model) -> tuple[Units, tuple[Mismatch, ...]]:
    texts = {p.name: p.unit for p in model.populations} | {p.name: p.unit for p in model.parameters}
    given = {name: read_unit(text) for name, text in texts.items() if text}
    known = {name: unit for name, unit in given.items() if unit is not None}
    checker = _Checker(known)
    for name, rate in zip(model.states, model.rates, strict=True) if known else ():
        checker.population = name
        wanted = checker.unit(Symbol(name)) / checker.unit(Symbol(model.time))
        checker.agree(terms_of(rate), wanted)
    return Units(tuple(known), tuple(name for name in given if name not in known)), tuple(checker.mismatches)


class _Checker:
    def __init__(self, known: dict[str, PowerProduct]) -> None:
        self._known, self._relations, self._numbers = known, Relations(), count()
        self.population = ""
        self.mismatches: list[Mismatch] = []

    def agree(self, parts: Sequence[Expr], wanted: PowerProduct | None = None) -> PowerProduct:
        for part in parts:
            unit = self.unit(part)
            wanted = unit if wanted is None else wanted
            solved = self._relations.add(unit / wanted, lambda base: min(base.names).startswith(_UNKNOWN))
            if not solved and (excess := self._relations.reduce(unit / wanted)):
                term = part.operand if isinstance(part, Negative) else part
                self.mismatches.append(Mismatch(self.population, term, excess.tree()))
        return wanted or UNIT

    def _any(self) -> PowerProduct:
        return PowerProduct.of(Symbol(f"{_UNKNOWN}{next(self._numbers)}"))

    def unit(self, node: Expr) -> PowerProduct:
        match node:
            case Symbol(name):
                return self._known.get(name, PowerProduct.of(Symbol(_UNKNOWN + name)))
            case Number(value):
                # A value written into an equation may carry a unit of its own.
                return UNIT if abs(value) == 1 else self._any()
            case Negative(operand):
                return self.unit(operand)
            case Product(factors):
                return product(map(self.unit, factors))
            case Quotient(numerator, denominator):
                return self.unit(numerator) / self.unit(denominator)
            case Power(base, Number(n)):
                return self.unit(base) ** n
            case Power(base, exponent):
                self.agree([exponent], UNIT)
                return self._any() if self.unit(base) else UNIT
            case Call("sqrt", (argument,)):
                return self.unit(argument) ** Fraction(1, 2)
            case Sum() | Comparison() | Call("abs" | "min" | "max" | "mod"):
                return self.agree(node.children)
            case Call("piecewise", arguments):
                for condition in arguments[1::2]:
                    self.unit(condition)
                return self.agree(arguments[::2])
            case Call(function, arguments) if function not in ("heav", "log", "floor"):
                return self.agree(arguments, UNIT)
        for child in node.children:
            self.unit(child)
        return UNIT

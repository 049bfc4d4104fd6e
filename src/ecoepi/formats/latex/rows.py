"""A piece of mathematics to its statements, and what the left side of each declares."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.latex.derivatives import Rate, rate_of
from ecoepi.formats.latex.document import MathSpan
from ecoepi.formats.latex.shapes import shape, with_depths

_SPACING = ("GAP", "BREAK")
_PUNCTUATION = ("COMMA", "STOP", "TEXT", "_AND", "_OR", "_IF")
_OPERATORS = ("SIGN", "TIMES", "OVER", "EQUALS", "RELATION")
_KEY = r"[wd](?:\(0\))?+"


@dataclass(frozen=True, eq=False)
class EquationRow:
    tokens: list[Lexeme]
    span: MathSpan

    @cached_property
    def sides(self) -> list[list[Lexeme]]:
        return _parted(self.tokens, "EQUALS")

    @cached_property
    def rate(self) -> Rate | None:
        return rate_of(self.sides[0]) if len(self.sides) > 1 else None

    @cached_property
    def defined(self) -> tuple[str, tuple[str, ...]] | None:
        """The name and the arguments, in `N = ...` or `f(x, y) = ...`."""
        head = self.sides[0]
        if len(self.sides) < 2 or not re.fullmatch(r"[wd](\([wd](,[wd])*\))?", shape(head)):
            return None
        return head[0].text, tuple(token.text for token in head[2::2])

    @cached_property
    def uses(self) -> frozenset[str]:
        """The names after the first `=`."""
        return frozenset(token.text for side in self.sides[1:] for token in side if token.kind == "NAME")


def key_of(side: Sequence[Lexeme]) -> str | None:
    """The parameter or start that a left side names, such as `c` or `X(0)`."""
    return side[0].text + "(0)" * (len(side) > 1) if re.fullmatch(_KEY, shape(side)) else None


def rows(tokens: list[Lexeme], span: MathSpan) -> list[EquationRow]:
    """Spacing ends a statement, unless an operator or an open bracket shows that it goes on."""
    found: list[list[Lexeme]] = [[]]
    spaced = False
    for token, depth in with_depths(tokens):
        row = found[-1]
        unfinished = bool(row) and row[-1].kind in _OPERATORS
        if token.kind in _SPACING:
            spaced = not depth
            continue
        if token.kind in _PUNCTUATION and not depth and not unfinished:
            found.append([])
        elif spaced and row and not unfinished and token.kind not in (*_OPERATORS, "UNIT"):
            found.append([token])
        elif not (spaced and unfinished and token.kind == "TIMES" == row[-1].kind):
            row.append(token)
        spaced = False
    return [
        each for row in found if row and not _is_remark(row) for each in _unpacked(EquationRow(row, span))
    ]


def _unpacked(row: EquationRow) -> list[EquationRow]:
    r"""`(S(0), I(0)) = (99, 1)` is two statements, and so is `a = 1 \; b = 2`."""
    if re.fullmatch(rf"(?:{_KEY}=[^wd=]*[n0)}}]){{2,}}", outline := shape(row.tokens)):
        return [
            EquationRow(row.tokens[slice(*each.span())], row.span)
            for each in re.finditer(rf"{_KEY}=[^wd=]*", outline)
        ]
    if not re.fullmatch(rf"\({_KEY}(,{_KEY})+\)=\([^()]*\)", outline):
        return [row]
    names, values = (_parted(side[1:-1], "COMMA") for side in row.sides[:2])
    if len(names) != len(values) or len(row.sides) > 2:
        return [row]
    equals = row.tokens[len(row.sides[0])]
    return [EquationRow([*name, equals, *value], row.span) for name, value in zip(names, values, strict=True)]


def _parted(tokens: Sequence[Lexeme], kind: str) -> list[list[Lexeme]]:
    """What stands between the signs of that kind, outside all brackets."""
    parts: list[list[Lexeme]] = [[]]
    for token, depth in with_depths(tokens):
        if token.kind == kind and not depth:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _is_remark(row: list[Lexeme]) -> bool:
    """Whether the row is only a word or an equation's number beside the equations."""
    word = len(row) == 1 and row[0].kind == "NAME" and row[0].typed.startswith("\\text")
    return word or bool(re.fullmatch(r"\(nw?\)", shape(row)))

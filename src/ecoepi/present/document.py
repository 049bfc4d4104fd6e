"""The one structure from which terminal text and pages are rendered. A `str` in it is always plain text."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


@dataclass(frozen=True)
class Math:
    latex: str
    plain: str
    width: float = 0.0  # estimated, in em, so that a page can shrink what would not fit


@dataclass(frozen=True)
class Numeral:
    """One number, real or complex, as typed: `-1.5e-9`. A page typesets its signs and exponents."""

    plain: str


@dataclass(frozen=True)
class Code:
    plain: str


@dataclass(frozen=True)
class Strong:
    text: Text


@dataclass(frozen=True)
class Unbroken:
    """Kept on one line."""

    text: Text


Text: TypeAlias = "str | Math | Numeral | Code | Strong | Unbroken | tuple[Text, ...]"


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Caution:
    """What the reader must not miss: something failed, is left open or does not apply."""

    text: Text


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


@dataclass(frozen=True)
class FormulaList:
    """Displayed formulas, one under the other, each with a remark that may be empty."""

    lines: Sequence[tuple[Math, Text]]


@dataclass(frozen=True)
class Table:
    head: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    marked: frozenset[int] = frozenset()  # the rows that stand out


@dataclass(frozen=True)
class Figure:
    draw: Callable[[Canvas], None]  # called only by a renderer that shows figures
    caption: Text


@dataclass(frozen=True)
class Section:
    title: Text
    blocks: Sequence[Block]


Block: TypeAlias = Paragraph | Caution | Bullets | FormulaList | Table | Figure | Section


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    source: str = ""


def plain(text: Text) -> str:
    match text:
        case str():
            return printable(text)
        case tuple():
            return "".join(map(plain, text))
        case Strong(inner) | Unbroken(inner):
            return plain(inner)
    return printable(text.plain)


def numeral_parts(numeral: Numeral) -> list[str]:
    """The number with typeset signs, in parts. Every second part is an exponent, to be raised."""
    signs = plain(numeral).replace("+/-", "±").replace("-", "−").replace("inf", "∞")
    return re.sub(r"e(−?\d+)", "×10\0\\1\0", signs).split("\0")


def printable(text: str) -> str:
    """The text without characters that would steer a terminal, reverse the writing or spoil a file."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "" for c in text)


def table(
    head: Sequence[Text], rows: Sequence[Sequence[Text]], marked: frozenset[int] = frozenset()
) -> Table:
    """A table without its empty columns."""
    kept = [k for k in range(len(head)) if any(row[k] for row in rows)]
    return Table([head[k] for k in kept], [[row[k] for k in kept] for row in rows], marked)

"""A document laid out for paper: what the Word, LaTeX, PDF and Markdown writers share.

Lengths are estimates, in em of the body text.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import Literal, TypeAlias

from ecoepi.model.trace import gave_up
from ecoepi.present import document as source
from ecoepi.present.document import Code, Document, Math, Numeral, Strong, Text, Unbroken, plain
from ecoepi.present.latex import lines_of
from ecoepi.present.wording import Words

PAGE = 43.8  # 17 cm in 11-point type
_PADDING = 1.5  # between two columns, with a margin for the estimates
NO_BREAK = "\N{NO-BREAK SPACE}"
_LETTER = 0.52
_TABLE_SIZES = (0.9, 0.8, 0.7, 0.6)
_LONGEST_WORD = 30  # letters; a longer one may be broken anywhere
_MOST_LINES = 10  # of a formula that is kept on one page


@dataclass(frozen=True)
class TextRun:
    """A stretch of one kind. Only in `math` is the content markup, and no user's text gets there."""

    kind: Literal["text", "raised", "code", "math"]
    content: str
    width: float
    bold: bool = False

    @property
    def is_heavy(self) -> bool:
        """Whether it is set in bold. A formula never is, since a bold letter is a vector."""
        return self.bold and self.kind != "math"

    @property
    def is_large(self) -> bool:
        """Whether it is a formula that needs more room than a word."""
        return self.kind == "math" and (self.width > 12 or "\\frac" in self.content)


Runs: TypeAlias = Sequence[TextRun]


@dataclass(frozen=True)
class Heading:
    level: int  # 0 is the document's title
    runs: Runs


@dataclass(frozen=True)
class Prose:
    role: Literal["body", "lead", "caution", "source"]  # a lead stays on the page of what follows it
    runs: Runs


@dataclass(frozen=True)
class Items:
    items: Sequence[Runs]


@dataclass(frozen=True)
class Display:
    latex: str
    width: float
    remark: Runs


@dataclass(frozen=True)
class LaidOutTable:
    head: Sequence[Runs]
    rows: Sequence[Sequence[Runs]]
    shares: Sequence[float]  # of the page's width, padding included
    size: float  # of its type, as a share of the body's


@dataclass(frozen=True)
class Picture:
    name: str
    content: bytes
    caption: Runs


Element: TypeAlias = Heading | Prose | Items | Display | LaidOutTable | Picture


def laid_out(document: Document, say: Words, pictures: str, page: float = PAGE) -> Iterator[Element]:
    """Its elements in order, with the figures drawn in the format `pictures`."""
    numbers = count(1)

    def elements(blocks: Sequence[source.Block], level: int) -> Iterator[Element]:
        for block, following in zip(blocks, [*blocks[1:], None], strict=False):
            match block:
                case source.Paragraph(text):
                    leads = isinstance(following, source.FormulaList | source.Bullets)
                    yield Prose("lead" if leads else "body", runs(text))
                case source.Caution(text):
                    yield Prose("caution", runs(text))
                case source.Bullets(items) if items:
                    yield Items([runs(item) for item in items])
                case source.FormulaList(lines):
                    for math, remark in lines:
                        yield from _displays(math, remark)
                case source.Table() if block.head:
                    yield from _grids(block, page)
                case source.Figure():
                    yield _picture(block, next(numbers), pictures, say)
                case source.Section(title, inner):
                    yield Heading(level, runs(title))
                    yield from elements(inner, level + 1)

    if document.title:
        yield Heading(0, runs(document.title))
    if document.source:
        yield Prose("source", runs(say("page.source", source=document.source)))
    yield from elements(document.blocks, 1)


def runs(text: Text, bold: bool = False) -> list[TextRun]:
    """The text as runs of one style. Neighbours are joined, so that no markup hides across two of them."""
    joined: list[TextRun] = []
    for (kind, strong), group in groupby(_runs(text, bold), lambda run: (run.kind, run.bold)):
        same = [run for run in group if run.content]
        if kind == "text" and same:
            same = [_run(kind, "".join(run.content for run in same), strong)]
        joined += same
    return joined


def _run(kind: Literal["text", "raised", "code"], content: str, bold: bool) -> TextRun:
    return TextRun(kind, content, len(content) * _LETTER * (1.2 if bold or kind == "code" else 1), bold)


def _runs(text: Text, bold: bool) -> Iterator[TextRun]:
    match text:
        case tuple():
            for part in text:
                yield from _runs(part, bold)
        case Strong(inner):
            yield from _runs(inner, True)
        case Unbroken(inner):
            parts = list(_runs(inner, bold))
            short = width(parts) < PAGE / 2
            for run in parts:
                glued = short and run.kind == "text"
                yield replace(run, content=run.content.replace(" ", NO_BREAK)) if glued else run
        case Code():
            yield _run("code", plain(text), bold)
        case Math(latex):
            yield TextRun("math", latex, _math_width(text), bold)
        case Numeral():
            for k, part in enumerate(source.numeral_parts(text)):
                yield _run("raised" if k % 2 else "text", part.replace(" ", NO_BREAK), bold)
        case _:
            yield _run("text", plain(text), bold)


def _math_width(math: Math) -> float:
    return math.width or len(math.plain) * _LETTER


def width(text: Iterable[TextRun]) -> float:
    return sum(run.width for run in text)


def breakable(text: str) -> list[str]:
    """Pieces between which a line may end although no space is there."""
    return re.sub(rf"\S{{{_LONGEST_WORD},}}", lambda word: "\0".join(word[0]), text).split("\0")


def _displays(math: Math, remark: Text) -> Iterator[Display]:
    lines = lines_of(math.latex)
    if len(lines) <= _MOST_LINES:
        yield Display(math.latex, _math_width(math), runs(remark))
        return
    for k, line in enumerate(lines, 1):
        yield Display(line, _math_width(math), runs(remark) if k == len(lines) else [])


def _picture(figure: source.Figure, number: int, ending: str, say: Words) -> Picture | Prose:
    from ecoepi.present.figures.canvas import picture

    try:
        content = picture(figure.draw, ending)
    except (ArithmeticError, ValueError) as error:  # values at the edge of what a float holds
        gave_up("a figure", error)
        return Prose("caution", runs(say("page.no-figure", error=str(error))))
    caption = say("page.figure", number=number, caption=figure.caption)
    return Picture(f"figure-{number}.{ending}", content, runs(caption))


def _narrowest(cell: Runs) -> float:
    """The widest stretch in which no line may end."""
    widest = stretch = 0.0
    for run in cell:
        words = " ".join(breakable(run.content)).split(" ")
        lengths = [run.width * len(word) / len(run.content) for word in words]
        for k, length in enumerate([run.width] if run.kind == "math" else lengths):
            stretch = length if k else stretch + length
            widest = max(widest, stretch)
    return widest


def _grids(table: source.Table, page: float) -> Iterator[LaidOutTable]:
    """Columns that do not fit even in small type go to a further table, which repeats the first column."""
    head = [runs(cell, True) for cell in table.head]
    rows = [[runs(cell, k in table.marked) for cell in row] for k, row in enumerate(table.rows)]
    columns = list(zip(head, *rows, strict=True))
    least = [max(map(_narrowest, column)) + _PADDING for column in columns]
    most = [max(map(width, column)) + _PADDING for column in columns]
    groups = [[0]]
    for k in range(1, len(columns)):
        if len(groups[-1]) > 1 and sum(least[j] for j in [*groups[-1], k]) > page / _TABLE_SIZES[-2]:
            groups.append([0])
        groups[-1].append(k)
    for group in groups:
        shares, size = _fitted([least[k] for k in group], [most[k] for k in group], page)
        yield LaidOutTable([head[k] for k in group], [[row[k] for k in group] for row in rows], shares, size)


def _fitted(least: Sequence[float], most: Sequence[float], page: float) -> tuple[list[float], float]:
    """The columns' widths. Each gets what it needs, and the rest goes to those that would wrap."""
    size = next((size for size in _TABLE_SIZES if sum(least) * size <= page), _TABLE_SIZES[-1])
    room = max(page / size, sum(least))
    if sum(most) <= room:
        taken = room if size == _TABLE_SIZES[0] else sum(most)  # small type is no reason for a narrow table
        return [wanted / taken for wanted in most], size
    widths = list(least)
    wanting = sorted(range(len(least)), key=lambda k: most[k] - least[k])
    for done, k in enumerate(wanting):
        widths[k] += min(most[k] - least[k], (room - sum(widths)) / (len(wanting) - done))
    return [given / room for given in widths], size

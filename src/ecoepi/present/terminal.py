"""A document as terminal text. Nothing in it is read as markup."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence

import rich.box
import rich.table
import rich.text
from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.segment import Segment, Segments

from ecoepi.present.document import (
    Block,
    Bullets,
    Caution,
    Code,
    Document,
    FormulaList,
    Math,
    Numeral,
    Paragraph,
    Section,
    Strong,
    Table,
    Text,
    Unbroken,
    plain,
)

# Rich wraps at every kind of space, so spaces that must hold are hidden from it as a private character.
_GLUE = "\ue000"
_WITHIN_A_TERM = re.compile(r"(?<!,) (?![-+<>=] |[<>!]= |or |and )")
_LONGEST_UNBROKEN = 26
_NARROWEST, _WIDEST = 79, 110


def show(document: Document, console: Console) -> None:
    options = console.options.update(width=min(max(console.width, _NARROWEST), _WIDEST))
    parts = [rich.text.Text(plain(document.title), "bold")] if document.title else []
    segments: list[Segment] = []
    for line in console.render_lines(
        Group(*_spaced([*parts, *_blocks(document.blocks)])), options, pad=False
    ):
        while line and not line[-1].text.strip():
            line.pop()
        if line:
            line[-1] = line[-1]._replace(text=line[-1].text.rstrip())
        segments += [*(part._replace(text=part.text.replace(_GLUE, " ")) for part in line), Segment.line()]
    console.print(Segments(segments), end="", crop=False)


def to_text(document: Document, width: int = 100) -> str:
    sink = io.StringIO()
    show(
        document,
        Console(file=sink, width=width, color_system=None, force_jupyter=False, legacy_windows=False),
    )
    return sink.getvalue()


def _spaced(parts: Sequence[RenderableType]) -> list[RenderableType]:
    return [piece for part in parts for piece in ("", part)][1:]


def _text(text: Text, style: str = "") -> rich.text.Text:
    match text:
        case tuple():
            return rich.text.Text.assemble(*map(_text, text), style=style, overflow="fold")
        case Strong(inner):
            return _text(inner, "bold")
        case Code():
            return _text(Unbroken(f"`{text.plain}`"), style)
        case Math() | Numeral() | Unbroken() if (
            isinstance(text, Unbroken) or len(text.plain) <= _LONGEST_UNBROKEN
        ):
            return rich.text.Text(plain(text).replace(" ", _GLUE), style, overflow="fold")
    return rich.text.Text(plain(text), style, overflow="fold")


def _blocks(blocks: Sequence[Block]) -> Iterator[RenderableType]:
    for block in blocks:
        match block:
            case Paragraph(text):
                yield _text(text)
            case Caution(text):
                yield _text(text, "yellow")
            case Bullets(items):
                yield _hanging([("- ", _text(item)) for item in items])
            case FormulaList(lines):
                yield _hanging([("  ", _formula(math, remark)) for math, remark in lines])
            case Table():
                yield _table(block)
            case Section(title, inner):
                yield Group(_text(title, "bold"), Padding(Group(*_close(inner)), (0, 0, 0, 2), expand=False))


def _close(blocks: Sequence[Block]) -> Iterator[RenderableType]:
    """The blocks of a section. Only tables and subsections are set off by an empty line."""
    for k, block in enumerate(blocks):
        if k and any(isinstance(near, Table | Section) for near in blocks[k - 1 : k + 1]):
            yield ""
        yield from _blocks([block])


def _formula(math: Math, remark: Text) -> rich.text.Text:
    rows = (_WITHIN_A_TERM.sub(_GLUE, plain(row)) for row in math.plain.split("\n"))
    text = rich.text.Text("\n".join(rows), overflow="fold")
    return text + _text(("   ", Unbroken(("# ", remark))), "dim") if remark else text


def _hanging(rows: Sequence[tuple[str, rich.text.Text]]) -> rich.table.Table:
    grid = rich.table.Table.grid()
    grid.add_column(width=2)
    grid.add_column(overflow="fold")
    for mark, text in rows:
        grid.add_row(mark, text)
    return grid


def _table(table: Table) -> rich.table.Table:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    room = _NARROWEST - 6 * len(table.head)
    for k, head in enumerate(table.head):
        cells = [_text(head), *(_text(row[k]) for row in table.rows)]
        width = max(map(len, cells)) - 4
        # Rich cuts what may not wrap and does not fit, and a cut number would read as another.
        unbroken = all(" " not in cell.plain for cell in cells) and width <= room
        room -= width if unbroken else 0
        grid.add_column(cells[0], overflow="fold", no_wrap=unbroken)
    for k, row in enumerate(table.rows):
        grid.add_row(*map(_text, row), style="bold" if k in table.marked else None)
    return grid

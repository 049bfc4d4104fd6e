"""The heading and the rows of a table, found among titles, comments and notes."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ecoepi.formats.tables.cells import Cell, is_blank, is_datum, shown, tidy
from ecoepi.formats.tables.grids import CellGrid, CellRow, TableSource, check_cells, grids
from ecoepi.model.errors import InputError, Place
from ecoepi.model.spelling import canonical

_HEADING_WITHIN = 100  # rows


@dataclass(frozen=True)
class CountsTable:
    file: str
    head: tuple[str, ...]
    rows: tuple[CellRow, ...]  # each as wide as the heading
    separator: str
    notes: tuple[int, ...]  # the lines below the heading that hold no data

    def column(self, k: int) -> list[Cell]:
        return [cells[k] for _, cells in self.rows]

    def find(self, name: str) -> int:
        if found := matching(name, self.head):
            return found[0]
        raise InputError(
            "The table has no column `{name}`.",
            "Choose from: {known}.",
            Place(self.file),
            name=name[:60],
            known=listing(self.head),
        )


def listing(names: Collection[str]) -> str:
    named = [name[:60] for name in dict.fromkeys(names) if name]
    return ", ".join(named[:60]) + (", ..." if len(named) > 60 else "")


def loose(name: str) -> str:
    return re.sub(r"[\s_-]+", "", canonical(tidy(name)[:200].rstrip(".:"))).casefold()


def stem(name: str) -> str:
    """A column's name without a unit or a remark in brackets."""
    return re.sub(r"\s*[(\[].*", "", name)


def matching(name: str, names: Sequence[str]) -> list[int]:
    """The places of the `names` that are most like `name`: exactly, or but for case, or but for a remark."""
    name = tidy(name)
    for found in (
        (k for k, other in enumerate(names) if other == name),
        (k for k, other in enumerate(names) if stem(other) == name),
        (k for k, other in enumerate(names) if loose(other) == loose(name)),
        (k for k, other in enumerate(names) if loose(stem(other)) == loose(name)),
    ):
        if name and (chosen := list(found)):
            return chosen
    return []


def read_table(source: TableSource, expected: Collection[str] = (), sheet: str | None = None) -> CountsTable:
    """The `expected` names of columns help to find the heading and the sheet."""
    sheets, wanted = grids(source), {loose(name) for name in expected}
    names = list(sheets)
    if sheet is not None:
        chosen = [names[k] for k in matching(sheet, names)]
    else:
        scores = {name: _heading(grid, wanted)[0][0] for name, grid in sheets.items()}
        chosen = [name for name in names if scores[name] == max(scores.values())]
    if len(chosen) != 1:
        raise InputError(
            "It is not clear which sheet holds the counts.",
            "Name it with `--sheet`. The sheets are: {known}.",
            Place(sheets[names[0]].file) if names else None,
            known=listing(names) or "-",
        )
    return _table(sheets[chosen[0]], wanted)


def _names(cells: Sequence[Cell], separator: str) -> tuple[str, ...]:
    """The columns' names in a row. A program may write its heading as a comment."""
    first, *others = map(shown, cells)
    if first == "#" and separator == " ":
        return tuple(others)
    return (first.lstrip("# ") or first, *others)


def _is_comment(cells: Sequence[Cell]) -> bool:
    return shown(cells[0]).startswith(("#", "//")) and not is_blank(cells[0])


def _heading(grid: CellGrid, wanted: Collection[str]) -> tuple[tuple[int, ...], int]:
    """The score and index of the row of words that names most that is wanted; then the widest, and last."""
    best, above_data = ((-1, 0, 0, 0), -1), True
    for k, (_, cells) in enumerate(grid.rows[:_HEADING_WITHIN]):
        names = [name for name in _names(cells, grid.separator) if name]
        data = sum(map(is_datum, names))
        known = len({loose(stem(name)) for name in names}.intersection(wanted))
        if len(names) > 1 and (not data or known > 1) and k + 1 < len(grid.rows):
            score = (known, int(not _is_comment(cells)), len(names), k if above_data else -k)
            best = max(best, (score, k))
        above_data &= data < 2 or _is_comment(cells)
    return best


def _is_other_heading(names: Sequence[str], head: Sequence[str]) -> bool:
    own, first = ([loose(name) for name in each] for each in (names, head))
    return sum(map(bool, own)) > 1 and own != first[: len(own)] and not {*filter(None, own)}.isdisjoint(first)


def _table(grid: CellGrid, wanted: Collection[str]) -> CountsTable:
    if (top := _heading(grid, wanted)[1]) < 0:
        raise InputError(
            "No row of column names with counts below it is found.",
            "Give the table a first row such as `day,prey,predator`, and a row for each count.",
            Place(grid.file),
        )
    head, rows, notes = _names(grid.rows[top][1], grid.separator), list[CellRow](), list[int]()
    other_heading = 0  # its line
    for line, cells in grid.rows[top + 1 :]:
        remarks = (k for k, cell in enumerate(cells) if k >= len(head) and shown(cell).startswith("#"))
        cells = cells[: next(remarks, None)]
        if _is_comment(cells) or cells == grid.rows[top][1]:
            continue
        if not any(map(is_datum, cells)):
            notes.append(line)
            if rows and _is_other_heading(_names(cells, grid.separator), head):
                other_heading = line
        elif other_heading:
            raise InputError(
                "Another table starts here, with other columns.",
                "Keep one table in a file, with a column for each population.",
                Place(grid.file, other_heading),
            )
        elif grid.separator and any(map(is_datum, cells[len(head) :])):
            raise InputError(
                "This row has {cells} cells, but the heading has {columns}.",
                "Name every column. If numbers have decimal commas, separate the cells with semicolons.",
                Place(grid.file, line),
                cells=len(cells),
                columns=len(head),
            )
        elif grid.separator == " " and len(cells) < len(head):
            raise InputError(
                "This row lacks a cell, and spaces do not show which.",
                "Write NA for a count that is missing, or save the table as CSV.",
                Place(grid.file, line),
            )
        else:
            check_cells(grid.file, (len(rows) + 1) * len(head))
            rows.append((line, (*cells, *[""] * len(head))[: len(head)]))
    if not rows:
        raise InputError("The table has no numbers.", "Add a row for each count.", Place(grid.file))
    return CountsTable(grid.file, head, tuple(rows), grid.separator, tuple(notes))

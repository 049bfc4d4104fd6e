"""The numbers and times in the chosen rows and columns of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from ecoepi.formats.tables import cells
from ecoepi.formats.tables.cells import Cell, Mark, Order, is_blank, is_datum, number, shown
from ecoepi.formats.tables.table import CountsTable, listing, loose, matching
from ecoepi.model.errors import InputError, Place

_SUMMARY = re.compile(
    r"(grand |sub)?total|sum|mean|average|sd|se|jumlah|rata|rerata|source|sumber|note|catatan"
)


@dataclass(frozen=True)
class Reading:
    """What settles a table that can be read in more than one way."""

    time: str | None = None
    value: str | None = None  # in long format, the column of counts
    where: Mapping[str, Sequence[str]] | None = None
    missing: Collection[str] = ()
    dates: Order | None = None
    decimal: Mark | None = None
    sheet: str | None = None


def same(cell: Cell, text: str) -> bool:
    value = number(cell, "point")
    if value is None:
        value = number(cell, "comma")
    if value is not None and (other := number(cells.tidy(text).replace(",", "."), "point")) is not None:
        return value == other
    return shown(cell).casefold().rstrip(".") == cells.tidy(text).casefold().rstrip(".")


def filtered(table: CountsTable, where: Mapping[str, Sequence[str]]) -> CountsTable:
    """The rows that have one of the values given for each column."""
    for name, texts in where.items():
        k, kept = table.find(name), set[Cell]()
        present = list(dict.fromkeys(table.column(k)))
        for text in texts:
            found = [cell for cell in present if same(cell, text)]
            if not (found := found or [present[j] for j in matching(text, [*map(shown, present)])]):
                raise InputError(
                    "No row is left with `{text}` in the column `{name}`.",
                    "Choose from: {known}.",
                    Place(table.file),
                    text=text[:60],
                    name=table.head[k],
                    known=listing([*map(shown, present)]),
                )
            kept.update(found)
        table = labelled(table, k)
        table = replace(table, rows=tuple(row for row in table.rows if row[1][k] in kept))
    return table


def labelled(table: CountsTable, k: int) -> CountsTable:
    """Merged cells leave rows without their label in column `k`. The reader is told that these are lost."""
    return _noted(table, {line for line, row in table.rows if row[k] == ""})


def _noted(table: CountsTable, lines: Collection[int]) -> CountsTable:
    rows = tuple(row for row in table.rows if row[0] not in lines)
    return replace(table, rows=rows, notes=tuple(sorted({*table.notes, *lines})))


def respelt(table: CountsTable, k: int, distinct: Collection[str]) -> CountsTable:
    """Labels in column `k` that differ in case or spacing become one, unless both are `distinct` names."""
    labels = [*map(shown, dict.fromkeys(table.column(k)))]
    usual = {loose(label): label for label in (*labels[::-1], *sorted({*labels} & {*distinct}))}
    spelt = {label: label if label in distinct else usual[loose(label)] for label in labels}
    rows = ((line, (*row[:k], spelt[shown(row[k])], *row[k + 1 :])) for line, row in table.rows)
    return replace(table, rows=tuple(rows))


def without_summaries(table: CountsTable, time: int) -> CountsTable:
    """The table without rows such as totals, which have no time."""

    def is_summary(row: Sequence[Cell]) -> bool:
        label = next(cell for cell in row if cell != "")
        return not is_datum(row[time]) and bool(_SUMMARY.match(loose(shown(label))))

    return _noted(table, {line for line, row in table.rows if is_summary(row)})


def decimal_mark(table: CountsTable, k: int, used: Collection[int]) -> Mark:
    """The decimal mark of column `k`, shown by its own cells or else by the other `used` columns."""
    column = table.column(k)
    doubtful = [(line, str(row[k])) for line, row in table.rows if cells.is_ambiguous(row[k])]
    found = cells.marks(column) or (
        cells.marks(c for j in used for c in table.column(j)) if doubtful else set()
    )
    if len(found) == 1:
        return found.pop()
    whole = any(re.fullmatch("[1-9][0-9]*", cell) for cell in column if isinstance(cell, str))
    # A program that writes three decimals writes them in every cell.
    if not doubtful or (table.separator in (",", " ") and not whole and all("." in t for _, t in doubtful)):
        return "point"
    line, text = doubtful[0]
    raise InputError(
        "`{text}` has two readings: the separator may mark thousands or decimals.",
        "Say which mark comes before decimals, with `--decimal point` or `--decimal comma`.",
        Place(table.file, line),
        text=text,
    )


def numbers(table: CountsTable, k: int, mark: Mark, missing: Collection[str]) -> list[float]:
    """The numbers in column `k`, with NaN where a cell is blank or holds a code for a missing value."""

    def read(line: int, cell: Cell) -> float:
        if is_blank(cell) or any(same(cell, code) for code in missing):
            return math.nan
        if (value := number(cell, mark)) is not None:
            return value
        raise InputError(
            "`{text}` in the column `{name}` is not a number written as the others are.",
            'Correct it, or pass `--missing "{text}"` if it stands for a missing count.',
            Place(table.file, line),
            text=shown(cell)[:60],
            name=table.head[k],
        )

    return [read(line, row[k]) for line, row in table.rows]


def times(table: CountsTable, k: int, mark: Mark, order: Order | None) -> tuple[list[float], str, bool]:
    """The time of each row since the earliest, the earliest as a text, and whether these are dates."""
    column, places = table.column(k), [Place(table.file, line) for line, _ in table.rows]
    for cell, place in zip(column, places, strict=True):
        if not is_datum(cell):
            raise InputError(
                "This row has counts, but `{text}` in the column `{name}` is not a time.",
                "Give every row a number or a date with its year, or name another column with `--time`.",
                place,
                text=shown(cell)[:60],
                name=table.head[k],
            )
    _check_calendar(table.head[k], column, places)
    packed = all(cells.moment(shown(cell), "year-first") for cell in column)  # such as 20240331
    if packed or number(column[0], mark) is None:
        dates = cells.moments([shown(cell) for cell in column], places, order)
        first = min(dates)
        return [(date - first) / timedelta(days=1) for date in dates], shown(first), True
    values = numbers(table, k, mark, ())
    _check_wrapping(table.head[k], values, places)
    origin = min(values)
    return [value - origin for value in values], shown(origin), False


def _check_calendar(name: str, column: Sequence[Cell], places: Sequence[Place]) -> None:
    """Refuses dates that would pass for numbers, or for other dates."""
    texts = [shown(cell) for cell in column]

    def all_fit(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in texts)

    several_years = len({text[:4] for text in texts}) > 1
    periods = all_fit(r"(19|20)\d\d[0-5]\d") or (
        loose(name) in ("month", "bulan") and all_fit(r"\d{4}\.(0\d|1[012]?)")
    )
    unparted = loose(name) in ("date", "tanggal", "tgl") and all_fit(r"\d{6,8}|[0-3]?\d\.(0\d|1[012])")
    seasons = all_fit(r"\d{4}[-/]\d\d") and all((int(t[:4]) + 1) % 100 == int(t[5:]) for t in texts)
    if ((periods or seasons) and several_years) or (unparted and not all_fit(r"(19|20)\d\d[01]\d[0-3]\d")):
        raise InputError(
            "`{text}` in the column `{name}` looks like a date, in a form that is not read.",
            "Write dates as year-month-day, such as 2024-03-31, or give the time since the first count.",
            places[0],
            text=texts[0],
            name=name,
        )
    # A spreadsheet that expects the other order takes a date only if its day could be a month.
    taken = [cell for cell in column if isinstance(cell, datetime)]
    if len(taken) < len(column) and all(d.day <= 12 for d in taken) and any(d.day != d.month for d in taken):
        raise InputError(
            "Only some cells in the column `{name}` are dates, so days and months may have been swapped.",
            "Write dates as year-month-day, such as 2024-03-31, or give the time since the first count.",
            places[column.index(taken[0])],
            name=name,
        )


def _check_wrapping(name: str, values: Sequence[float], places: Sequence[Place]) -> None:
    """Months that run 11, 12, 1, 2 would be put in the wrong order."""
    falls = [k for k in range(1, len(values)) if values[k] < values[k - 1]]
    if len(falls) == 1 and len(set(values)) > 2 and values[-1] < values[0] and min(values) >= 1:
        raise InputError(
            "The time in the column `{name}` starts again here, as in a new month or year.",
            "Count on from the first row, or write whole dates. If the times are right, sort the rows.",
            places[falls[0]],
            name=name,
        )

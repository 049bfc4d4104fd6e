"""Series of counts over time, from a table in wide or long format."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from ecoepi.formats.tables import values
from ecoepi.formats.tables.cells import Mark, is_blank, is_datum, shown
from ecoepi.formats.tables.grids import TableSource
from ecoepi.formats.tables.table import CountsTable, listing, loose, matching, read_table, stem
from ecoepi.formats.tables.values import Reading
from ecoepi.model.errors import InputError, Place

_TIMES = """t time times date datetime day days week weeks month months year years hour hours generation wk yr
    waktu tanggal tgl hari harike minggu mingguke bulan tahun jam hst mst"""
_VALUES = "count counts value values n number individuals abundance density mean jumlah nilai populasi rerata"
_GROUPS = "treatment perlakuan site lokasi dose dosis"
_SERIALS = "no nomor nr id index row plot petak rep replicate ulangan sample sampel"
_NOT_COUNTS = re.compile(r"[(\[].*\b(log\d*|ln|sqrt|sd|se|sem)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    name: str  # the one that was asked for
    column: str  # as the table spells it
    t: tuple[float, ...]
    values: tuple[float, ...]
    lines: tuple[int, ...]


@dataclass(frozen=True)
class Counts:
    file: str
    time: str  # the column
    origin: str  # what it holds where t = 0
    dated: bool  # if so, t is in days
    series: tuple[Series, ...]
    blanks: int
    skipped: tuple[int, ...]  # lines of notes or totals, or without a label
    unused: tuple[str, ...]  # columns of numbers, or in long format names
    pooled: tuple[str, ...]  # columns of labels that differ between rows taken as replicates


@dataclass(frozen=True)
class _Layout:
    kind: int | None  # in long format, the column that says what a row counts
    names: Sequence[str]  # its labels, or else the heading
    found: Sequence[tuple[str, tuple[int, ...]]]  # each series, with the `names` that add up to it
    columns: Sequence[int]  # that hold these counts


def read_counts(
    source: TableSource, required: Sequence[str], optional: Mapping[str, str], clock: str, reading: Reading
) -> Counts:
    """The series with these names. An `optional` one may go by its label, and `clock` may name the time."""
    given = [*(reading.where or ()), *filter(None, (reading.time, reading.value))]
    expected = [*required, *optional, *filter(None, optional.values()), clock, *_TIMES.split(), *given]
    whole = read_table(source, expected, reading.sheet)
    time = _time_column(whole, reading.time, clock, [*required, *optional])
    whole = values.without_summaries(whole, time)
    table = values.filtered(whole, reading.where or {})
    table, layout = _layout(table, time, required, optional, reading.value)
    used = {time, *layout.columns}

    def mark(k: int) -> Mark:
        return reading.decimal or values.decimal_mark(whole, k, used)

    # A row with neither a time nor a count is a note.
    table = replace(
        table, rows=tuple(row for row in table.rows if not all(is_blank(row[1][k]) for k in used))
    )
    if not table.rows:
        raise InputError("The table has no numbers.", "Add a row for each count.", Place(table.file))
    t, origin, dated = values.times(table, time, mark(time), reading.dates)
    read = {k: values.numbers(table, k, mark(k), reading.missing) for k in layout.columns}
    series, blanks = [], 0
    for name, parts in layout.found:
        column = layout.names[parts[0]] if len(parts) == 1 else name
        counted = _counted(table, layout, parts, read)
        kept = [(t[i], y, table.rows[i][0]) for i, y in counted.items() if not math.isnan(y)]
        if not kept:
            raise InputError(
                "There is no count of `{column}` in the chosen rows.",
                "Fill it in, or remove it from the table or from `--observe`.",
                Place(table.file),
                column=column,
            )
        blanks += len(counted) - len(kept)
        series.append(Series(name, column, *zip(*kept, strict=True)))
    left_out = blanks, table.notes, _unused(table, layout), _pooled(table, t, layout.kind)
    return Counts(table.file, table.head[time], origin, dated, tuple(series), *left_out)


def _layout(
    table: CountsTable, time: int, required: Sequence[str], optional: Mapping[str, str], value: str | None
) -> tuple[CountsTable, _Layout]:
    """Long format where some column's labels name more series than the heading does."""
    head = ["" if k == time else name for k, name in enumerate(table.head)]
    found = _sought(head, required, optional)
    layout = _Layout(None, head, found, sorted({k for _, parts in found for k in parts}))
    most, chosen = 0 if value else len(found), table
    for k in (k for k in range(len(head)) if k != time and _labels(table, k)):
        even = values.respelt(table, k, {*required, *optional})
        if len(found := _sought(labels := _labels(even, k), required, optional)) > most:
            most, chosen = len(found), values.labelled(even, k)
            layout = _Layout(k, labels, found, [_value_column(table, value, time)])
    if lacking := [name for name in required if name not in dict(layout.found)]:
        raise InputError(
            "The table has no counts named `{name}`.",
            "Choose from: {known}.",
            Place(table.file),
            name=lacking[0][:60],
            known=listing(layout.names),
        )
    if not layout.found:
        raise InputError(
            "No column is named after a population ({populations}).",
            'Say what a column counts, like `--observe "COLUMN={first}"`. The columns are: {known}.',
            Place(table.file),
            populations=listing(optional),
            first=next(iter(optional)),
            known=listing(table.head),
        )
    return chosen, layout


def _counted(
    table: CountsTable, layout: _Layout, parts: Sequence[int], read: Mapping[int, Sequence[float]]
) -> dict[int, float]:
    """One series, by row."""
    if layout.kind is None:
        if len(parts) > 1:
            _refuse_negative(table, {k: read[k] for k in parts})
        return {i: sum(read[k][i] for k in parts) for i in range(len(table.rows))}
    if len(parts) > 1:
        raise InputError(
            "In long format, rows with different names cannot be added up.",
            "Observe each name on its own, or give each a column.",
            Place(table.file),
        )
    label, counts = layout.names[parts[0]], read[layout.columns[0]]
    return {i: counts[i] for i, cell in enumerate(table.column(layout.kind)) if cell == label}


def _unused(table: CountsTable, layout: _Layout) -> tuple[str, ...]:
    taken = {j for _, parts in layout.found for j in parts}
    spare = [j for j, name in enumerate(layout.names) if name and j not in taken]
    if layout.kind is None:
        spare = [j for j in spare if not _labels(table, j) and len(set(table.column(j))) > 1]
    return tuple(layout.names[j] for j in spare)


def _is(name: str, words: str) -> bool:
    return loose(stem(name)) in words.split()


def _labels(table: CountsTable, k: int) -> list[str]:
    """The different texts of a column that holds words, not numbers."""
    present = [cell for cell in dict.fromkeys(table.column(k)) if not is_blank(cell)]
    return [] if 2 * sum(map(is_datum, present[:50])) >= len(present[:50]) else [*map(shown, present)]


def _sought(
    names: Sequence[str], required: Sequence[str], optional: Mapping[str, str]
) -> list[tuple[str, tuple[int, ...]]]:
    """Each series that is there, with the columns that add up to it. A name that repeats gives replicates."""
    found: list[tuple[str, tuple[int, ...]]] = []
    for name in required:
        if exact := matching(name, names):
            found += [(name, (k,)) for k in exact]
            continue
        patterns = [part.strip().casefold().replace("[", "[[]") for part in name.split("+")]
        parts = [[k for k, n in enumerate(names) if n and fnmatchcase(n.casefold(), p)] for p in patterns]
        if all(parts):
            found.append((name, tuple(sorted({k for part in parts for k in part}))))
    for spelt in ("exactly", "loosely", "by label"):
        for name, label in optional.items():
            taken = {k for _, parts in found for k in parts}
            left = ["" if k in taken else other for k, other in enumerate(names)]
            same = matching(label if spelt == "by label" else name, left)
            if spelt == "exactly":
                same = [k for k in same if stem(names[k]) == name]
            if name not in dict(found) and same:
                _refuse_unlike(name, [names[k] for k in same])
                found += [(name, (k,)) for k in same]
    return sorted(found, key=lambda each: [*required, *optional].index(each[0]))


def _refuse_unlike(name: str, columns: Collection[str]) -> None:
    """`X (mean)` and `X (sd)` are not replicates, and `X (log)` is not `X`."""
    if len(columns) == 1 and _NOT_COUNTS.search(column := next(iter(columns))):
        raise InputError(
            "The column `{first}` seems to hold something worked out from the counts of `{name}`.",
            'Give the counts themselves, or say what it holds, like `--observe "{first}={name}"`.',
            name=name,
            first=column[:60],
        )
    if len({loose(column) for column in columns}) > 1:
        raise InputError(
            "More than one column may hold `{name}`: {known}.",
            'Name each that does, like `--observe "{first}={name}"`.',
            name=name,
            known=listing(columns),
            first=next(iter(columns)),
        )


def _refuse_negative(table: CountsTable, columns: Mapping[int, Sequence[float]]) -> None:
    """A sum would hide a code for a missing count."""
    for k, counts in columns.items():
        for (line, _), count in zip(table.rows, counts, strict=True):
            if count < 0:
                raise negative_count(table.head[k], count, Place(table.file, line))


def negative_count(column: str, count: float, place: Place) -> InputError:
    return InputError(
        "The count {count:g} in `{column}` is negative.",
        "If it stands for a missing count, pass `--missing {count:g}`.",
        place,
        column=column,
        count=count,
    )


def _time_column(table: CountsTable, given: str | None, clock: str, observed: Collection[str]) -> int:
    if given:
        return table.find(given)
    free = [k for k, name in enumerate(table.head) if stem(name) not in observed and not _labels(table, k)]
    free = [k for k in free if len(set(table.column(k))) > 1]
    named = [k for k in free if _is(table.head[k], f"{_TIMES} {loose(clock)}")]
    named = named or [k for k in free if _is(re.split(r"[\s_.]", table.head[k])[0], _TIMES)]
    others = [k for k in free if table.head[k] and not matching(stem(table.head[k]), [*observed])]
    if len(named) == 1:
        named += _finer_times(table, named[0])
    if len(named) == 1 or (not named and others == [0] and not _is(table.head[0], f"{_SERIALS} {_GROUPS}")):
        return (named or others)[0]
    raise InputError(
        "It is not clear which column holds the time.",
        "Name it with `--time`. Choose from: {known}.",
        Place(table.file),
        known=listing([table.head[k] for k in named] or table.head),
    )


def _finer_times(table: CountsTable, time: int) -> list[int]:
    """Columns of words, such as months beside years, that tell apart rows with the same time."""
    column = table.column(time)
    worded = (k for k, name in enumerate(table.head) if _is(name, _TIMES) and _labels(table, k))
    return [k for k in worded if len(set(zip(column, table.column(k), strict=True))) > len(set(column))]


def _value_column(table: CountsTable, given: str | None, time: int) -> int:
    if given:
        return table.find(given)
    numeric = [k for k in range(len(table.head)) if k != time and not _labels(table, k)]
    numeric = [k for k in numeric if table.head[k] and len(set(table.column(k))) > 1]
    chosen = [k for k in numeric if _is(table.head[k], _VALUES)] or numeric
    if len(chosen) == 1:
        return chosen[0]
    raise InputError(
        "The table names a population in each row, but it is not clear which column holds the counts.",
        "Name it with `--value`. Choose from: {known}.",
        Place(table.file),
        known=listing([table.head[k] for k in chosen] or table.head),
    )


def _pooled(table: CountsTable, t: Sequence[float], kind: int | None) -> tuple[str, ...]:
    labels = [k for k, name in enumerate(table.head) if _labels(table, k) or _is(name, _GROUPS)]
    keys = [(time, "" if kind is None else row[kind]) for time, (_, row) in zip(t, table.rows, strict=True)]
    differing = (k for k in labels if len(set(zip(keys, table.column(k), strict=True))) > len(set(keys)))
    return tuple(table.head[k] for k in differing if table.head[k])

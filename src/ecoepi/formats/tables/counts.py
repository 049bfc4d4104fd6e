"""Series of counts over time, from a table in wide or long format."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from ecoepi.formats.tables import values
from ecoepi.formats.tables.cells import Mark, is_blank, is_datum, shown
from ecoepi.formats.tables.grids import Source
from ecoepi.formats.tables.table import Table, listing, loose, matching, read_table, stem
from ecoepi.formats.tables.values import Reading
from ecoepi.model.errors import InputError, Place

_TIMES = """t time times date datetime day days week weeks month months year years hour hours generation
    waktu tanggal tgl hari harike minggu mingguke bulan tahun jam hst mst"""
_VALUES = "count counts value values n number individuals abundance density jumlah nilai populasi"
_GROUPS = "treatment perlakuan site lokasi dose dosis"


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
    skipped: tuple[int, ...]  # lines that hold notes or totals
    unused: tuple[str, ...]  # columns of numbers, or in long format names
    pooled: tuple[str, ...]  # columns of labels that differ between rows taken as replicates


def read_counts(
    source: Source, required: Sequence[str], optional: Mapping[str, str], clock: str, reading: Reading
) -> Counts:
    """The series with these names. An `optional` one may go by its label, and `clock` may name the time."""
    given = [*(reading.where or ()), *filter(None, (reading.time, reading.value))]
    expected = [*required, *optional, *filter(None, optional.values()), clock, *_TIMES.split(), *given]
    whole = read_table(source, expected, reading.sheet)
    time = _time_column(whole, reading.time, clock, [*required, *optional])
    whole = values.without_summaries(whole, time)
    table = values.filtered(whole, reading.where or {})
    head = ["" if k == time else name for k, name in enumerate(table.head)]
    found = _sought(head, required, optional)
    kinds = {k: _labels(table, k) for k in range(len(head)) if k != time}
    by_kind = {k: _sought(labels, required, optional) for k, labels in kinds.items() if labels}
    kind = max(by_kind, key=lambda k: len(by_kind[k]), default=None)
    if kind is not None and len(by_kind[kind]) > (0 if reading.value else len(found)):
        found, names, used = by_kind[kind], kinds[kind], {_value_column(table, reading.value, time)}
    else:
        kind, names, used = None, head, {k for _, parts in found for k in parts}
    if lacking := [name for name in required if name not in dict(found)]:
        table.find(lacking[0])
    if lacking or not found:
        raise InputError(
            "No column is named after a population ({populations}).",
            'Say what a column counts, like `--observe "COLUMN={first}"`. The columns are: {known}.',
            Place(table.file),
            populations=listing(optional),
            first=next(iter(optional)),
            known=listing(table.head),
        )

    def mark(k: int) -> Mark:
        return reading.decimal or values.decimal_mark(whole, k, {time, *used})

    # A row with neither a time nor a count is a note.
    table = replace(
        table, rows=tuple(r for r in table.rows if not all(is_blank(r[1][k]) for k in {time, *used}))
    )
    if not table.rows:
        raise InputError("The table has no numbers.", "Add a row for each count.", Place(table.file))
    t, origin, dated = values.times(table, time, mark(time), reading.dates)
    read = {k: values.numbers(table, k, mark(k), reading.missing) for k in sorted(used)}
    series, blanks = [], 0
    for name, parts in found:
        wanted = {names[j] for j in parts}
        rows = [i for i, (_, row) in enumerate(table.rows) if kind is None or shown(row[kind]) in wanted]
        counted = {i: sum(read[k][i] for k in (parts if kind is None else used)) for i in rows}
        kept = [(t[i], y, table.rows[i][0]) for i, y in counted.items() if not math.isnan(y)]
        blanks += len(rows) - len(kept)
        if kind is not None and len(parts) > 1:
            raise InputError(
                "In long format the rows of `{name}` cannot be added up.",
                "Observe each name on its own, or give each a column.",
                Place(table.file),
                name=name,
            )
        if kept:
            series.append(
                Series(name, names[parts[0]] if len(parts) == 1 else name, *zip(*kept, strict=True))
            )
    taken = {j for _, parts in found for j in parts}
    spare = [j for j, name in enumerate(names) if name and j not in taken]
    if kind is None:
        spare = [j for j in spare if not kinds[j] and len(set(table.column(j))) > 1]
    pooled = _pooled(table, t, kind, [k for k, labels in kinds.items() if labels or _is(head[k], _GROUPS)])
    unused = tuple(names[j] for j in spare)
    return Counts(
        table.file, table.head[time], origin, dated, tuple(series), blanks, table.notes, unused, pooled
    )


def _is(name: str, words: str) -> bool:
    return loose(stem(name)) in words.split()


def _labels(table: Table, k: int) -> list[str]:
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
    return found


def _refuse_unlike(name: str, columns: Collection[str]) -> None:
    """`X (mean)` and `X (sd)` are not replicates."""
    if len({loose(column) for column in columns}) > 1:
        raise InputError(
            "More than one column may hold `{name}`: {known}.",
            'Name each that does, like `--observe "{first}={name}"`.',
            name=name,
            known=listing(columns),
            first=next(iter(columns)),
        )


def _time_column(table: Table, given: str | None, clock: str, observed: Collection[str]) -> int:
    if given:
        return table.find(given)
    free = [k for k, name in enumerate(table.head) if stem(name) not in observed and not _labels(table, k)]
    free = [k for k in free if len(set(table.column(k))) > 1]
    named = [k for k in free if _is(table.head[k], f"{_TIMES} {loose(clock)}")]
    named = named or [k for k in free if _is(re.split(r"[\s_.]", table.head[k])[0], _TIMES)]
    others = [k for k in free if table.head[k] and not matching(stem(table.head[k]), [*observed])]
    if len(named) == 1 or (not named and others == [0]):
        return (named or others)[0]
    raise InputError(
        "It is not clear which column holds the time.",
        "Name it with `--time`. Choose from: {known}.",
        Place(table.file),
        known=listing([table.head[k] for k in named] or table.head),
    )


def _value_column(table: Table, given: str | None, time: int) -> int:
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


def _pooled(table: Table, t: Sequence[float], kind: int | None, labels: Sequence[int]) -> tuple[str, ...]:
    keys = [(time, "" if kind is None else row[kind]) for time, (_, row) in zip(t, table.rows, strict=True)]
    differing = (k for k in labels if len(set(zip(keys, table.column(k), strict=True))) > len(set(keys)))
    return tuple(table.head[k] for k in differing if table.head[k])

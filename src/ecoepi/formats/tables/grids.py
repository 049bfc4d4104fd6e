"""A text file, a workbook or columns in memory, as rows of cells."""

from __future__ import annotations

import csv
import io
import os
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice, zip_longest
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

from ecoepi.formats.decoding import decode
from ecoepi.formats.tables.cells import Cell, is_datum, tidy
from ecoepi.model.errors import InputError, Place
from ecoepi.model.extras import require

MOST_BYTES = 20_000_000
MOST_ROWS = 100_000
_LAST_ROW = 2**20  # of a spreadsheet, empty rows included
_MOST_COLUMNS = 1000
_MOST_CELLS = 2_000_000
_MOST_UNPACKED = 200_000_000
_SAMPLE = 200  # lines from which the separator is told
_SAVE = "Save it from the spreadsheet as CSV or as .xlsx."
# openpyxl has no error of its own for a damaged file. A locked one gives a `RuntimeError`.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ArithmeticError, AttributeError, LookupError, SyntaxError, TypeError, ValueError),
)


class Frame(Protocol):
    """A DataFrame, or a mapping from each column's name to its values."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


# A pair is a file's name and its bytes.
TableSource = str | os.PathLike[str] | tuple[str, bytes] | Frame
CellRow = tuple[int, tuple[Cell, ...]]  # with its line


@dataclass(frozen=True)
class CellGrid:
    file: str
    rows: tuple[CellRow, ...]  # none is empty, or ends in a blank
    separator: str = ""


def grids(source: TableSource) -> Mapping[str, CellGrid]:
    """The cells of each sheet, by its name, which is "" outside a workbook."""
    if isinstance(source, str | os.PathLike):
        source = os.fspath(source), _bytes(Path(source))
    if not isinstance(source, tuple):
        return {"": _in_memory(source)}
    file, data = source
    if len(data) > MOST_BYTES:
        raise _too_large(file, MOST_BYTES, "bytes")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(file, data)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"{\\rtf", b"\x1f\x8b")):
        raise InputError("This is neither a text table nor an .xlsx workbook.", _SAVE, Place(file))
    try:
        text = decode(data, file, MOST_BYTES)
    except InputError as error:  # its remedy is for a model
        raise InputError("This file is not plain text: it holds a zero byte.", _SAVE, error.place) from None
    try:
        return {"": _delimited(file, text)}
    except csv.Error as error:
        raise InputError("This table cannot be read: {reason}.", _SAVE, Place(file), reason=error) from None


def _bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            "The table cannot be read: {reason}.",
            "Check its name and folder, and close any program that holds it.",
            Place(str(path)),
            reason=error.strerror,
        ) from None


def _too_large(file: str, most: int, what: str) -> InputError:
    return InputError(
        "The table has more than {most:,} {what}.",
        "Save only the rows and columns that are needed.",
        Place(file),
        most=most,
        what=what,
    )


def check_cells(file: str, count: int) -> None:
    if count > _MOST_CELLS:
        raise _too_large(file, _MOST_CELLS, "cells")


def _cell(value: object) -> Cell:
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date) and getattr(value, "tzinfo", None) is None:
        return datetime.fromisoformat(value.isoformat())
    return tidy(str(value))


def _grid(file: str, lines: Iterable[tuple[int, Sequence[object]]], separator: str = "") -> CellGrid:
    rows: list[CellRow] = []
    size = 0
    for line, values in lines:
        if any(_cell(value) != "" for value in set(values[_MOST_COLUMNS:])):
            raise _too_large(file, _MOST_COLUMNS, "columns")
        cells = [_cell(value) for value in values[:_MOST_COLUMNS]]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append((line, tuple(cells)))
        check_cells(file, size := size + len(cells))
        if len(rows) > MOST_ROWS or line > _LAST_ROW:
            raise _too_large(file, MOST_ROWS, "rows")
    return CellGrid(file, tuple(rows), separator)


def _in_memory(frame: Frame) -> CellGrid:
    try:
        columns = [[str(name), *values] for name, values in frame.items()]
    except (AttributeError, TypeError):
        columns = []
    if len({len(column) for column in columns}) != 1:
        raise InputError(
            "The counts are not a table.",
            "Give a file's path, a DataFrame, or a mapping from names to columns of one length.",
        )
    index: Any = getattr(frame, "index", None)
    if index is not None and (index.name or index.dtype.kind == "M"):
        columns.insert(0, [str(index.name or "date"), *index])
    return _grid("counts", enumerate(zip_longest(*columns), 1))


def _workbook(file: str, data: bytes) -> dict[str, CellGrid]:
    openpyxl = require("openpyxl", "tables")
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MOST_UNPACKED:
            raise _too_large(file, _MOST_UNPACKED, "bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs record a wrong size
            return {s.title: _grid(file, enumerate(s.iter_rows(values_only=True), 1)) for s in sheets}
    except _DAMAGE:
        raise InputError("This file cannot be read as an .xlsx workbook.", _SAVE, Place(file)) from None


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip() + "\n" if separator == " " else line for line in io.StringIO(text, newline=None))
    # A quotation mark in a comment opens no cell.
    safe = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(safe, delimiter=separator, skipinitialspace=True)
    first = 1
    for cells in reader:
        if reader.line_num - first > 20:
            raise csv.Error(f"the quotation mark in line {first} is not closed")
        yield first, cells
        first = reader.line_num + 1


def _delimited(file: str, text: str) -> CellGrid:
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', text):
        return _grid(file, _split(text[declared.end() :], declared[1]), declared[1])

    def agreement(separator: str) -> int:
        """How many rows hold data and have the commonest width."""
        rows = (cells[:_MOST_COLUMNS] for _, cells in islice(_split(text, separator), _SAMPLE))
        widths = Counter(len(r) for r in rows if len(r) > 1 and any(is_datum(tidy(cell)) for cell in r))
        return max(widths.values(), default=0)

    # A comma or a space may lie within a cell, so the rarer separators are believed first.
    scores = {separator: agreement(separator) for separator in "\t;|, "}
    separator = next(each for each, score in scores.items() if 2 * score >= max(scores.values()))
    if separator == ",":
        head = re.search(r"^[^\W\d].*", text, re.MULTILINE)
        separator = " " if scores[" "] >= scores[","] and head and "," not in text[: head.end()] else ","
    return _grid(file, _split(text, separator), separator)

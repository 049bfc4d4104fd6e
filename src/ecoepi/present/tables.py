"""Long tables, written to CSV or Parquet a part at a time."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO

from ecoepi.model.extras import require
from ecoepi.present.data import to_csv

if TYPE_CHECKING:
    from numpy.typing import NDArray

# Columns of numbers or of the program's own codes. A masked or NaN entry is one that is not known.
TableChunk = dict[str, "NDArray[Any]"]


def streams(parts: Callable[[Any], Iterable[TableChunk]]) -> dict[str, Callable[[Any, BinaryIO], None]]:
    return {".csv": partial(_write_csv, parts), ".parquet": partial(_write_parquet, parts)}


def joined_columns(parts: Iterable[TableChunk]) -> dict[str, list[object]]:
    columns: dict[str, list[object]] = {}
    for part in parts:
        for name, column in part.items():
            columns.setdefault(name, []).extend(column.tolist())
    return columns


def _write_csv(parts: Callable[[Any], Iterable[TableChunk]], result: object, file: BinaryIO) -> None:
    for k, part in enumerate(parts(result)):
        if not k:
            head = to_csv((list(part), ()))
            file.write(b"" if head.isascii() else codecs.BOM_UTF8)  # Excel reads UTF-8 only after this
            file.write(head.encode())
        rows = zip(*map(_texts, part.values()), strict=True)
        file.write("".join(f"{','.join(row)}\r\n" for row in rows).encode())


def _texts(column: NDArray[Any]) -> list[str]:
    return ["" if value is None or value != value else str(value) for value in column.tolist()]


def _write_parquet(parts: Callable[[Any], Iterable[TableChunk]], result: object, file: BinaryIO) -> None:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    with ExitStack() as stack:
        writer = None
        for part in parts(result):
            table = arrow.table(
                {name: arrow.array(column, from_pandas=True) for name, column in part.items()}
            )
            writer = writer or stack.enter_context(parquet.ParquetWriter(file, table.schema))
            writer.write_table(table)

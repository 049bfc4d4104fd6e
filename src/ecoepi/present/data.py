"""Results as JSON and CSV."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from ecoepi.model.display import Displayed, Searched
from ecoepi.model.errors import EcoepiError
from ecoepi.model.expr import Expr, Number
from ecoepi.model.notation import to_text
from ecoepi.present.kinds import Record, Sheet, data_of, result_kind


def to_json(result: Displayed) -> str:
    """A model or a result as the text that `--json` prints.

    Args:
        result: a model, or what any verb returned.

    Returns:
        Strict JSON in ASCII.

    Method:
        A formula or an exact fraction becomes text, a complex number a pair, and a number that is not
        finite `null`.
    """
    record = data_of(result_kind(result)).record(result)
    return dumps({**record, "timed_out": result.timed_out} if isinstance(result, Searched) else record)


def dumps(value: object) -> str:
    return _laid_out(_data(value), "")


def _laid_out(data: Any, indent: str) -> str:
    """The data as indented JSON, in which a list or record of plain values keeps to one line."""
    values = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    if not any(isinstance(value, dict | list) for value in values):
        return json.dumps(data, allow_nan=False)
    inner = indent + "  "
    keys = [f"{json.dumps(key)}: " for key in data] if isinstance(data, dict) else [""] * len(data)
    body = ",\n".join(
        f"{inner}{key}{_laid_out(value, inner)}" for key, value in zip(keys, values, strict=True)
    )
    opening, closing = "{}" if isinstance(data, dict) else "[]"
    return f"{opening}\n{body}\n{indent}{closing}"


def _data(value: Any) -> Any:
    match value:
        case float():
            return float(value) + 0.0 if math.isfinite(value) else None
        case None | str() | int():
            return value
        case complex():
            return [_data(value.real), _data(value.imag)]
        case Fraction():
            return str(value)
        case Expr():
            return to_text(value)
        case Displayed():
            return _data(data_of(result_kind(value)).record(value))
        case EcoepiError():
            return {"cause": value.cause, "remedy": value.remedy}
        case Mapping():
            return {key: _data(item) for key, item in value.items()}
    return [_data(item) for item in value]


def pick(value: object, keys: str) -> Record:
    """The attributes named in `keys`, as a record. Keys are public for good, so they are listed by hand."""
    return {key: getattr(value, key) for key in keys.split()}


def each(values: Iterable[object], keys: str) -> list[Record]:
    return [pick(value, keys) for value in values]


def constant(expr: Expr | None) -> float | Expr | None:
    return float(expr.value) if isinstance(expr, Number) and abs(expr.value) < 1e308 else expr


def to_csv(sheet: Sheet) -> str:
    head, rows = sheet

    def cell(value: object) -> object:
        # A spreadsheet would run such text as a formula.
        return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else _data(value)

    sink = io.StringIO()
    csv.writer(sink).writerows(map(cell, row) for row in (head, *rows))
    return sink.getvalue()

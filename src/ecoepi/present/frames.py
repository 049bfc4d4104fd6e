"""A result's table for pandas."""

from __future__ import annotations

import io
from fractions import Fraction
from typing import Any

from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr
from ecoepi.model.extras import require
from ecoepi.model.notation import to_text
from ecoepi.present.kinds import data_of, result_kind


def to_pandas(result: Displayed) -> Any:
    data = data_of(result_kind(result))
    if not (data.sheet or data.streams):
        raise InputError(
            "This result is not one table.",
            "Convert a result that is, such as that of `equilibria` or `simulate`, or use `to_json`.",
        )
    pandas = require("pandas", "tables")
    if data.sheet:
        head, rows = data.sheet(result)
        return pandas.DataFrame([list(map(_cell, row)) for row in rows], columns=list(head))
    data.streams[".csv"](result, sink := io.BytesIO())
    sink.seek(0)
    return pandas.read_csv(sink, keep_default_na=False, na_values=[""])


def _cell(value: object) -> object:
    """A cell's value for pandas. An empty cell is missing, so that a column of numbers stays numeric."""
    if isinstance(value, Expr):
        return to_text(value)
    if isinstance(value, Fraction):
        return float(value)
    return None if value == "" else value

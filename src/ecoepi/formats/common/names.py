"""The names that are built in, and the errors of naming that every format can have."""

from __future__ import annotations

from collections.abc import Collection

from ecoepi.model.errors import InputError, Place
from ecoepi.model.functions import FUNCTIONS, NAMED

# The number of arguments of each built-in function; None where it varies.
BUILT_IN = {word: FUNCTIONS[function].arity for word, function in NAMED.items()} | {"piecewise": None}
TOTALS = ("integral", "final")


def time_name(declared: Collection[str]) -> str:
    time = "time" if "t" in declared else "t"
    while time in declared:
        time += "_"
    return time


def once(seen: dict[str, Place], name: str, place: Place) -> None:
    if name in seen:
        raise InputError(
            "`{name}` is given twice: here and on line {line}.",
            "Keep one of them, or use another name.",
            place,
            name=name,
            line=seen[name].line,
        )
    seen[name] = place


def two_readings(text: str, first: str, second: str, place: Place) -> InputError:
    return InputError(
        "`{text}` has two readings: `{first}` and `{second}`.",
        "Write the one that you mean.",
        place,
        text=text,
        first=first,
        second=second,
    )

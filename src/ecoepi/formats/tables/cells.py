"""Numbers and dates in cells. What has two readings is settled by the other cells, or refused."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Literal

from ecoepi.model.errors import InputError, Place
from ecoepi.model.spelling import composed
from ecoepi.model.values import DECIMAL, THOUSANDS

Cell = str | float | datetime  # a blank is ""
Mark = Literal["point", "comma"]
Order = Literal["day-first", "month-first", "year-first"]

_BLANKS = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "nat",
    "null",
    "none",
    "nd",
    "#n/a",
    "<na>",
    "-",
    "--",
    "—",
    ".",
    "?",
}
# English and Indonesian, by their first three letters.
_MONTHS = "jan feb|peb mar apr may|mei jun jul aug|agu|ags|agt sep oct|okt nov|nop dec|des"
_MONTH = {name: k for k, names in enumerate(_MONTHS.split(), 1) for name in names.split("|")}
_CLOCK = re.compile(
    r"[t ,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|([-+]\d\d):?(\d\d)?)?$", re.ASCII
)
_WEEKDAY = re.compile(
    r"^(?:[a-z]+day|mon|tue|wed|thu|fri|sat|sun|senin|selasa|rabu|kamis|jumat|sabtu|minggu),? "
)
_LARGEST = 1e300  # so that sums and differences of cells are finite
_SWAP = str.maketrans(".,", ",.")
_FIELDS: dict[Order, str] = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}


def tidy(text: str) -> str:
    """The text without invisible characters, odd spaces, or a spreadsheet's marks for text."""
    if not text.isascii():
        text = "".join(c for c in composed(text) if unicodedata.category(c) != "Cf")
        text = "".join(unicodedata.normalize("NFKC", c) if c >= "\uff00" else c for c in text)
        text = text.replace("−", "-").replace("–", "-").replace("’", "'")
    return " ".join(re.sub(r'^="(.*)"$', r"\1", text).strip("'\x1a").split())


def shown(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def number(cell: Cell, mark: Mark) -> float | None:
    """The cell's number, with `mark` before the decimals.

    The other mark, a space or an apostrophe may part the thousands.
    """
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) and abs(cell) <= _LARGEST else None
    text = cell.translate(_SWAP) if mark == "comma" else cell
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}([, '][0-9]{3})+(\.[0-9]*)?", text):
        text = re.sub("[, ']", "", text)
    return number(float(text), mark) if re.fullmatch(f"[-+]?{DECIMAL}", text) else None


def is_datum(cell: Cell) -> bool:
    numeric = number(cell, "point") is not None or number(cell, "comma") is not None
    return numeric or any(moment(cell, order) for order in _FIELDS)


def marks(cells: Iterable[Cell]) -> set[Mark]:
    """The decimal marks that some cell cannot be read without."""
    found: set[Mark] = set()
    for cell in set(cells):
        point, comma = number(cell, "point"), number(cell, "comma")
        if (point is None) != (comma is None):
            found.add("comma" if point is None else "point")
    return found


def is_ambiguous(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(f"[-+]?{THOUSANDS}", cell))


def moment(cell: Cell, order: Order) -> datetime | None:
    """The cell's date and time, if any. A month's name, or four digits at the front, overrule `order`."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, datetime) else None
    text, hours = _WEEKDAY.sub("", cell[:60].casefold()), 0.0
    if clock := _CLOCK.search(text):
        hour, minute, second, half, zone, zone_minutes = clock.groups()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        hours += int(minute) / 60 + float(second or 0) / 3600
        hours -= float(zone) + math.copysign(int(zone_minutes or 0) / 60, float(zone)) if zone else 0
        text = text[: clock.start()]
    if packed := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        text = "-".join(packed.groups())
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    parts = re.split(r"[-/., ]+", text + "-1" if re.fullmatch(r"\d{4}[-/]\d\d?", text) else text)
    named = [part for part in parts if part.isalpha() and part[:3] in _MONTH]
    if named and len(parts) == 2 and len(parts[1]) == 4:
        parts.insert(0, "1")
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "year-first"
    elif named:
        order = "month-first" if parts[0] in named else "day-first"
    field = dict(zip(_FIELDS[order], parts, strict=True))
    with suppress(ValueError, OverflowError):
        year, month = int(field["y"]), _MONTH.get(field["m"][:3]) or int(field["m"])
        if len(field["y"]) in (2, 4):
            year += 0 if year > 99 else 2000 if year < 50 else 1900
            return datetime(year, month, int(field["d"])) + timedelta(hours=hours)
    return None


def moments(cells: Sequence[Cell], places: Sequence[Place], order: Order | None) -> list[datetime]:
    """A column of dates, all in one order of day, month and year."""
    orders: list[Order] = [order] if order else ["day-first", "month-first"]
    short = re.match(r"\d\d([-/.])\d\d\1\d\d\b", shown(cells[0]))
    if not order and short and (short[1] == "-" or len({shown(cell)[:2] for cell in cells}) == 1):
        orders.append("year-first")
    readings = [[moment(cell, each) for cell in cells] for each in orders]
    whole = [dates for reading in readings if len(dates := [d for d in reading if d]) == len(cells)]
    if not whole:
        k = max(reading.index(None) for reading in readings)
        raise InputError(
            "`{text}` is not a date written as the others are.",
            "Correct it, or write every date as year-month-day, such as 2024-03-31.",
            places[k],
            text=shown(cells[k])[:60],
        )
    for cell, place, one, other in zip(cells, places, whole[0], whole[-1], strict=True):
        if one != other:
            raise InputError(
                "The date `{text}` has two readings: {one} and {other}.",
                "Say which with `--dates day-first`, `--dates month-first` or `--dates year-first`.",
                place,
                text=shown(cell),
                one=shown(one),
                other=shown(other),
            )
    return whole[0]

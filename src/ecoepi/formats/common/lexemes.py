"""Tokens that know where they were typed, and the checks that every reader makes of them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.spelling import composed
from ecoepi.model.values import THOUSANDS, thousands_or_decimal

_LINE_BREAK = re.compile("\r?\n|[\r\x0b\x85\u2028\u2029]")


@dataclass(frozen=True, slots=True)
class Lexeme:
    kind: str  # a terminal of the grammar
    text: str  # in ASCII
    line: Place
    start: int
    end: int
    tight: bool  # no space comes before it
    letters: tuple[str, ...] = ()  # of a word: `βX` has `beta` and `X`

    @property
    def place(self) -> Place:
        return replace(self.line, column=self.start + 1)

    @property
    def typed(self) -> str:
        return self.line.text[self.start : self.end]


def typed(tokens: list[Lexeme]) -> str:
    """The text that the tokens came from."""
    spans: dict[int | None, tuple[str, int, int]] = {}
    for token in tokens:
        start = spans[token.line.line][1] if token.line.line in spans else token.start
        spans[token.line.line] = token.line.text, start, token.end
    return prose(" ".join(text[start:end] for text, start, end in spans.values()))


def prose(text: str) -> str:
    """A title or a label, without stray spaces or the control characters that steer a terminal."""
    kept = (c for c in " ".join(text.split()) if unicodedata.category(c) not in ("Cc", "Cs", "Cf"))
    return composed("".join(kept)).strip()


def rows_of(text: str, file: str) -> list[str]:
    """Every line of a text that is within the limits."""
    if len(text) > limits.FILE_BYTES:
        raise limits.past_limit("characters in a model", limits.FILE_BYTES, Place(file))
    rows = _LINE_BREAK.split(text.removeprefix("\ufeff"))
    if len(rows) - (not rows[-1]) > limits.LINES:
        raise limits.past_limit("lines in a model", limits.LINES, Place(file, limits.LINES + 1, 1))
    return rows


def too_long(place: Place | None) -> InputError:
    return limits.past_limit("names, numbers and signs in one statement", limits.FORMULA_SIZE, place)


def closing(tokens: list[Lexeme]) -> dict[int, int]:
    """For the index of each opening bracket, that of its partner."""
    partners: dict[int, int] = {}
    opened: list[int] = []
    for index, token in enumerate(tokens):
        if token.kind == "OPEN":
            opened.append(index)
            if len(opened) > limits.BRACKETS:
                raise limits.past_limit("brackets inside one another", limits.BRACKETS, token.place)
        elif token.kind == "CLOSE":
            if not opened:
                raise InputError(
                    "This `{bracket}` closes nothing.",
                    "Remove it, or add the bracket that opens it.",
                    token.place,
                    bracket=token.text,
                )
            first = tokens[opened[-1]]
            if first.text + token.text not in ("()", "[]", "{}"):
                raise InputError(
                    "This `{bracket}` does not match the `{first}` at line {line}, column {column}.",
                    "Close each bracket with one of its own kind.",
                    token.place,
                    bracket=token.text,
                    first=first.text,
                    line=first.line.line,
                    column=first.start + 1,
                )
            partners[opened.pop()] = index
    if opened:
        first = tokens[opened[-1]]
        raise InputError(
            "This `{bracket}` is never closed.", "Add its closing bracket.", first.place, bracket=first.text
        )
    return partners


def has_decimal_commas(numbers: Sequence[Lexeme]) -> bool:
    return any("," in token.text and not re.fullmatch(THOUSANDS, token.text) for token in numbers)


def check_separator(number: Lexeme, commas: bool) -> None:
    """Refuses a number such as `10.000`, whose separator may mark thousands or decimals."""
    text = number.text
    if "," in text:
        doubtful = not commas or text.endswith("000")
    else:
        doubtful = text.endswith("0") if commas else bool(re.search(r"\d\d\.000$", text))
    if doubtful and re.fullmatch(THOUSANDS, text):
        raise thousands_or_decimal(text, number.place)

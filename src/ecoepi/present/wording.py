"""Sentences, lists and numbers in one language, from its catalogue in `messages/`."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from ecoepi.present.document import Code, Math, Numeral, Text, plain

R0 = Math("R_0", "R0")
# Any message may use these.
NOTATION = {"R0": R0, "FV": Math(r"\mathbf{F} \mathbf{V}^{-1}", "F V^-1")}


class Words:
    def __init__(self, catalogue: Mapping[str, Any]) -> None:
        self._language = catalogue["language"]
        self.code: str = self._language["code"]
        self.decimal: str = self._language["decimal"]
        self.messages = dict(_flatten({k: v for k, v in catalogue.items() if k != "language"}))

    def __call__(self, key: str, /, **facts: Text | int) -> Text:
        """The message with its facts filled in. `count` picks between its `one` and `other` forms."""
        if key not in self.messages:
            singular = facts["count"] in self._language["singular"] and f"{key}.one" in self.messages
            key += ".one" if singular else ".other"
        parts: list[Text] = []
        for k, stretch in enumerate(self.messages[key].split("`")):
            if k % 2:
                parts.append(Code(stretch))
                continue
            for literal, field, _, _ in Formatter().parse(stretch):
                fact = {**NOTATION, **facts}[field] if field else ""
                parts += [literal, str(fact) if isinstance(fact, int) else fact]
        return tuple(part for part in parts if part)

    def plain(self, key: str, /, **facts: Text | int) -> str:
        return plain(self(key, **facts))

    def listed(self, items: Iterable[Text]) -> Text:
        """`a, b and c`."""
        *first, last = list(items) or [""]
        return (self.series(first), self._language["and"], last) if first else last

    def series(self, items: Iterable[Text]) -> Text:
        """`a, b, c`."""
        return joined(items, self._language["comma"])

    def number(self, value: float, digits: int = 6) -> Numeral:
        if math.isinf(value):
            return Numeral("inf" if value > 0 else "-inf")
        rounded = float(f"{value:.{digits}g}") + 0.0
        mantissa, _, exponent = f"{rounded:.{max(digits, 6)}g}".partition("e")
        text = f"{mantissa}e{int(exponent)}" if exponent else mantissa
        return Numeral(text.replace(".", self.decimal))

    def exponential(self, logarithm: float) -> Numeral:
        """The number with this natural logarithm, which a float may not be able to hold."""
        if math.isinf(logarithm):
            return self.number(math.exp(logarithm))
        exponent, fraction = divmod(logarithm / math.log(10), 1)
        return Numeral(f"{self.number(10**fraction, 3).plain}e{int(exponent)}")


def joined(items: Iterable[Text], separator: str = " ") -> Text:
    return tuple(part for item in items if item for part in (separator, item))[1:]


def capitalised(text: Text) -> Text:
    """For a sentence that may begin with a user's label. A word such as `mRNA` is left alone."""
    if isinstance(text, tuple) and text:
        return (capitalised(text[0]), *text[1:])
    if isinstance(text, str) and text.partition(" ")[0].islower() and text[0].isascii():
        return text[0].upper() + text[1:]
    return text


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, str):
            yield prefix + key, value
        else:
            yield from _flatten(value, f"{prefix}{key}.")


@cache
def words(language: str = "en") -> Words:
    parts = [p for p in (files("ecoepi.present") / "messages").iterdir() if p.name.split(".")[0] == language]
    return Words(tomllib.loads("\n".join(part.read_text(encoding="utf-8") for part in parts)))

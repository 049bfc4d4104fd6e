"""Sentences, lists and numbers in one language, from its catalogue in `messages/`."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

from ecoepi.model.errors import EcoepiError, InputError
from ecoepi.present.document import Code, Math, Numeral, Strong, Text, Unbroken, plain

R0 = Math("R_0", "R0")
# Any message may use these.
NOTATION = {"R0": R0, "FV": Math(r"\mathbf{F} \mathbf{V}^{-1}", "F V^-1")}

_MESSAGES = files("ecoepi.present") / "messages"
_TABLES = ("language", "errors", "labels")  # a catalogue's tables that hold no messages
_PHRASES = ("what", "kind", "construct")  # the facts of an error that are English, not the user's text
_IN_FORCE = ContextVar("language", default="en")


class Words:
    def __init__(self, catalogue: Mapping[str, Any]) -> None:
        self._language = catalogue["language"]
        self.code: str = self._language["code"]
        self.name: str = self._language["name"]
        self.decimal: str = self._language["decimal"]
        self.messages = dict(_flatten({k: v for k, v in catalogue.items() if k not in _TABLES}))
        self.errors: Mapping[str, str] = catalogue.get("errors", {})
        self.labels: Mapping[str, str] = catalogue.get("labels", {})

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

    def explained(self, error: EcoepiError) -> tuple[str, str]:
        """The cause and the remedy. What the catalogue lacks stays in English."""
        phrases = {k: self.errors.get(str(v), v) for k, v in error.facts.items() if k in _PHRASES}
        cause, remedy = (self.errors.get(t, t).format(**error.facts | phrases) for t in error.args[:2])
        return cause, remedy

    def label(self, text: str) -> str:
        """A model's title, label or unit: translated if the catalogue has that very phrase."""
        return self.labels.get(text, text)

    def listed(self, items: Iterable[Text]) -> Text:
        """`a, b and c`."""
        *first, last = list(items) or [""]
        if not first:
            return last
        comma = self.comma(*first, last)
        serial = comma.rstrip() if len(first) > 1 and self._language["serial-comma"] else ""
        return (joined(first, comma), serial + self._language["and"], last)

    def series(self, items: Iterable[Text]) -> Text:
        """`a, b, c`."""
        parts = list(items)
        return joined(parts, self.comma(*parts))

    def comma(self, *items: Text) -> str:
        """The separator for these items: a semicolon where a comma could be read as a decimal mark."""
        return "; " if self.decimal == "," and _has_number(items) else str(self._language["comma"])

    def decimals(self, formula: str) -> str:
        """A formula of the model language, as it is read in this language."""
        if self.decimal == "." or not re.search(r"\d\.\d", formula):
            return formula
        return re.sub(r"(?<=\d)\.(?=\d)", self.decimal, re.sub(r",(?=\s)", ";", formula))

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
    """The text with a capital first letter. A word such as `mRNA` is left alone."""
    if isinstance(text, tuple) and text:
        return (capitalised(text[0]), *text[1:])
    if isinstance(text, str) and text.partition(" ")[0].islower() and text[0].isascii():
        return text[0].upper() + text[1:]
    return text


def _has_number(text: Text) -> bool:
    match text:
        case tuple():
            return any(map(_has_number, text))
        case Strong(inner) | Unbroken(inner):
            return _has_number(inner)
    return isinstance(text, Numeral) or bool(re.search(r"\d,\d", plain(text)))


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, str):
            yield prefix + key, value
        else:
            yield from _flatten(value, f"{prefix}{key}.")


@cache
def languages() -> list[str]:
    return sorted({file.name.split(".")[0] for file in _MESSAGES.iterdir() if file.name.endswith(".toml")})


def words(language: str | None = None) -> Words:
    """The messages of a language, or else of the one in force."""
    if language is None:
        language = _IN_FORCE.get()
    if language not in languages():
        raise InputError(
            "There is no language `{language}`.",
            "Choose from: {known}.",
            language=str(language)[:40],
            known=", ".join(f"{code} ({_words(code).name})" for code in languages()),
        )
    return _words(language)


def speak(language: str) -> None:
    """Put a language in force, for this thread or task alone."""
    _IN_FORCE.set(words(language).code)


@cache
def _words(language: str) -> Words:
    return Words(tomllib.loads((_MESSAGES / f"{language}.toml").read_text(encoding="utf-8")))

"""Exact numbers from what users type and pass, and the errors for names and values that do not fit."""

from __future__ import annotations

import numbers
import re
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from typing import SupportsFloat

from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Expr, Number, Quotient
from ecoepi.model.spelling import nearest, plain

Value = SupportsFloat | str | Expr

DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
DECIMAL_COMMA = r"[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?"
THOUSANDS = r"[1-9][0-9]{0,2}[.,][0-9]{3}"


def decimal(text: str, place: Place | None) -> Fraction:
    """The exact value of a decimal, refused before it is computed if it is past a limit."""
    digits, _, exponent = text.lower().partition("e")
    if len(digits.lstrip("+-").replace(".", "")) > limits.DIGITS:
        raise limits.past_limit("digits in a number", limits.DIGITS, place)
    if len(exponent) > 5 or abs(Decimal(text).adjusted()) > limits.DECIMAL_EXPONENT:
        raise limits.out_of_range(place)
    return Fraction(Decimal(text))


def thousands_or_decimal(text: str, place: Place | None) -> InputError:
    return InputError(
        "`{text}` has two readings: the separator may mark thousands or decimals.",
        "Write `{whole}` or `{part}`, whichever you mean.",
        place,
        text=text,
        whole=re.sub("[.,]", "", text),
        part=text.replace(",", ".").rstrip("0").rstrip("."),
    )


def as_tree(name: str, value: object) -> Expr:
    """The exact tree of a number that the user gave for `name`. A float means its shortest decimal."""
    if isinstance(value, Expr):
        return value
    if getattr(value, "shape", None) == () and not isinstance(value, numbers.Number):
        value = value[()]  # type: ignore[index]
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Number(Fraction(int(value.numerator), int(value.denominator)))
    if isinstance(value, str | Decimal | numbers.Real):
        text = plain(str(value))[0].strip()
        if re.fullmatch(f"[-+]?{DECIMAL_COMMA}", text):
            if re.fullmatch(f"[-+]?{THOUSANDS}", text):
                raise thousands_or_decimal(text, None)
            text = text.replace(",", ".")
        if found := re.fullmatch(f"([-+]?{DECIMAL})(?: */ *({DECIMAL}))?", text):
            return Quotient(Number(decimal(found[1], None)), Number(decimal(found[2] or "1", None)))
    raise InputError(
        "The value for `{name}` is not a finite number: {value}.",
        "Give a number such as 0.25, 1/4 or 2e-3.",
        name=name,
        value=repr(value)[:60],
    )


def unknown(kind: str, name: str, known: Collection[str], place: Place | None = None) -> InputError:
    """The error for a `name` that is not among the `known`. `kind` says what was sought, as "parameter"."""
    cause, name = "The model has no {kind} `{name}`.", name[: limits.NAME_LENGTH]
    if meant := nearest(name, known):
        return InputError(cause, "Did you mean `{meant}`?", place, kind=kind, name=name, meant=meant)
    if not known:
        return InputError(cause, "It has none so far: add one to the file.", place, kind=kind, name=name)
    listed = ", ".join(list(known)[:20]) + (", ..." if len(known) > 20 else "")
    return InputError(cause, "Choose from: {known}.", place, kind=kind, name=name, known=listed)

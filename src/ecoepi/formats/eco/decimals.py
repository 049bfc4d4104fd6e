"""Decimal commas. One is read only where the number is a whole value, and has no other reading."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ecoepi.formats.common.lexemes import Lexeme, check_separator, has_decimal_commas
from ecoepi.formats.eco.statements import EcoStatement
from ecoepi.model.values import DECIMAL_COMMA


def with_decimal_points(statements: Sequence[EcoStatement]) -> list[EcoStatement]:
    """`1,250` is a decimal only in a file that has other decimal commas."""
    bodies = [_merged(statement) for statement in statements]
    numbers = [token for body in bodies for token in body if token.kind == "NUMBER"]
    commas = has_decimal_commas(numbers)
    for statement, body in zip(statements, bodies, strict=True):
        for token in body:
            # In a claim, `10.000` says how many digits are claimed.
            if token.kind == "NUMBER" and (commas or "," in token.text or statement.kind != "claim"):
                check_separator(token, commas)
    return [
        replace(statement, body=[_pointed(token) for token in body])
        for statement, body in zip(statements, bodies, strict=True)
    ]


def _pointed(token: Lexeme) -> Lexeme:
    return (
        replace(token, text=token.text.replace(",", "."))
        if token.kind == "NUMBER" and "," in token.text
        else token
    )


def _merged(statement: EcoStatement) -> list[Lexeme]:
    tokens = list(statement.body)
    if statement.kind in ("value", "start", "until"):
        starts = [0]
    elif statement.kind in ("scenario", "claim"):
        starts = [index + 1 for index, token in enumerate(tokens) if token.kind == "EQUALS"]
    else:
        starts = []
    for start in reversed(starts):
        start += start < len(tokens) and tokens[start].kind == "SIGN"
        number, rest = tokens[start : start + 3], tokens[start + 3 : start + 5]
        text = "".join(token.text for token in number)
        text = text.removesuffix(".") if not rest else text  # the full stop of a sentence
        listing = statement.kind in ("scenario", "claim") and [t.kind for t in rest] == ["COMMA", "WORD"]
        whole = not rest or listing or rest[0].text in ("in", "at")
        if whole and re.fullmatch(DECIMAL_COMMA, text) and all(token.tight for token in number[1:]):
            tokens[start : start + 3] = [replace(number[0], text=text, end=number[-1].end)]
    return tokens

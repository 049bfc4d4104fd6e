"""Text to lines of tokens. Every token knows where it was typed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from ecoepi.formats.common.lexemes import Lexeme, prose, rows_of, too_long
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.spelling import NAME, letters, plain
from ecoepi.model.values import DECIMAL

_TOKEN = re.compile(
    rf"""(?P<NUMBER>{DECIMAL}|[¼-¾⅐-⅞]) | (?P<WORD>{NAME}) | (?P<_ARROW>--?>) | (?P<SIGN>[-+])
    | (?P<RAISED>\^|\*\*) | (?P<TIMES>\*) | (?P<OVER>/) | (?P<OPEN>[(\[{{]) | (?P<CLOSE>[)\]}}])
    | (?P<RELATION>[<>!]=|[<>]) | (?P<EQUALS>[=:]?=) | (?P<COMMA>[,;]) | (?P<_COLON>:) | (?P<_DOT>\.)
    | (?P<PRIME>') | (?P<STRAY>\S)""",
    re.VERBOSE,
)
_STRAY_REMEDIES = {
    "?\ufffd": "If this was a Greek letter, it was lost in saving. Type its name, such as `beta`, "
    "or save the file as UTF-8.",
    "|": "Write an absolute value as `abs(x)`.",
    "%": "Write 5% as `0.05`, and start a comment with `#`.",
    "\\$": "Write plain text, not LaTeX: `beta X/(1 + X)`.",
    "&": "Join conditions with `and`.",
    '"': "Leave out quotation marks. For a second derivative, add a population: `x' = v`, `v' = ...`.",
    "_": "A subscript follows a name, and holds only letters and digits: `x_1`, `S_h`.",
    "\xad": "It may be invisible. Delete it, and type `-` if a minus is meant.",
}


@dataclass
class TokenLine:
    place: Place
    tokens: list[Lexeme]
    comments: list[str] = field(default_factory=list)


def lines(text: str, file: str) -> Iterator[TokenLine]:
    """The lines that hold more than a comment."""
    rows = rows_of(text, file)
    codes = [plain(row.partition("#")[0]) for row in rows]
    # Keyboards offer only φ, so it is `phi` unless the file has both forms of the letter.
    both = any(re.search("ϕ|varphi", code) for code, _ in codes if not re.match(r" *(title|source) *:", code))
    count = 0
    for number, (row, (code, origins)) in enumerate(zip(rows, codes, strict=True), 1):
        place = Place(file, number, 1, row)
        if tokens := scan(code if both else code.replace("φ", "ϕ"), origins, place):
            count += len(tokens)
            if count > limits.MODEL_SIZE:
                raise limits.past_limit("names, numbers and signs in a model", limits.MODEL_SIZE, place)
            yield TokenLine(tokens[0].place, tokens, [prose(row.partition("#")[2].lstrip("#"))])


def scan(code: str, origins: list[int], line: Place) -> list[Lexeme]:
    """The tokens of one line, from the `code` and the `origins` of its characters that `plain` gives."""
    tokens: list[Lexeme] = []
    code = re.sub(r"'(_\w+)", r"\1'", code)  # in `ẋ₁` the dot comes before the subscript
    for found in _TOKEN.finditer(code):
        kind, (start, end) = str(found.lastgroup), found.span()
        spelt = tuple(letters(found[0])) if kind == "WORD" else ()
        tight = start > 0 and code[start - 1] != " "
        # The bracket that closes a superscript arises at the character after it.
        stop = origins[end - 1] + (found[0] != ")" or line.text[origins[start] :][:1] in (")", "）"))
        tokens.append(Lexeme(kind, "".join(spelt) or found[0], line, origins[start], stop, tight, spelt))
        if len(tokens) > limits.FORMULA_SIZE:
            raise too_long(tokens[-1].place)
    return tokens


def check_characters(tokens: list[Lexeme]) -> None:
    for token in tokens:
        if token.kind == "STRAY":
            character = token.typed[:1]
            remedy = next((text for signs, text in _STRAY_REMEDIES.items() if token.text in signs), None)
            raise InputError(
                "The character `{character}` ({name}) has no meaning in a model.",
                remedy or "Names use plain or Greek letters and digits. Put notes after a `#`.",
                token.place,
                character=character if character.isprintable() else f"U+{ord(character):04X}",
                name=unicodedata.name(character, "unnamed").lower(),
            )
        if token.kind == "WORD" and len(token.text) > limits.NAME_LENGTH:
            raise limits.past_limit("characters in a name", limits.NAME_LENGTH, token.place)


def outermost(tokens: list[Lexeme]) -> Iterator[Lexeme]:
    """The tokens outside all brackets."""
    depth = 0
    for token in tokens:
        depth += token.kind == "OPEN"
        if not depth:
            yield token
        depth -= token.kind == "CLOSE"

"""Names of several letters that are typed bare, as in `\\frac{dICU}{dt}`. Elsewhere letters are factors."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.latex.lexing import is_reserved
from ecoepi.formats.latex.rows import EquationRow
from ecoepi.formats.latex.shapes import shape
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.spelling import GREEK

_WORD = r"(?!ln|log)([A-Za-z]{2,})"
_END = r"_?(?: ?\( ?. ?\))? ?"
_DIFFERENTIATED = re.compile(
    rf"\{{ ?d ?{_WORD}{_END}\}} ?\{{[^{{}}]*d ?[tTs@]|\{{ ?d ?\}} ?\{{ ?d ?[tTs@] ?\}} ?{_WORD}{_END}$"
    rf"|\bd ?{_WORD}{_END}/ ?\(?[A-Za-z ]*d ?[tTs@]"
)
_PRIMED = re.compile(rf"(?<![A-Za-z]){_WORD}_?'")


def written(tokens: Sequence[Lexeme]) -> str:
    """Letters as they were typed, side by side or apart. Any other name is `@`."""

    def text(token: Lexeme, outline: str) -> str:
        if token.kind == "STRAY" and (token.typed.isalpha() or token.text == "'"):
            return token.text
        if token.kind != "NAME":
            return "#" if outline.isalpha() else outline
        base, subscript, *marks = token.letters
        return (base if len(base) == 1 else "@") + "_" * bool(subscript) + "'" * (marks == ["prime"])

    # The letters that a macro writes all have its place.
    spaces = [False, *(b.start not in (a.start, a.end) for a, b in pairwise(tokens))]
    texts = map(text, tokens, shape(tokens))
    return "".join(" " * space + each for space, each in zip(spaces, texts, strict=False))


def differentiated_word(head: Sequence[Lexeme]) -> str | None:
    found = _DIFFERENTIATED.search(written(head)) if len(head) < limits.NAME_LENGTH else None
    return found and found[found.lastindex or 0]


def word_or_product(word: str, place: Place) -> InputError:
    return InputError(
        "`{word}` may be one name or a product, since its parts are names too.",
        r"Write `\mathit{{{word}}}` wherever the one name is meant, or use a subscript.",
        place,
        word=word,
    )


def primed_word(row: EquationRow) -> str | None:
    """In `Ih' = ... Ih`, the `I` is no factor before the derivative."""
    found = _PRIMED.search(written(row.sides[0]))
    return found[1] if found and found[1] in written(row.tokens[len(row.sides[0]) :]) else None


def proposed(rows: Sequence[EquationRow], valued: Collection[str]) -> set[str]:
    """The words that are differentiated, and those in the rates that are primed or `valued`."""
    equations = [row for row in rows if len(row.sides) > 1]
    stating = [
        r for r in equations if r.rate or differentiated_word(r.sides[0]) or "'" in written(r.sides[0])
    ]
    rights = " ".join(written(side) for row in stating for side in row.sides[1:])
    states = {row.rate.state.text for row in stating if row.rate}

    def words(row: EquationRow) -> Iterator[str]:
        head = written(row.sides[0])
        if word := differentiated_word(row.sides[0]):
            yield word
        elif (primed := _PRIMED.search(head)) and (
            primed[1] in rights or (primed[1][0].isupper() and len(primed[1]) > 2)
        ):
            yield primed[1]
        elif row.rate:
            yield row.rate.state.letters[0] if _is_upright(row.rate.state) else ""

    found = {word for row in equations for word in words(row)}
    lettered = (word for word in valued if re.fullmatch(_WORD, word) and word not in GREEK.values())
    found.update(w for w in lettered if w in rights and states.isdisjoint(w) and not set(w) <= set(valued))
    return {word for word in found if 1 < len(word) <= limits.NAME_LENGTH and not is_reserved(word)}


def _is_upright(name: Lexeme) -> bool:
    return name.letters[0].isalpha() and name.letters[0] in re.sub(r"\\[A-Za-z]+", "", name.typed)


def products(words: Collection[str], rows: Sequence[EquationRow]) -> set[str]:
    """The words that are also products of other names, in rows that were read with the words as names."""
    names = {row.rate.state.text for row in rows if row.rate}
    names.update(
        t.text for row in rows if row.rate for side in row.sides[1:] for t in side if t.kind == "NAME"
    )
    names.update(row.defined[0] for row in rows if row.defined)

    def splits(word: str) -> bool:
        ends = [0]
        for end in range(1, len(word) + 1):
            if any(word[start:end] in names and end - start < len(word) for start in ends):
                ends.append(end)
        return ends[-1] == len(word)

    return set(filter(splits, words))

"""What stands around a system and belongs to it, so that the system alone would be another model."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from ecoepi.formats.common.draft import unsupported
from ecoepi.formats.latex.derivatives import differentiated
from ecoepi.formats.latex.rows import EquationRow
from ecoepi.formats.latex.shapes import shape
from ecoepi.formats.latex.systems import NEAR, TypedSystem, has_words
from ecoepi.formats.latex.words import differentiated_word, word_or_product
from ecoepi.model.errors import InputError

_INDICES = ("i", "j", "k", "n")


def check_surroundings(
    system: TypedSystem, rows: Sequence[EquationRow], constants: Collection[str], text: str
) -> None:
    """`rows` are the statements of no other system, and `constants` the parameters without values."""
    indices = {rate.state.letters[1] for rate, _ in system.rates}.intersection(_INDICES)
    for row in (row for row in rows if system.distance(row) < NEAR):
        first, outline = row.tokens[0], shape(row.tokens)
        if first.text in indices and outline[1:3] in ("=n", "=0", "?{", "?("):
            raise unsupported("a family of equations with an index", first.place)
        if row in system.beside:
            continue
        word = differentiated_word(row.sides[0]) if row.span.kind == "display" else None
        if word and not row.rate and not set(word) <= set(system.states):
            raise unread_derivative(row)
        for name in differentiated(row.sides[0]) if shape(row.sides[-1]) != "0" else ():
            if name.text in constants:
                raise InputError(
                    "`{name}` changes with time here, but this is not read as one of the system's rates.",
                    r"Put it among the other rates, in the form `\frac{{dX}}{{dt}} = ...`.",
                    name.place,
                    name=name.text,
                )
        if row.span.kind != "display" or row.span.start < system.end:
            continue
        continued = first.kind == "SIGN" and not has_words(text[system.end : row.span.start])
        if continued or _is_pulse(row, system.states):
            raise InputError(
                "This display goes on with the system, and is not read as a part of it.",
                "Keep each equation in one display. Pulses need a `.eco` file.",
                first.place,
            )


def unread_derivative(row: EquationRow) -> InputError:
    if word := differentiated_word(row.sides[0]):
        return word_or_product(word, row.tokens[0].place)
    return InputError(
        "The derivative on this left side is not in a form that is read.",
        r"Write the derivative of one population alone, as in `\frac{{dX}}{{dt}} = ...`.",
        row.tokens[0].place,
    )


def _is_pulse(row: EquationRow, states: Collection[str]) -> bool:
    """Whether the row states a jump: `\\Delta x = ...` or `x(t^+) = ...`."""
    head = row.sides[0]
    if head and head[0].text == "Delta":
        return len(head) > 1 and head[1].text in states
    return bool(re.match(r"w\(w+\^\{\+", shape(head))) and head[0].text in states

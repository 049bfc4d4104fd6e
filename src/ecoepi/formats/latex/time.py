"""The time's name, and whether that letter on the right sides is the time or a parameter."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.common.names import time_name
from ecoepi.formats.common.notices import warn
from ecoepi.formats.latex.document import LatexDocument
from ecoepi.formats.latex.explanations import Explanations
from ecoepi.formats.latex.lexing import UNITS
from ecoepi.formats.latex.shapes import shape, with_depths
from ecoepi.formats.latex.systems import TypedSystem
from ecoepi.formats.latex.values import Group, Mention
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ZERO

# After one of these words, `t = 5` is a moment.
_MOMENT = re.compile(
    r"\b(?:at|until|till|to|from|by|after|before|around|near|when|time|day|year|between"
    r"|on|in|for|over|past|beyond|within|through|since|pada|saat|ketika|hingga|sampai|dari|setelah|waktu|hari)\W*$",
    re.IGNORECASE,
)
_DURATION = re.compile(rf"[^=$]*=[ \d.,]+[$ ~]*{UNITS}\b(?![$ ]*\^)")
_RATE = r"(?:rate|coefficient|probability|fraction|proportion|laju|tingkat|koefisien|peluang|proporsi)"
_TIME_LABEL = re.compile(
    r"(?:(?:the|final|end|total|simulation|current) )*(?:time|horizon|waktu)"
    r"(?: (?:horizon|span|simulasi|akhir))?(?: ?\(.*\))?",
    re.IGNORECASE,
)


def time_of(system: TypedSystem) -> str:
    naming = [(rate.time, row) for rate, row in system.rates if rate.time]
    for time, row in naming:
        if time != naming[0][0] or time in system.states:
            raise InputError(
                "The time is called `{other}` here, and that is not its name throughout.",
                "Use one name for the time in all equations, and for nothing else.",
                row.tokens[0].place,
                other=time,
            )
    return naming[0][0] if naming else time_name(system.states)


def is_moment(mention: Mention, text: str) -> bool:
    if mention.value == ZERO or _TIME_LABEL.fullmatch(mention.label):
        return True
    before, after = text[max(0, mention.position - 30) : mention.position], text[mention.position :][:40]
    return bool(_MOMENT.search(before) or _DURATION.match(after))


def is_parameter(time: str, names: Explanations, groups: Sequence[Group], document: LatexDocument) -> bool:
    """Whether the time's letter is a parameter on the right sides.

    It is if the document gives it a value or calls it a rate, and no formula needs it as the time.
    """
    uses = [use for side in names.sides for use in _uses(side, time)]
    stated = [g[time] for g in groups if time in g and not is_moment(g[time], document.text)]
    called = _called_a_rate(time, document) if uses else None
    timed = [row for row in names.formulas.values() if row.defined and row.defined[1] == (time,)]
    clocked = {token for token, inside in uses if inside}
    clocked.update(token for token, _ in uses if any(token in row.tokens for row in timed))
    if not uses or not (place := stated[0].place if stated else called):
        if uses and not clocked:
            warn(
                InputError(
                    "`{name}` is read as the time here.",
                    "If it is a parameter, give it a value, as in `${name} = 0.5$`, or another letter.",
                    uses[0][0].place,
                    name=time,
                )
            )
        return False
    # Only a sentence may go on from the values to the length of a run, as in "with r = 1 and t = 50".
    in_sentences = not called and not any(m.listed for m in stated)
    if not clocked:
        if in_sentences:
            warn(
                InputError(
                    "`{name}` is given a value here, so it is read as a parameter, and not as the time.",
                    "If it is the time, write `at {name} = ...` here. If not, give it another letter.",
                    place,
                    name=time,
                )
            )
        return True
    doubt = InputError(
        "`{name}` is a parameter here, but line {line} uses it as the time.",
        "Give the parameter another letter. If a moment is meant, write `at {name} = ...`.",
        place,
        name=time,
        line=min(token.line.line or 0 for token in clocked),
    )
    if in_sentences and all(token in clocked for token, _ in uses):
        warn(doubt)
        return False
    raise doubt


def _uses(side: Sequence[Lexeme], time: str) -> Iterator[tuple[Lexeme, bool]]:
    """Each use of the letter outside `X(t)`, and whether it is in a function, exponent or condition."""
    outline, inside = shape(side), None
    for k, (token, depth) in enumerate(with_depths(side)):
        if inside is not None and depth <= inside and token.kind in ("SIGN", "_NEXT"):
            inside = None
        if (
            token.kind == "NAME"
            and token.text == time
            and not re.search(r"[wd}]\(w\)$", outline[: k + 2][-4:])
        ):
            yield token, inside is not None
        if inside is None and token.kind in ("FUNCTION", "RAISED", "_IF"):
            inside = depth
        elif inside is not None and token.kind in ("CLOSE", "END", "ENDCASES") and depth <= inside + 1:
            inside = None


def _called_a_rate(time: str, document: LatexDocument) -> Place | None:
    """Where the prose calls the letter a rate, as in "at rate $t$" and "$t$ is the treatment rate"."""
    name = rf"(?:\$|\\\() *\\?{re.escape(time)} *(?:> *0 *)?(?:\$|\\\))"
    link = r"(?:is|denotes|represents|adalah|menyatakan|&|\||:)"
    said = rf"\b{_RATE}(?: of)?[ ~,]+{name}|{name}\s*{link}\s+(?:\w+ ){{0,3}}{_RATE}\b"
    for found in re.finditer(said, document.text, re.IGNORECASE):
        before = document.text[max(0, found.start() - 30) : found.start()]
        if time in found[0] and (found[0][0].isalpha() or not _MOMENT.search(before)):
            return document.place(found.start())
    return None

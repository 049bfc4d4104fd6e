"""The numbers that a document gives to names. A paper often gives several sets of them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from string import ascii_letters

from ecoepi.formats.common.checks import constant
from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.latex.formulas import LatexFormulaReader
from ecoepi.formats.latex.lexing import SCALES
from ecoepi.formats.latex.rows import EquationRow, key_of
from ecoepi.formats.latex.shapes import shape
from ecoepi.formats.latex.systems import RowBlock
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.model import Scenario

_MOST_SCENARIOS = 30
_LIST = 250  # characters from one value of a list to the next
# In a sentence or a table: a range `0.1 - 0.5`, `0.4 (0.1 - 0.5)`, and the doubtful `1/70 \times 365`.
_NOT_ONE_NUMBER = re.compile(r"^[-+]?[n0][(\[]|^[^({\[]*[n0][-+]|^[n0]/[n0]\*")
# What goes on with a number after its mathematics has ended, as in `$K = 2$ x $10^3$` and `$r = 1$ to 3`.
_GOES_ON = re.compile(
    r"\$(?:[.,]|[eE][-+]?)\d|[$ ~]*(?:\\\))?[$ ~]*"
    r"(?:[x×/^–]|-+|to|sampai|hingga|\\times|\\cdot|\\textsuperscript)[$ ~{(-]*\d"
)


@dataclass(frozen=True)
class Mention:
    key: str
    value: Expr | None  # None where it starts like a number, but cannot be read as one
    position: int
    place: Place
    label: str = ""
    listed: bool = False  # in a table or a display, and not in a sentence


Group = dict[str, Mention]  # those of one paragraph or table, which are meant to be used together


def without_unit(side: Sequence[Lexeme]) -> list[Lexeme]:
    kept = list(takewhile(lambda token: token.kind != "UNIT", side))
    return kept[:-1] if len(kept) < len(side) and kept and kept[-1].kind == "OVER" else kept


def is_numeric(side: Sequence[Lexeme], declared: Collection[str] = ()) -> bool:
    """`pi` is a number unless the document has `declared` it a name. In `2\\pi` it always is."""
    tokens = without_unit(side)
    outline = shape(tokens)

    def is_number(k: int) -> bool:
        if tokens[k].text == "pi":
            return "pi" not in declared or (k > 0 and tokens[k - 1].text == "2")
        squared = "e" in declared and outline[k + 1 : k + 5] == "^{n}"
        return tokens[k].text == "e" and outline[k + 1 : k + 2] == "^" and not squared

    return bool(tokens) and all(is_number(k) for k, token in enumerate(tokens) if token.kind == "NAME")


def mentions(
    row: EquationRow, reader: LatexFormulaReader, label: str = "", strict: bool = False
) -> Iterator[Mention]:
    """The values that a statement gives, as `a = 0.5` and chains such as `a = b = 1/2 = 0.5` do."""
    keys = list(takewhile(bool, (key_of(side) or "" for side in row.sides[:-1])))
    side, value = without_unit(row.sides[len(keys)]), None
    if not keys or not is_numeric(side, reader.declared):
        return
    try:
        if strict or not (_NOT_ONE_NUMBER.match(shape(side)) or _has_footnote(side)):
            value = constant(replace(reader, declared=()).quantity(side), side[0].place)
    except InputError:
        if strict:
            raise
    listed = row.span.kind == "display"
    yield from (Mention(key, value, row.span.start, row.tokens[0].place, label, listed) for key in keys)


def _has_footnote(side: Sequence[Lexeme]) -> bool:
    """Whether a raised number follows a decimal, as in `0.2$^1$`."""
    return len(side) > 1 and "." in side[0].text and side[1].kind == "RAISED"


def in_text(blocks: Sequence[RowBlock], reader: LatexFormulaReader, text: str) -> Iterator[list[Mention]]:
    """The values that the running text gives, one list after another."""
    found: list[Mention] = []
    end = 0
    for block in blocks:
        span = block[0].span
        if found and (
            span.start - found[-1].position > _LIST or re.search(r"\n\s*\n", text[end : span.start])
        ):
            yield found
            found = []
        end = span.end
        head: list[Lexeme] = []
        lone = [bool(key_of(row.tokens)) for row in block if len(row.sides) == 1]
        if span.kind == "inline" and any(lone) and not all(lone):  # as in `a, b = 1, 2`
            continue
        for row in block:
            if len(row.sides) > 1:
                head = row.tokens[: len(row.sides[0]) + 1]
            # A number alone is one more value, as in `c = 0.2, 0.5, 0.8`.
            found += mentions(row if len(row.sides) > 1 else EquationRow([*head, *row.tokens], span), reader)
        if found and found[-1].position == span.start and is_unfinished(text[end : end + 40]):
            found[-1] = replace(found[-1], value=None)
    yield found


def is_unfinished(after: str) -> bool:
    return bool(_GOES_ON.match(after) or SCALES.match(after.removeprefix(r"\)").lstrip("$ ~\\,")))


def grouped(lists: Sequence[Sequence[Mention]]) -> list[Group]:
    """A new group starts where a name is given another value."""
    groups: list[Group] = []
    for each in lists:
        groups.append({})
        for mention in each:
            if groups[-1].get(mention.key, mention).value != mention.value:
                groups.append({})
            groups[-1].setdefault(mention.key, mention)
    return sorted(filter(None, groups), key=lambda group: next(iter(group.values())).position)


def settled(groups: Sequence[Group], keys: Collection[str], own: range) -> dict[str, Mention]:
    """A list of values wins over a lone one, one in the system's `own` stretch over others, and then the
    longest and the first. Lone values count only if they agree."""
    kept = [{key: m for key, m in group.items() if key in keys} for group in groups]
    kept = [group for group in kept if not _is_special_case(group)]
    inside = [group for group in kept if any(m.position in own for m in group.values())]
    values: dict[str, Mention] = {}
    for tier in (inside, kept):
        for group in sorted((group for group in tier if _count(group) > 1), key=_count, reverse=True):
            values = group | values
    for tier in (inside, kept):
        lone: dict[str, Mention] = {}
        for key, mention in (item for group in tier for item in group.items()):
            agreed = lone.setdefault(key, mention).value == mention.value
            lone[key] = lone[key] if agreed else Mention(key, None, mention.position, mention.place)
        values = lone | values
    return values


def _is_special_case(group: Group) -> bool:
    """Whether the values are only supposed, as in "if a = 0, there is no predation"."""
    return all(m.value == ZERO and not key.endswith("(0)") for key, m in group.items())


def _count(group: Group) -> int:
    return sum(mention.value is not None for mention in group.values())


def scenarios(groups: Sequence[Group], values: Mapping[str, Expr | None]) -> list[Scenario]:
    """The other sets of values, each named after its line."""
    found: dict[tuple[tuple[str, Expr], ...], str] = {}
    for group in groups:
        differing = [m for key, m in group.items() if key in values and m.value and m.value != values[key]]
        if differing and len(found) < _MOST_SCENARIOS:
            names = (f"line{differing[0].place.line}{letter}" for letter in ("", *ascii_letters[1:]))
            changes = tuple((m.key, m.value) for m in differing if m.value)
            found.setdefault(changes, next(name for name in names if name not in found.values()))
    return [Scenario(name, changes) for changes, name in found.items()]

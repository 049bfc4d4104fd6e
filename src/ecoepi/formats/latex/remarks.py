"""Values that are typed outside the mathematics, and a word on each typed value that is not taken."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ecoepi.formats.common.checks import constant
from ecoepi.formats.common.notices import warn
from ecoepi.formats.latex.document import MathSpan
from ecoepi.formats.latex.formulas import LatexFormulaReader
from ecoepi.formats.latex.lexing import UNITS, lexemes
from ecoepi.formats.latex.macros import Macros
from ecoepi.formats.latex.rows import EquationRow, key_of
from ecoepi.formats.latex.systems import NEAR, TypedSystem
from ecoepi.formats.latex.values import Group, Mention, is_unfinished
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.limits import fold
from ecoepi.model.model import Model
from ecoepi.model.notation import to_text
from ecoepi.model.spelling import GREEK, plain
from ecoepi.model.trace import giving_up

_NAME = (
    r"(?<![\w\\^])(?P<name>\\?[^\W\d_]{1,30}+(?:\\?_\{[^{}\n]{1,20}\}|\\?_\\?\w{1,20}|\d{1,3}|[₀-ₜ]{1,3})?+"
    r"(?: ?\((?:t ?= ?)?(?:0|t_?\{?0\}?)\))?+)"
)
_MARKS = r"(?:[ ~$*`]|\\[(),;]){0,12}+"
_LINK = (
    r"(?P<link>:?=|:|≈|\\(?:approx|simeq)|(?:is|was)(?: set to| fixed at| taken as| equal to| about)?"
    r"|equals|of|to|adalah|sebesar|bernilai|(?:[&|\t][^&|\t\n\\]{0,80}+){0,2}?[&|\t])"
)
_NUMBER = (
    r"(?P<number>[-−]?(?:\d{1,30}+(?:[.,]\d{1,30}+)?|\.\d{1,30}+)"
    r"(?:[eE][-+]?\d{1,3})?(?:/\d{1,9}+(?:\.\d{1,9}+)?)?)"
)
_REMARK = re.compile(f"{_NAME}{_MARKS}{_LINK}{_MARKS}{_NUMBER}")
# A name whose number stands further on: before "respectively", or in the next row of a table.
_APART = re.compile(
    rf"\${_NAME}\$(?=[^\d\n]{{0,80}}+\d[^\n]{{0,120}}?\b(?:respectively|berturut-turut)"
    r"|(?:\s*+[&|]\s*+\$[^$]{1,30}+\$){0,40}+[ |]*+(?:\\\\|\n)(?:\\hline|\\midrule|[-|:\s]){0,400}+\$?\d)"
)
_WHOLE = re.compile(
    rf"[$*`]*(?:[,.;](?!\d)| *(?:$|#|\\\\|\\item|\\end)| +(?:and|dan|per|\([a-z]{{3}})| */? *{UNITS}\b)",
    re.MULTILINE,
)
_OPTION = re.compile(
    r"[\[(][^\])\n]*$|[\w)}$] *[-+*/=<>] *$|\b(?:at|if|when|for|pada|jika|untuk)\W*$", re.IGNORECASE
)
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Remark:
    """A name and a number with little between them, anywhere in the text."""

    spelling: str
    position: int
    place: Place
    mention: Mention | None  # where it reads `name = number`, in plain text


def _spelling(name: str) -> str:
    spelt = "".join(GREEK.get(letter, letter) for letter in plain(name)[0])
    return re.sub(r"\(.*\)", "(0)", re.sub(r"\\(?:text|mathrm|rm)|[\\{}_ ]", "", spelt))


def remarks(
    macros: Macros,
    spans: Sequence[MathSpan],
    rows: Sequence[EquationRow],
    reader: LatexFormulaReader,
    wanted: Collection[str],
) -> list[Remark]:
    """The remarks about the `wanted` names, or about names that differ from them only in case or style."""
    document, text = macros.document, macros.document.text
    keys, alike = {_spelling(key): key for key in wanted}, set(map(_likeness, wanted))
    states = set(map(_spelling, reader.states))
    edges = [edge for span in spans for edge in (span.start, span.end)]
    equations = [
        edge for span in dict.fromkeys(r.span for r in rows if r.rate) for edge in (span.start, span.end)
    ]
    found = []
    for m in _REMARK.finditer(text):
        spelling, before = _spelling(m["name"]), text[max(0, m.start() - 60) : m.start()]
        if _likeness(spelling) not in alike or re.search(r"\\(?:hat|bar|tilde|dot) *\{?$", before):
            continue
        if bisect_right(equations, m.start()) % 2 or (m["number"] == "0" and _OPTION.search(before)):
            continue
        mention, place = None, document.place(m.start())
        outside = bisect_right(edges, m.start("link")) % 2 == 0
        whole = _WHOLE.match(text, m.end()) and not is_unfinished(text[m.end() : m.end() + 40])
        if spelling in keys and m["link"] in ("=", ":=") and outside and whole and not _OPTION.search(before):
            with giving_up("a value in plain text", InputError):
                value = constant(
                    reader.quantity(lexemes(MathSpan(*m.span("number"), "inline"), macros)), place
                )
                mention = Mention(keys[spelling], value, m.start(), place)
        # What is said of a population is seldom its start.
        if spelling not in states or (whole and m["link"] == "=" and m["number"] != "0"):
            found.append(Remark(spelling, m.start(), place, mention))
    start, tail = document.tail
    further = [(m.start("name"), m["name"]) for m in _APART.finditer(text)]
    further += [(start + m.start(), m["name"]) for m in _REMARK.finditer(tail)]
    spelt = ((at, _spelling(name)) for at, name in further if _likeness(name) in alike)
    return found + [Remark(name, at, document.place(at), None) for at, name in spelt if name not in states]


def valued_words(text: str) -> set[str]:
    """What stands before `= 3`, or before a number in a table, as it was typed."""
    return {m["name"] for m in _REMARK.finditer(text) if m["link"][-1] in "=&|\t"}


def _likeness(name: str) -> str:
    """A key that look-alikes share: `S(0)`, `S_0` and `S`; `k` and `K`; `\\epsilon` and `\\varepsilon`."""
    return re.sub(r"^var|\(0\)$|(?<=\D)0$", "", _spelling(name)).lower()


def taken(found: Sequence[Remark], system: TypedSystem, valued: Collection[str]) -> list[Mention]:
    """Plain text gives a value only near the system, and only where the mathematics gives none."""
    near = (r.mention for r in found if r.mention and system.start - NEAR < r.position < system.end + NEAR)
    return [mention for mention in near if mention.key not in valued]


def tell_untaken(
    model: Model, found: Sequence[Remark], groups: Sequence[Group], rows: Sequence[EquationRow]
) -> None:
    """One warning for each name. A value that a scenario holds counts as taken."""
    values: dict[str, Expr | None] = {p.name: p.value for p in model.parameters}
    values |= {f"{p.name}(0)": p.start for p in model.populations}
    held = {*values.items(), *(change for scenario in model.scenarios for change in scenario.changes)}
    offered = {key for key, value in held if value}
    lacking = dict.fromkeys(key for key in values if key not in offered)
    doubts: dict[str, InputError] = {}
    for m in (*(m for group in groups for m in group.values()), *(r.mention for r in found if r.mention)):
        if m.key in values and (m.value is None or (m.key, m.value) not in held):
            doubts.setdefault(m.key, _other_value(m) if m.value else _not_read(m.key, m.place))
        elif (
            m.key in model.formulas and m.key not in values and m.value and not _agrees(model, m.key, m.value)
        ):
            doubts.setdefault(m.key, _has_formula(m, model.formulas[m.key].place))
    for key, place in _near_misses(model, lacking, found, rows):
        doubts.setdefault(key, _not_read(key, place))
    for doubt in list(doubts.values())[:_MOST_WARNINGS]:
        warn(doubt)


def _near_misses(
    model: Model, lacking: Collection[str], found: Sequence[Remark], rows: Sequence[EquationRow]
) -> Iterator[tuple[str, Place]]:
    """Where something like a value stands for each name that has none."""
    for row in (row for row in rows if len(row.sides) > 1):
        right = row.sides[-1]
        plain_formula = all(t.kind != "RELATION" for t in right) and any(t.kind == "NUMBER" for t in right)
        for name in (t.text for t in row.sides[0] if t.kind == "NAME"):
            if (key := key_of(row.sides[0]) or name) in lacking and plain_formula and right[0].text != "0":
                yield key, row.tokens[0].place
    others = {_spelling(name) for name in (*(p.name for p in model.parameters), *model.formulas)} | {"R0"}
    others.update(f"{_spelling(name)}(0)" for name in model.states)
    alike: dict[str, list[Remark]] = defaultdict(list)
    for remark in found:
        alike[_likeness(remark.spelling)].append(remark)
    states = set(map(_spelling, model.states))
    for key in lacking:
        own, is_start = _spelling(key), key.endswith("(0)")
        for r in alike[_likeness(key)]:
            of_state = r.spelling.removesuffix("0") in states
            fits = r.spelling.removesuffix("0") == own[:-3] if is_start else not of_state
            if r.spelling == own or (fits and r.spelling not in others):
                yield key, r.place


def _agrees(model: Model, name: str, value: Expr) -> bool:
    """Whether the model already implies the value, as where `N = S + I` and the starts add up to it."""
    with suppress(InputError):
        first = fold(model.bind(Symbol(name)), {**model.starts, model.time: ZERO}, None)
        return not first.names and math.isclose(approximate(first), approximate(value), rel_tol=1e-2)
    return False


def _in_latex(key: str) -> str:
    """The name in LaTeX that reads back as it, which `beta1` and `mu_hv` do not."""
    name, bracket, start = key.partition("(")
    base, *rest = re.split(r"_|(?=\d)", name, maxsplit=1)
    base = f"\\{base}" if base in GREEK.values() else base
    return base + "".join(f"_{{{subscript}}}" for subscript in rest) + bracket + start


def _not_read(key: str, place: Place) -> InputError:
    return InputError(
        "This looks like a value for `{name}`, but it is not taken.",
        'Write one number, as in `${latex} = 0.5$`, or pass `--set "{name}=0.5"`.',
        place,
        name=key,
        latex=_in_latex(key),
    )


def _other_value(mention: Mention) -> InputError:
    return InputError(
        "This value of `{name}` is not taken, since it stands in plain text or among too many others.",
        "To use it, write `${latex} = {value}$` in place of the value that is taken, "
        'or pass `--set "{name}={value}"`.',
        mention.place,
        name=mention.key,
        latex=_in_latex(mention.key),
        value=to_text(mention.value or ZERO),
    )


def _has_formula(mention: Mention, formula: Place | None) -> InputError:
    return InputError(
        "This value of `{name}` is not taken, since line {line} gives it a formula.",
        "Remove the formula if `{name}` is a constant.",
        mention.place,
        name=mention.key,
        line=formula and formula.line,
    )

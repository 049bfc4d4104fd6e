"""A system in a document to a model, with the formulas and values that the document gives to its names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from ecoepi.formats.common.checks import check_counts
from ecoepi.formats.common.draft import Draft, unsupported
from ecoepi.formats.common.lexemes import Lexeme, has_decimal_commas
from ecoepi.formats.common.names import time_name
from ecoepi.formats.common.syntax import stops_short
from ecoepi.formats.latex import remarks, values, words
from ecoepi.formats.latex.derivatives import Rate, derivative_in, differentiated
from ecoepi.formats.latex.document import LatexDocument, Markup, MathSpan
from ecoepi.formats.latex.explanations import Explanations
from ecoepi.formats.latex.formulas import LatexFormulaReader, refusal
from ecoepi.formats.latex.lexing import lexemes
from ecoepi.formats.latex.macros import Macros
from ecoepi.formats.latex.rows import EquationRow, key_of, rows
from ecoepi.formats.latex.shapes import shape
from ecoepi.formats.latex.solving import solved
from ecoepi.formats.latex.surroundings import check_surroundings, unread_derivative
from ecoepi.formats.latex.systems import RowBlock, TypedSystem, chosen, systems
from ecoepi.formats.latex.tables import tables
from ecoepi.formats.latex.time import is_moment, is_parameter, time_of
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Expr
from ecoepi.model.functions import PERIODIC
from ecoepi.model.model import Definition, Model, Population
from ecoepi.model.trace import giving_up

_MOST_WORDS = 200  # each is tried at each letter
_STATEMENT = re.compile(
    r"^[ \t]*\\?\w[\w{}]*(?:\(0\))? *=(?:\\[A-Za-z]+|(?![a-z]{3}| to )[^\n$&|])++$(?!\s*[-+*/])", re.MULTILINE
)
_OTHER_KINDS = (
    (r"F\{d\^|w\^\{[^{}]*\}(\?|w)?[wd](\(w\))?=", "a higher or fractional derivative"),
    (r"[wd][(\[]w\+n[)\]]=", "a difference equation"),
)


def read(text: str, name: str, file: str, markup: Markup, number: int | None) -> Model:
    document = LatexDocument(text, file, markup)
    spans = list(document.spans())
    macros = Macros(document)
    blocks = _statements(spans, macros, markup, text)
    if long := words.proposed(
        [row for block in blocks for row in block], remarks.valued_words(document.text)
    ):
        if len(long) > _MOST_WORDS:
            raise limits.past_limit("bare names of several letters", _MOST_WORDS, Place(file))
        macros = Macros(document, long)
        blocks = _statements(spans, macros, markup, text)
        if products := words.products(long, [row for block in blocks for row in block]):
            macros = Macros(document, long - products)
            blocks = _statements(spans, macros, markup, text)
    found = systems(blocks, document)
    if not found:
        raise _no_system(blocks, file)
    k = chosen(found, number, file)
    own = range(found[k].start, found[k + 1].start if k + 1 < len(found) else len(document.text))
    draft = Draft(name if len(found) == 1 else f"{name}-{k + 1}", file)
    return _Gathering(draft, found[k], own, blocks, macros, spans).model(found)


def _statements(spans: Sequence[MathSpan], macros: Macros, markup: Markup, text: str) -> list[RowBlock]:
    blocks, gaps = _blocks(spans, macros), list(_gaps(spans, macros.document))
    if any(row.rate for block in blocks for row in block):
        stated = _blocks([line for gap in gaps for line in _stated(gap, macros.document)], macros)
        blocks += [block for block in stated if not any(row.rate for row in block)]
    elif markup != "markdown" and r"\begin{document}" not in text:
        blocks += _blocks(gaps, macros)
    return sorted(blocks, key=lambda block: block[0].span.start)


def _blocks(spans: Sequence[MathSpan], macros: Macros) -> list[RowBlock]:
    text = macros.document.text
    stating = (
        s for s in spans if s.kind != "inline" or re.search(r"=|\\equiv|\\coloneqq", text[s.start : s.end])
    )
    found = (rows(lexemes(span, macros), span) for span in stating)
    return [block for block in found if block]


def _gaps(spans: Sequence[MathSpan], document: LatexDocument) -> Iterator[MathSpan]:
    """The text outside the mathematics."""
    ends = [0, *(end for span in spans for end in (span.start, span.end)), len(document.text)]
    return (MathSpan(start, end, "bare") for start, end in zip(ends[::2], ends[1::2], strict=True))


def _stated(gap: MathSpan, document: LatexDocument) -> Iterator[MathSpan]:
    """Lines such as `r = 0.4`, typed under pasted equations."""
    return (
        MathSpan(*found.span(), "inline")
        for found in _STATEMENT.finditer(document.text, gap.start, gap.end)
        if found.end() < gap.end or gap.end == len(document.text)
    )


def _no_system(blocks: Sequence[RowBlock], file: str) -> InputError:
    for row in (row for block in blocks for row in block if row.span.kind != "inline" and len(row.sides) > 1):
        if error := _other_kind(row):
            return error
    return InputError(
        "No differential equation was found.",
        r"Write each like `\frac{{dX}}{{dt}} = rX`. If they are in an included file, name that one.",
        Place(file),
    )


def _other_kind(row: EquationRow) -> InputError | None:
    head = row.sides[0]
    for token in head:
        if token.kind == "STRAY" and re.match("partial|∂|_.*\\+", token.text):
            return refusal(token)
        if "ddot" in token.letters or token.letters.count("prime") > 1:
            return unsupported("a higher or fractional derivative", token.place)
    for pattern, construct in _OTHER_KINDS:
        if re.search(pattern, shape(head) + "="):
            return unsupported(construct, head[0].place)
    unread = derivative_in(head) or differentiated(head) or words.differentiated_word(head)
    return unread_derivative(row) if unread and not row.rate else None


class _Gathering:
    def __init__(
        self,
        draft: Draft,
        system: TypedSystem,
        own: range,
        blocks: Sequence[RowBlock],
        macros: Macros,
        spans: Sequence[MathSpan],
    ) -> None:
        self.draft, self.system, self.own = draft, system, own
        self.states = system.states
        check_counts([row.tokens[0].place for _, row in system.rates], ())
        draft.time = time_of(system)
        self.rows = [row for block in blocks for row in block]
        self.text = macros.document.text
        listed = list(tables(macros))
        every = (*self.rows, *(row for table in listed for row, _ in table))
        commas = has_decimal_commas([t for row in every for t in row.tokens if t.kind == "NUMBER"])
        # In a value or a start, `pi` and `e` are names if the document makes them so.
        named = {
            *self.states,
            *(row.tokens[0].text for row in every if row.defined and values.is_numeric(row.sides[1])),
        }
        named.update("pi" for _, row in system.rates if _recruits(row))
        declared = named & {"pi", "e"}
        self.fixed = LatexFormulaReader(
            draft.time, self.states, self.states, declared=declared, commas=commas, fixed=True
        )
        in_tables = [
            [replace(m, listed=True) for row, label in table for m in values.mentions(row, self.fixed, label)]
            for table in listed
        ]
        lists = [*values.in_text(blocks, self.fixed, self.text), *in_tables]
        self._explain(lists)
        wanted = {*self.names.used, *(f"{name}(0)" for name in self.states)} - {*self.states}
        self.remarks = remarks.remarks(macros, spans, self.rows, self.fixed, wanted)
        if more := remarks.taken(self.remarks, system, {*self.valued, *self.names.formulas}):
            self._explain([*lists, more])
        if is_parameter(draft.time, self.names, self.groups, macros.document):
            letter, draft.time = draft.time, time_name({"t", *self.names.used, *self.valued, *self.states})
            self._explain(
                [
                    [m for m in each if m.key != letter or not is_moment(m, self.text)]
                    for each in (*lists, more)
                ]
            )

    def _explain(self, lists: Sequence[Sequence[values.Mention]]) -> None:
        self.groups = values.grouped(lists)
        self.valued = {key for group in self.groups for key in group}
        self.names = Explanations(self.system, self.fixed, self.rows, self.valued, self.text)

    def model(self, listed: Sequence[TypedSystem]) -> Model:
        draft, names, reader = self.draft, self.names, self._reader()
        constants = names.used.keys() - {*self.states, *names.formulas, *self.valued}
        offered = {row for system in listed for _, row in system.rates}
        offered.update(row for system in listed if system is not self.system for row in system.beside)
        check_surroundings(
            self.system, [row for row in self.rows if row not in offered], constants, self.text
        )
        for row in self.system.beside:
            self._check_beside(row)
        rights = [_rate(row, reader) for _, row in self.system.rates]
        needed: set[str] = set()
        for name, row in names.formulas.items():
            arguments = names.arguments(row)
            body = replace(reader, varying=set(reader.varying) - set(arguments)).quantity(_right(row))
            draft.definitions.append(Definition(name, arguments, body, place=row.tokens[0].place))
            needed |= body.names - set(arguments)
        bodies = {d.name: d.body for d in draft.definitions if not d.arguments}
        rates = [
            _solved(right, left, reader, bodies)
            for right, (left, _) in zip(rights, self.system.rates, strict=True)
        ]
        needed.update(name for rate in rates for name in rate.names)
        needed -= {*self.states, *names.formulas, draft.time}
        starts = self._start_formulas(needed)
        keys = [f"{name}(0)" for name in self.states]
        parameters = [name for name in names.used if name in needed]
        parameters += sorted({name for start in starts.values() for name in start.names} - {*needed, *keys})
        keys += parameters
        given = values.settled(self.groups, keys, self.own)
        given |= {m.key: m for row in self.system.beside for m in values.mentions(row, self.fixed)}
        for name in parameters:
            m = given.get(name) or values.Mention(name, None, 0, names.used[name].place)
            draft.define(name, m.value, m.place, m.label)
        for name, rate, (_, row) in zip(self.states, rates, self.system.rates, strict=True):
            start = given[key].value if (key := f"{name}(0)") in given else starts.get(name)
            draft.populations.append(Population(name, rate, start, place=row.tokens[0].place))
        settled = {key: given[key].value if key in given else None for key in keys}
        draft.scenarios = values.scenarios(self.groups, settled)
        model = draft.model(paper=True)
        remarks.tell_untaken(model, self.remarks, self.groups, self.rows)
        return model

    def _check_beside(self, row: EquationRow) -> None:
        """Nothing in the system's own display is passed over, but for signs such as `X(0) > 0`."""
        outline, first = shape(row.tokens), row.tokens[0]
        names = [token.text for token in row.tokens if token.kind == "NAME"]
        real = [token.text for token in row.tokens[1:]] == ["in", "mathbb", "R"]
        if real and first.text not in self.names.formulas:
            self.draft.signed.add(first.text)
            return
        if re.fullmatch(r"[wd]\(0\)((=[wd])?<0)?", outline):
            return
        if re.fullmatch(r"\??[wd](<0|\?[(\[]0,[wn?][)\]])", outline) and names[0] not in self.states:
            return
        key = key_of(row.sides[0]) or (row.defined[0] if row.defined else None)
        if len(row.sides) < 2 or key is None or key in (*self.states, self.draft.time):
            strays = (refusal(token) for token in row.tokens if token.kind == "STRAY")
            raise (
                _other_kind(row)
                or next(strays, None)
                or InputError(
                    "This stands among the equations, but is not a rate, a formula for a name or a value.",
                    "If it continues an equation, start it with its sign. Pulses need a `.eco` file.",
                    first.place,
                )
            )
        list(values.mentions(row, self.fixed, strict=True))

    def _reader(self) -> LatexFormulaReader:
        """The reader of formulas.

        It takes `e` for a name if that is not only raised, or if it has a value and is raised to a number.
        """
        names = self.names
        functions = {name: len(own) for name, row in names.formulas.items() if (own := names.arguments(row))}
        pairs = [pair for side in names.sides for pair in zip(side, shape(side)[1:] + " ", strict=False)]
        named = any(token.text == "e" and after != "^" for token, after in pairs) or "e" in self.states
        squared = (
            re.match(r"w\^\{n\}", shape(side[k : k + 5]))
            for side in names.sides
            for k, t in enumerate(side)
            if t.text == "e"
        )
        named = named or ("e" in self.valued and any(squared))
        declared = [name for name, so in (("e", named), ("pi", "pi" in self.valued)) if so]
        varying = {*self.states, *filter(names.varies, names.formulas)}
        exponents = {
            side[found.end() - 1].text
            for side in names.sides
            for found in re.finditer(r"[wd)\]]\^\{[wd]", shape(side))
            if side[found.start()].kind == "CLOSE" or side[found.start()].text in varying
        }
        return replace(
            self.fixed,
            varying=varying,
            functions=functions,
            declared=declared,
            valued=self.valued,
            exponents=exponents,
            fixed=False,
        )

    def _start_formulas(self, parameters: Collection[str]) -> dict[str, Expr]:
        """The starts given by formulas whose names are all known. `X(0) = X_0` alone says nothing."""
        known = {*parameters, *self.valued, *(f"{name}(0)" for name in self.states)}
        known -= {*self.states, *self.names.formulas, self.draft.time}
        starts: dict[str, Expr] = {}
        for row in sorted(self.rows, key=self.system.distance):
            key, name = key_of(row.sides[0]), row.tokens[0].text
            if key == f"{name}(0)" and name in self.states and key not in self.valued and len(row.sides) == 2:
                with giving_up("the formula for a start", InputError):
                    start = self.fixed.quantity(_right(row))
                    if all(other in known and other != key for other in start.names):
                        starts.setdefault(name, start)
        return starts


def _recruits(row: EquationRow) -> bool:
    """Whether `pi` stands in the rate where it is read as a parameter."""
    right = [token for side in row.sides[1:] for token in side]
    circular = any(token.text in PERIODIC for token in right)
    return not circular and any(b.text == "pi" and a.text != "2" for a, b in pairwise(row.tokens))


def _rate(row: EquationRow, reader: LatexFormulaReader) -> Expr:
    """The rate. In `\\dot x = f(x, y) = ...` and `\\dot x = ... = f_1`, one side only names the other."""
    written = [
        side for side in row.sides[1:] if not re.fullmatch(r"w(\([wd]\))?|w?w\([wd](,[wd])+\)", shape(side))
    ]
    if len(row.sides) > 2 and len(written) != 1:
        second = row.tokens[len(row.sides[0]) + len(row.sides[1]) + 1]
        raise InputError("This statement has a second `=`.", "Keep one right side.", second.place)
    if (
        (word := words.primed_word(row))
        and row.rate
        and row.rate.factors
        and not set(word[:-1]).isdisjoint(reader.states)
    ):
        raise words.word_or_product(word, row.tokens[0].place)
    return reader.quantity(written[0] if written and written[0] else _right(row))


def _solved(right: Expr, left: Rate, reader: LatexFormulaReader, bodies: Mapping[str, Expr]) -> Expr:
    factors, divisors = ([reader.quantity(part) for part in parts] for parts in (left.factors, left.divisors))
    return solved(right, factors, divisors, reader.states, bodies)


def _right(row: EquationRow) -> list[Lexeme]:
    """The first formula on the right side: `S + I` in `N = S + I = 1`."""
    if not row.sides[1]:
        raise stops_short(row.tokens[len(row.sides[0])])
    return row.sides[1]

"""The systems of differential equations that a document states."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ecoepi.formats.latex.derivatives import Rate, derivative_in
from ecoepi.formats.latex.document import LatexDocument, MathSpan
from ecoepi.formats.latex.rows import EquationRow
from ecoepi.formats.latex.shapes import shape
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.spelling import GREEK

RowBlock = list[EquationRow]  # the statements of one piece of mathematics

NEAR = 600  # characters between a system and a statement about it

_HEADING = re.compile(r"\\(?:sub)*section|\\chapter|^#+ ", re.MULTILINE)
_MARKUP = re.compile(r"\\(?:begin|end|label)\{[^{}]*\}|\\[A-Za-z]+|\b(?:and|dan)\b")
_MOST_LISTED = 30
_MOST_NAMED = 12  # states of each


@dataclass
class TypedSystem:
    rates: list[tuple[Rate, EquationRow]] = field(default_factory=list)
    beside: list[EquationRow] = field(default_factory=list)  # the other statements in the same displays
    spans: list[MathSpan] = field(default_factory=list)

    @property
    def states(self) -> list[str]:
        return [rate.state.text for rate, _ in self.rates]

    @property
    def start(self) -> int:
        return self.spans[0].start

    @property
    def end(self) -> int:
        return self.spans[-1].end

    def distance(self, row: EquationRow) -> int:
        return max(self.start - row.span.end, row.span.start - self.end, 0)

    @property
    def place(self) -> Place:
        return self.rates[0][1].tokens[0].place


def systems(blocks: Sequence[RowBlock], document: LatexDocument) -> list[TypedSystem]:
    """Each distinct system, in order. Formulas in the running text count only if no display has any."""
    used = {name for block in blocks for row in block if row.rate for name in row.uses}
    pieces = [piece for block in blocks if (piece := _piece(block, used))]
    pieces = [piece for piece in pieces if piece.spans[0].kind != "inline"] or pieces
    pieces = [piece for piece in pieces if not _is_derived(piece)] or pieces
    found: list[TypedSystem] = []
    formulas: dict[str, set[str]] = defaultdict(set)  # the names in all that is equated to each name
    for row in (row for block in blocks for row in block):
        if row.defined:
            formulas[row.defined[0]] |= row.uses
    for piece in pieces:
        if found and len(piece.rates) == 1 and len(formulas[piece.states[0]] & set(found[-1].states)) > 1:
            continue  # the rate of a total, or of a Lyapunov function
        if any(_restates(system, piece) for system in found[-_MOST_LISTED:]):
            continue
        if found and _continues(found[-1], piece, document.text[found[-1].end : piece.start]):
            found[-1].rates += piece.rates
            found[-1].beside += piece.beside
            found[-1].spans += piece.spans
        else:
            found.append(piece)
    distinct: dict[tuple[str, ...], TypedSystem] = {}
    for system in found:
        rows = (*(row for _, row in system.rates), *system.beside)
        distinct.setdefault(tuple(token.text for row in rows for token in row.tokens), system)
    return list(distinct.values())


def chosen(found: Sequence[TypedSystem], number: int | None, file: str) -> int:
    if number is None and len(found) == 1:
        return 0
    if number is not None and 1 <= number <= len(found):
        return number - 1
    listed = (
        f"#{k} on line {s.place.line} ({_abridged(s.states)})" for k, s in enumerate(found[:_MOST_LISTED], 1)
    )
    raise InputError(
        "The document has {count} system(s) of equations: {listing}.",
        "Put one's number after the file's name, as in `paper.tex#{last}`. `parse` takes it as `system`.",
        Place(file),
        count=len(found),
        listing="; ".join(listed) + "; ..." * (len(found) > _MOST_LISTED),
        last=min(len(found), 2),
    )


def _abridged(states: Sequence[str]) -> str:
    return ", ".join(states[:_MOST_NAMED]) + ", ..." * (len(states) > _MOST_NAMED)


def _piece(block: RowBlock, used: set[str]) -> TypedSystem | None:
    piece = TypedSystem(spans=[block[0].span])
    for row in block:
        if row.rate and not _is_primed_name(row, used):
            piece.rates.append((row.rate, row))
        elif row.span.kind != "inline":
            piece.beside.append(row)
    return piece if piece.rates else None


def _is_primed_name(row: EquationRow, used: set[str]) -> bool:
    """Whether the prime is part of a name, as in `\\beta' = 0.2` where other equations use that name."""
    name = row.sides[0][0]
    like_a_value = not row.uses or name.letters[:1] in [(letter,) for letter in GREEK.values()]
    return len(row.sides[0]) == 1 and name.text.endswith("_prime") and name.text in used and like_a_value


def _is_derived(piece: TypedSystem) -> bool:
    """Whether it is a step of an argument, such as `\\dot V = ... \\le 0`, or an equilibrium's conditions."""

    def derived(row: EquationRow) -> bool:
        right = [token for side in row.sides[1:] for token in side]
        bounded = any(token.kind == "RELATION" for token in right) and all(t.kind != "CASES" for t in right)
        return shape(row.sides[-1]) == "0" or bounded or bool(derivative_in(right))

    return all(derived(row) for _, row in piece.rates)


def _restates(system: TypedSystem, piece: TypedSystem) -> bool:
    """Whether the piece only repeats the system, as where a proof divides equations by their populations."""
    if not all(rate.indirect for rate, _ in piece.rates):
        return False
    names = {*system.states, "t"}.union(*(row.uses for _, row in system.rates))
    return set(piece.states) <= set(system.states) and all(row.uses <= names for _, row in piece.rates)


def has_words(text: str) -> bool:
    return bool(re.search("[A-Za-z]", _MARKUP.sub("", text)))


def _continues(system: TypedSystem, piece: TypedSystem, between: str) -> bool:
    """Displays with no words between them are one system, and so are linked equations given one by one."""
    if len(system.rates) > limits.POPULATIONS or not set(system.states).isdisjoint(piece.states):
        return False
    if not has_words(between):
        return True
    one_by_one = len(piece.rates) == 1 and len(system.rates) == len(system.spans)
    needed = any(not row.uses.isdisjoint(piece.states) for _, row in system.rates)
    driven = any(not row.uses.isdisjoint(system.states) for _, row in piece.rates)
    unexplained = needed and not any(row.defined and row.defined[0] in piece.states for row in system.beside)
    if len(system.rates) > 1 and len(piece.rates) > 1:  # such as the hosts, and then the vectors
        return unexplained and not _HEADING.search(between)
    return (one_by_one and (needed or (driven and not _HEADING.search(between)))) or (needed and driven)

"""The formulas that a document gives to the names in a system.

Papers reuse their letters, so a formula away from the system may be about something else.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.common.names import once
from ecoepi.formats.latex.formulas import LatexFormulaReader
from ecoepi.formats.latex.rows import EquationRow
from ecoepi.formats.latex.shapes import shape
from ecoepi.formats.latex.systems import NEAR, TypedSystem
from ecoepi.formats.latex.values import is_numeric

# After one of these words, a formula is a condition or a result.
_NO_DEFINITION = re.compile(
    r"\b(?:at|when|whenever|if|provided|gives|yields|implies|pada|jika|ketika|saat|apabila)"
    r"(?: that)?[\s:$\\(\[]*$",
    re.IGNORECASE,
)


class Explanations:
    def __init__(
        self,
        system: TypedSystem,
        reader: LatexFormulaReader,
        rows: Sequence[EquationRow],
        valued: Collection[str],
        text: str,
    ) -> None:
        """`valued` are the names to which the document gives a number."""
        self._system, self._time, self._valued = system, reader.time, valued
        self._moving = {*system.states, reader.time}
        self._known = {*valued, "pi", *(name for _, row in system.rates for name in row.uses)}
        self._candidates: dict[str, list[EquationRow]] = defaultdict(list)
        for row in rows:
            lead = text[max(0, row.span.start - 30) : row.span.start]
            stated = row.span in system.spans or not _NO_DEFINITION.search(lead)
            if row.defined and (row.defined[1] or (stated and not is_numeric(row.sides[1], reader.declared))):
                self._candidates[row.defined[0]].append(row)
        self._followers = {  # the names that a formula near the system ties to its populations
            name
            for name, found in self._candidates.items()
            if any(system.distance(row) < NEAR and not row.uses.isdisjoint(system.states) for row in found)
        }
        self.formulas: dict[str, EquationRow] = {}
        self.used: dict[str, Lexeme] = {}  # each name, where it first stands
        self.sides = [
            side for rate, row in system.rates for side in (*rate.factors, *rate.divisors, *row.sides[1:])
        ]
        for side in self.sides:  # which grows by each formula that is found
            for k, token in enumerate(side):
                if token.kind == "NAME" and token.text not in self.used:
                    self.used[token.text] = token
                    if found := self._formula(token.text, shape(side[k + 1 : k + 12])):
                        self.formulas[token.text] = found
                        self.sides.append([t for t in found.sides[1] if t.text not in self.arguments(found)])

    def arguments(self, row: EquationRow) -> tuple[str, ...]:
        """The arguments of the name that the row defines. `N(t)` has none, since it is `N`."""
        arguments = row.defined[1] if row.defined else ()
        return () if arguments == (self._time,) else arguments

    def varies(self, name: str) -> bool:
        row = self.formulas[name]
        return not self.arguments(row) and (len(row.sides[0]) > 1 or self._moves(row))

    def _moves(self, row: EquationRow) -> bool:
        return not row.uses.isdisjoint(self._moving | self._followers)

    def _formula(self, name: str, following: str) -> EquationRow | None:
        if name in self._moving:
            return None
        beside = [row for row in self._candidates[name] if row in self._system.beside]
        if len(beside) > 1:
            once({name: beside[0].tokens[0].place}, name, beside[1].tokens[0].place)
        fitting = beside or [row for row in self._candidates[name] if self._explains(row, name, following)]
        return min(fitting, key=self._system.distance, default=None)

    def _explains(self, row: EquationRow, name: str, following: str) -> bool:
        near, before = self._system.distance(row) < NEAR, row.span.start < self._system.start
        called = bool(re.match(r"\([wd](,[wd])*\)", following))
        if arguments := self.arguments(row):
            return called or (near and (following[:1] == "(" or self._moving.issuperset(arguments)))
        if name in row.uses:
            return False
        if self._moves(row):
            total = row.uses <= self._moving and len(row.uses) > 1
            return near or called or (name not in self._valued and (before or total))
        return near and not before and name not in self._valued and row.uses <= self._known

"""Where the mathematics stands in a LaTeX or Markdown document."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

from ecoepi.formats.tokens import Lexeme, rows_of
from ecoepi.model.errors import InputError, Place

Markup = Literal["latex", "markdown", "pasted"]

DISPLAYS = (
    *("equation", "displaymath", "align", "flalign", "alignat", "eqnarray", "gather", "multline", "dmath"),
    *("aligned", "alignedat", "gathered", "multlined", "split", "array", "empheq", "IEEEeqnarray"),
    *("cases", "dcases", "rcases", "numcases", "subnumcases"),
)
_OPENER = re.compile(rf"\\begin *\{{((?:{'|'.join(DISPLAYS)})\*?)\}}|```math|\$\$?|\\.", re.DOTALL)
_CLOSERS = {"$$": r"\$\$", "\\[": r"(?<!\\)\\\]", "\\(": r"\\\)", "```math": "```", "$": r"(?<!\\)\$|\n *\n"}
_UNPRINTED = (
    r"\\begin\{(verbatim|lstlisting|minted|comment)\}.*?(?:\\end\{\1\}|\Z)"
    r"|\\iffalse\b.*?(?:\\fi\b|\Z)|\\end\{document\}.*"
)
_HIDDEN: dict[Markup, str] = {
    "latex": rf"{_UNPRINTED}|\\[\\%]|%[^\n]*",
    "pasted": rf"{_UNPRINTED}|\\[\\%]|(?<!\d)%[^\n]*",
    "markdown": r"<!--.*?(?:-->|\Z)|```(?:math|latex|tex)\b.*?(?:```|\Z)|```.*?(?:```|\Z)",
}
_SHOWN = ("\\\\", "\\%", "```math", "```latex", "```tex")


@dataclass(frozen=True)
class Span:
    """A piece of mathematics. In one that is `bare`, pasted with no delimiters, a line break ends a row."""

    start: int
    end: int
    kind: Literal["display", "inline", "bare"]


class Document:
    def __init__(self, text: str, file: str, markup: Markup) -> None:
        self.file = file
        self._rows = rows_of(text, file)
        self._starts = [0, *accumulate(len(row) + 1 for row in self._rows)]
        # What is not printed becomes spaces, so that every position stays as it was typed.
        self.text = re.sub(_HIDDEN[markup], _blanked, "\n".join(self._rows), flags=re.DOTALL)

    def lexeme(self, kind: str, text: str, start: int, end: int) -> Lexeme:
        row = bisect_right(self._starts, start) - 1
        first = self._starts[row]
        return Lexeme(
            kind, text, Place(self.file, row + 1, 1, self._rows[row]), start - first, end - first, False
        )

    def place(self, position: int) -> Place:
        return self.lexeme("", "", position, position).place

    def spans(self) -> Iterator[Span]:
        position = 0
        unclosed: set[str] = set()
        while opener := _OPENER.search(self.text, position):
            position, environment = opener.end(), opener[1]
            pattern = rf"\\end *\{{{re.escape(environment)}\}}" if environment else _CLOSERS.get(opener[0])
            if pattern is None or pattern in unclosed:
                continue
            closer = re.compile(pattern).search(self.text, position)
            if closer is None and (environment or opener[0] == "$$"):
                raise InputError(
                    "This `{bracket}` is never closed.",
                    "Add the mark that ends it.",
                    self.place(opener.start()),
                    bracket=opener[0],
                )
            if closer is None:
                unclosed.add(pattern)
            elif environment:
                position = closer.end()
                yield Span(opener.start(), position, "display")
            elif not closer[0].isspace():  # a lone `$` is money
                yield Span(position, closer.start(), "inline" if opener[0] in ("$", "\\(") else "display")
                position = closer.end()


def _blanked(found: re.Match[str]) -> str:
    return found[0] if found[0].startswith(_SHOWN) else re.sub(r"[^\n]", " ", found[0])

"""Where the mathematics stands in a LaTeX or Markdown document."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Literal

from ecoepi.formats.common.lexemes import Lexeme, rows_of
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place

Markup = Literal["latex", "markdown", "pasted"]

DISPLAYS = (
    *("equation", "displaymath", "align", "flalign", "alignat", "eqnarray", "gather", "multline", "dmath"),
    *("aligned", "alignedat", "gathered", "multlined", "split", "array", "empheq", "IEEEeqnarray"),
    *("cases", "dcases", "rcases", "numcases", "subnumcases"),
)
_ENVIRONMENT = rf"\\begin *\{{((?:{'|'.join(DISPLAYS)})\*?)\}}"
_OPENER = re.compile(rf"{_ENVIRONMENT}|```math|\$\$?|\\[A-Za-z]+|\\.", re.DOTALL)
_DEFINITION = re.compile(
    r"\\(?:(?:re)?newcommand|providecommand|def|(?P<operator>DeclareMathOperator))\*?\s*+\{?\s*+(?P<name>\\[A-Za-z]+)"
    r"\s*+\}?\s*+(?:\[(?P<count>\d)\]\s*|(?P<slots>(?:#\d)+))?(?=[{\\])"
)
_LONGEST_MACRO = 2_000
# The number may follow the mathematics, as in `$r$ = 0.4`.
_VALUE_AFTER = re.compile(r" *= *\d+(?:[.,]\d+)?(?=[,.;)](?!\d)| +(?:and|dan|per)\b| *$)", re.MULTILINE)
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
class MathSpan:
    """A piece of mathematics. In one that is `bare`, pasted with no delimiters, a line break ends a row."""

    start: int
    end: int
    kind: Literal["display", "inline", "bare"]


class LatexDocument:
    def __init__(self, text: str, file: str, markup: Markup) -> None:
        self.file = file
        self._rows = rows_of(text, file)
        self._starts = [0, *accumulate(len(row) + 1 for row in self._rows)]
        # What is not printed becomes spaces, so that every position stays as it was typed.
        self.text = re.sub(_HIDDEN[markup], _blanked, "\n".join(self._rows), flags=re.DOTALL)
        self.text = re.sub("[\xa0\u2000-\u200a\u202f]", " ", self.text)
        beyond = "\n".join(self._rows)[len(self.text.rstrip()) :].partition(r"\end{document}")[2]
        # What was typed after the document's end, with its position. TeX does not print it.
        self.tail = len(self.text) - len(beyond), re.sub("%.*", _blanked, beyond)
        self.macros: dict[str, tuple[int, str]] = {}  # the number of arguments and the body of each
        self._take_macros()
        self._ending = cache(self._ending_of)

    def _take_macros(self) -> None:
        pieces: list[str] = []
        position = 0
        while found := _DEFINITION.search(self.text, position):
            if len(pieces) >= 2 * limits.MACROS:
                raise limits.past_limit("macros in a document", limits.MACROS, self.place(found.start()))
            body = _argument(self.text[found.end() : found.end() + _LONGEST_MACRO])
            end = found.end() + len(body)
            if body:
                count = int(found["count"] or len(found["slots"] or "") // 2)
                body = body[1:-1] if body[0] == "{" else body
                self.macros[found["name"]] = count, rf"\mathrm{{{body}}}" if found["operator"] else body
            pieces += [self.text[position : found.start()], _spaces(self.text[found.start() : end])]
            position = end
        self.text = "".join([*pieces, self.text[position:]])

    def lexeme(self, kind: str, text: str, start: int, end: int) -> Lexeme:
        row = bisect_right(self._starts, start) - 1
        first = self._starts[row]
        return Lexeme(
            kind, text, Place(self.file, row + 1, 1, self._rows[row]), start - first, end - first, False
        )

    def place(self, position: int) -> Place:
        return self.lexeme("", "", position, position).place

    def spans(self) -> Iterator[MathSpan]:
        position = 0
        unclosed: set[str] = set()
        while opener := _OPENER.search(self.text, position):
            # A macro such as `\be` may stand for the start of an environment.
            meant = re.match(_ENVIRONMENT, self.macros.get(opener[0], (0, opener[0]))[1].strip())
            position, environment = opener.end(), meant[1] if meant else ""
            pattern = self._ending(environment) if environment else _CLOSERS.get(opener[0])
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
                yield MathSpan(opener.start(), position, "display")
            elif not closer[0].isspace():  # a lone `$` is money
                inline = opener[0] in ("$", "\\(")
                value = _VALUE_AFTER.match(self.text, closer.end()) if opener[0] == "$" else None
                yield MathSpan(
                    position, value.end() if value else closer.start(), "inline" if inline else "display"
                )
                position = closer.end()

    def _ending_of(self, environment: str) -> str:
        end = rf"\\end *\{{{re.escape(environment)}\}}"
        short = (name for name, (_, body) in self.macros.items() if re.search(rf"{end}\s*$", body))
        return "|".join([end, *(rf"\{name}(?![A-Za-z])" for name in short)])


def _blanked(found: re.Match[str]) -> str:
    return found[0] if found[0].startswith(_SHOWN) else _spaces(found[0])


def _spaces(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def _argument(text: str) -> str:
    """The command or the group in braces that the text starts with."""
    depth = 0
    for found in re.finditer(r"\\[A-Za-z]+|\\.|[{}]", text):
        depth += (found[0] == "{") - (found[0] == "}")
        if not depth:
            return text[: found.end()]
    return ""

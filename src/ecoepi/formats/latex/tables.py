"""Tables of values, in LaTeX, in Markdown or with tabs, as if they were statements `name = value`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ecoepi.formats.common.lexemes import prose
from ecoepi.formats.latex.document import MathSpan
from ecoepi.formats.latex.lexing import SCALES, UNITS, lexemes
from ecoepi.formats.latex.macros import Macros
from ecoepi.formats.latex.rows import EquationRow, key_of

_TABULAR = re.compile(
    r"\\begin *\{(?:tabular[x*y]?|longtable|tblr)\}.*?(?:\\end *\{(?:tab|long|tblr)|\Z)", re.DOTALL
)
_RULES = re.compile(
    r"\s*(?:\\(?:hline|(?:top|mid|bottom)rule|cline\{[\d-]*\}|begin *\{\w+\*?\}[^\n&]*\})\s*)*"
)
_ROW_END = r"\\\\(?:\[[^\[\]]{0,20}\])?|\\tabularnewline|\\end *\{\w*$"
# Other columns of numbers hold ranges, or indices of sensitivity.
_VALUES = re.compile(
    r"(?:(?:parameter|baseline|default|estimated|initial|numerical|nominal|fitted) )?"
    r"(?:values?|nilai(?: parameter| awal)?|baseline|estimates?)(?: used| \d| ?\([^()]*\))?",
    re.IGNORECASE,
)
_UNITS = re.compile(r"units?|dimensions?|satuan", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r"10(?:\$?\^|[⁰-⁹⁻¹²³])|\b1,?000")
_AFTER_VALUE = re.compile(rf"(?:per |/ ?)?\b{UNITS}\b", re.IGNORECASE)
_LONGEST = 60  # characters in a name's or a value's cell


def tables(macros: Macros) -> Iterator[list[tuple[EquationRow, str]]]:
    """The statements of each table, with their labels."""
    text = macros.document.text
    for lines in _grids(text):
        heading: list[str] = []
        columns: dict[int, list[tuple[EquationRow, str]]] = {}
        for cells in lines:
            texts = [text[cell.start : cell.end] for cell in cells]
            words = [" ".join(re.sub(r"\\[a-z]+|[{}*]", " ", each).split()) for each in texts]
            found = [k for k, word in enumerate(words) if _VALUES.fullmatch(word)]
            # "Estimate" may also stand beside a value, as its source.
            if found and not any(re.match(r"[$\s]*\d", texts[k]) for k in columns if k < len(texts)):
                yield from _by_column(columns)
                heading, columns = words, {k: [] for k in found if not _is_scaled(texts[k])}
                continue
            units = [k for k, word in enumerate(heading[: len(cells)]) if _UNITS.fullmatch(word)]
            shifted = len(cells) > len(heading) or any(r"\multicolumn" in each for each in texts)
            if shifted or any(_is_scaled(texts[k]) for k in units):
                continue
            for k in (k for k in columns if k < len(cells) and re.search(r"\d", texts[k])):
                before = [cell for j, cell in enumerate(cells[:k]) if j not in units]
                columns[k] += _statement(before, cells[k], macros)
        yield from _by_column(columns)


def _by_column(
    columns: Mapping[int, list[tuple[EquationRow, str]]],
) -> Iterator[list[tuple[EquationRow, str]]]:
    if found := [entry for entries in columns.values() for entry in entries]:
        yield found


def _is_scaled(text: str) -> bool:
    return bool(SCALES.search(text) or _POWER_OF_TEN.search(text))


def _statement(
    before: Sequence[MathSpan], value: MathSpan, macros: Macros
) -> Iterator[tuple[EquationRow, str]]:
    """The value, for the nearest name on its left."""
    text = macros.document.text
    if unit := _AFTER_VALUE.search(text, value.start, value.end):
        if _is_scaled(text[unit.end() : value.end]):
            return
        value = replace(value, end=unit.start())
    texts = [text[cell.start : cell.end] for cell in before]
    for k in reversed(range(len(before))):
        if len(texts[k].strip()) < _LONGEST and key_of(name := lexemes(before[k], macros)):
            equals = replace(name[0], kind="EQUALS", text="=")
            labels = (each for each in texts[k + 1 :] if not re.search(r"[$\\]", each))
            yield EquationRow([*name, equals, *lexemes(value, macros)], value), prose(next(labels, ""))
            return


def _grids(text: str) -> Iterator[list[list[MathSpan]]]:
    """The cells of each table, row by row. Outside a `tabular`, a row is a line, and words end the table."""
    position = 0
    for tabular in (*_TABULAR.finditer(text), None):
        lines: list[list[MathSpan]] = []
        for line in _parted(text, position, tabular.start() if tabular else len(text), r"\n"):
            end = text.find("\\\\", line.start, line.end)
            cells = _cells(text, replace(line, end=line.end if end < 0 else end), r"(?<!\\)[&|]|\t")
            if len(cells) > 1:
                lines.append(cells)
            elif re.search(r"\\end\{|^[^\\]*[A-Za-z]{3}", text[line.start : line.end]):
                yield lines
                lines = []
        yield lines
        if tabular:
            position = tabular.end()
            rows = _parted(text, *tabular.span(), _ROW_END)
            yield [cells for row in rows if len(cells := _cells(text, row, r"(?<!\\)&")) > 1]


def _cells(text: str, row: MathSpan, separator: str) -> list[MathSpan]:
    rules = _RULES.match(text, row.start, row.end)
    start = rules.end() if rules and "\\" in rules[0] else row.start
    return _parted(text, start, row.end, separator)


def _parted(text: str, start: int, end: int, separator: str) -> list[MathSpan]:
    separators = re.compile(separator).finditer(text, start, end)
    cuts = [start, *(at for found in separators for at in found.span()), end]
    return [MathSpan(first, last, "inline") for first, last in zip(cuts[::2], cuts[1::2], strict=True)]

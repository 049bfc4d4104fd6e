"""A document as a LaTeX file that needs only standard packages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ecoepi.model.spelling import GREEK
from ecoepi.present.document import Document
from ecoepi.present.wording import Words
from ecoepi.present.writers import Keep, style
from ecoepi.present.writers.layout import (
    NO_BREAK,
    PAGE,
    Display,
    Element,
    Heading,
    Items,
    LaidOutTable,
    Picture,
    Prose,
    Runs,
    TextRun,
    breakable,
    laid_out,
    width,
)

_HEADINGS = ("reporttitle", "section*", "subsection*", "subsubsection*")
_SURELY_FITS = 0.7 * PAGE
_IN_MATH = {letter: f"\\{name}" for letter, name in GREEK.items()} | {
    "ε": r"\varepsilon",
    "ϵ": r"\epsilon",
    "ς": r"\varsigma",
    "−": "-",
    "×": r"\times",
    "±": r"\pm",
    "∞": r"\infty",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "→": r"\to",
    "′": "'",
}
_SPELT = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # After a command, these would be taken for its options.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: rf"\ensuremath{{{{{latex}}}}}" for character, latex in _IN_MATH.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    NO_BREAK: "~",
}
_KNOWN_TO_PDFTEX = re.compile("[ -~¡-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-ž–—‘’“”„†‡•…‰€™]")
_LIGATURE = re.compile(r"([-',])(?=\1)")


def write(document: Document, say: Words, keep: Keep) -> bytes:
    body = "\n\n".join(_element(element, keep) for element in laid_out(document, say, "pdf"))
    return f"{style('preamble.tex')}\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n".encode()


def _element(element: Element, keep: Keep) -> str:
    match element:
        case Heading(level, runs):
            return rf"\{_HEADINGS[min(level, len(_HEADINGS) - 1)]}{{{_inline(runs)}}}"
        case Prose("caution", runs):
            return _within("quote", rf"\itshape {_inline(runs)}")
        case Prose("source", runs):
            return rf"{{\small {_inline(runs)}\par}}"
        case Prose(role, runs):
            return _inline(runs) + r"\nopagebreak" * (role == "lead")
        case Items(items):
            return _within("itemize", "\n".join(rf"\item {_inline(item)}" for item in items))
        case Display():
            return _display(element)
        case LaidOutTable():
            return _table(element)
        case Picture(name, content, caption):
            picture = rf"\fit{{\includegraphics{{{keep(name, content)}}}}}"
            return _within("figure", f"\\centering\n{picture}\n\\caption*{{{_inline(caption)}}}", "[H]")


def _within(environment: str, body: str, arguments: str = "") -> str:
    return f"\\begin{{{environment}}}{arguments}\n{body}\n\\end{{{environment}}}"


def _display(display: Display) -> str:
    latex = display.latex
    if "{bmatrix}" in latex and r"\frac" in latex:  # fractions in neighbouring rows would touch
        latex = latex.replace(r" \\ ", r" \\[0.5em] ")
    if display.remark and display.width + width(display.remark) < _SURELY_FITS:
        return rf"\noindent\[ {latex} \qquad \text{{\small {_inline(display.remark)}}} \]"
    if display.width > _SURELY_FITS:
        latex = rf"\fit{{$\displaystyle {latex}$}}"
    shown = rf"\noindent\[ {latex} \]"
    return _within("remarked", shown, f"{{{_inline(display.remark)}}}") if display.remark else shown


def _table(grid: LaidOutTable) -> str:
    def row(cells: Sequence[Runs]) -> str:
        tall = any(run.is_large for cell in cells for run in cell)
        return " & ".join(_inline(cell, fitted=True) for cell in cells) + r" \\" + r" \addlinespace" * tall

    columns = "".join(f"L{{{int(share * 1000) / 1000}}}" for share in grid.shares)
    body = [r"\toprule", row(grid.head), r"\midrule\endhead", *map(row, grid.rows), r"\bottomrule"]
    table = _within("longtable", "\n".join(body), f"[l]{{{columns}}}")
    return f"{{\\tabletype{{{11 * grid.size:.1f}}}\n{table}}}"


def _inline(runs: Runs, fitted: bool = False) -> str:
    return "".join(rf"\textbf{{{_run(run, fitted)}}}" if run.is_heavy else _run(run, fitted) for run in runs)


def _run(run: TextRun, fitted: bool) -> str:
    if run.kind == "math":
        return rf"\fit{{$\displaystyle {run.content}$}}" if fitted and run.is_large else f"${run.content}$"
    pieces = breakable(unicodedata.normalize("NFC", run.content))
    text = r"\allowbreak{}".join(_LIGATURE.sub(r"\1\\/", "".join(map(_character, p))) for p in pieces)
    command = {"raised": "textsuperscript", "code": "texttt"}.get(run.kind)
    return rf"\{command}{{{text}}}" if command else text


def _character(character: str) -> str:
    if character in _SPELT:
        return _SPELT[character]
    if _KNOWN_TO_PDFTEX.match(character):
        return character
    match unicodedata.decomposition(character).split():
        case ["<super>" | "<sub>" as script, code]:
            return rf"\text{script[1:-1]}script{{{_character(chr(int(code, 16)))}}}"
    return rf"\glyph{{{ord(character):04X}}}{{{character}}}"

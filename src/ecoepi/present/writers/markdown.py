"""A document as Markdown with pipe tables and `$` mathematics, as GitHub, Jupyter and pandoc read it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby
from math import inf

from ecoepi.present.document import Document
from ecoepi.present.wording import Words
from ecoepi.present.writers import Keep
from ecoepi.present.writers.layout import (
    Display,
    Element,
    Heading,
    Items,
    LaidOutTable,
    Picture,
    Prose,
    Runs,
    TextRun,
    laid_out,
)

# A colon or a dot within a word may make a link or an emoji; the others begin markup anywhere.
_MARKUP = re.compile(r"[\\`*_{}<>#|$~^&@]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
_LIST_MARK = re.compile(r"^(?:\d+|[a-zA-Z]|[ivxlc]+|[IVXLC]+)(?=[.)](?: |$))|^(?=[-+=:(%])")
# `\[` would open a formula for some readers.
_BRACKETS = str.maketrans({"[": "&#91;", "]": "&#93;"})
_RAISED = str.maketrans("−0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Some readers look for emphasis and for the ends of cells before they look for formulas.
_IN_MATH = str.maketrans({"*": r"\ast ", "|": r"\vert "})


def write(document: Document, say: Words, keep: Keep) -> bytes:
    parts = (_element(element, keep) for element in laid_out(document, say, "png", inf))
    return ("\n\n".join(parts) + "\n").encode()


def _element(element: Element, keep: Keep) -> str:
    match element:
        case Heading(level, runs):
            return f"{'#' * min(level + 1, 6)} {_inline(runs)}"
        case Prose(role, runs):
            return "> " * (role == "caution") + _line(runs)
        case Items(items):
            return "\n".join(f"- {_line(item)}" for item in items)
        case Display(latex, _, remark):
            return f"$$\n{_math(latex)}\n$$" + (f"\n\n({_inline(remark)})" if remark else "")
        case LaidOutTable(head, rows):
            return "\n".join([_row(head), "|" + " --- |" * len(head), *map(_row, rows)])
        case Picture(name, content, caption):
            return f"![]({keep(name, content)})\n\n{_line(caption)}"


def _row(cells: Sequence[Runs]) -> str:
    return f"| {' | '.join(map(_inline, cells))} |"


def _line(runs: Runs) -> str:
    line = _inline(runs)
    return _LIST_MARK.sub(lambda mark: mark[0] + "\\", line).replace("\\(", "&#40;", line.startswith("("))


def _inline(runs: Runs) -> str:
    line = ""
    for bold, group in groupby(runs, lambda run: run.bold):
        text = "".join(map(_run, group))
        line += re.sub(r"\S(.*\S)?", r"**\g<0>**", text) if bold else text
    return line.strip()


def _run(run: TextRun) -> str:
    match run.kind:
        case "math":
            return f"${_math(run.content)}$"
        case "raised":
            return run.content.translate(_RAISED)
        case "code" if not {"`", "|"} & set(run.content):
            return f"`{run.content}`"
    return _MARKUP.sub(r"\\\g<0>", run.content).translate(_BRACKETS)


def _math(latex: str) -> str:
    return latex.translate(_IN_MATH).strip()

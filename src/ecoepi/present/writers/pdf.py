"""A document as a PDF, set by Typst. Text reaches Typst only as string literals."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import matplotlib

from ecoepi.model.errors import InputError, Place
from ecoepi.model.extras import require
from ecoepi.present.document import Document, plain
from ecoepi.present.wording import Words
from ecoepi.present.writers import Keep, failure, layout, style
from ecoepi.present.writers.layout import Element, Picture, Runs, TextRun, breakable, laid_out
from ecoepi.present.writers.typst_math import to_typst

# JSON writes printable text as Typst does.
_string = partial(json.dumps, ensure_ascii=False)


def write(document: Document, say: Words, keep: Keep) -> bytes:
    typst = require("typst", "documents")
    elements = list(laid_out(document, say, "svg"))
    body = "\n".join(map(_element, elements))
    settings = (
        f"#set document(title: {_string(plain(document.title))})\n#set text(lang: {_string(say.code)})\n"
    )
    try:
        with tempfile.TemporaryDirectory(prefix="ecoepi-") as folder:
            main = Path(folder, "main.typ")
            main.write_text(settings + style("page.typ") + body, encoding="utf-8")
            for picture in (element for element in elements if isinstance(element, Picture)):
                main.with_name(picture.name).write_bytes(picture.content)
            fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")  # those of the figures
            return bytes(typst.compile(str(main), root=folder, font_paths=[str(fonts)]))
    except OSError as error:
        raise InputError(
            "A PDF is set in the folder for temporary files, which cannot be written: {reason}.",
            "Make room on its disk, or set the environment variable `TMPDIR` to another folder.",
            Place(tempfile.tempdir) if tempfile.tempdir else None,
            reason=error.strerror or error,
        ) from None
    except RuntimeError as error:
        raise failure("Typst", error) from None


def _call(function: str, contents: Iterable[str], *options: str) -> str:
    """A call of one of the functions in `page.typ`, or of Typst's own."""
    return f"#{function}({', '.join([*options, *(f'[{content}]' for content in contents)])});"


def _element(element: Element) -> str:
    match element:
        case layout.Heading(0, runs):
            return _call("headline", [_inline(runs)])
        case layout.Heading(level, runs):
            return _call("heading", [_inline(runs)], f"level: {level}")
        case layout.Prose(role, runs):
            return _call(role, [_inline(runs)])
        case layout.Items(items):
            return _call("list", map(_inline, items))
        case layout.Display(latex, _, remark):
            return _call("formula", [f"$ {to_typst(latex)} $", _inline(remark)])
        case layout.LaidOutTable(head, rows, shares, size):
            columns = "".join(f"{share:.1%}, " for share in shares)
            cells = (_inline(cell, fitted=True) for row in (head, *rows) for cell in row)
            return _call("tabulated", cells, f"({columns})", f"{size}em")
        case Picture(name, _, caption):
            return _call("picture", [_inline(caption)], f"image({_string(name)})")


def _inline(runs: Runs, fitted: bool = False) -> str:
    return "".join(
        _call("strong", [_run(run, fitted)]) if run.is_heavy else _run(run, fitted) for run in runs
    )


def _run(run: TextRun, fitted: bool) -> str:
    if run.kind == "math":
        formula = to_typst(run.content)
        return f"#box(roomy(fit($display({formula})$)));" if fitted and run.is_large else f"${formula}$"
    function = {"text": "text", "code": "mono", "raised": "super"}[run.kind]
    return _call(function, [], _string("\N{ZERO WIDTH SPACE}".join(breakable(run.content))))

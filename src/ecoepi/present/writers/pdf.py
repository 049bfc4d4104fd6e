"""A document as a PDF, set by Typst. Text reaches Typst only as string literals, formulas through pandoc."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import matplotlib

from ecoepi.model.extras import require
from ecoepi.present.document import Document, plain
from ecoepi.present.wording import Words
from ecoepi.present.writers import Keep, pandoc, style
from ecoepi.present.writers.layout import (
    Display,
    Element,
    Grid,
    Heading,
    Items,
    Picture,
    Prose,
    Run,
    Runs,
    breakable,
    laid_out,
)
from ecoepi.present.writers.pandoc import Node, node

# JSON writes printable text as Typst does.
_string = partial(json.dumps, ensure_ascii=False)


def write(document: Document, say: Words, keep: Keep) -> bytes:
    typst = require("typst", "documents")
    elements = list(laid_out(document, say, "svg"))
    body = pandoc.convert([node("Plain", _element(element)) for element in elements], "typst").decode()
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
    except (OSError, RuntimeError) as error:
        raise pandoc.failure("Typst", error) from None


def _raw(code: str) -> Node:
    return node("RawInline", ["typst", code])


def _call(function: str, arguments: Iterable[list[Node]], options: str = "") -> list[Node]:
    """A call of one of the functions in `page.typ`, or of Typst's own."""
    listed = [part for argument in arguments for part in (_raw("["), *argument, _raw("], "))]
    return [_raw(f"#{function}({options}{', ' * bool(options)}"), *listed, _raw(");")]


def _element(element: Element) -> list[Node]:
    match element:
        case Heading(0, runs):
            return _call("headline", [_inlines(runs)])
        case Heading(level, runs):
            return _call("heading", [_inlines(runs)], f"level: {level}")
        case Prose(role, runs):
            return _call(role, [_inlines(runs)])
        case Items(items):
            return _call("list", map(_inlines, items))
        case Display(latex, _, remark):
            return _call("formula", [[pandoc.math(latex, True)], _inlines(remark)])
        case Grid(head, rows, shares, size):
            columns = "".join(f"{share:.1%}, " for share in shares)
            cells = (_inlines(cell) for row in (head, *rows) for cell in row)
            return _call("tabulated", cells, f"({columns}), {size}em")
        case Picture(name, _, caption):
            return _call("picture", [_inlines(caption)], f"image({_string(name)})")


def _inlines(runs: Runs) -> list[Node]:
    return [part for run in runs for part in (_call("strong", [_inline(run)]) if run.bold else _inline(run))]


def _inline(run: Run) -> list[Node]:
    if run.kind == "math":
        return [pandoc.math(run.content)]
    function = {"text": "text", "code": "mono", "raised": "super"}[run.kind]
    text = "\N{ZERO WIDTH SPACE}".join(breakable(run.content))
    return [_raw(f"#{function}({_string(text)});")]

"""A document as one HTML file that needs nothing else, or as a fragment for a notebook."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from html import escape
from itertools import count

from ecoepi.model.trace import gave_up
from ecoepi.present.document import (
    Block,
    Bullets,
    Caution,
    Code,
    Document,
    Figure,
    FormulaList,
    Math,
    Numeral,
    Paragraph,
    Section,
    Strong,
    Table,
    Text,
    Unbroken,
    numeral_parts,
    plain,
)
from ecoepi.present.mathml import to_mathml
from ecoepi.present.wording import Words
from ecoepi.present.writers import Keep, style

_COPY = """
for (const button of document.querySelectorAll("details button")) {
  button.hidden = false;
  button.onclick = () => {
    getSelection().selectAllChildren(button.previousElementSibling);
    document.execCommand("copy");
  };
}
"""
_FEWEST_IN_CONTENTS = 4


def write(document: Document, say: Words, keep: Keep) -> bytes:
    return to_page(document, say).encode()


def to_page(document: Document, say: Words) -> str:
    digest = base64.b64encode(hashlib.sha256(_COPY.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    return (
        f'<!DOCTYPE html>\n<html lang="{say.code}">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_escaped(document.title)}</title>\n<style>{style('content.css')}{style('page.css')}</style>\n"
        f'</head>\n<body>\n<main class="ecoepi">\n{_Writer(say, anchors=True).document(document)}\n</main>\n'
        f"<script>{_COPY}</script>\n</body>\n</html>\n"
    )


def to_fragment(document: Document, say: Words) -> str:
    body = _Writer(say, anchors=False).document(document)
    # The last two classes keep a notebook's MathJax from reading users' text as formulas.
    return (
        f'<div class="ecoepi tex2jax_ignore mathjax_ignore"><style>{style("content.css")}</style>{body}</div>'
    )


def to_body(blocks: Sequence[Block], say: Words) -> str:
    """The blocks as HTML, for a page that has the style sheet and a title already."""
    writer = _Writer(say, anchors=False)
    return "\n".join(writer.block(block, 2) for block in blocks)


def _escaped(text: Text) -> str:
    return escape(plain(text))


def _inline(text: Text) -> str:
    match text:
        case tuple():
            return "".join(map(_inline, text))
        case Strong(inner):
            return f"<strong>{_inline(inner)}</strong>"
        case Unbroken(inner):
            return f'<span class="unbroken">{_inline(inner)}</span>'
        case Code():
            return f"<code>{_escaped(text)}</code>"
        case Math(latex):
            return to_mathml(latex)
        case Numeral():
            parts = (f"<sup>{p}</sup>" if k % 2 else escape(p) for k, p in enumerate(numeral_parts(text)))
            return f'<span class="unbroken">{"".join(parts)}</span>'
    # A notebook's MathJax would read what stands between two dollar signs.
    return _escaped(text).replace("$", "<span>$</span>")


class _Writer:
    def __init__(self, say: Words, anchors: bool) -> None:
        self._say = say
        self._anchors = anchors
        self._figures = count(1)

    def document(self, document: Document) -> str:
        parts = [f"<h1>{_inline(document.title)}</h1>"]
        if document.source:
            parts.append(f'<p class="source">{_inline(self._say("page.source", source=document.source))}</p>')
        links = []
        body = []
        for k, block in enumerate(document.blocks):
            anchor = ""
            if isinstance(block, Section) and self._anchors:
                anchor = f' id="part-{k}"'
                links.append(f'<a href="#part-{k}">{_inline(block.title)}</a>')
            body.append(self.block(block, 2, anchor))
        if len(links) >= _FEWEST_IN_CONTENTS:
            parts.append(f"<nav>{' '.join(links)}</nav>")
        return "\n".join(parts + body)

    def block(self, block: Block, level: int, anchor: str = "") -> str:
        match block:
            case Paragraph(text):
                return f"<p>{_inline(text)}</p>"
            case Caution(text):
                return f'<p class="caution">{_inline(text)}</p>'
            case Bullets(items):
                return "<ul>" + "".join(f"<li>{_inline(item)}</li>" for item in items) + "</ul>"
            case FormulaList(lines):
                return self._formulas(lines)
            case Table(head, rows, marked):
                body = "\n".join(_row(row, "td", k in marked) for k, row in enumerate(rows))
                parts = f"<thead>{_row(head, 'th')}</thead><tbody>{body}</tbody>"
                return f'<div class="table"><table>{parts}</table></div>'
            case Figure():
                return self._figure(block)
            case Section(title, blocks):
                inner = "\n".join(self.block(part, level + 1) for part in blocks)
                return f"<section{anchor}><h{level}>{_inline(title)}</h{level}>\n{inner}</section>"

    def _formulas(self, lines: Sequence[tuple[Math, Text]]) -> str:
        shown = "\n".join(_formula(*line) for line in lines)
        source = escape("\n".join(rf"\[ {math.latex} \]" for math, _ in lines))
        copy = f"<button hidden>{_inline(self._say('page.copy'))}</button>"
        details = f"<details><summary>LaTeX</summary><pre>{source}</pre>{copy}</details>"
        return f'<div class="formulas">{shown}{details}</div>'

    def _figure(self, figure: Figure) -> str:
        from ecoepi.present.figures.canvas import inline_svg

        number = next(self._figures)
        caption = self._say("page.figure", number=number, caption=figure.caption)
        try:
            svg = inline_svg(figure.draw, number)
        except (ArithmeticError, ValueError) as error:  # values at the edge of what a float holds
            gave_up("a figure", error)
            svg = self.block(Caution(self._say("page.no-figure", error=str(error))), 0)
        return f"<figure>{svg}<figcaption>{_inline(caption)}</figcaption></figure>"


def _formula(math: Math, remark: Text) -> str:
    typeset = f'<div style="--width:{max(math.width, 1):.1f}">{to_mathml(math.latex, True)}</div>'
    aside = f'<span class="remark">{_inline(remark)}</span>' if remark else ""
    return f'<div class="formula">{typeset}{aside}</div>'


def _row(cells: Sequence[Text], tag: str, marked: bool = False) -> str:
    start = '<tr class="marked">' if marked else "<tr>"
    return start + "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in cells) + "</tr>"

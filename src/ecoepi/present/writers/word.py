"""A document as a Word file, with Word's own editable equations."""

from __future__ import annotations

import base64
import io
import re
import zipfile
from collections.abc import Iterator, Sequence

from ecoepi.present.document import Document
from ecoepi.present.wording import Words
from ecoepi.present.writers import Keep, pandoc, style
from ecoepi.present.writers.layout import (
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
    laid_out,
)
from ecoepi.present.writers.pandoc import PandocNode, node

_BARE: list[object] = ["", [], []]  # no identifier, classes or attributes
_POINTS = 11
_SIZES = range(5, _POINTS + 1)
_ROLES = {"body": "Body Text", "lead": "Lead", "caution": "Caution", "source": "Source"}
_A4 = (
    '<w:sectPr><w:footerReference w:type="default" r:id="pageNumber"/>'
    '<w:pgSz w:w="11906" w:h="16838"/><w:pgMar w:top="1134" w:right="1134" w:bottom="1134"'
    ' w:left="1134" w:header="567" w:footer="567" w:gutter="0"/></w:sectPr>'
)
# The parts that must announce the footer, each with its entry and the tag before which that goes.
_FOOTER_ENTRIES = {
    "[Content_Types].xml": (
        b'<Override PartName="/word/footer.xml"'
        b' ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.footer+xml"/>',
        b"</Types>",
    ),
    "word/_rels/document.xml.rels": (
        b'<Relationship Id="pageNumber" Target="footer.xml"'
        b' Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/footer"/>',
        b"</Relationships>",
    ),
}
_TEXT_WIDTH = 9638  # in twentieths of a point, as above
_WIDEST_PICTURE = 6.69  # inches
_DOTS_PER_INCH = 300
_RESPELT = {
    # LibreOffice shows the `&` of aligned lines, centres a line unless it begins with text, and wants
    # operands on both sides of a sign or an asterisk.
    r"\begin{aligned} &": "\\begin{array}{l} \\text{\N{ZERO WIDTH SPACE}}",
    r"\\ &": r"\\",
    r"\end{aligned}": r"\end{array}",
    r"\quad {}": "\\text{\N{EM SPACE}\N{EM SPACE}}",
    "{,}": r"\text{,}",
    "^{*}": r"^{\text{∗}}",
}


def write(document: Document, say: Words, keep: Keep) -> bytes:
    blocks = [block for element in laid_out(document, say, "png") for block in _blocks(element)]
    sink = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(pandoc.convert(blocks, "docx", lang=say.code))) as written,
        zipfile.ZipFile(sink, "w") as styled,
    ):
        for part in written.infolist():
            content = written.read(part)
            if part.filename == "word/styles.xml":
                content = _styles(say).encode()
            elif part.filename == "word/document.xml":
                content = _on_a4(content.decode()).encode()
            elif part.filename in _FOOTER_ENTRIES:
                entry, closing = _FOOTER_ENTRIES[part.filename]
                content = content.replace(closing, entry + closing)
            styled.writestr(part, content)
        styled.writestr(zipfile.ZipInfo("word/footer.xml"), style("footer.xml"))
    return sink.getvalue()


def _styles(say: Words) -> str:
    """Formulas and tables are made to fit by a style for each size of type."""
    sized = "".join(
        f'<w:style w:type="paragraph" w:customStyle="1" w:styleId="{base}{size}">'
        f'<w:name w:val="{base} {size}"/><w:basedOn w:val="{base}"/>'
        f'<w:rPr><w:sz w:val="{2 * size}"/></w:rPr></w:style>'
        for base in ("Formula", "Cell")
        for size in _SIZES
    )
    return style("word.xml").format(language=say.code, sized=sized)


def _on_a4(xml: str) -> str:
    """Sets the page and what else pandoc's tree cannot. Users' text holds no `<`, so only markup matches."""
    xml = re.sub(r"<w:sectPr\s*/>|<w:sectPr>.*</w:sectPr>", _A4, xml, flags=re.DOTALL)
    # Pandoc measures columns on a page of its own, 7920 wide.
    xml = re.sub(r'(?<=<w:gridCol w:w=")\d+', lambda old: str(int(old[0]) * _TEXT_WIDTH // 7920), xml)
    xml = xml.replace("<w:tr><w:tc>", "<w:tr><w:trPr><w:cantSplit/></w:trPr><w:tc>")
    return xml.replace('<m:jc m:val="center" />', '<m:jc m:val="left" />')


def _styled(name: str, inlines: Sequence[PandocNode]) -> PandocNode:
    return node("Div", [["", [], [["custom-style", name]]], [node("Para", inlines)]])


def _size(share: float) -> int:
    return min(max(int(_POINTS * share + 0.2), _SIZES[0]), _POINTS)


def _blocks(element: Element) -> Iterator[PandocNode]:
    match element:
        case Heading(0, runs):
            yield _styled("Title", _inlines(runs))
        case Heading(level, runs):
            yield node("Header", [min(level, 4), _BARE, _inlines(runs)])
        case Prose(role, runs):
            yield _styled(_ROLES[role], _inlines(runs))
        case Items(items):
            yield node("BulletList", [[node("Plain", _inlines(item))] for item in items])
        case Display(latex, width, remark):
            yield _styled(f"Formula {_size(0.92 * PAGE / max(width, 1))}", [_math(latex, True)])
            if remark:
                yield _styled("Remark", _inlines(remark))
        case LaidOutTable():
            yield _table(element)
            yield _styled("Gap", [node("Str", " ")])
        case Picture(_, content, caption):
            inches = min(int.from_bytes(content[16:20]) / _DOTS_PER_INCH, _WIDEST_PICTURE)  # PNG's header
            address = f"data:image/png;base64,{base64.b64encode(content).decode()}"
            yield _styled(
                "Figure", [node("Image", [["", [], [["width", f"{inches:.2f}in"]]], [], [address, ""]])]
            )
            yield _styled("Caption", _inlines(caption))


def _table(grid: LaidOutTable) -> PandocNode:
    left, name = node("AlignLeft"), f"Cell {_size(grid.size)}"

    def row(cells: Sequence[Runs]) -> object:
        return [_BARE, [[_BARE, left, 1, 1, [_styled(name, _inlines(c))]] for c in cells]]

    columns = [[left, node("ColWidth", share)] for share in grid.shares]
    body = [_BARE, 0, [], list(map(row, grid.rows))]
    return node("Table", [_BARE, [None, []], columns, [_BARE, [row(grid.head)]], [body], [_BARE, []]])


def _inlines(runs: Runs) -> list[PandocNode]:
    inlines = [node("Strong", [_inline(run)]) if run.is_heavy else _inline(run) for run in runs]
    # Word centres and enlarges a formula that is alone in its paragraph.
    return inlines + [node("Str", "\N{ZERO WIDTH SPACE}")] * all(run.kind == "math" for run in runs)


def _inline(run: TextRun) -> PandocNode:
    match run.kind:
        case "math":
            return _math(run.content)
        case "code":
            return node("Code", [_BARE, run.content])
        case "raised":
            return node("Superscript", [node("Str", run.content)])
    return node("Str", run.content)


def _math(latex: str, display: bool = False) -> PandocNode:
    latex = re.sub(r"\\mathrm\{((?:\w|\\_)+)\}", r"\\text{\1}", _paired(latex))  # a word, not a product
    for old, new in _RESPELT.items():
        latex = latex.replace(old, new)
    return node("Math", [node("DisplayMath" if display else "InlineMath"), latex])


def _paired(latex: str) -> str:
    """Brackets become Word's own pairs, so that a power applies to all within. One that closes on
    another line becomes text."""
    tokens = re.findall(r"\\(?:left|right)[()|]?|\\[a-zA-Z]+|\\.|.", latex)
    scopes: list[list[int]] = [[]]  # in each, where the open brackets are
    for k, token in enumerate(tokens):
        if token in ("{", r"\begin") or re.fullmatch(r"\\left\W?", token):
            scopes.append([])
        elif token in ("}", r"\end") or re.fullmatch(r"\\right\W?", token):
            scopes.pop()
        elif token in ("&", r"\\"):
            scopes[-1].clear()
        elif token == ")" and scopes[-1]:
            tokens[scopes[-1].pop()], tokens[k] = r"\left(", r"\right)"
        elif token in ("(", ")"):
            scopes[-1] += [k] * (token == "(")
            tokens[k] = rf"\text{{{token}}}"
    return "".join(tokens)

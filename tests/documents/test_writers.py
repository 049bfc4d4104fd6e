"""Each format is read back by a program that did not write it."""

import io
import random
import re
import shutil
import subprocess
import zipfile
from html import unescape
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from presentation.test_typesetting import tree

import ecoepi
from ecoepi.analysis.evaluation import evaluate
from ecoepi.present.document import (
    Bullets,
    Caution,
    Document,
    Figure,
    FormulaList,
    Numeral,
    Paragraph,
    Section,
    Strong,
    Table,
)
from ecoepi.present.latex import Typesetter, lines_of, stack, symbol
from ecoepi.present.wording import Words, words
from ecoepi.present.writers import layout, markdown, pdf, tex, word
from ecoepi.present.writers.typst_math import to_typst

SAY = words()
TYPESET = Typesetter(SAY)
TEXTS = [
    r"\input{x} #1 $5 and $6 & 100% <b>bold</b> @ref",
    r'*a* _b_ `c` [d](e) ![f](g) ~h~ ^i^ &amp; | "j" -- \\ //k',
    '"); #panic("x',
    "1. wereng batang cokelat",
    "- pemangsa :smile: http://a.example",
    "(a) = laju",
    "[x] {y}",
]
EXOTIC = "é β₁ m² 🐛 中"
M, W = (
    f"{{http://schemas.openxmlformats.org/{name}}}"
    for name in ("officeDocument/2006/math", "wordprocessingml/2006/main")
)
PLACES = 7  # in which `everywhere` puts a text


def everywhere(texts):
    def places(text):
        table = Table([text], [[text], ["x"]], frozenset([1]))
        return Section(
            text, [Paragraph(text), Caution(text), Bullets([text]), table, Paragraph(Strong(text))]
        )

    return Document(texts[0], list(map(places, texts)))


def formulas(*maths):
    return Document("", [FormulaList([(math, "") for math in maths])])


def word_xml(document):
    pytest.importorskip("pypandoc")
    with zipfile.ZipFile(io.BytesIO(word.write(document, SAY, None))) as archive:
        parts = {n: ElementTree.fromstring(archive.read(n)) for n in archive.namelist() if n.endswith(".xml")}
    defined = {style.get(f"{W}styleId") for style in parts["word/styles.xml"]}
    assert {style.get(f"{W}val") for style in parts["word/document.xml"].iter(f"{W}pStyle")} <= defined
    return parts["word/document.xml"]


def run(program, *arguments, **options):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *arguments], capture_output=True, check=True, **options).stdout.decode()


def by_typst(document, folder):
    pytest.importorskip("typst")
    return pdf.write(document, SAY, None)


def by_latex(document, folder):
    def keep(name, content):
        (folder / name).write_bytes(content)
        return name

    (folder / "main.tex").write_bytes(tex.write(document, SAY, keep))
    run("pdflatex", "-halt-on-error", "-no-shell-escape", "main.tex", cwd=folder, input=b"")
    return (folder / "main.pdf").read_bytes()


def test_text_stays_text_in_word():
    paragraphs = ["".join(p.itertext()) for p in word_xml(everywhere([*TEXTS, EXOTIC])).iter(f"{W}p")]
    assert [paragraphs.count(text) for text in [*TEXTS, EXOTIC]] == [PLACES + 1] + [PLACES] * len(TEXTS)


def test_text_stays_text_in_markdown():
    written = markdown.write(everywhere([*TEXTS, EXOTIC]), SAY, None).decode()
    html = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(written)
    lines = unescape(re.sub("<.*?>", "", html)).splitlines()
    assert [lines.count(text) for text in [*TEXTS, EXOTIC]] == [PLACES + 1] + [PLACES] * len(TEXTS)
    assert not re.search(r"(?<!\\)[$@]", written)


def test_bold_markdown_runs_on_across_a_formula():
    written = markdown.write(Document("", [Paragraph(Strong(("prey (", symbol("x"), ") ")))]), SAY, None)
    assert MarkdownIt().render(written.decode()) == "<p><strong>prey ($x$)</strong></p>\n"


@pytest.mark.parametrize("typeset", [by_typst, by_latex])
def test_text_stays_text_on_paper(typeset, tmp_path):
    shown = run("pdftotext", "-raw", "-", "-", input=typeset(everywhere([*TEXTS, EXOTIC]), tmp_path))
    shown = "".join(shown.split())
    assert [shown.count(text.replace(" ", "")) for text in TEXTS] == [PLACES + 1] + [PLACES] * (
        len(TEXTS) - 1
    )


def value_of(text):
    """Of a formula in which factors stand side by side."""
    text = text.replace("−", "-").replace("×", " ").replace("⋅", " ")
    tokens = re.findall(r"\d+|\S", text)
    python = "".join(
        "*" * (before not in "(+-/^" and after not in ")+-/^") + after
        for before, after in zip(["(", *tokens], tokens, strict=False)
    )
    return eval(python.replace("^", "**"), dict(VALUES))


def from_word(node):
    parts = [from_word(child) for child in node if not child.tag.endswith("Pr")]
    match node.tag.removeprefix(M):
        case "t":
            return node.text.replace("\N{ZERO WIDTH SPACE}", "")
        case "f":
            return "(({})/({}))".format(*parts)
        case "sSup":
            return "({})^({})".format(*parts)
        case "d":
            return f"({parts[0]})"
    return " ".join(parts)


def from_typst(code):
    """Its calls are run as Python's."""
    code = re.sub(r'gap\(#.*?\)|class\("normal",""\)|"', "", code).replace("tr:", "").replace(";", ",")
    code = re.sub(r"\\u\{(\w+)\}", lambda found: f"+{chr(int(found[1], 16))!r}", code)
    code = re.sub(r"([a-z]{2,}\()", r"+\1", code)
    code = re.sub(r"(^|[(,])\+", r"\1", code)
    calls = dict.fromkeys(("stacked", "display", "lr", "upright"), lambda *parts: f" {' '.join(parts)} ")
    return eval(code, calls | {"frac": "(({})/({}))".format, "attach": "{}^({})".format})


VALUES = {"a": 0.7, "b": 1.3, "c": 0.4}
EXPRS = [tree(random.Random(seed), 4, seed % 2) for seed in range(24)]
EXPECTED = pytest.approx([float(evaluate(expr, VALUES)) for expr in EXPRS])


def test_word_equations_are_native_and_keep_their_value():
    maths = [TYPESET.math(expr) for expr in EXPRS]
    assert sum("aligned" in math.latex for math in maths) > 5
    equations = word_xml(formulas(*maths)).iter(f"{M}oMath")
    assert [value_of(from_word(equation)) for equation in equations] == EXPECTED


def test_typst_formulas_keep_their_value():
    assert [value_of(from_typst(to_typst(TYPESET.math(expr).latex))) for expr in EXPRS] == EXPECTED


def awkward():
    """Every function and accent, a formula taller than a page, and a matrix and a table wider than one."""
    model = ecoepi.parse(
        "x_hat' = piecewise(a, x_hat < 2 or t >= 1, 0) - abs(y1_prime^2) + floor(t) sqrt(exp(t))/min(a, pi)\n"
        f"y1_prime' = {' + '.join(f'{k}/(a + varkappa z_bar + z_tilde)' for k in range(2, 130))}\n"
        "parameters: a, varkappa, z_bar, z_tilde"
    )
    rates = [TYPESET.equation(symbol(f"{p.name}*"), p.rate) for p in model.populations]
    matrix = TYPESET.matrix(symbol("J"), [[model.populations[1].rate.children[0]] * 12] * 2)
    table = Table([symbol(f"x{k}") for k in range(20)], [[Numeral(f"{k}.23456e-9") for k in range(20)]])
    figure = Figure(lambda canvas: canvas.subplots().plot([0, 1]), "w" * 200)
    return Document("", [*formulas(*rates, matrix).blocks, table, figure])


@pytest.mark.parametrize("typeset", [by_typst, by_latex])
def test_everything_fits_the_page(typeset, tmp_path):
    boxes = run("pdftotext", "-bbox", "-", "-", input=typeset(awkward(), tmp_path))
    found = re.findall(r'xMax="([\d.]+)" yMax="([\d.]+)">(.*?)<', boxes)
    assert max(float(x) for x, _, _ in found) < 595.3 - 55 and max(float(y) for _, y, _ in found) < 825
    shown = "".join(text for _, _, text in found)
    assert "129" in shown and all(f"{k}.23456" in shown for k in range(20))


def test_word_leaves_no_formula_as_latex():
    body = word_xml(awkward())
    assert "\\" not in "".join(body.itertext()) and len(list(body.iter(f"{W}drawing"))) == 1
    assert all(sum(int(c.get(f"{W}w")) for c in grid) <= 9638 for grid in body.iter(f"{W}tblGrid"))


def test_only_a_whole_stack_is_taken_apart():
    inner = rf"\frac{{{stack(['a', '+ b'])}}}{{c}}"
    assert lines_of(stack([inner, "+ d"])) == [inner, "+ d"]
    side_by_side = f"{stack(['a', 'b'])} + {stack(['c', 'd'])}"
    assert lines_of(side_by_side) == [side_by_side]


def test_the_words_and_the_decimal_sign_are_the_languages():
    say = Words(
        {
            "language": {"code": "id", "name": "Indonesia", "decimal": ","},
            "page": {"no-figure": "Gagal: {error}"},
        }
    )
    half = Typesetter(say).math(ecoepi.parse("x' = 0.5 x").populations[0].rate)
    document = Document("", [Paragraph(half), Figure(lambda canvas: 1 / 0, "")])
    formula, failure = (element.runs[0].content for element in layout.laid_out(document, say, "png"))
    assert formula == "0{,}5 x" and failure.startswith("Gagal: ")

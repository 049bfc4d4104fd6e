import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path
from threading import Barrier

import pytest
from matplotlib import pyplot
from presentation.terminal_runs import run
from presentation.test_report import Page
from test_manual import snippets
from typer.main import get_command

import ecoepi
from ecoepi.cli.app import app
from ecoepi.model.errors import InputError
from ecoepi.present.document import plain
from ecoepi.present.latex import Typesetter
from ecoepi.present.relabelling import relabelled
from ecoepi.present.wording import speak, words

SAY = words("id")
ENGLISH = re.compile(r"\b(the|and|is|are|of|with|at|for|no|stable|unstable|prey|time|Figure)\b")
# Its one stable point is (d/b, 1 - d/b) = (0.25, 0.75).
MODEL = """x' = x (1 - x) - x y  # prey
y' = b x y - 0.5 y  # ikan gabus
b = 2
x(0) = 0.5
y(0) = 0.5
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.eco").write_text(MODEL, encoding="utf-8")
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def said(*arguments):
    done = run(*arguments, "--lang", "id")
    return " ".join((done.out + done.err).split())


def test_every_verb_takes_the_language():
    verbs = get_command(app).commands.values()
    assert {any("--lang" in option.opts for option in verb.params) for verb in verbs} == {True}


def test_a_summary_is_in_indonesian_and_the_language_ends_with_the_command():
    text = said("equilibria", "m.eco")
    assert "Terdapat tepat 3 titik kesetimbangan. Terbukti tidak ada yang lain." in text
    assert "mangsa (x) dan ikan gabus (y) hidup berdampingan" in text.lower()
    assert "(0,25; 0,75)" in text
    assert not ENGLISH.search(text)
    assert words().code == "en"


def test_an_unknown_language_is_refused_before_anything_is_written():
    done = run("simulate", "m.eco", "--lang", "../en", "-o", "run.csv")
    assert done.code == 2
    assert "id (Bahasa Indonesia)" in done.err
    with pytest.raises(InputError, match="no language `ID`"):
        ecoepi.save(ecoepi.load("m.eco"), "run.html", lang="ID")
    assert [path.name for path in Path().iterdir()] == ["m.eco"]


def test_threads_keep_their_own_languages():
    both = Barrier(2)

    def heading(language):
        speak(language)
        both.wait(10)
        return words().plain("head.stability")

    with ThreadPoolExecutor(2) as pool:
        answers = [pool.submit(copy_context().run, heading, language) for language in ("en", "id")]
    assert [answer.result() for answer in answers] == ["Stability", "Kestabilan"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("equilibria", "c.eco", "--json"),
        ("check", "c.eco", "--json"),
        ("convert", "c.eco", "--to", "latex"),
        ("convert", "c.eco", "--to", "eco"),
        ("examples", "--json"),
    ],
)
def test_data_are_the_same_in_every_language(arguments):
    Path("c.eco").write_text(MODEL + "point E = (0.25, 0.75)\nclaim one: E.x = 0.3\n", encoding="utf-8")
    english = run(*arguments).out
    assert len(english) > 50
    assert run(*arguments, "--lang", "id").out == english


def test_a_sheet_keeps_its_headings_and_points():
    run("simulate", "m.eco", "--until", 1, "--lang", "id", "-o", "run.csv")
    head, first = Path("run.csv").read_text(encoding="utf-8").splitlines()[:2]
    assert head == "t,x,y"
    assert list(map(float, first.split(","))) == [0, 0.5, 0.5]


def test_a_comma_never_both_parts_numbers_and_marks_decimals():
    assert plain(SAY.series(map(SAY.number, (1, 5, 0.5)))) == "1; 5; 0,5"
    assert plain(SAY.listed(map(SAY.number, (1.5, 2, 3)))) == "1,5; 2; dan 3"
    assert [plain(SAY.listed("xyz"[:n])) for n in (2, 3)] == ["x dan y", "x, y, dan z"]
    formula = Typesetter(SAY).math(ecoepi.parse("x' = min(0.5, 2, x)").populations[0].rate)
    assert formula.plain == "min(0,5; 2; x)"
    assert formula.latex.replace(" ", "") == r"\min(0{,}5;2;x)"


def test_figures_have_the_language_and_leave_the_result_as_it_was():
    result = ecoepi.simulate(ecoepi.load("m.eco"), until=1)
    figure = ecoepi.plot(result, lang="id")
    figure.canvas.draw()
    texts = {text.get_text() for text in figure.findobj(pyplot.Text)}
    assert {"waktu t", "mangsa (x)", "ikan gabus (y)"} <= texts
    assert any(re.fullmatch(r"0,\d+", text) for text in texts)
    assert not any(re.search(r"\d\.\d", text) for text in texts)
    assert result.model.populations[0].label == "prey"
    diagram = ecoepi.plot(result.model, lang="id")
    assert any("0,5" in text.get_text() for text in diagram.findobj(pyplot.Text))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["m.eco", "--set", "zz=1"], "galat: Model tidak memiliki parameter `zz`."),
        (["m.eco", "--scenario", "point"], "Model tidak memiliki skenario `point`."),
        (["absent.eco"], "Tidak ada berkas maupun contoh dengan nama itu."),
        (["bad.eco"], "bad.eco:1:6: galat: `(` ini tidak pernah ditutup."),
    ],
)
def test_errors_are_in_indonesian(arguments, expected):
    Path("bad.eco").write_text("x' = (1 - x", encoding="utf-8")
    text = said("equilibria", *arguments)
    assert expected in text
    assert not ENGLISH.search(text)


def test_an_error_that_is_not_translated_stays_in_english():
    error = InputError("`{name}` is odd.", "Keep one of them.", name="{x}")
    assert SAY.explained(error) == ("`{x}` is odd.", "Pertahankan salah satu saja.")


def test_only_a_proof_is_called_proved():
    english = words("en").messages
    for key in SAY.messages.keys() & english:
        text = SAY.messages[key]
        if re.search(r"(?<!belum )(?<!tidak )terbukti", text.lower()):
            assert re.search(r"prove|provably|proof|shown", english[key].lower()), key
        if re.search(r"\bproved\b", english[key].lower()):
            assert "bukti" in text.lower(), key
        if "undecided" in english[key].lower():
            assert "belum terputuskan" in text.lower(), key


def test_the_quick_start_works_and_its_report_has_no_english():
    Path("hama.eco").write_text(snippets("docs/mulai.md", "eco")[0], encoding="utf-8")
    done = [run(*shlex.split(line)[1:]) for line in snippets("docs/mulai.md", "sh")[0].splitlines()]
    assert {each.code for each in done} == {0}
    # I = d/(q p), S = K - I (1 + beta K/r), P = (beta S - m)/p
    assert "(7; 0,5; 6,25)" in " ".join(done[0].out.split())
    exec(snippets("docs/mulai.md", "python")[0], {})
    written = {"simulasi.png", "bifurkasi.png", "laporan.html", "kesetimbangan.html"}
    assert written <= {path.name for path in Path().iterdir()}
    html = Path("laporan.html").read_text(encoding="utf-8")
    page = Page(re.sub(r"<(style|script)>.*?</\1>", "", html, flags=re.DOTALL))
    assert ("lang", "id") in page.attributes
    assert "stabil asimtotik lokal" in page.text
    assert ENGLISH.findall(page.text + "".join(each.out for each in done)) == []


def test_a_translated_report_keeps_its_proof_of_global_stability():
    report = ecoepi.analyze(ecoepi.load("seir"), scenario="controlled")  # R0 < 1, so the disease dies out
    assert relabelled(report, words("id")).scenarios[0].verdict == "proved"

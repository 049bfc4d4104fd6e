import errno
import io
import os
import re
import sys
import zipfile
from pathlib import Path

import pytest
from presentation.terminal_runs import run

import ecoepi
from ecoepi.present.encoding import download
from ecoepi.present.wording import words

FISH = "x' = r x (1 - x)  # ikan\nr = 1\nx(0) = 0.1\nuntil: 5"
RUN = ecoepi.simulate(ecoepi.parse(FISH))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fish.eco").write_text(FISH)


def files():
    return {path.as_posix(): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def figures(document):
    return re.findall(r"[\w-]+/figure[\w-]+\.\w+", Path(document).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("ending", "library", "mark"), [("docx", "pypandoc", b"word/"), ("pdf", "typst", b"Typst")]
)
def test_the_report_needs_its_extra_and_says_so_before_computing(ending, library, mark, monkeypatch):
    pytest.importorskip(library)
    assert run("analyze", "fish.eco", "-o", f"report.{ending}").code == 0
    assert mark in Path(f"report.{ending}").read_bytes() and len(files()) == 2
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.setattr("ecoepi.overview.run.analyze", pytest.fail)
    done = run("analyze", "fish.eco", "-o", f"other.{ending}")
    assert done.code == 2 and "[documents]" in done.err
    assert "pip install pypandoc-binary typst" in done.err


@pytest.mark.parametrize(("ending", "start"), [("tex", b"%PDF"), ("md", b"\x89PNG")])
def test_text_formats_need_no_extra_and_refer_to_their_figures(ending, start, monkeypatch):
    for library in ("pypandoc", "typst"):
        monkeypatch.setitem(sys.modules, library, None)
    name = f"my résumé #1 (50%).{ending}"
    assert run("simulate", "fish.eco", "-o", name).code == 0
    (figure,) = figures(name)
    assert figure.startswith("my-resume-1-50-figures/") and Path(figure).read_bytes().startswith(start)


def test_figures_replace_no_file_and_are_not_written_twice():
    Path("run-figures").write_text("mine")
    Path("run-figures-2").mkdir()
    Path("run-figures-2/figure-1.pdf").write_text("mine too")
    before = files()
    ecoepi.save(RUN, "run.tex")
    after = files()
    assert before.items() <= after.items() and figures("run.tex") == ["run-figures-2/figure-1-2.pdf"]
    ecoepi.save(RUN, "run.tex")
    assert files() == after


@pytest.mark.parametrize("fault", [PermissionError, KeyboardInterrupt])
def test_a_failure_leaves_everything_as_it_was(fault, monkeypatch):
    def replace(*_):
        raise fault

    Path("run.tex").write_text("old")
    before = files()
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises((ecoepi.InputError, KeyboardInterrupt)):
        ecoepi.save(RUN, "run.tex")
    assert files() == before


def test_a_pandoc_that_cannot_start_is_explained(monkeypatch):
    monkeypatch.setattr(pytest.importorskip("pypandoc"), "get_pandoc_path", lambda: "./absent")
    done = run("formulas", "fish.eco", "-o", "out.docx")
    assert done.code == 3 and "pandoc failed" in done.err and os.listdir() == ["fish.eco"]


def test_a_full_temporary_folder_is_named_and_typst_is_not_blamed(monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    pytest.importorskip("typst")
    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(ecoepi.InputError, match="temporary files") as caught:
        ecoepi.save(ecoepi.formulas(RUN.model), "formulas.pdf")
    assert "TMPDIR" in caught.value.remedy and os.listdir() == ["fish.eco"]


def test_a_download_holds_what_saving_writes():
    name, content = download(RUN, ".tex", words(), "../run")
    assert name == "run.zip" and os.listdir() == ["fish.eco"]
    ecoepi.save(RUN, "run.tex")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert {n: archive.read(n) for n in archive.namelist()} == {
            n: Path(n).read_bytes() for n in ("run.tex", *figures("run.tex"))
        }
    assert download(RUN, ".json", words(), "run") == ("run.json", f"{ecoepi.to_json(RUN)}\n".encode())
    with pytest.raises(ecoepi.InputError, match=r"\.docx"):
        download(RUN, ".doc", words(), "run")

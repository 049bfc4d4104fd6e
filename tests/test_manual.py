"""The README and the tutorial say what the product does."""

import re
import shlex
from pathlib import Path

import pytest
from presentation.terminal_runs import run

import ecoepi

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_readme_shows_real_output():
    Path("aphids.eco").write_text(snippets("README.md", "eco")[0], encoding="utf-8")
    command, shown = snippets("README.md", "console")[0].split("\n", 1)
    printed = " ".join(run(*shlex.split(command)[2:]).out.split())
    for stretch in shown.split("..."):
        assert " ".join(stretch.split()) in printed


def test_the_tutorial_runs_and_its_advice_is_the_one_worked_by_hand():
    Path("farm.eco").write_text(snippets("docs/tutorial.md", "eco")[0], encoding="utf-8")
    commands = "".join(snippets("docs/tutorial.md", "sh")).splitlines()
    assert {command: run(*shlex.split(command)[1:]).code for command in commands} == dict.fromkeys(
        commands, 0
    )
    assert re.search(
        r'"to": 0\.(1|09999999\d*|10000000\d*),', ecoepi.to_json(ecoepi.advise(ecoepi.load("farm.eco"), "u"))
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+\.(?:md|png|ipynb|py|eco|csv))[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []

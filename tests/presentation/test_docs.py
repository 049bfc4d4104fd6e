import re
import shlex
from pathlib import Path

import pytest
from presentation.terminal_runs import run

DOCS = Path(__file__).parents[2] / "docs"


def snippet(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_commands_shown_work():
    assert {run(*shlex.split(line)[1:]).code for line in snippet("commands.md", "sh").splitlines()} == {0}
    assert {path.name for path in Path().iterdir()} == {"infected-pest.html", "run.csv", "my-model.eco"}


def test_the_python_shown_works():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    exec(snippet("python.md", "python"), {})
    pyplot.close("all")
    assert {path.name for path in Path().iterdir()} == {"run.png", "report.html"}

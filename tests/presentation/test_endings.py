"""What `-o` writes, as the help tells it."""

import re

import pytest
from presentation.terminal_runs import run

from ecoepi.present.encoding import formats
from ecoepi.verbs import VERBS


@pytest.mark.parametrize("verb", [name for name, verb in VERBS.items() if verb.result])
def test_the_help_lists_every_ending(verb):
    assert set(formats(VERBS[verb].result)) <= set(re.findall(r"\.[a-z]+", run(verb, "--help").out))


def test_a_sweep_of_three_names_gives_documents_but_no_picture(tmp_path):
    sweep = ["sweep", "rosenzweig-macarthur", "--until", 1]
    sweep += [part for name in ("K", "m", "x(0)") for part in ("--vary", f"{name}=1:2:2")]
    assert run(*sweep, "-o", tmp_path / "grid.png").code == 2
    assert run(*sweep, "-o", tmp_path / "grid.md").code == 0
    assert "8 runs" in (tmp_path / "grid.md").read_text(encoding="utf-8")

import csv
import json
import re
import shlex
from pathlib import Path

import pytest
from presentation.terminal_runs import run

DOCS = Path(__file__).parents[2] / "docs"
LOGISTIC = "x' = r x (1 - x/K) - h x\nr = 1\nK = 2\nh = 0.5\npoint O = (0)\npoint E = {x}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def checked(claims, *flags):
    Path("m.eco").write_text(LOGISTIC + claims, encoding="utf-8")
    return run("check", "m.eco", *flags)


@pytest.mark.parametrize(
    ("claims", "code"),
    [
        ("claim a: E is stable", 0),
        ("claim a: O is stable if r <= h", 4),
        ("claim a: O is stable if r <= h\nclaim b: E exists", 1),
    ],
)
def test_exit_codes(claims, code):
    assert checked(claims).code == code


@pytest.mark.parametrize(
    ("claim", "place"), [("claim a: F is stable", "7:10"), ("claim a: E is stabel", "7:15")]
)
def test_a_bad_claim_gets_its_line_and_column(claim, place):
    done = checked(claim)
    assert done.code == 2 and f"m.eco:{place}" in done.err


def test_the_arguments_of_a_counterexample_reproduce_it():
    (claim,) = json.loads(checked("claim a: O is unstable", "--json").out)["claims"]
    assert claim["counterexample"]["h"] > claim["counterexample"]["r"]
    found = json.loads(run("equilibria", "m.eco", "--json", *claim["arguments"]).out)
    assert [point["stability"] for point in found["equilibria"]] == ["stable"]


def test_a_correction_can_be_claimed():
    (claim,) = json.loads(checked("claim a: E.x = K (1 + h/r)", "--json").out)["claims"]
    assert checked(f"claim a: E.x = {claim['correction']}").code == 0


def test_files():
    checked("claim a: E exists\nclaim b: solutions are bounded", "-o", "c.csv")
    rows = csv.DictReader(Path("c.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["verdict"] for row in rows] == ["refuted", "proved"]
    checked("claim a: E exists if r < h", "-o", "c.html")
    assert "exists if <math" in Path("c.html").read_text(encoding="utf-8")


def test_the_manual_shows_a_real_run():
    page = (DOCS / "claims.md").read_text(encoding="utf-8")
    model, shown = re.findall(r"```(?:eco|text)\n(.*?)```", page, re.DOTALL)[:2]
    Path("harvest.eco").write_text(model, encoding="utf-8")
    assert run("check", "harvest.eco").out.split() == shown.split()


@pytest.mark.parametrize(
    "section",
    (DOCS / "gallery.md").read_text(encoding="utf-8").split("\n## ")[1:],
    ids=lambda s: s.split()[0],
)
def test_the_gallery_lists_the_verdicts_of_its_commands(section):
    done = run(*shlex.split(re.search(r"```sh\n(.*?)\n", section)[1])[1:], "--json", "--time-limit", "200")
    listed = {
        label: verdict
        for labels, verdict in re.findall(r"^\| (`.*?`) \| (proved|refuted) \|", section, re.MULTILINE)
        for label in re.findall(r"`(\w+)`", labels)
    }
    assert {claim["label"]: claim["verdict"] for claim in json.loads(done.out)["claims"]} == listed


def test_a_long_claim_is_shown_whole():
    table = checked("claim a: E is stable if r > h + 0.001 and K > 0.002 and r K > 0.003 and h > 0.004").out
    assert "0.004" in table and "..." not in table


@pytest.mark.parametrize(
    ("claim", "printed"),
    [
        ("E is stable iff r > h and K > 0", "$E$ is stable if and only if $r > h$ and $K > 0$"),
        ("E.x = K (1 - h/r)", r"at $E$, $x^{\ast} = K \left(1 - \frac{h}{r}\right)$"),
        ("O has eigenvalue r - h at h = 2", "$O$ has the eigenvalue $r - h$, with $h$ = $2$"),
        ("O.jacobian[x, x] = r - h", "in row $x$ and column $x$ is $r - h$"),
        ("O has characteristic polynomial z - r + h in z", "polynomial $z - r + h$ in $z$"),
        ("bifurcation at h = 1.000", "bifurcation at $h$ = 1.000"),
        ("O is unstable if E.x > 0", "O is unstable if E.x"),
    ],
)
def test_documents_typeset_claims(claim, printed):
    checked(f"claim a: {claim}", "-o", "c.md")
    assert "".join(printed.split()) in "".join(Path("c.md").read_text(encoding="utf-8").split())

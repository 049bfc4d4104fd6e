import csv
import json
from pathlib import Path
from typing import get_args

import pytest
from matplotlib.figure import Figure
from presentation.terminal_runs import run

import ecoepi
from ecoepi.analysis.bifurcation import result
from ecoepi.analysis.bifurcation.cycles import result as cycles
from ecoepi.analysis.bifurcation.request import bifurcate
from ecoepi.present.sections.bifurcations import drawing
from ecoepi.present.wording import words

ROOT = Path(__file__).parents[2]
MODELS = ROOT / "tests" / "models"
ENRICHED = "x' = x (1 - x/K) - x y/(1 + x)\ny' = y (2 x/(1 + x) - 1)\nK = 1 in [0.5, 5]"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("enriched.eco").write_text(ENRICHED, encoding="utf-8")


def flowed(text):
    return " ".join(text.split())


def test_regimes_in_words():
    text = flowed(run("bifurcate", "enriched.eco", "--vary", "K").out)
    assert "It is proved that no branch" in text and "Above this value y can invade x. It is forward." in text
    assert "K from 1 to 3: x and y coexist. - K from 3 to 5: x and y coexist, in a cycle." in text


def test_bistability_and_hysteresis_are_named():
    text = flowed(run("bifurcate", MODELS / "budworm.eco", "--vary", "r=0,1:1").out)
    assert "r from 0.384 to 0.5595: bistability" in text and "hysteresis between 0.384 and 0.5595" in text


def test_json_and_csv_hold_the_same_branches():
    done = run("bifurcate", "enriched.eco", "--vary", "K=1/2:4", "--json", "-o", "rows.csv")
    data = json.loads(done.out)
    assert data["complete"] and [(r["from"], r["to"]) for r in data["regimes"]] == [(0.5, 1), (1, 3), (3, 4)]
    assert data["vary"] == [{"name": "K", "from": 0.5, "to": 4, "log": False}]
    hopf = data["points"][1]
    assert (hopf["kind"], hopf["parameters"], hopf["criticality"]) == ("hopf", {"K": 3}, "supercritical")
    assert hopf["state"] == pytest.approx({"x": 1, "y": 4 / 3}) and hopf["frequency"] == pytest.approx(
        3**-0.5
    )
    rows = list(csv.DictReader(Path("rows.csv").read_text(encoding="ascii").splitlines()))
    values = [
        value
        for branch in data["branches"]
        for part in branch["segments"]
        for value in part["parameters"]["K"]
    ]
    assert [float(row["K"]) for row in rows if row["row.kind"] == "equilibrium"] == values
    peaks = [float(row["x"]) for row in rows if row["row.kind"] == "cycle-max"]
    assert peaks == data["cycle_branches"][0]["max"]["x"]


def test_the_figure_is_solid_where_stable():
    figure = Figure()
    drawing(bifurcate(ecoepi.parse(ENRICHED), {"K": (0.5, 5, "log")}, cycles=False), words())(figure)
    predator = figure.axes[1]
    spans = {
        (*line.get_xdata()[[0, -1]], line.get_linestyle())
        for line in predator.lines
        if max(line.get_ydata()) > 1
    }
    assert {(1, 3, "-"), (3, 5, "--")} <= spans and predator.get_xscale() == "log"
    assert {text.get_text() for text in predator.texts} == {"T1", "H1"}


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("enriched.eco --vary k=1:2", "Did you mean `K`?"),
        ("enriched.eco --vary x=1:2", "is a population"),
        ("enriched.eco --vary x(0)=1:2", "starting value"),
        ("enriched.eco --vary K=2:2", "is empty"),
        ("enriched.eco --vary K=3:1", "is empty"),
        ("enriched.eco --vary K=1", "does not give a parameter and a range"),
        ("enriched.eco --vary K=1:2:9", "K=LO:HI[:log]"),
        ("enriched.eco --vary K=1:inf", "not a finite number"),
        ("enriched.eco --vary K --vary K=1:2", "varied twice"),
        ("enriched.eco --vary K=0:2:log", "above zero"),
        ("two-predators --vary psi", "needs a range"),
        ("two-predators --vary psi=0:1 --vary u=0:1 --vary ell=0:1", "or two different ones"),
    ],
)
def test_bad_requests_are_explained(arguments, told):
    done = run("bifurcate", *arguments.split())
    assert done.code == 2 and told in flowed(done.err)


def test_a_forced_model_is_refused():
    with pytest.raises(ecoepi.InputError, match="depend on time"):
        bifurcate(ecoepi.parse("x' = a sin(t) - x\na = 1"), {"a": (0, 1)})


def test_each_code_has_words():
    kinds = get_args(result.PointKind) + get_args(cycles.CyclePointKind)
    quiet = {
        "range",
        "hopf",
        "closed",
        "period-doubling",
        "cycle-transcritical",
    }  # a listed point, or the axis, ends these
    wanted = [
        *(f"{table}.{kind}" for table in ("kind", "label") for kind in kinds),
        *(f"meaning.{kind}" for kind in kinds if kind != "hopf"),
        *(f"criticality.{code}" for code in get_args(result.Criticality)),
        *(f"invasion.{code}" for code in get_args(result.Direction)),
        *(f"doubt.{code}" for code in get_args(result.Doubt) if code != "continuum"),
        *(f"ending.{code}" for code in get_args(cycles.Ending) if code not in quiet),
    ]
    assert [key for key in wanted if f"bifurcations.{key}" not in words().messages] == []


def test_each_of_two_ranges_has_its_own_kind_of_axis():
    model = ecoepi.parse("x' = x (a - b - x)\na = 1\nb = 1")
    found = bifurcate(model, {"a": (0.1, 2, "log"), "b": (0.1, 1)})
    assert [axis.log for axis in found.vary] == [True, False]


def test_an_undefined_origin_is_told_in_words():
    Path("leslie.eco").write_text("x' = x (1 - x - y)\ny' = y (1 - h y/x)\nh = 1", encoding="utf-8")
    told = flowed(run("bifurcate", "leslie.eco", "--vary", "h=1:2").out)
    assert "undefined where all populations are absent" in told and "{none}" not in told

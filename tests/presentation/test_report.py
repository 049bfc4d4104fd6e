import json
import re
from collections import Counter
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest

import ecoepi
from ecoepi.present.data import to_csv

MODELS = Path(__file__).parents[1] / "models"
SIS = "S' = 1 - S - b S I + I  # healthy hosts\nI' = b S I - 2 I  # sick hosts\ninfected: I\nb = 4\n"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.attributes, self.text = html, Counter(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report(tmp_path):
    def write(model):
        ecoepi.save(ecoepi.analyze(model, time_limit=3000), tmp_path / "report.html")
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return write


def summary(text):
    return " ".join(repr(ecoepi.analyze(ecoepi.parse(text), time_limit=3000)).split())


def test_the_report_has_its_parts_in_order_and_needs_no_other_file(report):
    page = report(ecoepi.parse(SIS + "scenario mild: b = 1"))
    titles = [
        "Outcome",
        "The model",
        "Non-negativity and boundedness",
        "Formulas",
        "Base values",
        "Scenario mild",
        "Sensitivity",
        "Methods, and what is proved",
    ]
    assert re.findall("<h2>(.*?)</h2>", page.html) == titles
    assert page.tags["svg"] == 6 and page.tags["math"] and r"\frac{dS}{dt} = 1 - S - b S I + I" in page.text
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    links = [value for name, value in page.attributes if name in ("src", "href", "xlink:href")]
    assert {*links, *re.findall(r"url\((.*?)\)", page.html)} <= {f"#{each}" for each in ids}


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (SIS, ["The disease persists", "E1 = (0.5, 0.5) is globally stable", "R0 = 2 is above 1"]),
        (SIS.replace("b = 4", "b = 1"), ["The disease dies out, leaving only healthy hosts (S)"]),
        (SIS.replace("b = 4", "b = 2.00001"), ["R0 = 1.00001 is above"]),
        (
            "x' = x (x - 1)(3 - x)",
            ["depends on the start: 2 equilibria", "the population dies out", "persists"],
        ),
        (
            "x' = x (1 - x/9) - x y/(1 + x)\ny' = y (x/(1 + x) - 1/2)",
            ["No equilibrium is stable", "oscillating"],
        ),
        ("x' = x - x y\ny' = x y - y", ["No equilibrium is shown to be stable", "non-hyperbolic"]),
        ("x' = x^2 - x\nx(0) = 2", ["depends on the start", "blows up at t = 0.693"]),
        ("x' = x (2 + sin(t) - x)", ["depend on time", "own period, 6.28319"]),
        ("x' = r x\nparameters: r", ["No value is given for r"]),
        ("v' = -v\nsigned: v", ["comes to rest"]),
    ],
)
def test_the_outcome_in_words(model, said):
    text = summary(model)
    assert all(words in text for words in said), text


def test_an_incomplete_search_is_not_called_proved():

    text = " ".join(repr(replace(ecoepi.equilibria(ecoepi.parse(SIS)), complete=False)).split())
    assert "proved" not in text and "the only stable" not in text and "may be other equilibria" in text


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("closed-sir", "continuum of equilibria"),
        ("ratio-dependent", "0/0"),
        ("seir-country", "gives no start"),
        ("spray-and-release", "has pulses"),
        ("budworm", "Phase line"),
    ],
)
def test_special_models_are_explained(report, name, said):
    page = report(ecoepi.load(MODELS / f"{name}.eco"))
    assert said in page.text and "unexpectedly" not in page.text and "could not be drawn" not in page.text


def test_a_part_that_fails_does_not_sink_the_others(report, monkeypatch):
    monkeypatch.setattr("ecoepi.overview.run.formulas_within", lambda *_, **__: 1 / 0)
    page = report(ecoepi.parse(SIS))
    assert "formulas could not be worked out" in page.text and "The disease persists" in page.text


def test_a_users_text_stays_text(report):
    hostile = r"</svg><script>a()</script> [bold]$\frac$ {x}"
    model = ecoepi.parse(
        f"title: {hostile}\nsource: {hostile}\nx' = r x (1 - x)  # $\\bad$<i>\nr = 1  # {hostile}"
    )
    page = report(model)
    assert page.tags["script"] == 1 and not page.tags["i"] and page.text.count(hostile) == 4
    assert r"$\bad$<i>" in page.text and hostile in repr(model)


def test_control_characters_never_reach_a_terminal():

    model = replace(ecoepi.parse(SIS), title="a\x1b[2Jb\u202ec\x9b")
    assert repr(model).splitlines()[0] == "a[2Jbc"
    assert json.loads(ecoepi.to_json(model))["title"] == model.title


def test_a_spreadsheet_runs_no_text():
    assert to_csv((["=A1", "x"], [["@a", -1.5]])).split() == ["'=A1,x", "'@a,-1.5"]


def test_every_public_name_loads_and_every_result_shows():
    from matplotlib import pyplot

    assert all(getattr(ecoepi, name) for name in ecoepi.__all__)
    model = ecoepi.parse(SIS + "S(0) = 1\nI(0) = 0.1")
    found, run = ecoepi.equilibria(model), ecoepi.simulate(model, until=5)
    for result in (model, found, run, ecoepi.formulas(model)):
        assert repr(result).startswith("model") and Page(result._repr_html_()).tags["math"]
    pyplot.switch_backend("agg")
    assert [line.get_ydata()[-1] for line in ecoepi.plot(run).axes[0].lines] == list(run.final.values())
    marks = [
        line.get_xydata().tolist() for line in ecoepi.plot(found).axes[0].lines if line.get_marker() == "o"
    ]
    assert marks == [[[1, 0]], [[0.5, 0.5]]]
    pyplot.close("all")


def test_only_the_first_scenarios_get_figures():
    scenarios = "".join(f"\nscenario s{k}: r = {k + 2}" for k in range(9))
    html = ecoepi.analyze(ecoepi.parse(f"x' = r - x\nr = 1\nx(0) = 0{scenarios}"))._repr_html_()
    assert html.count("For the figures of this scenario") == 2
    assert "<figure" not in html[html.index("For the figures of this scenario") :]

"""The report of `analyze` agrees with its own chapters, and with the other commands."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from presentation.terminal_runs import run

import ecoepi
from ecoepi.analysis.bifurcation.result import DiagramCaveat
from ecoepi.overview.result import Analysis
from ecoepi.present.views import warnings
from ecoepi.present.wording import words

LITERATURE = Path(__file__).parents[1] / "models" / "literature"


def parse(text):
    return ecoepi.parse(text.replace("; ", "\n"))


def told(result):
    return " ".join(repr(result).split())


def warned(result):
    say = words()
    return " ".join(say.plain("error.warning", warning=each) for each in warnings(result, say))


def test_the_outcome_names_each_value_at_which_the_diagram_changes_regime():
    model = ecoepi.load(LITERATURE / "holling4.eco")
    analysis = Analysis(model, None, (), (), {}, bifurcations=(ecoepi.bifurcate(model, "h"),))
    listed = re.search(r"where h passes (.*?)\.( |$)", told(analysis))[1]
    ends = [regime.low for regime in analysis.bifurcations[0].regimes[1:]]
    assert [*map(float, re.findall(r"[\d.]+", listed))] == pytest.approx(ends, rel=1e-3)
    assert "2.408" in listed
    steady = replace(analysis, bifurcations=(ecoepi.bifurcate(model, "h", cycles=False),))
    assert "passes 2.44 and 4.433. Cycles were not followed" in told(steady)


def test_a_control_without_a_value_is_held_at_its_lower_bound():
    analysis = ecoepi.analyze(
        parse("x' = x (1 - x) - u x; x(0) = 1; m = 0.25; control: u in [m, 1]; scenario hard: u = 0.5")
    )
    sizes = [max(p.state["x"] for p in case.equilibria.equilibria) for case in analysis.scenarios]
    assert sizes == pytest.approx([0.75, 0.5])
    assert told(analysis).count("lower bound") == 1 and "u = 0.25" in told(analysis)


def test_a_bound_without_a_value_is_reported():
    analysis = ecoepi.analyze(parse("x' = x (1 - x) - u x; parameters: m; control: u in [m, 1]"))
    assert "values" in analysis.scenarios[0].failures


@pytest.mark.parametrize("name", ["pulsed", "seasonal"])
def test_pulses_and_seasons_are_no_cause_for_a_warning(name):
    done = run("analyze", LITERATURE / f"{name}.eco", "--json")
    assert done.code == 0 and '"periodic": {' in done.out and "equilibri" not in done.err


def test_the_warnings_of_chapters_reach_the_outcome():
    analysis = ecoepi.analyze(
        parse("x' = x (r - x); r = 1 in [0.5, 2]; point E = {x}; claim idle: E is stable if r < 0"),
        time_limit=3000,
    )
    narrowed = replace(analysis.bifurcations[0], warnings=(DiagramCaveat("narrowed"),))
    analysis = replace(analysis, bifurcations=(narrowed,))
    for text in (warned(analysis), told(analysis)):
        assert "As r varies: " in text and "idle can never hold" in text


def test_points_have_the_same_names_in_each_command():
    """The first predator cannot live on the prey at these values, so its face is empty."""
    model = parse(
        "x' = x (1 - x - y - z); y' = y (x - a - y); z' = z (x - b - z); a = 2; b = 0.5; "
        "x(0) = 1; y(0) = 1; z(0) = 1"
    )
    names = [
        re.search(r"(E\d+) = \(0.75, 0, 0.25\)", told(verb(model)))[1]
        for verb in (ecoepi.equilibria, ecoepi.analyze)
    ]
    assert names == ["E3", "E3"]

"""The outcome and the list of what is proved say no more, and no less, than theory allows."""

import math
import re
from dataclasses import replace

import pytest

import ecoepi
from ecoepi.present.document import Section, plain
from ecoepi.present.views import document, warnings
from ecoepi.present.wording import words

SIR = "S' = 2 - 0.1 S - 0.1 S I; I' = 0.1 S I - 0.7 I; infected: I"
ENRICHED = "x' = x (1 - x/K) - x y/(1 + x); y' = y (x/(1 + x) - 1/2); K = 9; scenario poor: K = 2"


def analyzed(text):
    return ecoepi.analyze(ecoepi.parse(text.replace("; ", "\n")), time_limit=3000)


def told(analysis):
    return " ".join(repr(analysis).split())


def chapters(analysis):
    return {plain(each.title): each.blocks for each in document(analysis, words(), "html").blocks}


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (
            "S' = I - S I; I' = S I - I; S(0) = 2; I(0) = 1; infected: I",
            "for starts with S + I = 3, which is conserved",
        ),
        ("x' = x (1 - x) (2 - x); assume: x < 1.5", "Only states with x < 1.5 are considered"),
        (f"{SIR}; S(0) = 3; I(0) = 0", "which is unstable. I starts at zero"),
        (f"{SIR}; C' = 0.1 S I; S(0) = 3; I(0) = 1; C(0) = 0", "leaves aside C"),
        ("x' = x (x - 1) (3 - x)", "start was chosen by ecoepi"),
        ("x' = (x - 1) (3 - x); x(0) = 4", "From some starts, a population is driven below zero"),
        ("x' = x (1 - x + y^2/10); y' = y (1 - y + x^2/10)", "a stable equilibrium and growth without bound"),
        ("x' = r x (1 - x); parameters: r", "E1 is locally stable wherever it exists. E0 is never stable"),
    ],
)
def test_the_outcome_states_its_reach(model, said):
    assert said in told(analyzed(model))


def test_a_local_outcome_is_no_headline_when_the_run_goes_elsewhere():
    text = told(analyzed("x' = (x - 1) (3 - x); x(0) = 0.5"))
    assert re.search(
        r"depends on the start: .* below zero were found. Near \w+ = 3, the only stable equilibrium, the pop",
        text,
    )


def test_a_proof_for_all_starts_leaves_no_warning_of_a_singular_state():
    analysis = analyzed("x' = x (1 - x) - x y/(x + y); y' = y (x/(x + y) - 3/4)")
    assert "orbits may also approach" in told(analysis)
    (case,) = analysis.scenarios
    proved = replace(case.behaviour, stability=replace(case.behaviour.stability, verdict="proved"))
    assert "may also approach" not in told(replace(analysis, scenarios=(replace(case, behaviour=proved),)))


def test_coexistence_through_deep_troughs_is_said():
    """On an orbit of Lotka and Volterra's model x - ln x + y - ln y is constant."""
    text = told(analyzed("x' = x - x y; y' = x y - y; x(0) = 30; y(0) = 1; until: 300"))
    lowest = float(re.search(r"falls as low as (\S+)\.", text)[1])
    assert lowest == pytest.approx(30 * math.exp(-30), rel=0.05, abs=0)


def test_what_is_proved_is_named_with_its_scenario():
    analysis = analyzed(ENRICHED)
    assert "no population dies out from any positive start. No equilibrium is stable." in told(analysis)
    close = chapters(analysis)["Methods, and what is proved"]
    lists = {plain(s.title): [*map(plain, s.blocks[0].items)] for s in close if isinstance(s, Section)}
    assert "E2 is globally stable in scenario poor." in lists["Proved"]
    assert "The system is permanent at the base values and in each scenario." in lists["Proved"]
    assert len(lists["Found, not proved"]) == 2 and "Left open" not in lists


def test_a_search_that_ran_out_of_time_says_so_with_the_remedy():
    analysis = analyzed(SIR)
    assert not warnings(analysis, words())
    hurried = replace(analysis, unfinished=("outlook",))
    for text in (told(hurried), *map(plain, warnings(hurried, words()))):
        assert "ran out for global stability" in text and "--time-limit 600" in text


def test_a_diagram_that_was_left_out_is_named(monkeypatch):
    def only_the_first(model, name, budget):
        return ecoepi.bifurcate(model, "r", cycles=False) if name == "r" else None

    monkeypatch.setattr("ecoepi.analysis.bifurcation.request.brief_diagram", only_the_first)
    assert "No diagram was made for k." in told(
        analyzed("x' = x (r - k x); r = 1 in [1, 2]; k = 1 in [1, 2]")
    )


def test_a_chapter_with_nothing_to_say_is_left_out():
    assert "Formulas" not in chapters(analyzed("x' = x (2 + sin(t) - x)"))
    assert "Base values" not in chapters(analyzed("x' = r x; parameters: r"))

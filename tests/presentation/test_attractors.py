"""The outcome names every attractor that a report found, and withdraws a proof that they contradict."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.overview import run as report
from ecoepi.overview.agreement import reconciled
from ecoepi.present.document import plain
from ecoepi.present.views import document, warnings
from ecoepi.present.wording import words

ALLEE = "x' = x (x - 0.2) (1 - x) - x y; y' = (x - m) y; x(0) = 0.1; y(0) = 0.1"
HIDDEN = f"{ALLEE}; m = 0.58"
SIS = "S' = 1 - S - b S I + I; I' = b S I - 2 I; b = 1 in [0.5, 4]; infected: I"


@cache
def analyzed(text):
    return ecoepi.analyze(ecoepi.parse(text.replace("; ", "\n")), time_limit=3000)


def told(result):
    return " ".join(repr(result).split())


def outcome(analysis, k=0):
    return json.loads(ecoepi.to_json(analysis))["scenarios"][k]["outcome"]


def kinds(analysis, k=0):
    return [end["kind"] for end in outcome(analysis, k)["attractors"]]


def warned(analysis):
    return " ".join(map(plain, warnings(analysis, words())))


def with_case(analysis, **changes):
    return replace(analysis, scenarios=(replace(analysis.scenarios[0], **changes), *analysis.scenarios[1:]))


def proved(finding, **changes):
    return replace(finding, verdict="proved", counterexample=None, cause=None, **changes)


def test_a_cycle_that_the_run_misses_is_in_the_headline():
    analysis = analyzed(HIDDEN)
    point, cycle = outcome(analysis)["attractors"]
    assert (outcome(analysis)["verdict"], point["present"], cycle["kind"]) == ("depends", [], "cycle")
    x = solve_ivp(
        lambda _, u: [u[0] * ((u[0] - 0.2) * (1 - u[0]) - u[1]), (u[0] - 0.58) * u[1]],
        (0, 2000),
        [0.6, 0.15],
        "DOP853",
        np.linspace(1900, 2000, 2000),
        rtol=1e-9,
        atol=1e-12,
    ).y[0]
    assert (cycle["min"]["x"], cycle["max"]["x"]) == pytest.approx((x.min(), x.max()), rel=1e-3)
    assert "depends on the start: a stable equilibrium and a stable cycle" in told(analysis)
    assert "dalam siklus" in plain(document(analysis, words("id"), "text").blocks[0].text)


def test_a_cycle_that_only_the_diagram_found_is_named_at_each_scenarios_own_value():
    """The Hopf point is at m = 0.6, above the top of the prey's nullcline."""
    analysis = analyzed(f"{ALLEE}; m = 0.58 in [0.57, 0.7]; scenario calm: m = 0.65")
    blind = (replace(case, rivals=None, basins=None, orbits=()) for case in analysis.scenarios)
    analysis = reconciled(replace(analysis, scenarios=tuple(blind)))
    assert [end.sources for end in analysis.scenarios[0].attractors][1:] == [("diagram",)]
    assert (kinds(analysis), kinds(analysis, 1)) == (["rest", "cycle"], ["rest", "rest"])


@pytest.mark.parametrize(
    ("model", "verdict", "expected"),
    [
        ("x' = (x - 1) (3 - x); x(0) = 4", "depends", ["rest", "negative"]),
        ("x' = x (1 - x) (50 - x); x(0) = 0.5", "depends", ["rest", "unbounded"]),
        (f"{HIDDEN}; C' = x y; C(0) = 0", "depends", ["rest", "cycle"]),
        ("x' = x (x - 0.2) (1 - x); x(0) = 0.9; every 2: x -> 0.9 x", "depends", ["rest", "cycle"]),
        # Closed orbits, and a prey that grows without bound only where there is no predator.
        ("x' = x - x y; y' = x y - y", "found", ["oscillation"]),
    ],
)
def test_each_kind_of_end_is_listed_once(model, verdict, expected):
    analysis = analyzed(model)
    assert (outcome(analysis)["verdict"], sorted(kinds(analysis))) == (verdict, sorted(expected))


def test_the_slow_invasion_of_a_top_predator_is_no_second_attractor():
    """Hastings and Powell (1991): x and y cycle while z is rare, until all come to the chaotic teacup."""
    analysis = analyzed(
        "x' = x (1 - x) - 5 x y/(1 + 3 x); y' = 5 x y/(1 + 3 x) - 0.1 y z/(1 + 2 y) - 0.4 y; "
        "z' = 0.1 y z/(1 + 2 y) - 0.01 z; x(0) = 0.8; y(0) = 0.2; z(0) = 9"
    )
    assert (outcome(analysis)["verdict"], kinds(analysis)) == ("found", ["chaos"])


def test_a_pulsed_models_rivals_are_told_once():
    text = told(analyzed("x' = x (x - 0.2) (1 - x); x(0) = 0.9; every 2: x -> 0.9 x"))
    assert text.count("depends on the start") == 1


def test_the_equilibria_alone_speak_only_of_starts_near_them():
    text = told(ecoepi.equilibria(analyzed(HIDDEN).model))
    assert "All populations die out, if the start is near E0." in text and "do not tell where other" in text


def test_a_false_proof_of_global_stability_is_withdrawn(monkeypatch):
    def credulous(found, budget, behaviour=report.global_behaviour):
        seen = behaviour(found, budget)
        return replace(seen, stability=proved(seen.stability))

    monkeypatch.setattr(report, "global_behaviour", credulous)
    analysis = analyzed.__wrapped__(HIDDEN)
    case = json.loads(ecoepi.to_json(analysis))["scenarios"][0]
    assert (case["outcome"]["verdict"], case["global_stability"]["verdict"]) == ("undecided", "not-shown")
    assert case["outcome"]["disagreements"][0]["witness"]["kind"] == "cycle"
    assert "The outcome is undecided" in told(analysis) and "is proved" not in told(analysis)
    assert "undecided whether E0 is globally stable" in warned(analysis)
    assert document(analysis, words("id"), "html").blocks


def test_a_false_proof_of_permanence_is_withdrawn():
    analysis = analyzed(HIDDEN)
    behaviour = analysis.scenarios[0].behaviour
    planted = reconciled(
        with_case(analysis, behaviour=replace(behaviour, permanence=proved(behaviour.permanence)))
    )
    assert planted.scenarios[0].behaviour.permanence.verdict == "not-shown" and "permanent" in warned(planted)


@pytest.mark.parametrize(
    ("model", "k", "statement"),
    [
        ("x' = (x - 1) (3 - x); x(0) = 4", 0, "nonnegative"),
        ("x' = x (1 - x) (50 - x); x(0) = 0.5", 1, "bounded"),
    ],
)
def test_a_false_lemma_is_withdrawn(model, k, statement):
    analysis = analyzed(model)
    planted = reconciled(replace(analysis, lemmas=(proved(analysis.lemmas[k]),)))
    assert [each["statement"] for each in outcome(planted)["disagreements"]] == [statement]
    assert planted.lemmas[0].verdict == "not-shown"


def test_a_claim_is_checked_only_at_the_values_that_it_covers():
    analysis = analyzed(
        "x' = x (r - x); r = 1; x(0) = 1; point E = {x}; claim all: E is globally stable; "
        "scenario harsh: r = -1"
    )
    assert analysis.claims.claims[0].verdict == "proved" and not warned(analysis)
    for condition, verdict in ("m < 0.59", "undecided"), ("m < 0.58", "proved"):
        analysis = analyzed(f"{HIDDEN}; point E = (0, 0); claim all: E is globally stable if {condition}")
        (judgement,) = analysis.claims.claims
        finding = proved(
            analysis.scenarios[0].behaviour.stability, free=("m",), condition=judgement.claim.condition
        )
        false = replace(judgement, verdict="proved", cause="solutions", counterexample=None, finding=finding)
        planted = reconciled(replace(analysis, claims=replace(analysis.claims, claims=(false,))))
        assert json.loads(ecoepi.to_json(planted))["claims"]["claims"][0]["verdict"] == verdict


def test_a_diagram_that_disagrees_with_the_equilibria_is_undecided():
    analysis = analyzed(SIS)
    (diagram,) = analysis.bifurcations
    regimes = tuple(replace(each, equilibria=(("S", "I"),)) for each in diagram.regimes)
    planted = reconciled(replace(analysis, bifurcations=(replace(diagram, regimes=regimes),)))
    assert outcome(planted)["verdict"] == "undecided" and "the diagram in b" in warned(planted)
    assert [each.undecided for each in planted.bifurcations[0].regimes] == [True, False]


def test_an_R0_above_one_at_a_stable_disease_free_point_is_undecided():
    analysis = analyzed(SIS)
    found = analysis.scenarios[0].equilibria
    assert (found.R0, outcome(analysis)["verdict"]) == (pytest.approx(0.5), "proved")
    false = replace(found, R0=2.0, equilibria=tuple(replace(p, R0=2.0) for p in found.equilibria))
    planted = reconciled(with_case(analysis, equilibria=false))
    assert "R0 is undecided" in told(planted) and "R0 = 2" not in told(planted)
    assert json.loads(ecoepi.to_json(planted))["scenarios"][0]["equilibria"]["R0"] is None


@pytest.mark.parametrize(
    "model",
    [
        "x' = x (1 - 1e-8 x) - x y; y' = x y - y; x(0) = 2; y(0) = 1",  # a spiral that takes for ever
        "x' = -x^3; x(0) = 1",
        "x' = x (1 - x) - x y; y' = y (2 x - 1); x(0) = 0.5; y(0) = 0",  # a start on a face
    ],
)
def test_a_true_proof_stands(model):
    assert (outcome(analyzed(model))["verdict"], kinds(analyzed(model))) == ("proved", ["rest"])


def test_starts_with_other_totals_are_no_rivals():
    """With S + I below 1 the disease would die out."""
    analysis = analyzed(
        "S' = I - S I; I' = S I - I; S(0) = 2; I(0) = 1; point E = {S, I}; "
        "claim all: E is globally stable at S(0) = 2"
    )
    (point,) = outcome(analysis)["attractors"]
    assert point["max"] == pytest.approx({"S": 1, "I": 2}) and not outcome(analysis)["disagreements"]

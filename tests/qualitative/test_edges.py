"""Roots, poles, switches and harvests at the edge of the non-negative states."""

import numpy as np
import pytest
from qualitative.audit import budget, one_line, parse, run

import ecoepi
from ecoepi.analysis.qualitative.boundedness import boundedness
from ecoepi.analysis.qualitative.global_behaviour import global_behaviour
from ecoepi.analysis.qualitative.nonnegativity import nonnegativity

HERD = "x' = x (1 - x) - sqrt(x) y - H; y' = sqrt(x) y - d y; d = 0.7; H = 0.3"
FOLLOWER = "x' = x (1 - x); y' = x - y - H; H = 0.5"


def in_symbols(ask, text):
    model = parse(text)
    return ask(model, budget(), free=[p.name for p in model.parameters])


def verdict(text, claim):
    return ecoepi.check(parse(f"{text}; claim a: {claim}"), time_limit=600).claims[0].verdict


@pytest.mark.parametrize(
    "text",
    [
        HERD.replace(" - H", ""),
        "x' = x (1 - x) - x^p y; y' = x^p y - y; p = 0.6",
        "x' = x (1 - (x/K)^p) - x^(1/3) y; y' = x^(1/3) y - y; p = 0.6; K = 2",
        "x' = x (1 - x) - sqrt((1 - m) x) y; y' = sqrt((1 - m) x) y - y; m = 0.5; assume: m < 1",
        "x' = x (1 - x) - sqrt(x) y/(1 + h sqrt(x)); y' = sqrt(x) y/(1 + h sqrt(x)) - y; h = 1",
        "S' = -sqrt(S I); I' = sqrt(S I) - I",
        "S' = 1 - (S I)^p - S; I' = (S I)^p - I; p = 0.3",
        "S' = 1 - S^p I^q - S + R; I' = S^p I^q - 2 I; R' = I - 2 R; p = 0.3; q = 2",
        "x' = x (1 - x) - x y/(x + y^m); y' = x y/(x + y^m) - y; m = 0.5",
        "x' = x (1 - x) - sqrt(x) y/(sqrt(x) + y); y' = sqrt(x) y/(sqrt(x) + y) - y",
        "x' = x (1 - x) - y (1 - exp(-x/y)); y' = y (1 - exp(-x/y)) - y",
        "x' = x (1 - x) - x y/((1 - m) x + y); y' = x y/((1 - m) x + y) - y; m = 0.5",
        "x' = x (1 - x) - x y/(1 + (1 - m) x); y' = y (1 - y/((1 - m) x)); m = 0.5",
        "x' = x (1 - x) - x y/(x + y); y' = y (1 - y/x)",
        "x' = r x log(K/x) - x y; y' = x y - y; r = 1; K = 2",
        "x' = -x log(x + y); y' = x - y log(x + y)",
        "x' = 1/x - x",
        "x' = x (1 - x) - H heav(x - T); H = 1; T = 0.2",
        "x' = x (1 - x) - piecewise(H, x > 0, 0); H = 1",
        "x' = x (1 - x) - min(H, x); H = 1",
        "x' = piecewise(y - 1, y > 1, 0) - x; y' = x - y",
        "x' = 1 - exp(-y) - x; y' = log(1 + x) - y",
        "x' = x (1 - x/(1 + e sin(t))); e = 0.5",
        "x' = (1 + sin(t)) sqrt(y) - x; y' = x - y",
    ],
)
def test_rates_that_keep_their_populations_non_negative(text):
    assert in_symbols(nonnegativity, text).verdict == "proved"


@pytest.mark.parametrize(
    "text",
    [
        HERD,
        HERD.replace("sqrt(x)", "x^d"),
        HERD.replace("H = 0.3", "H = 1e-12"),
        "x' = -x^(1/3) - 1",
        "x' = sqrt(x) - y; y' = -y",
        "x' = sqrt(y) - 1e-6 - sqrt(x); y' = -y",
        "x' = log(x)",
        "x' = x (1 - x) - h x/(a + x); a = 0; h = 0.1",
        "x' = x - 1/x",
        "x' = 1 - x^(-p); p = 0.5",
        "x' = 1 - y/x; y' = 1 - y",
        "x' = x (1 - x) - x y - 0.1; y' = y (1 - y/x)",
        "x' = x log(1/x) - 0.1",
        "x' = x - x/(x + y); y' = y - y/(x + y)",
        "x' = -x - heav(y - 1); y' = y",
        "x' = x (1 - x) - piecewise(0.1, x < 5, 0)",
        "x' = sqrt(x) - min(1, y); y' = -y",
        "x' = y/(x + y) - 0.5; y' = -y",
    ],
)
def test_rates_that_drive_a_population_through_zero(text):
    for finding in (in_symbols(nonnegativity, text), nonnegativity(parse(text), budget())):
        assert finding.verdict == "refuted"
        assert min(finding.counterexample.start.values()) >= 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = -sqrt(abs(x))", "outward"),  # x = -t^2/4 is a solution
        ("x' = -(x^2)^(1/3)", "outward"),
        ("x' = piecewise(-1, x < 0, 0)", "outward"),
        ("x' = heav(y) - 0.5; y' = x", "outward"),
        ("x' = -sqrt(max(-x, 0))", "outward"),
        ("x' = -tanh(x/y); y' = -tanh(y/x)", "singular"),
        ("x' = -x/y; y' = -y/x", "singular"),  # both reach zero together, at the rate -1
        ("x' = -x/(x + y); y' = x - 2 y/(x + y) - x^2 y", "singular"),
        ("x' = -sqrt(x) - 1/(1 + y/x); y' = -sqrt(y)", "singular"),
    ],
)
def test_what_may_slip_through_an_edge_is_not_proved(text, cause):
    finding = nonnegativity(parse(text), budget())
    assert finding.verdict == "refuted" or finding.cause == cause


@pytest.mark.parametrize("text", ["x' = -heav(x)", "x' = -1; when x < 0: x -> 1"])
def test_a_harvest_that_stops_at_the_edge_refutes_nothing(text):
    assert nonnegativity(parse(text), budget()).verdict != "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "x' = x (1 - x) - sqrt(x) y; y' = y (1 - y/x)",
        "x' = 1 - x; y' = -y - y sqrt(0.5 - x)",
        "x' = -sqrt(x); y' = -y/x - y",
        "x' = x (1 - x); y' = y (1 - y/x); every 1: x -> 0",
    ],
)
def test_solutions_that_come_to_an_end_are_not_called_bounded(text):
    assert boundedness(parse(text), budget()).cause == "singular"


@pytest.mark.parametrize(
    "text",
    [
        "x' = x (1 - x) - x y; y' = y (1 - y/x); every 1: x -> x/2",
        "x' = x (1 - x/(2 + sin(t)))",
        "x' = x (1 - x) - x y/(x + sqrt(y)); y' = x y/(x + sqrt(y)) - y",
        "N = S + I; S' = 1 - S W/N - S; I' = S W/N - 2 I; V' = 1 - V I/N - V; W' = V I/N - W",
    ],
)
def test_poles_that_no_solution_reaches_do_not_bar_a_bound(text):
    assert boundedness(parse(text), budget()).verdict == "proved"


@pytest.mark.parametrize(
    "text",
    [
        FOLLOWER,
        FOLLOWER.replace("0.5", "1e-9"),
        "x' = x (1 - x); z' = x - z; y' = 2 - z - y",
        "x' = x (1 - x); y' = (x - 30)^2 - 0.0001 - y",
        "S' = 2 - S I - S + R; I' = S I - 1.5 I; R' = I - 2 R; y' = I - 0.01 - y",
        "x' = x (2 - x - y); z' = x - z; y' = y (x - 1); w' = y - 0.5 - w",
    ],
)
def test_a_follower_that_is_driven_below_zero_refutes_attraction_and_permanence(text):
    model = parse(text)
    seen = global_behaviour(ecoepi.equilibria(model), budget())
    for finding in (seen.stability, seen.permanence):
        assert finding.verdict == "refuted" and "through zero" in one_line(repr(finding))
        evidence = finding.counterexample
        start = [float(evidence.start[name]) for name in model.states]
        until = 1.01 * float(evidence.start[evidence.quantity.name] / -evidence.rate.value)
        assert min(start) > 0 > np.min(run(model, start, until))


@pytest.mark.parametrize("text", [FOLLOWER, FOLLOWER.replace("H = 0.5", "H = 0; scenario s: H = 0.5")])
def test_the_claims_about_a_harvested_follower(text):
    assert verdict(text + "; point E = {x, y}", "E is globally stable") == "refuted"


def test_an_assumption_that_keeps_a_follower_positive_is_named():
    seen = global_behaviour(ecoepi.equilibria(parse(FOLLOWER + "; assume: x >= 0.5")), budget())
    assert seen.stability.verdict == "proved" and "among the starts" in one_line(repr(seen.stability))


def test_a_population_given_by_a_conserved_total_must_stay_non_negative():
    """Here w tends to 2.1 from anywhere, but while x is small it can pass its total with z, which is 2.5."""
    text = (
        "x' = x (1 - x); y' = -x (1 - x); w' = 3.1 - x - w; z' = x + w - 3.1; "
        "x(0) = 1; y(0) = 2; w(0) = 1; z(0) = 1.5; point E = {x, y, w, z}"
    )
    assert verdict(text, "E is globally stable") == "refuted"
    assert verdict(text.replace("z(0) = 1.5", "z(0) = 3"), "E is globally stable") == "proved"

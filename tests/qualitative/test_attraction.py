import json
from random import Random
from typing import get_args

import numpy as np
import pytest
import sympy
from flint import arb
from qualitative.audit import (
    along,
    at_random_states,
    audit_bound,
    audit_lyapunov,
    budget,
    formula,
    one_line,
    parse,
    run,
    symbol,
    values_of,
)

import ecoepi
from ecoepi.algebra.signs.half_line import sign_on_half_line
from ecoepi.analysis.claims.question import Question, Shared
from ecoepi.analysis.qualitative import result
from ecoepi.analysis.qualitative.attraction import global_stability
from ecoepi.analysis.qualitative.boundedness import boundedness
from ecoepi.analysis.qualitative.global_behaviour import global_behaviour, permanence
from ecoepi.analysis.qualitative.result import Extinction, Lyapunov, Planar
from ecoepi.present.wording import words

PREDATION = "x' = r x (1 - x/K) - a x y; y' = c a x y - m y; r = 1; K = 4; a = 1; c = 0.5; m = 1"
HOLLING = (
    "x' = r x (1 - x/K) - a x y/(b + x); y' = c a x y/(b + x) - m y; "
    "r = 1; K = 2; a = 1; b = 3; c = 1; m = 0.2"
)
RATES = "; L = 2; beta = 1; mu = 0.5; g = 0.3; infected: I"
SIR = (
    "S' = L - beta S I/(1 + a I) - mu S; I' = beta S I/(1 + a I) - (g + mu) I; R' = g I - mu R; a = 2" + RATES
)
SEIR = "S' = L - beta S I - mu S; E' = beta S I - (s + mu) E; I' = s E - (g + mu) I; s = 1" + RATES + ", E"
SIRS = "S' = L - beta S I - mu S + w R; I' = beta S I - (g + mu) I; R' = g I - (mu + w) R; w = 1" + RATES
SATURATED = SEIR.replace("beta S I", "beta S I/(1 + a I)") + "; a = 2"
STAGES = "J' = r A - m J; A' = m J - b A^2 - A y; y' = A y - d y; r = 2; m = 1; b = 1; d = 0.5"
HUMPED = "x' = x (1 - x/K) - x y/(b + x^2); y' = c x y/(b + x^2) - d y; K = 3; b = 1; c = 1; d = 0.6"
RATIO = "x' = x (1 - x) - a x y/(x + y); y' = b x y/(x + y) - d y; a = 0.5; b = 1; d = 0.5"
VECTOR = (
    "N = S + I + R; S' = 1 - b S W/N - m S + R; I' = b S W/N - (g + m) I; R' = g I - (m + 1) R; "
    "V' = 5 - V I/N - V; W' = V I/N - W; b = 0.1; m = 0.5; g = 1; infected: I, W"
)
RIVALS = "x' = x (1 - x - a y); y' = y (1 - y - b x); a = 0.5; b = 0.25"


def ask(text, point, condition="", free=None):
    model = parse(
        f"{text}; point P = {point}; claim a: P is globally stable {condition and 'if ' + condition}"
    )
    given = {"condition": Question(model, model.claims[0], Shared(budget())).condition}
    free = [p.name for p in model.parameters] if free is None else free
    return global_stability(model, model.points[0], budget(), free=free, **given)


def stable_point(model):
    (point,) = [each for each in ecoepi.equilibria(model).equilibria if each.stability == "stable"]
    return point


def attracts(model, point, until=3000):
    starts = np.random.default_rng(1).uniform(0.05, 5, (2, len(model.states)))
    return all(
        np.allclose(run(model, start, until)[:, -1], list(point.state.values()), atol=2e-3)
        for start in starts
    )


@pytest.mark.parametrize("scenario", [None, "moderate", "mild", "table"])
def test_the_stable_point_of_each_infected_pest_scenario(scenario):
    model = ecoepi.load("infected-pest")
    model = model.scenario(scenario) if scenario else model
    point = stable_point(model)
    finding = global_stability(model, point, budget())
    audit_lyapunov(finding, model, point.state)
    assert attracts(model, point)
    assert "LaSalle" in repr(finding)
    assert json.loads(ecoepi.to_json(finding))["proof"]["method"] == "lyapunov"


def test_logistic_predation_in_symbols():
    finding = ask(PREDATION, "{x, y}")
    r, K, a, c, m, x = map(symbol, "rKacmx")
    star = {symbol("x*"): m / (c * a), symbol("y*"): r / a * (1 - m / (c * a * K))}
    slope = along(finding.model, formula(finding.proof.function)).subs(star)
    assert sympy.simplify(slope + r / K * (x - m / (c * a)) ** 2) == 0
    assert [step.pinned for step in finding.proof.steps] == [("x",), ("y",)]


@pytest.mark.parametrize(
    ("text", "point", "condition", "values"),
    [
        (PREDATION, "(K, 0)", "c a K <= m", {"m": 3}),
        (HOLLING, "(K, 0)", "c a K/(b + K) < m", {"m": 0.5}),
        (HOLLING, "{x, y}", "K < b", {}),
        (HOLLING, "{x, y}", "P.y < r b (b + P.x)/(a K)", {}),
        (SIR, "{S}", "R0 <= 1", {"beta": 0.1}),
        (SIR, "{S, I, R}", "", {}),
        (SEIR, "(L/mu, 0, 0)", "R0 <= 1", {"beta": 0.1}),
        (SEIR, "{S, E, I}", "", {}),
        (SIRS, "{S, I, R}", "", {}),
        (RIVALS, "{x, y}", "a b < 1", {}),
        (SATURATED, "{S, E, I}", "", {}),
        (STAGES, "{J, A, y}", "", {}),
    ],
)
def test_classical_theorems_in_symbols(text, point, condition, values):
    finding = ask(text, point, condition)
    model = finding.model.set(values)
    audit_lyapunov(finding, model, stable_point(model).state)
    assert attracts(model, stable_point(model))


def test_an_infection_with_standard_incidence_dies_out():
    finding = ask(SIRS.replace("beta S I", "beta S I/(S + I + R)"), "{S}", "R0 < 1")
    assert isinstance(finding.proof, Extinction)
    model = finding.model.set({"beta": 0.7})
    (slope,) = at_random_states(model, [along(model, formula(finding.proof.function)).subs(values_of(model))])
    assert np.all(slope < 0)
    assert "global attractor" in one_line(repr(finding))


@pytest.mark.parametrize(
    ("text", "point", "condition", "method"),
    [
        (HOLLING, "{x, y}", "K < b + 2 P.x", Planar),
        (HUMPED, "(K, 0)", "c^2 < 4 b d^2", Planar),
        (RATIO, "{x, y}", "a < 1", Planar),
        ("x' = x (1 - x - a y); y' = y (s - y/x); a = 1; s = 2", "{x, y}", "", Planar),
        ("x' = a y (1 - x) - x; y' = b x (1 - y) - y; a = 2; b = 3", "{x, y}", "", Planar),
        (VECTOR, "{S, V}", "R0 < 1", Extinction),
        (
            SEIR.replace("beta S I", "beta S I/(S + E + I)").replace("beta = 1", "beta = 0.5"),
            "{S}",
            "R0 <= 1",
            Extinction,
        ),
    ],
)
def test_classical_theorems_beyond_volterra(text, point, condition, method):
    finding = ask(text, point, condition)
    assert isinstance(finding.proof, method) and "Proved" in repr(finding)
    assert attracts(finding.model, stable_point(finding.model))


def test_a_start_that_is_drawn_to_an_undefined_origin_bars_a_proof():
    text = RATIO.replace("a = 0.5; b = 1", "a = 3; b = 0.3")
    assert run(parse(text), [0.01, 1], 10)[0, -1] < 1e-6
    assert ask(text, "(1, 0)", free=()).verdict != "proved"


def test_a_range_of_one_parameter():
    """E2 loses its stability at c = k beta - d1 = 3/4."""
    model = ecoepi.load("infected-pest")
    verdicts = []
    for span in ("0.75 < c < 1", "0.7 < c < 1"):
        condition = parse(f"x' = -c x; c = 1; assume: {span}").assumptions[0]
        verdicts.append(
            global_stability(model, model.points[1], budget(), free=["c"], condition=condition).verdict
        )
    assert verdicts[0] == "proved" != verdicts[1]


@pytest.mark.parametrize(
    ("text", "point", "condition"),
    [
        (PREDATION, "(K, 0)", "c a K < 1.000001 m"),
        (PREDATION, "(2 K, 0)", "c a K < m/3"),
        (SIRS, "{S}", "R0 < 1.000001"),
        (HOLLING, "{x, y}", "K < b + 2.000001 P.x"),
        (HUMPED, "(K, 0)", "c^2 <= 4 b d^2"),
        (VECTOR, "{S, V}", "R0 < 1.000001"),
    ],
)
def test_a_claim_that_fails_on_a_sliver_is_not_proved(text, point, condition, monkeypatch):
    monkeypatch.setattr("ecoepi.analysis.qualitative.attraction._LATER_SAMPLES", 0)
    assert ask(text, point, condition).verdict != "proved"


@pytest.mark.parametrize(
    ("text", "point", "free", "kind"),
    [
        (RIVALS, "{x, y}", None, "unstable"),
        (PREDATION + "; scenario none: m = 3", "(K, 0)", (), "unstable"),
        (PREDATION.replace("m = 1", "m = 3"), "{x, y}", (), "absent"),
        ("x' = x (x - 1) (3 - x)", "(3)", (), "positive"),
        ("x' = x (x - 1) (3 - x) - x y; y' = -y", "(3, 0)", (), "stable"),
        ("x' = x (a - y); y' = y (x - 1); a = 1", "{x, y}", (), "level"),
        ("x' = x (a - y); y' = y (x - 1); a = 1", "{x, y}", None, "level"),
    ],
)
def test_refutations(text, point, free, kind):
    finding = ask(text, point, free=free)
    assert (finding.verdict, finding.counterexample.cause) == ("refuted", kind)
    assert "It is false" in repr(finding)


def test_a_point_that_never_exists_gets_no_proof():
    assert ask(PREDATION, "{y}").cause == "no-point"


def test_a_false_condition_refutes_nothing():
    assert ask(PREDATION, "(K, 0)", "m > 5", free=()).verdict != "refuted"
    assert ask(PREDATION, "(K, 0)", "m > 5", free=["r"]).verdict != "refuted"


def test_a_claim_about_two_points_fails_if_one_attracts_all():
    finding = ask("x' = x (1 - x) (x - 2)^2 - x y; y' = -y", "{x}", free=())
    assert finding.verdict != "proved"


def test_a_cycle_around_a_stable_point_is_not_proved_away():
    """A subcritical Hopf bifurcation leaves a stable cycle around the stable equilibrium."""
    model = parse(
        "u = x - 5; v = y - 5; q = u^2 + v^2; g = -(q - 1) (q - 4); x' = x y (u g - v); y' = x y (v g + u)"
    )
    point = stable_point(model)
    assert np.hypot(*(run(model, [7.5, 5], 2)[:, -1] - 5)) == pytest.approx(2, abs=1e-3)
    assert global_stability(model, point, budget()).verdict != "proved"


def test_dulac_reaches_the_hopf_point_of_a_holling_predator():
    """The equilibrium is stable for K < 7/3."""
    model = ecoepi.load("rosenzweig-macarthur").set({"K": 2.3})
    proof = global_behaviour(ecoepi.equilibria(model), budget()).stability.proof.dulac
    multiplier = formula(proof.multiplier)
    flux = sum(
        sympy.diff(multiplier * formula(f), symbol(x)) for x, f in zip(model.states, model.rates, strict=True)
    )
    divergence, printed = at_random_states(
        model, [(flux / multiplier).subs(values_of(model)), formula(proof.divergence)]
    )
    assert np.allclose(divergence, printed) and np.all(printed <= 0)


def test_permanence_of_a_cycling_pair():
    model = ecoepi.load("rosenzweig-macarthur").scenario("enriched")
    found = global_behaviour(ecoepi.equilibria(model), budget())
    assert found.stability is None
    p, q = found.permanence.proof.weights.values()
    # The invasion rates are (1, -0.2) at the origin, and (0, 0.5 * 4/5 - 0.2) at (4, 0).
    assert [total for _, total in found.permanence.proof.sums] == pytest.approx([p - 0.2 * q, 0.2 * q])
    assert p > 0.2 * q > 0
    assert "average Lyapunov" in one_line(repr(found.permanence))


@pytest.mark.parametrize(("a", "b", "permanent"), [(0.5, 1.4, True), (0.5, 1.6, False), (0.5, 1.5, False)])
def test_the_cyclic_competition_of_may_and_leonard(a, b, permanent):
    """It is permanent just where a + b < 2, though no equilibrium on the boundary is ever stable."""
    rates = (f"{x}' = {x} (1 - {x} - {a} {y} - {b} {z})" for x, y, z in ("xyz", "yzx", "zxy"))
    found = ecoepi.equilibria(parse("; ".join(rates)))
    assert (permanence(found, budget()).verdict == "proved") == permanent


def test_invasion_at_equilibria_is_not_enough_beside_a_cycle():
    text = "x' = x (1 - x/4) - x y/(1 + x); y' = 0.5 x y/(1 + x) - 0.2 y; z' = z (y/(1 + y) - 0.57 - z)"
    assert permanence(ecoepi.equilibria(parse(text)), budget()).cause == "boundary"


def test_neutral_competitors_are_not_permanent():
    """Each point of the line x + y = 1 is at rest, however near to an axis."""
    found = ecoepi.equilibria(parse("x' = x (1 - x - y); y' = 2 y (1 - x - y)"))
    assert permanence(found, budget()).cause == "boundary"


def random_web(random):
    def k():
        return random.choice((0.1, 0.2, 0.5, 1, 1.5, 2, 3))

    top, middle = (random.choice(("", f"/(1 + {k()} {name})")) for name in "yx")
    growth = random.choice((f"{k()} x (1 - x/{k()})", f"{k()} - {k()} x"))
    crowding = [random.choice(("", f" - {k()} {name}^2")) for name in "yz"]
    return parse(
        f"x' = {growth} - {k()} x y{middle} - {k()} x z; "
        f"y' = {k()} x y{middle} - {k()} y z{top} - {k()} y{crowding[0]}; "
        f"z' = {k()} x z + {k()} y z{top} - {k()} z{crowding[1]}"
    )


def test_each_proof_for_a_random_web_passes_the_audit():
    random, proved = Random(3), 0
    for _ in range(14):
        model = random_web(random)
        audit_bound(boundedness(model, budget()), model)
        finding = global_behaviour(ecoepi.equilibria(model), budget()).stability
        if finding and isinstance(finding.proof, Lyapunov):
            audit_lyapunov(finding, model, finding.target.equilibrium.state)
            proved += 1
    assert proved >= 6


def test_each_code_has_words():
    codes = {
        "obstacle": result.FindingObstacle,
        "evidence": result.CounterexampleKind,
        "regularity": result.Regularity,
        "face": result.FaceReason,
    }
    codes |= dict.fromkeys((*get_args(result.FindingVerdict), "heading"), result.Property)
    assert {
        f"finding.{prefix}.{code}" for prefix, kind in codes.items() for code in get_args(kind)
    } <= words().messages.keys()


def test_the_coexistence_point_of_two_predators_whose_coordinates_are_irrational():
    model = ecoepi.load("two-predators")
    point = stable_point(model)
    finding = global_stability(model, point, budget())
    audit_lyapunov(finding, model, point.state)
    assert attracts(model, point)
    assert all(np.all(values > 0) for values in at_random_states(model, map(formula, finding.proof.factors)))


@pytest.mark.parametrize(("gap", "sign"), [(1e-3, 1), (0, None), (-1e-9, None)])
@pytest.mark.parametrize("root", [0.03, 1, 7])
def test_a_parabola_has_one_sign_only_if_it_clears_the_axis(root, gap, sign):
    assert sign_on_half_line([arb(root) ** 2 * (1 + gap), -2 * arb(root), arb(1)]) == sign

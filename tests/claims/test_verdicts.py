from dataclasses import replace
from fractions import Fraction

import pytest
from claims.textbook import MODELS

import ecoepi
from ecoepi.analysis.claims.check import Checker, check
from ecoepi.analysis.qualitative.conserved import at_fixed_totals
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.model.budget import Budget
from ecoepi.model.notation import to_text

VERDICTS = {"t": "proved", "f": "refuted", "u": "undecided"}
PREDATION = """
    x' = r x (1 - x/K) - a x y
    y' = b x y - d y
    r = 1
    K = 2
    a = 1
    b = 1
    d = 1
    point P = (K, 0)
    point Q = {x, y}
"""


def judged(claim, text=PREDATION):
    return check(ecoepi.parse(f"{text}\nclaim c: {claim}"), time_limit=120).claims[0]


@pytest.mark.parametrize("name", MODELS)
def test_textbook_results(name):
    found = {each.label: each.verdict for each in check(ecoepi.parse(MODELS[name]), time_limit=120).claims}
    assert found == {label: VERDICTS[label[0]] for label in found}


def test_a_counterexample_on_a_sliver_lies_on_it():
    values = {
        k: v.value for k, v in judged("P is stable if b K < d + 1e-15").counterexample.parameters.items()
    }
    assert 0 < values["b"] * values["K"] - values["d"] < Fraction(1, 10**15)


def test_a_counterexample_on_a_borderline_lies_on_it():
    values = {k: v.value for k, v in judged("Q exists if b K >= d").counterexample.parameters.items()}
    assert values["b"] * values["K"] == values["d"]


def test_a_counterexample_changes_little_and_is_short():
    model, values = ecoepi.parse(PREDATION), judged("Q exists").counterexample.parameters
    (changed,) = [values[p.name] for p in model.parameters if values[p.name] != p.value]
    assert len(to_text(changed).strip("0.")) == 1
    assert all(point.name != "Q" for point in ecoepi.equilibria(model.set(values)).equilibria)


@pytest.mark.parametrize(
    ("claim", "part", "factor"),
    [
        ("Q.y = (r/a) (1 + d/(b K))", "d/(b*K)", "-1"),
        ("Q.y = (r/a) (1 - d/b)", "-d/b", "1/K"),
        ("Q.y = r (1 - d/(b K))", None, "1/a"),
        ("jacobian[x, x] = r - r x/K - a y", "-r*x/K", "2"),
        ("P has eigenvalue a K - d", "a*K", "b/a"),
    ],
)
def test_a_slip_is_pointed_at(claim, part, factor):
    slip = judged(claim).correction.slip
    assert (slip.part and to_text(slip.part), to_text(slip.factor)) == (part, factor)


@pytest.mark.parametrize(
    ("claim", "warning"),
    [
        ("P is stable if r < 0", "condition-never-holds"),
        ("Q is unstable if b K < d", "condition-never-holds"),
        ("Q.x = 7 if Q.x > K", "condition-never-holds"),
        ("Never is stable", "point-never-exists"),
        ("P is stable if b K < d/1000000", None),
    ],
)
def test_a_claim_that_covers_too_little_is_warned_of(claim, warning):
    found = judged(claim, PREDATION + "point Never = {y}")
    assert found.verdict == "proved"
    assert [each.cause for each in found.warnings] == ([warning] if warning else [])


def test_a_mistyped_point_is_not_proved_stable():
    found = judged("Mistyped is stable if b < d", PREDATION + "point Mistyped = (1, 0)")
    assert (found.verdict, found.cause) == ("undecided", "not-an-equilibrium")


def test_an_iff_with_no_inside_is_not_proved():
    assert judged("P is stable iff P.y > 0").verdict == "refuted"


def test_a_root_that_is_not_real_is_wrong():
    assert judged("Q.x = d/b + sqrt(r - 1) - sqrt(r - 1)").cause == "no-value"


def test_the_nearest_bifurcation_is_the_correction():
    (nearest,) = judged("bifurcation at d = 1.9").correction.statements
    assert nearest.value == 2


def test_a_model_with_pulses_is_not_judged_by_its_equilibria():
    assert judged("Q is stable", PREDATION + "every 1: x -> x/2").cause == "not-applicable"


def test_without_time_nothing_is_decided():
    found = Checker(ecoepi.load("infected-pest"))(Budget(0))
    assert {(each.verdict, each.cause) for each in found.claims} == {("undecided", "time-limit")}


def test_values_that_break_an_assumption_are_refused_at_the_claim():
    with pytest.raises(ecoepi.InputError) as raised:
        judged("Q is stable at d = 5", PREDATION + "assume: d < 3")
    assert "claim c" in raised.value.place.text


def test_a_model_without_claims_is_refused():
    with pytest.raises(ecoepi.InputError, match="no claims"):
        check(replace(ecoepi.load("infected-pest"), claims=()))


@pytest.mark.parametrize("asked", ["is stable", "is globally stable"])
def test_a_point_may_be_missing_where_an_iff_denies_it_a_property(asked):
    assert judged(f"Q {asked} iff b K > d at d = 3").verdict == "proved"
    assert judged(f"Q {asked} iff b K < d at d = 3").verdict == "refuted"


def test_existence_is_at_the_starting_total_though_a_parameter_weighs_it():
    """c x + y is conserved, and the point needs x = g/a, which a large g puts out of reach."""
    text = (
        "x' = g y - a x y; y' = c (a x y - g y); a = 2; g = 1; c = 0.5; x(0) = 1; y(0) = 1; point E = {x, y}"
    )
    values = {
        k: v.value for k, v in judged("E exists", text.replace("; ", "\n")).counterexample.parameters.items()
    }
    assert values["c"] * values["g"] / values["a"] >= values["c"] + 1


HARVESTED = "x' = x (a - b - x)\na = 2\nb = 1\npoint E = (a - b)"


@pytest.mark.parametrize("condition", ["if a > b", "iff a >= b"])
def test_global_stability_needs_no_borderline_that_the_claim_leaves_out(condition):
    assert judged(f"E is globally stable {condition}", HARVESTED).verdict == "proved"


def test_global_stability_is_proved_where_a_typed_coordinate_is_zero():
    """At a = b the rate is -x^2."""
    assert judged("E is globally stable if a >= b", HARVESTED).verdict == "proved"


def test_global_stability_that_fails_only_where_a_coordinate_is_zero_is_not_proved():
    """At a = b nothing moves."""
    text = HARVESTED.replace("x (a - b - x)", "(a - b) x (a - b - x)")
    assert judged("E is globally stable if a > b", text).verdict == "proved"
    assert judged("E is globally stable if a >= b", text).verdict != "proved"


def lines(text):
    return text.replace("; ", "\n")


CLOSED = lines(
    "S' = g I - b S I^2; I' = b S I^2 - g I; b = 1; g = 2; S(0) = 2; I(0) = 1; "
    "point E = {S}; point T = (1, 0)"
)
WANING = lines(
    "S' = w R - b S I; I' = b S I - g I; R' = g I - w R; b = 2; g = 1; w = 0.5; infected: I; "
    "S(0) = 0.9; I(0) = 0.1; R(0) = 0; point E0 = {S}; point E1 = {S, I, R}"
)


@pytest.mark.parametrize(
    ("text", "claim"),
    [
        (WANING, "E1 is globally stable"),
        (WANING, "E0 is globally stable if R0 < 1"),
        (CLOSED, "E is globally stable if 9 b < 4 g"),
        (CLOSED, "T is globally stable if b < 4 g"),
    ],
)
def test_global_stability_at_a_fixed_total(text, claim):
    """With a total N, the second model has another equilibrium just where b N^2 >= 4 g."""
    found = judged(claim, text)
    assert (found.verdict, found.cause) == ("proved", "fixed-totals")
    assert "conserved totals" in " ".join(repr(found.finding).split())


def test_a_second_equilibrium_with_the_same_total_bars_a_proof():
    assert judged("E is globally stable at b = 8/9, g = 2", CLOSED).verdict != "proved"


SIS = "S' = g I - b S I; I' = b S I - g I; b = 1; g = 2; "
SIR = "S' = 1 - b S I - S; I' = b S I - (g + 1) I; R' = g I - R; b = 1; g = 1; "


@pytest.mark.parametrize(
    "text",
    [
        SIS + "assume: S + I = 1; point E = (5, 0)",  # unstable where 5 b > g
        SIR + "assume: S + I + R = 1; point E = (1, 0, 7)",  # no equilibrium
    ],
)
def test_an_assumed_total_proves_nothing_of_a_point_with_another(text):
    assert judged("E is globally stable if b < g", lines(text)).verdict != "proved"


def test_typed_coordinates_keep_their_own_total_at_given_values():
    """The total is 1, where I' = I (b (1 - I) - g) < 0, although the start's is 10."""
    text = lines(SIS + "S(0) = 9; I(0) = 1; point E = (1, 0)")
    assert judged("E is globally stable at b = 1", text).verdict == "proved"


def test_a_point_that_is_missing_at_its_total_gets_no_proof():
    model = ecoepi.parse(lines(SIS + "S(0) = 0.5; I(0) = 0.5; point E = {S, I}"))
    question = Finding(model, "globally-stable", "not-shown")
    assert at_fixed_totals(question, model.points[0], Budget(60)).verdict == "not-shown"


def test_a_statement_names_the_starts_that_its_proof_needs():
    """Starts beyond x = 2 tend to (3, 0)."""
    text = lines("x' = x (1 - x) (x - 2) (x - 3) - x y; y' = -y; assume: x <= 1.5; point E = (1, 0)")
    printed = " ".join(repr(judged("E is globally stable", text).finding).split())
    assert "among the starts with 1.5 - x >= 0: E is globally stable" in printed and "Nagumo" in printed


@pytest.mark.parametrize(
    "text",
    [
        "x' = x^2 (1 - p - x)",  # x = 1 - p exists only below p = 1
        "g = (p - 1 - x^2 - y^2) (x^2 + y^2); x' = g x - y; y' = g y + x; signed: x, y",  # stable below 1
    ],
)
def test_a_change_that_no_eigenvalue_shows_is_not_refuted(text):
    assert judged("bifurcation at p = 1.00", lines(f"{text}; p = 2")).verdict != "refuted"


def test_a_sliver_of_instability_refutes_global_stability():
    values = judged("E0 is globally stable if R0 < 1.000001", WANING).counterexample.parameters
    assert 1 < values["b"].value / values["g"].value < 1.000001


NETS = lines(
    "S' = 1 - (1 - u) b S W - S; I' = (1 - u) b S W - I; V' = 1 - I V - V; W' = I V - W; u = 0.5; b = 1; "
    "infected: I, W; point E0 = {S, V}"
)
HUNTED = lines(
    "S' = S (1 - S/K) - S I - S Y; I' = S I - c I; Y' = S Y - d Y; K = 4; c = 1; d = 2; infected: I"
)


@pytest.mark.parametrize(
    ("text", "claim", "verdict"),
    [
        (NETS, "R0 = sqrt((1 - u) b)", "proved"),
        (NETS, "E0 is stable iff R0 < 1", "undecided"),
        (NETS, "R0 = 7 if u > 3", "undecided"),
        (HUNTED, "R0 = K/c", "refuted"),
        (HUNTED, "R0 = K/c if K < d", "undecided"),
    ],
)
def test_nothing_is_concluded_from_where_the_formula_is_not_R0(text, claim, verdict):
    """With u > 1 there is no R0. With K < d the predator is absent, and R0 is K/c indeed."""
    assert judged(claim, text).verdict == verdict


GRAZED = lines(
    "S' = S (1 - S/K) - S I - S Y; I' = S I - c I; Y' = S Y - d Y; K = 1; c = 1; d = 2; infected: I"
)


def test_an_R0_that_is_right_only_at_values_like_the_models_is_not_proved():
    """With K > d the predator holds S at d, and R0 is d/c."""
    assert judged("R0 = K/c", GRAZED).cause == "other-R0"
    assert judged("R0 = K/c if K < d", GRAZED).verdict == "proved"
    assert judged("R0 = K/c at K = 4", GRAZED).verdict == "refuted"


SHELTER = lines(
    "S' = Pi + psi L - lambda S - (mu + l) S; L' = l S - r lambda L - (mu + psi) L; "
    "E' = lambda (S + r L) - (gamma + mu) E; I' = gamma E - (eta + tau + mu) I; J' = eta I - (delta + mu) J; "
    "lambda = beta I/(S + L + E + I); parameters: Pi, psi, mu, l, r, gamma, eta, tau, delta, beta; "
    "infected: E, I; point D = {S, L}"
)


@pytest.mark.parametrize(
    "claim",
    [
        "R0 = beta gamma (mu + psi + r l)/((mu + gamma) (eta + tau + mu) (mu + psi + l))",
        "D is stable iff R0 < 1",
    ],
)
def test_a_hard_endemic_face_does_not_cost_the_claims_about_the_disease_free_one(claim):
    assert judged(claim, SHELTER).verdict == "proved"


def test_too_large_is_not_the_time_limit():
    """A ring of ten has one block, and is stable: each column of the Jacobian sums to -d."""
    ring = "; ".join(f"x{k}' = b x{(k + 1) % 10} - (b + d) x{k}" for k in range(10))
    text = lines(f"{ring}; b = 1; d = 1; point O = ({', '.join('0' * 10)})")
    assert judged("O is stable", text).cause == "too-large"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("Q exists at a = 1", "refuted"),
        ("P is stable at d = 2 b", "refuted"),
        ("bifurcation at K = 4.0", "proved"),
    ],
)
def test_values_that_are_set_later_reach_the_claim(claim, verdict):
    """With d/b = 4 the predator needs K > 4, and with d = 2 b it needs K > 2."""
    model = ecoepi.parse(f"{PREDATION}\nclaim c: {claim}")
    assert check(model, time_limit=120).claims[0].verdict != verdict
    assert check(model.set({"b": 0.25, "K": 3}), time_limit=120).claims[0].verdict == verdict


@pytest.mark.parametrize("claim", ["bifurcation at h = r", "O is stable at h = 2 r"])
def test_a_claim_may_use_a_value_that_is_only_set_later(claim):
    model = ecoepi.parse(lines(f"x' = r x (1 - x) - h x; parameters: r, h; point O = (0); claim c: {claim}"))
    assert check(model.set({"r": 0.5, "h": 0.2})).claims[0].verdict == "proved"

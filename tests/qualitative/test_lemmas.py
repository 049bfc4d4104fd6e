import math

import pytest
import sympy
from qualitative.audit import audit_bound, budget, formula, one_line, parse, run, symbol

import ecoepi
from ecoepi.analysis.qualitative.boundedness import boundedness
from ecoepi.analysis.qualitative.global_behaviour import lemmas
from ecoepi.analysis.qualitative.nonnegativity import nonnegativity
from ecoepi.formats import examples
from ecoepi.model.budget import Budget
from ecoepi.model.constants import approximate
from ecoepi.model.notation import to_text


def in_symbols(ask, model):
    condition = {"condition": model.claims[0].condition} if model.claims else {}
    return ask(model, budget(), free=[p.name for p in model.parameters], **condition)


@pytest.mark.parametrize("name", examples.names())
def test_the_examples_have_both_lemmas_in_symbols(name):
    model = ecoepi.load(name)
    nonnegative, bounded = lemmas(model, budget())
    assert (nonnegative.verdict, bounded.verdict) == ("proved", "proved")
    assert len(bounded.free) == len(model.parameters)
    audit_bound(bounded, model)
    audit_bound(boundedness(model, budget()), model)
    assert "Gronwall" in repr(bounded) and "Nagumo" in repr(nonnegative)


def test_the_textbook_bound_for_logistic_predation():
    model = parse("x' = r x (1 - x/K) - a x y; y' = c a x y - m y; parameters: r, K, a, c, m")
    (total,) = in_symbols(boundedness, model).proof.totals
    r, K, c, m, x, y = map(symbol, "rKcmxy")
    assert formula(total.quantity) == x + y / c
    bound = formula(total.decay.bound).subs(symbol(total.decay.name), m)
    assert sympy.simplify(bound - K * (r + m) ** 2 / (4 * r * m)) == 0


def test_a_bound_that_uses_an_earlier_one_holds_along_a_run():
    model = ecoepi.load("leslie-gower")
    first, second = boundedness(model, budget()).proof.totals
    assert second.caps
    late = run(model, [30, 50], 300)[:, -50:]
    assert late[0].max() <= approximate(first.decay.value) and late[1].max() <= approximate(
        second.decay.value
    )


@pytest.mark.parametrize(
    "text",
    [
        "x' = (1 + 0.5 sin(t)) x (1 - x) - (1 - exp(-2 x)) y; y' = 3 (1 - exp(-2 x)) y - y",
        "x' = x (1 - x) - sqrt(x) y; y' = 2 sqrt(x) y - y",
        "x' = x - x^4 + 3 x^3",
        "J' = 5 A - J - 2 J; A' = 2 J - A - A^2",
        "S' = -2 S I; I' = 2 S I - I; R' = I",
        "x' = x (1 - x + 0.5 y); y' = y (1 - y + 0.5 x)",
    ],
)
def test_other_kinds_of_rate_are_bounded(text):
    audit_bound(boundedness(parse(text), budget()), parse(text))


@pytest.mark.parametrize(
    "text",
    [
        "x' = x - x y; y' = x y - y",
        "x' = x (1 - x + 2 y); y' = y (1 - y + 2 x)",
        "x' = x (x - 5)",
        "S' = 1 - S I - S; I' = S I - I; D' = I + 0.1 S",
    ],
)
def test_no_unbounded_model_is_proved_bounded(text):
    model = parse(text)
    finding = boundedness(model, budget())
    assert finding.verdict != "proved"
    if "D'" not in text:
        start = [float(x) for x in finding.counterexample.start.values()]
        assert run(model, start, 0.05)[:, -1].sum() > sum(start)
        assert "grows without bound" in one_line(repr(finding))


@pytest.mark.parametrize(
    "text",
    [
        "x' = x (1 - (1 + 2 sin(t)) x)",
        "x' = x - x^2/(1 + 2 x)",
        "x' = 1 - x/(1 + x)",
        "x' = x - x^2 exp(-x)",
        "x' = x (1 - x); y' = 3 x y/(1 + x) - y",
        "x' = x (1 - x); every 1: x -> x^3 + 5",
        "x' = -x^2; signed: x",
    ],
)
def test_losses_that_give_out_prove_nothing(text):
    assert boundedness(parse(text), budget()).verdict != "proved"


def test_the_bound_under_periodic_releases_is_reached():
    """Just after a pulse, x tends to u/(1 - exp(-d T))."""
    (total,) = boundedness(parse("x' = -0.5 x; every 2: x -> x + 3"), budget()).proof.totals
    assert approximate(total.decay.value) == pytest.approx(3 / (1 - math.exp(-1)))


@pytest.mark.parametrize(
    "text",
    [
        "x' = -0.5 x; every 1: x -> 2 x",
        "x' = -x y; y' = x y; every 1: x -> x + 1",
        "x' = y (1 - x); y' = -y; every 1: x -> x + 1",
    ],
)
def test_pulses_that_outdo_the_losses_prove_nothing(text):
    assert boundedness(parse(text), budget()).verdict != "proved"


def test_the_conditions_that_a_lemma_needs_are_found():
    model = parse("N = S + I; S' = L + b N - S I - d S; I' = S I - d I; L = 1; b = 1; d = 2")
    assert in_symbols(boundedness, model).verdict == "refuted"
    _, bounded = lemmas(model, budget())
    assert to_text(bounded.condition) == "d > b"
    audit_bound(bounded, model)


@pytest.mark.parametrize(
    ("text", "regularity"),
    [
        ("S' = 1 - b S I/(S + I) - S; I' = b S I/(S + I) - I; b = 2", "extended"),
        ("x' = x (1 - x) - x y; y' = y (1 - y/x)", "partial"),
        ("x' = x (1 - x) - sqrt(x) y; y' = sqrt(x) y - y", "rough"),
        ("x' = x (1 - x) - min(x, 1) y; y' = (1 + sin(t)) x - y", "lipschitz"),
    ],
)
def test_non_negativity_says_what_is_known_of_uniqueness(text, regularity):
    assert in_symbols(nonnegativity, parse(text)).proof.regularity == regularity


@pytest.mark.parametrize(
    "text",
    [
        "x' = r x (1 - x) - h; r = 1; h = 0.1",
        "S' = (1 - p) - S; V' = p - V; p = 0.5",
        "x' = (y - 3)^2 - 0.000001 - x; y' = -y",
    ],
)
def test_a_start_that_leaves_does_leave(text):
    model = parse(text)
    evidence = in_symbols(nonnegativity, model).counterexample
    start = [float(x) for x in evidence.start.values()]
    assert min(start) >= 0 > run(model.set(evidence.parameters), start, 1e-4).min()


def test_conditions_and_assumptions_narrow_the_question():
    text = "S' = (1 - p) - S; V' = p - V; p = 0.5; claim a: solutions stay non-negative if p <= 1"
    assert in_symbols(nonnegativity, parse(text)).verdict == "proved"
    assert in_symbols(nonnegativity, parse(text.replace("<= 1", "< 1.000001"))).verdict == "refuted"
    shares = "S' = w (1 - S - I) - S I; I' = S I - I; w = 1"
    assert in_symbols(nonnegativity, parse(shares)).verdict == "refuted"
    assert in_symbols(nonnegativity, parse(shares + "; assume: S + I <= 1")).proof.region


@pytest.mark.parametrize(
    "text", ["x' = -x; every 1: x -> x - 1", "x' = -heav(t - 5) - x", "x' = -x - heav(y - 1); y' = y"]
)
def test_what_turns_negative_later_is_not_proved(text):
    assert nonnegativity(parse(text), budget()).verdict != "proved"


def test_a_root_in_one_alternative_does_not_narrow_the_other():
    """Solutions blow up where a > b + 1, which the first alternative admits."""
    model = parse(
        "x' = (a - b - 1) x^2 - x; a = 1; b = 2; claim c: solutions are bounded if a > b or sqrt(b - a) > 1"
    )
    assert ecoepi.check(model, time_limit=120).claims[0].verdict == "refuted"


def test_no_time_is_not_a_verdict():
    finding = boundedness(ecoepi.load("two-predators"), Budget(0))
    assert (finding.verdict, finding.cause) == ("not-shown", "time-limit")


def test_a_proof_that_is_given_up_leaves_its_cause_in_the_log(caplog):
    with caplog.at_level("INFO", logger="ecoepi"):
        finding = boundedness(parse("x' = x"), Budget(5))
    assert finding.verdict == "refuted"
    assert "Gave up the proof of the property bounded: NotShown no-total" in caplog.messages

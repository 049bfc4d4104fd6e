"""`bifurcation at`. Each threshold is a textbook's, or is worked out by hand."""

from dataclasses import replace

import pytest

import ecoepi
from ecoepi.model.notation import to_text

HOLLING = "x' = x (1 - x/K) - x y/(h + x); y' = b x y/(h + x) - m y; K = 2; h = 1; b = 0.6; m = 0.35"
QUOTA = "x' = r x (1 - x/K) - H; r = 1; K = 1; H = 0.1"
HARVEST = "x' = r x (1 - x) - h x; parameters: r, h"
ALLEE = "x' = x (x - a) (K - x) - h x; a = 1; K = 3; h = 0.5"
SATURATED = "x' = r x (1 - x/K) - H x/(a + x); r = 1; K = 3; a = 1; H = 1"
BRUSSELATOR = "x' = a - (b + 1) x + x^2 y; y' = b x - x^2 y; a = 1; b = 1"
DEFENCE = "x' = x (1 - x/K) - x y/(a + x^2); y' = b x y/(a + x^2) - d y; K = 3; a = 1; b = 1; d = 0.3"
LORENZ = "x' = s (y - x); y' = x (r - z) - y; z' = x y - b z; signed: x, y, z; s = 10; r = 28; b = 8/3"
CLOSED = (
    "S' = g I - b S I; I' = b S I - g I; b = 1; g = 1; parameters: N; S(0) = N - 1; I(0) = 1; assume: N > 1"
)
KINK = "x' = r x (1 - x) - min(h x, c); r = 1; h = 0.5; c = 2"
HERD = "x' = x (1 - x) - sqrt(x) y; y' = b sqrt(x) y - m y; b = 1; m = 0.7"
IVLEV = "x' = x (1 - x/K) - (1 - exp(-a x)) y; y' = b (1 - exp(-a x)) y - m y; K = 1; a = 1; b = 1; m = 0.3"
ORIGIN = "x' = 3x - x^2 - x y/(1 + x); y' = -a y^2 + x y/(1 + x); a = 0.1"
SADDLE = "x' = p x - x^2; y' = -q y; p = 1; q = 1"
TOUCHING = "x' = -x ((p - q)^2 + x); p = 1; q = 2"
SLOPE = "x' = x ((a - b) (p - a) - x); a = 2; b = 1; p = 1"
LINE = "x' = x (p - 2 - x); y' = -x y; p = 3"  # the y axis is at rest

CASES = [
    (HOLLING, "at K = h (b + m)/(b - m)", "proved"),
    (HOLLING, "at K = (b + m)/(h (b - m))", "refuted"),
    (HOLLING, "at K = (b + m)/(b - m)", "refuted"),
    (HOLLING, "at K = (b + m)/(b - m), h = 1", "proved"),
    (HOLLING, "at K = 3.8 h, b = 0.6, m = 0.35", "proved"),
    (HOLLING, "at K = 3.8 h^2, b = 0.6, m = 0.35", "refuted"),
    (HOLLING, "if h = 1 at K = (b + m)/(h (b - m))", "proved"),
    (HOLLING, "if h >= 1 and h <= 1 at K = (b + m)/(b - m)", "proved"),
    (HOLLING, "if h = 1 or h = 2 at K = (b + m)/(b - m)", "refuted"),
    (HOLLING, "iff b > m at K = h (b + m)/(b - m)", "proved"),
    (HOLLING, "iff b > 2 m at K = h (b + m)/(b - m)", "refuted"),
    (HOLLING, "at K = h m/(b - m)", "proved"),
    (HOLLING, "at m = b K/(h + K)", "proved"),
    (HOLLING, "at m = b (K - h)/(K + h)", "proved"),
    (HOLLING, "at K = 19/5", "proved"),
    (HOLLING, "at K = 3.8", "proved"),
    (QUOTA, "at H = r K/4", "proved"),
    (QUOTA, "at K = 4 H/r", "proved"),
    (QUOTA, "at H = r/4", "refuted"),
    (QUOTA, "at H = r K/4 + max(0, r - 1000000)", "refuted"),
    (QUOTA, "at H = r K/4 + (r - 1)/10^30", "unproved"),
    (HARVEST, "at h = r", "proved"),
    (HARVEST, "at h = 2 r", "refuted"),
    (HARVEST, "at h = -r", "refuted"),
    (HARVEST, "at h = 0.5", "refuted"),
    (ALLEE, "at h = (K - a)^2/4", "proved"),
    (ALLEE, "at K = a + 2 sqrt(h)", "proved"),
    (SATURATED, "at H = r a", "proved"),
    (SATURATED, "at H = r (K + a)^2/(4 K)", "refuted"),  # the fold is at x = (K - a)/2
    (SATURATED, "if K > a at H = r (K + a)^2/(4 K)", "proved"),
    (BRUSSELATOR, "at b = 1 + a^2", "proved"),
    (BRUSSELATOR, "at a = sqrt(b - 1)", "proved"),
    (BRUSSELATOR, "at b = 1 + a", "refuted"),
    (DEFENCE, "at K = (b - sqrt(b^2 - 4 a d^2))/(2 d)", "proved"),
    (DEFENCE, "at d = b/(2 sqrt(a))", "refuted"),  # the fold is at x = sqrt(a), which must be below K
    (DEFENCE, "if K^2 > a at d = b/(2 sqrt(a))", "proved"),
    ("x' = x ((sqrt((q - 5)^2) + q - 5) (p - q) - x); p = 2; q = 6", "at p = q", "unproved"),
    ("x' = x (max(q - 5, 0) (p - q) - x); p = 2; q = 6", "at p = q", "unproved"),
    ("x' = x (min(p - q, 0) - x); p = 2; q = 1", "at p = q", "unproved"),
    ("x' = (x - 1) (p - q x); p = 2; q = 1", "at p = q", "proved"),
    ("x' = p - q - x; signed: x; p = 2; q = 1", "at p = q", "refuted"),
    ("x' = x (p + q - x); p = 2; q = 1", "at p = -q", "proved"),
    (LORENZ, "at r = s (s + b + 3)/(s - b - 1)", "proved"),
    (CLOSED, "at b = g/N", "proved"),
    (CLOSED, "at b = g/(N - 1)", "refuted"),
    (KINK, "at h = r", "proved"),
    (KINK, "at h = r^2", "refuted"),
    (HERD, "at m = b/sqrt(3)", "proved"),
    (HERD, "at m = b^2/sqrt(3)", "unproved"),
    (IVLEV, "at m = b (1 - exp(-a K))", "proved"),
    (IVLEV, "at m = b (1 - exp(-K))", "refuted"),
    (ORIGIN, "at a = 4/45", "proved"),
    (ORIGIN, "at a = 0.0889", "proved"),
    (ORIGIN, "at a = 4/45 + 1/10^30", "unproved"),
    (ORIGIN, "at a = 1/9", "unproved"),
    (SADDLE, "at p = q", "refuted"),  # the trace is zero, but the eigenvalues are real
    (TOUCHING, "at p = q", "unproved"),
    (SLOPE, "if a = b at p = a", "unproved"),
    (SLOPE, "if a >= b and a <= b at p = a", "unproved"),
    (SLOPE, "if a = b or a > 2 b at p = a", "unproved"),
    (LINE + "; z' = z (p - 5 - z)", "at p = 5", "proved"),
]


def model(text, claim):
    return ecoepi.parse(f"{text}; claim c: bifurcation {claim}".replace("; ", "\n"))


def judged(text, claim):
    # The reader needs values to check a formula, so the claim is read with some.
    valued = text.replace("parameters: r, h", "r = 1; h = 1").replace("parameters: N", "N = 2")
    whole = replace(ecoepi.parse(text.replace("; ", "\n")), claims=model(valued, claim).claims)
    return ecoepi.check(whole, time_limit=300).claims[0]


@pytest.mark.parametrize(
    ("text", "claim", "verdict"), CASES, ids=[f"{k} {c[1]}" for k, c in enumerate(CASES)]
)
def test_a_formula_covers_all_values_and_a_number_those_of_the_model(text, claim, verdict):
    found = judged(text, claim)
    assert found.verdict == verdict or (verdict == "unproved" and found.verdict != "proved"), found.cause
    assert found.cause not in ("time-limit", "no-proof", "vacuous")


def test_a_wrong_formula_gets_a_short_counterexample_and_the_true_value():
    found = judged(HOLLING, "at K = (b + m)/(h (b - m))")
    K, h, b, m = (found.counterexample.parameters[name].value for name in "Khbm")
    assert (float(b), float(m)) == (0.6, 0.35) and (b + m) / (h * (b - m)) == K
    true = min(h * m / (b - m), h * (b + m) / (b - m), key=lambda at: abs(at - K))
    assert found.correction.statements[0].value == pytest.approx(true)


def test_the_thin_set_that_a_proof_leaves_out_is_given():
    checked = ecoepi.check(model(SLOPE, "at p = a"))
    (found,) = checked.claims
    assert found.verdict == "proved"
    assert [to_text(each) for each in found.left_out] in (["a - b = 0"], ["b - a = 0"])
    assert "leaves out" in repr(checked)


def test_an_eigenvalue_that_only_touches_the_axis_is_named_as_the_cause():
    assert judged(TOUCHING, "at p = q").cause == judged(TOUCHING, "at p = 2").cause == "degenerate"

"""Totals that are conserved at some parameter values only. Each verdict is worked out by hand."""

import pytest

import ecoepi

# Where b = d the total is N = 1.1, and E1 has S = (d + g)/c. Elsewhere there is no E1.
BIRTHS = (
    "S' = b (S + I) - c S I - d S + g I; I' = c S I - (d + g) I; b = 1; d = 2; c = 0.1; g = 1; "
    "S(0) = 1; I(0) = 0.1; infected: I; point E0 = {S}; point E1 = {S, I}"
)
# Without deaths it is a closed epidemic with N = 3, and with them everyone dies.
DEATHS = (
    "S' = g I - c S I - m S; I' = c S I - g I - m I; m = 0; c = 1; g = 1; S(0) = 2; I(0) = 1; "
    "point E1 = {S, I}"
)
TWO = (
    "x' = g y - c x y + (a - b) x; y' = c x y - g y + (p - q) y; parameters: a, b, p, q, c, g; "
    "x(0) = 1; y(0) = 1; point E = {x, y}"
)
# Where a = b the total is 2, and E has exp(a x) = k.
FUNCTIONS = (
    "x' = y (k - exp(a x)); y' = y (exp(b x) - k); a = 1; b = 2; k = 3; x(0) = 1; y(0) = 1; point E = {x, y}"
)
POWERS = "x' = g y - x^p y; y' = x y - g y; p = 2; g = 1; x(0) = 1; y(0) = 1; point E = {x, y}"
# k x + y is always conserved, and is k + 1.
WEIGHED = (
    "x' = g y - a x y; y' = k (a x y - g y); a = 2; g = 1; k = 0.5; x(0) = 1; y(0) = 1; point E = {x, y}"
)
CIRCLE = BIRTHS.replace("b (S + I)", "(d + b^2 + d^2 - 5) (S + I)")

CASES = [
    (BIRTHS, "E1 exists if b = d", "refuted"),
    (BIRTHS, "E1 exists if b >= d and b <= d", "refuted"),
    (BIRTHS, "E1 exists if b/d = 1", "refuted"),
    (BIRTHS, "E1 exists if (b - d)^2 <= 0", "refuted"),
    (BIRTHS, "E1 exists if b = d and c = 1 or b = d and c = 2", "refuted"),
    (BIRTHS, "E1 exists iff b = d", "refuted"),
    (BIRTHS + "; assume: b = d", "E1 exists", "refuted"),
    (BIRTHS, "E1 exists at d = 1", "refuted"),
    (BIRTHS, "E1 exists at d = 1, c = 10", "proved"),
    (BIRTHS, "E1 exists if b = d and 1.1 c > d + g", "proved"),
    (BIRTHS, "E1 exists if b = d and 1.2 c > d + g", "refuted"),
    (BIRTHS, "E1 exists iff b = d and 1.1 c > d + g", "proved"),
    (BIRTHS, "E0 exists if b = d", "proved"),
    (BIRTHS, "E1 is stable if b = d", "proved"),
    (BIRTHS, "E1 is stable", "proved"),
    (BIRTHS, "E1 is unstable if b = d", "refuted"),
    (BIRTHS, "E0 is stable iff 1.1 c < d + g", "proved"),
    (BIRTHS, "E0 is stable if b = d", "refuted"),
    (BIRTHS, "E1.I = 1.1 - (d + g)/c if b = d", "proved"),
    (BIRTHS, "E1.I = 1 - (d + g)/c if b = d", "refuted"),
    (BIRTHS, "E1 has eigenvalue d + g - 1.1 c if b = d", "proved"),
    (BIRTHS, "E1 has characteristic polynomial z + c E1.I in z if b = d", "proved"),
    (BIRTHS, "E1 has characteristic polynomial z + c E1.I in z at d = 1, c = 10", "proved"),
    (BIRTHS, "R0 = 1.1 c/(d + g) if b = d", "proved"),
    (BIRTHS, "R0 = 1.1 c/(d + g) at d = 1", "proved"),
    (BIRTHS, "R0 = 0 at d = 1", "refuted"),
    (BIRTHS, "R0 = 0 if b <= d", "refuted"),
    (BIRTHS, "E1 exists if b = d and R0 > 1", "proved"),
    (BIRTHS, "E1 is globally stable if b = d", "proved"),
    (BIRTHS, "E0 is globally stable if b = d", "refuted"),
    (BIRTHS, "bifurcation if b = d at c = (d + g)/1.1", "proved"),
    (BIRTHS, "bifurcation if b = d at c = d + g", "refuted"),
    (BIRTHS.replace("c = 0.1", "parameters: c"), "E1 exists at d = 1", "refuted"),
    (BIRTHS.replace("c = 0.1", "parameters: c"), "E1 is stable if 1.1 c > 2 at d = 1", "proved"),
    (DEATHS, "E1 exists if m = 0", "refuted"),
    (DEATHS, "E1 exists if m <= 0 and 3 c > g", "proved"),
    (DEATHS, "E1 is stable", "proved"),
    (TWO, "E exists if a = b and p = q", "refuted"),
    (TWO, "E exists if a = b and p = q and 2 c > g", "proved"),
    (TWO, "E exists if a - b = q - p and a >= b", "refuted"),  # only where a = b
    (TWO, "E exists if a - b = q - p and a > b", "proved"),
    (FUNCTIONS, "E exists if a = b and k > 1", "refuted"),
    (POWERS, "E exists if p = 1", "refuted"),
    (WEIGHED, "E exists iff k g/a < k + 1", "proved"),
    (WEIGHED, "E is stable", "proved"),
    (WEIGHED, "E exists at k = sqrt(2), g = 100", "unproved"),
    (CIRCLE, "E1 exists if b^2 + d^2 = 5", "unproved"),
]


def model(text, claim):
    return ecoepi.parse(f"{text}; claim c: {claim}".replace("; ", "\n"))


@pytest.mark.parametrize(
    ("text", "claim", "verdict"), CASES, ids=[f"{k} {c[1]}" for k, c in enumerate(CASES)]
)
def test_a_total_that_only_some_values_conserve_counts_there(text, claim, verdict):
    (found,) = ecoepi.check(model(text, claim), time_limit=300).claims
    assert found.verdict == verdict or (verdict == "unproved" and found.verdict != "proved"), found.cause
    assert found.cause != "time-limit"
    assert not found.warnings


def test_a_counterexample_lies_where_the_total_is_conserved():
    whole = model(BIRTHS, "E1 exists if b = d")
    values = ecoepi.check(whole).claims[0].counterexample.parameters
    assert values["b"] == values["d"]
    assert all(point.name != "E1" for point in ecoepi.equilibria(whole.set(values)).equilibria)

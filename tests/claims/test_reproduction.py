"""Claims about R0 where the disease-free run ends in different places at different values."""

import pytest

import ecoepi

# With w = 0 the recovered stay so, and half of all can be infected. Otherwise all can.
WANING = """
S' = -b S I + w R
I' = b S I - g I
R' = g I - w R
b = 0.6
g = 0.1
w = 0
S(0) = 0.4
I(0) = 0.1
R(0) = 0.5
infected: I
"""

# With a = d only the disease changes the total, which starts at 10.
FATAL = """
S' = a (S + I) - c S I - d S + g I
I' = c S I - (d + g + k) I
a = 1
d = 2
k = 1
c = 0.6
g = 1
S(0) = 9
I(0) = 1
infected: I
"""

# The vectors U come to rest at 1 where their predator persists, that is K > 1, and otherwise at K.
PREYED_ON = """
S' = -b S I U
I' = b S I U - g I
U' = U (K - U - P)
P' = P (U - 1)
K = 2
b = 0.1
g = 0.1
S(0) = 0.9
I(0) = 0.1
U(0) = 0.5
P(0) = 0.1
infected: I
"""

TREATED = """
S' = L - b S I - mu S
I' = b S I - (mu + g) I - r I heav(I - Ic)
Ic = 1
L = 1
b = 0.1
mu = 0.1
g = 0.4
r = 1
infected: I
"""


def judged(text, claim):
    return ecoepi.check(ecoepi.parse(f"{text}claim only: {claim}\n")).claims[0]


@pytest.mark.parametrize(
    ("text", "claim", "verdict"),
    [
        (WANING, "R0 = b/g", "refuted"),
        (WANING, "R0 = b/g if w > 0", "proved"),
        (WANING, "R0 = b/g if w = 0", "refuted"),
        (WANING, "R0 = 6 at w = 0", "refuted"),
        (WANING, "R0 = 3 at w = 0", "proved"),
        (FATAL, "R0 = 10 c/(d + g + k) if a = d", "proved"),
        (FATAL, "R0 = 0 if a = d", "refuted"),
        (FATAL, "R0 = 2 at d = 1", "proved"),
        (PREYED_ON, "R0 = b/g if K > 1", "proved"),
        (PREYED_ON, "R0 = 0.5 at K = 0.5", "proved"),
        (TREATED, "R0 = b L/(mu (mu + g))", "proved"),
        (TREATED, "R0 = b L/(mu (mu + g)) at Ic = 0", "refuted"),
        (TREATED, "R0 = b L/(mu (mu + g + r)) at Ic = 0", "proved"),
    ],
)
def test_R0_is_that_of_the_values_that_the_claim_covers(text, claim, verdict):
    assert judged(text, claim).verdict == verdict


def test_a_formula_is_not_proved_where_the_run_may_end_at_another_R0():
    found = judged(PREYED_ON, "R0 = b/g")
    assert (found.verdict, found.cause) == ("undecided", "other-R0")

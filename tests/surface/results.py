"""A few small requests that between them reach every key and column of every result."""

from functools import cache

import ecoepi
from ecoepi import parse

# The user's names are in capitals, so that they can be told from the keys.
ENRICHED = """
X' = X (1 - X/K) - X Y/(1 + X)
Y' = Y (B X/(1 + X) - 1)
K = 2 in [0.5, 5]
B = 2
X(0) = 1
Y(0) = 1
F(U) = U^2
goal: X < 0.8 and Y > 0
point E = {X}
claim RIGHT: E exists
claim WRONG: E.X = 2 K
claim EMPTY: E is stable if K < 0
"""
EPIDEMIC = "S' = A - S - B S I\nI' = B S I - 2 I\ninfected: I\nA = 3\nB = 1\n"
CLOSED = "S' = I - B S I\nI' = B S I - I\nB = 2\nS(0) = 1\nI(0) = 1"
ALLEE = "X' = X (X - A) (3 - X)\nA = 1\nX(0) = 2"
HYSTERESIS = "X' = A + 3 X - X^3\nsigned: X, A\nA = 0"
LESLIE = "X' = X (1 - X - Y)\nY' = Y (1 - H Y/X)\nH = 1"
PLANE = "X' = Y\nY' = A + B X + X^2 - X Y\nsigned: X, Y, A, B\nA = 0\nB = 0"
PULSED = "X' = X (1 - X - Y)\nY' = Y (X - 2)\nevery 1: X -> 0.5 X\nX(0) = 1\nY(0) = 1"
HARVEST = """
X' = X (1 - X) - U X - V X
X(0) = 0.5
until: 1
control: U in [0, 1], V in [0, 1]
minimize: integral(X + U^2 + V^2)
subject to: integral(U) <= 0.1
"""
THREE_STAGES = """
S' = 1 - S
I' = A S I + S J - 3 I
J' = S I + B S J + S L - 4 J
L' = S J + C S L - 5 L
infected: I, J, L
parameters: A, B, C
"""
SPRAYED = "X' = X (1 - X - Y) - U X\nY' = Y (4 X - 1) - 4 U Y\nU = 0.1\ngoal: X < 0.4"
UNITS = "X' = R X - K  # [g]\nR = 1  # [1/day]\nK = 1  # [day]"
COUNTS = {"t": [0, 1, 2, 3], "X": [1, 2.9, 7.1, 21]}
AMPLE = {"time_limit": 600}
NONE = {"time_limit": 1e-9}

REQUESTS = {
    "model": lambda: [parse(ENRICHED)],
    "equilibria": lambda: [
        *(ecoepi.equilibria(parse(text)) for text in (EPIDEMIC, CLOSED, LESLIE, "X' = -X Y\nY' = -Y")),
        ecoepi.equilibria(parse("X' = exp(-X) - X Y\nY' = exp(-Y) - X"), **NONE),
    ],
    "formulas": lambda: [
        *(ecoepi.formulas(parse(t)) for t in (EPIDEMIC, CLOSED, LESLIE, HYSTERESIS, THREE_STAGES)),
        ecoepi.formulas(parse("X' = -X Y\nY' = -Y")),
        ecoepi.formulas(parse(ENRICHED), **NONE),
    ],
    "simulate": lambda: [
        ecoepi.simulate(parse(PULSED + "\nwhen X > 0.9: X -> X/2"), until=2),
        ecoepi.simulate(parse(ALLEE), until=2, lyapunov=True),
        ecoepi.simulate(parse("X' = -1\nX(0) = 1"), until=2),
    ],
    "bifurcate": lambda: [
        ecoepi.bifurcate(parse(ENRICHED + "assume: K < 4"), "K", **AMPLE),
        ecoepi.bifurcate(parse(HYSTERESIS), {"A": (-3, 3)}, **AMPLE),
        ecoepi.bifurcate(parse(LESLIE), {"H": (1, 2)}, **AMPLE),
        ecoepi.bifurcate(parse("X' = -X Y\nY' = -A Y\nA = 1"), {"A": (1, 2)}, **AMPLE),
        ecoepi.bifurcate(parse(ENRICHED + "Z' = Z (X - 1.3 - Z)"), {"K": (2, 6)}, **AMPLE),
    ],
    "map": lambda: [
        ecoepi.bifurcate(parse(PLANE), {"A": (-1, 1), "B": (-1, 1)}, **AMPLE),
        ecoepi.bifurcate(parse(PLANE), {"A": (-1, 1), "B": (-1, 1)}, **NONE),
    ],
    "sweep": lambda: [ecoepi.sweep(parse(ALLEE), {"A": (1, 2.5, 2)}, until=until) for until in (None, 1)],
    "basins": lambda: [ecoepi.basins(parse(ALLEE), vary={"X(0)": (0, 4, 5)}, samples=10, **AMPLE)],
    "ensemble": lambda: [ecoepi.ensemble(parse(ALLEE), {"A": [1, 2.5]}, until=1, times=[0.5])],
    "check": lambda: [ecoepi.check(parse(ENRICHED), **AMPLE)],
    "rescale": lambda: [ecoepi.rescale(parse(UNITS))],
    "advise": lambda: [
        ecoepi.advise(parse(SPRAYED), {"U": (0, 0.9)}, **AMPLE),
        ecoepi.advise(parse("X' = X (A - U - X)\nA = 2\nU = 0\nassume: U < 0.5\ngoal: X < 1"), {"U": (0, 1)}),
    ],
    "control": lambda: [ecoepi.control(parse(HARVEST), **AMPLE)],
    "fit": lambda: [ecoepi.fit(parse("X' = R X\nR = 1\nX(0) = 1"), COUNTS, free=["R", "X(0)"], starts=4)],
    "sensitivity": lambda: [ecoepi.sensitivity(parse(EPIDEMIC), samples=64, **AMPLE)],
    "finding": lambda: [
        finding
        for analysis in results("analyze")
        for behaviour in [analysis.scenarios[0].behaviour]
        for finding in (*analysis.lemmas, *([behaviour.stability, behaviour.permanence] if behaviour else ()))
        if finding
    ],
    "analyze": lambda: [
        ecoepi.analyze(parse(text), **AMPLE)
        for text in (
            EPIDEMIC,
            EPIDEMIC.replace("A = 3", "A = 1").replace("B S I", "B S I/(S + I)"),
            ENRICHED.replace(" in [0.5, 5]", ""),
            ENRICHED.replace("2 in [0.5, 5]", "2.9"),
            ENRICHED.replace("2 in [0.5, 5]", "5"),
            PULSED,
            ALLEE,
            "X' = -1",
            "X' = A\nparameters: A",
        )
    ],
}


@cache
def results(kind):
    return REQUESTS[kind]()

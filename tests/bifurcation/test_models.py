"""Published models: their known values, and the complete solver at random values of the parameter."""

import random
from pathlib import Path

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.bifurcation.diagram import one_parameter
from ecoepi.analysis.bifurcation.request import brief_diagram, ranged_parameters
from ecoepi.model.budget import Budget

MODELS = Path(__file__).parents[1] / "models"
QUARANTINE = """
    N = S + V + E + A + I + Q + H + R
    S' = 1000 - b S (I + 0.5 A)/N - 0.02 S + 0.01 R
    V' = 0.01 S - 0.01 V - 0.1 b V (I + 0.5 A)/N
    E' = b (S + 0.1 V)(I + 0.5 A)/N - 0.21 E
    A' = 0.05 E - 0.15 A
    I' = 0.15 E - 0.3 I
    Q' = 0.1 I - 0.11 Q
    H' = 0.05 I - 0.2 H
    R' = 0.14 A + 0.1 I + 0.1 Q + 0.1 H - 0.02 R
    b = 1"""
IVLEV = "x' = x (1 - x/K) - y (1 - exp(-x))\ny' = y (1 - exp(-x)) - 0.5 y\nK = 1"
STERILE = """
    w' = (4.2 w/(w + g) - 0.4 - 0.3 (w + g)) w
    g' = 2.3 w/(1 + w) - (n + 0.3 (w + g)) g
    n = 1"""
POISSON = "S' = 1 - 0.1 S - b S (1 - exp(-I))\nI' = b S (1 - exp(-I)) - 0.4 I - I/(1 + I)\nb = 1"
THETA = "x' = x (1 - x^n) - x y/(0.3 + x)\ny' = y (x/(0.3 + x) - 0.5)\nn = 1"


def load(source):
    if "'" in source:
        return ecoepi.parse(source)
    return ecoepi.load(file if (file := MODELS / f"{source}.eco").exists() else source)


def crossings(found, value):
    for part in (part for branch in found.branches for part in branch.segments):
        if part.values.min() < value < part.values.max():
            order = part.values.argsort()
            yield [np.interp(value, part.values[order], x[order]) for x in part.states.T], part.stability


@pytest.mark.parametrize(
    ("source", "name", "low", "high"),
    [
        ("two-predators", "vartheta", 0.01, 15),
        ("two-predators", "theta2", 0.001, 0.5),
        ("planthopper", "u", 0.01, 1.2),
        ("bazykin", "delta", 0.01, 1),
        ("vaccination", "beta", 3, 3.6),
        ("food-chain", "b1", 1, 6),
        ("isola", "T", 0.49, 0.51),
        pytest.param(QUARANTINE, "b", 0.05, 2, id="quarantine"),
        pytest.param(IVLEV, "K", 0.1, 10, id="ivlev"),
        ("saturating-harvest", "a", 0.01, 1),
        pytest.param(STERILE, "n", 0.06, 1.8, id="sterile-males"),
        pytest.param(POISSON, "b", 0.05, 0.5, id="poisson-incidence"),
        pytest.param(THETA, "n", 0.2, 5, id="theta-logistic"),
    ],
)
def test_branches_hold_each_equilibrium_once(source, name, low, high):
    model, draw = load(source), random.Random(1)
    found = one_parameter(model, name, low, high, Budget(600), cycles=False)
    assert found.complete
    for _ in range(6):
        value = float(f"{low * (high / low) ** draw.random():.6g}")
        traced, solved = list(crossings(found, value)), ecoepi.equilibria(model.set({name: value}))
        assert solved.complete and len(traced) == len(solved.equilibria)
        for point in solved.equilibria:
            exact = np.array(list(point.state.values()))
            state, stability = min(traced, key=lambda other: abs(other[0] - exact).max())
            assert state == pytest.approx(exact, rel=0.02, abs=1e-3 * exact.max())
            assert stability == point.stability


@pytest.mark.parametrize("prove", [True, False])
def test_the_values_that_hanizah_prints(prove):
    found = one_parameter(load("two-predators"), "vartheta", 0.01, 15, Budget(60), cycles=False, prove=prove)
    assert len(found.points) == 7
    assert [round(point.value, 6) for point in found.points if point.attracting] == [
        0.68622,
        9.887403,
        12.178836,
    ]


@pytest.mark.parametrize("prove", [True, False])
def test_a_leaky_vaccine_bifurcates_backward(prove):
    found = one_parameter(load("vaccination"), "beta", 1, 5, Budget(60), cycles=False, prove=prove)
    fold, threshold = found.points
    S = (0.8 * 0.01 + 0.01) / (0.01 + 0.3 + 0.01)
    assert threshold.value == pytest.approx(0.51 / (S + 0.1 * (1 - S)), rel=1e-12)
    assert (fold.kind, threshold.direction) == ("fold", "backward")
    assert [(loop.low, loop.high) for loop in found.hysteresis] == [(fold.value, threshold.value)]


def test_a_state_that_turns_into_a_cycle_is_not_lost():
    found = one_parameter(load("saturating-harvest"), "a", 0.01, 1, Budget(60), cycles=False, prove=False)
    assert [point.kind for point in found.points] == ["transcritical", "hopf", "transcritical", "fold"]
    assert found.points[0].value == pytest.approx(3 / 5) and not found.hysteresis


def test_each_ranged_parameter_gets_a_diagram():
    model = ecoepi.parse("x' = x (a - x) - b x\na = 1 in [0.1, 2]\nb = 0.5 in [0, 3]\nunused = 1 in [0, 2]")
    found = [brief_diagram(model, name, Budget(600)) for name in ranged_parameters(model)]
    assert [(d.parameter, [p.value for p in d.points]) for d in found] == [("a", [0.5]), ("b", [1])]

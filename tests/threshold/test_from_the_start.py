"""On a continuum R0 belongs to the state that the disease-free run approaches."""

import math

import numpy as np
import pytest
from threshold.epidemics import elasticities, formula_value, model_of

import ecoepi
from ecoepi.management.sensitivity.reproduction import reproduction_numbers
from ecoepi.model.budget import Budget

# R0^2 = 0.03 U
VECTORS = """S' = -b S V; I' = b S V - g I; R' = g I; V' = c U I - m V; infected: I, V
b = 0.001; c = 0.3; g = 0.1; L = 100; m = 0.1
S(0) = 0.999; I(0) = 0.001; R(0) = 0; U(0) = 10; V(0) = 0; U' = -c U I + """
# R0 = 4 S
CLOSED = """I' = b S I - g I; R' = g I; infected: I; b = 2; g = 0.5; v = 0.3; w = 0.1
S(0) = 0.9; I(0) = 0.1; R(0) = 0; V(0) = 1; S' = -b S I """
EATEN = "U (1 - U/L) - U P; P' = P (U - 5); P(0) = "
ALLEE = VECTORS + "U (U/5 - 1) (1 - U/L)"
FADING = CLOSED + "- v S V; V' = -w V"  # S ends at exp(-v V(0)/w)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (VECTORS + "L - m U", math.sqrt(30)),
        (VECTORS + "1e-7 (L - m U)", math.sqrt(30)),
        (VECTORS + "L - m U^2", math.sqrt(0.03 * math.sqrt(1000))),
        (VECTORS + EATEN + "1e-40", math.sqrt(0.15)),
        (VECTORS + EATEN + "0", math.sqrt(3)),
        (CLOSED + "- v S + w V; V' = v S - w V", 2),
        (CLOSED + "+ w V; V' = -w V", 8),
        (CLOSED + "- v S; V' = v S", 0),
        (VECTORS + "L", None),
        (VECTORS + "0 - m U", None),
        (VECTORS + "U - U P; P' = P (U - 5); P(0) = 2", None),
    ],
)
def test_the_number_and_the_formula(text, expected):
    model = model_of(text)
    assert [ecoepi.equilibria(model).R0, formula_value(model)] == pytest.approx([expected] * 2, abs=1e-13)


@pytest.mark.parametrize(("text", "expected"), [(ALLEE, math.sqrt(3)), (FADING, 4 * math.exp(-3))])
def test_an_end_that_depends_on_the_path_has_a_number_and_no_formula(text, expected):
    model = model_of(text)
    assert (pytest.approx(expected, rel=1e-9), None) == (ecoepi.equilibria(model).R0, formula_value(model))


def test_a_total_may_have_parameters_as_weights():
    model = model_of(
        """S' = -b S I - v S; V' = p v S - e b V I; I' = b (S + e V) I - g I; R' = g I + (1 - p) v S
        infected: I; b = 2; g = 0.5; v = 0.3; p = 0.25; e = 0.5; S(0) = 0.9; I(0) = 0.1; V(0) = 0; R(0) = 0
        claim right: R0 = b e p/g; claim wrong: R0 = b/g"""
    )
    assert [claim.verdict for claim in ecoepi.check(model).claims] == ["proved", "refuted"]
    assert elasticities(model) == pytest.approx({"b": 1, "g": -1, "v": 0, "p": 1, "e": 1})


def test_elasticities_follow_the_end_of_the_run():
    halves = {"b": 0.5, "c": 0.5, "g": -0.5, "L": 0.5, "m": -1}
    assert elasticities(model_of(VECTORS + "L - m U")) == pytest.approx(halves)
    assert elasticities(model_of(FADING)) == pytest.approx({"b": 1, "g": -1, "v": -3, "w": 3})


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        (VECTORS + "L - m U", {"L": [10, 40], "S(0)": [0.999, 3.999]}, [math.sqrt(3), math.sqrt(48)]),
        (VECTORS + EATEN + "2", {"L": [3, 50]}, [0.3, math.sqrt(0.15)]),
        (ALLEE, {"U(0)": [4, 6]}, [math.nan, math.sqrt(3)]),
        (FADING, {"v": [0.1, 0.2]}, [4 * math.exp(-1), 4 * math.exp(-2)]),
    ],
)
def test_each_sample_has_its_own_end(text, columns, expected):
    columns = {key: np.array(values, dtype=float) for key, values in columns.items()}
    found = reproduction_numbers(ecoepi.formulas(model_of(text)), columns, Budget(1000))
    assert found == pytest.approx(expected, rel=1e-8, nan_ok=True)


def test_a_running_total_leaves_R0_at_the_stable_state_whatever_the_start():
    model = model_of(
        """S' = S (1 - S - P) - b S I; I' = b S I - g I; P' = P (S - d); D' = g I; infected: I
        b = 2; g = 0.5; d = 0.5; S(0) = 1; I(0) = 0.1; P(0) = 0; D(0) = 0"""
    )
    assert [ecoepi.equilibria(model).R0, formula_value(model)] == pytest.approx([2, 2])

"""Elasticities against closed forms, and against differences of solved equilibria."""

import math
import subprocess
import sys
from functools import partial

import pytest
import sympy

import ecoepi
from ecoepi.management.sensitivity.elasticities import reproduction_elasticities
from ecoepi.model.budget import Budget
from ecoepi.model.notation import to_text

sensitivity = partial(ecoepi.sensitivity, time_limit=1200)


def exact(text, kind):
    found = sensitivity(ecoepi.parse(text.replace("; ", "\n")), method="exact").elasticities
    return [e for e in found if e.kind == kind]


def assert_like(found, closed_form, values):
    names = {name: sympy.Symbol(name, positive=True) for name in values}
    q, at = sympy.sympify(closed_form, names), {names[name]: value for name, value in values.items()}
    assert found.value == pytest.approx(float(q.subs(at)))
    for name, value in found.by_parameter.items():
        expected = names[name] * q.diff(names[name]) / q
        assert value == pytest.approx(float(expected.subs(at)), abs=1e-7)
        if name in found.formulas:
            assert sympy.simplify(sympy.sympify(to_text(found.formulas[name]), names) - expected) == 0


def given(values):
    return "; ".join(f"{name} = {value}" for name, value in values.items())


def test_r0_of_a_vector_borne_disease_counts_the_moving_disease_free_state():
    values = {"L": 1e6, "m": 0.01, "b": 1e-9, "g": 0.2, "A": 5e7, "d": 0.1, "c": 2e-9}
    text = (
        "S' = L - b S V - m S; I' = b S V - (g + m) I; M' = A - c M I - d M; "
        "V' = c M I - d V; infected: I, V; "
    )
    (found,) = exact(text + given(values), "R0")
    assert_like(found, "sqrt(b*L*c*A/(m*d**2*(g + m)))", values)
    assert set(found.formulas) == set(values)


def test_r0_on_a_continuum_is_taken_at_the_start():
    values = {"b": 0.001, "g": 0.25, "N": 1000}
    (found,) = exact(
        "S' = -b S I; I' = b S I - g I; R' = g I; S(0) = N - 1; I(0) = 1; R(0) = 0; "
        f"infected: I; {given(values)}",
        "R0",
    )
    assert_like(found, "b*N/g", values)


def test_a_conserved_total_stays_with_its_start():
    values = {"b": 2, "g": 1, "N": 3}
    S, infected = exact(
        f"S' = g I - b S I; I' = b S I - g I; S(0) = N - 1; I(0) = 1; {given(values)}", "equilibrium"
    )[:2]
    assert_like(S, "g/b", values)
    assert_like(infected, "N - g/b", values)


def test_a_parameter_that_breaks_the_conservation_has_no_elasticity():
    found = exact("x' = a y - b x; y' = c x - a y; a = 1; b = 2; c = 2; x(0) = 1; y(0) = 2", "equilibrium")[0]
    assert found.by_parameter["a"] == pytest.approx(2 / 3)
    assert math.isnan(found.by_parameter["b"]) and math.isnan(found.by_parameter["c"])


def test_invasion_and_hopf_thresholds_of_rosenzweig_and_macarthur():
    values = {"r": 1, "a": 2, "h": 1.5, "c": 0.5, "m": 0.4}
    text = (
        "x' = r x (1 - x/K) - a x y/(h + x); y' = c a x y/(h + x) - m y; "
        f"K = 0.5 in [0.1, 9]; {given(values)}"
    )
    invasion, hopf = sorted(exact(text, "threshold"), key=lambda e: e.value)
    assert (invasion.invaders, hopf.bifurcation) == (("y",), "hopf")
    assert_like(invasion, "m*h/(c*a - m)", values)
    assert_like(hopf, "h*(c*a + m)/(c*a - m)", values)
    assert set(invasion.formulas) == set("ahcm")
    assert_like(exact(text, "invasion")[0], "c*a*K/(h + K) - m", values | {"K": 0.5})


def test_the_fold_of_a_fixed_harvest():
    values = {"r": 0.7, "K": 3e8}
    (fold,) = exact(f"x' = r x (1 - x/K) - H; H = 1e7 in [1e6, 1e8]; {given(values)}", "threshold")
    assert_like(fold, "r*K/4", values)


def test_a_degenerate_point_has_no_elasticities():
    (found,) = exact("x' = r x (1 - x) - H; r = 1; H = 0.25", "equilibrium")
    assert all(map(math.isnan, found.by_parameter.values()))


def test_equilibria_without_closed_forms_agree_with_differences():
    model = ecoepi.parse(
        "x' = r x exp(-a x) - m x - x y\ny' = c x y - d y - y^2\nr = 3\na = 0.5\nm = 0.4\nc = 1\nd = 0.2"
    )
    x = next(e for e in sensitivity(model, method="exact").elasticities if e.attracting)
    for p in model.parameters:
        nudged = (ecoepi.equilibria(model.set({p.name: float(p.value.value) * k})) for k in (1.0001, 0.9999))
        up, down = (each.equilibria[-1].state["x"] for each in nudged)
        assert x.by_parameter[p.name] == pytest.approx((up - down) / (2e-4 * x.value), abs=1e-6)


def test_the_call_for_reports_needs_no_scipy():
    assert reproduction_elasticities(ecoepi.equilibria(ecoepi.load("allee")), None, Budget(1)) is None
    code = (
        "import sys, ecoepi\n"
        "from ecoepi.management.sensitivity.elasticities import reproduction_elasticities as of\n"
        "m = ecoepi.load('seir')\n"
        "print(of(ecoepi.equilibria(m), ecoepi.formulas(m), ecoepi.model.budget.Budget(30)))\n"
        "assert 'scipy' not in sys.modules"
    )
    assert (
        b"-gamma/(gamma + mu)"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )

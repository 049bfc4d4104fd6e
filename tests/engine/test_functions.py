"""Each built-in function in each place that uses it, against mpmath. One that is half added fails here."""

from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from interchange.peers import in_roadrunner, in_xppaut

from ecoepi import load, parse
from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.term_signs import possible_signs
from ecoepi.algebra.solving.cases import in_basic_functions
from ecoepi.analysis.evaluation import evaluate
from ecoepi.engine.interval_tape import Contractor, Enclosure
from ecoepi.engine.lowering import compile_expressions
from ecoepi.model.arithmetic import Undefined, call, number, substitute, subtract
from ecoepi.model.calculus import derivative
from ecoepi.model.constants import approximate
from ecoepi.model.expr import Call, Number, Symbol
from ecoepi.model.functions import FUNCTIONS, SMOOTH, SMOOTH_EVERYWHERE, SWITCHES, UNARY, having, spelling
from ecoepi.model.notation import to_text
from ecoepi.present.conversion import convert

X, SECOND = Symbol("x"), 0.875
REFERENCES = {
    "abs": abs,
    "heav": lambda x: mpmath.mpf(int(x >= 0)),
    "min": lambda x: min(x, SECOND),
    "max": lambda x: max(x, SECOND),
    "mod": lambda x: x - SECOND * mpmath.floor(x / SECOND),
    "pi": lambda x: +mpmath.pi,
}
POINTS = [-7.25, -2.5, -1.125, -0.375, 0.0625, 0.625, 1.375, 2.25, 9.5]
each_function = pytest.mark.parametrize("name", FUNCTIONS)


def reference(name):
    return REFERENCES.get(name) or getattr(mpmath, name)


def tree(name):
    return Call(name, (X, number(Fraction(SECOND)))[: FUNCTIONS[name].arity])


def graph(name):
    """The points at which mpmath has a real value, with those values."""
    values = {x: reference(name)(mpmath.mpf(x)) for x in POINTS}
    return {x: float(y) for x, y in values.items() if not isinstance(y, mpmath.mpc)}


@each_function
def test_values(name):
    compiled = compile_expressions((tree(name),), ("x",))
    for x, y in graph(name).items():
        found = [
            approximate(tree(name), {"x": x}),
            approximate(substitute(tree(name), {"x": number(Fraction(x))})),
            float(evaluate(tree(name), {"x": x})),
            compiled([x])[0],
            float(Point.at({"x": Fraction(x)}).ball(tree(name))),
        ]
        assert found == pytest.approx([y] * len(found), rel=1e-14)
        assert np.sign(y) in possible_signs(tree(name), {"x": frozenset({int(np.sign(x))})})


@each_function
def test_values_in_casadi(name):
    casadi = pytest.importorskip("casadi")
    from ecoepi.management.control.ipopt import translate

    for x, y in graph(name).items():
        assert float(translate(tree(name), {"x": casadi.SX(x)})) == pytest.approx(y, rel=1e-14)


@each_function
def test_derivatives(name):
    slope = derivative(tree(name), "x")
    for x in graph(name):
        assert approximate(slope, {"x": x}) == pytest.approx(float(mpmath.diff(reference(name), x)), rel=1e-7)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in SWITCHES])
def test_intervals(name):
    basic, values = in_basic_functions(tree(name), {}), graph(name)
    enclosure = Enclosure([basic], ["x"])
    for x, y in values.items():
        low, high = enclosure(np.array([[[x, x]]]))[0, 0]
        assert low <= y <= high
        assert high - low < 1e-9 * (1 + abs(y))
    for a, b in pairwise(values):
        low, high = enclosure(np.array([[[a, b]]]))[0, 0]
        assert all(low <= reference(name)(x) <= high for x in np.linspace(a, b, 30))
        contractor = Contractor([subtract(basic, number(Fraction(values[a])))], [], ["x"])
        boxes, alive = contractor(np.array([[[a - 0.01, b]]]))
        assert alive[0]
        assert boxes[0, 0, 0] - 1e-9 <= a <= boxes[0, 0, 1] + 1e-9


@pytest.mark.parametrize("name", UNARY)
def test_stated_properties(name):
    entry, f, values = FUNCTIONS[name], reference(name), graph(name)
    checks = {
        "positive": lambda x: f(x) > 0,
        "odd": lambda x: f(-x) == -f(x),
        "periodic": lambda x: abs(f(x + 2 * mpmath.pi) - f(x)) < 1e-9,
        "increasing": lambda x: all(f(x) < y for later, y in values.items() if later > x),
        "increasing in |u|": lambda x: f(-x) == f(x) < f(1.1 * x),
        "near identity": lambda x: abs(f(x / 1e4) - x / 1e4) < abs(x / 1e4) ** 3,
        "rational": lambda x: call(name, number(Fraction(x))) == Number(Fraction(values[x])),
    }
    for stated in checks.keys() & entry.properties:
        assert all(map(checks[stated], values)), stated
    assert list(values) == [x for x in POINTS if x > 0 or not entry.domain]
    assert all(f(x) == y for x, y in entry.exact.items())
    assert all(abs(f(sign * mpmath.mpf(1e15)) - approximate(y)) < 1e-9 for sign, y in entry.limits.items())
    if entry.bound:
        assert max(abs(f(x)) for x in (*np.linspace(-9, 9, 200), -1e9, 1e9)) <= approximate(entry.bound)
    if entry.domain == ">":
        with pytest.raises(Undefined):
            call(name, number(0))
    if entry.divisor:
        assert abs(f(mpmath.findroot(reference(entry.divisor), 1))) > 1e12
    if name in SMOOTH_EVERYWHERE:
        assert all(map(mpmath.isfinite, mpmath.taylor(f, 0, 3)))
    assert name not in having("smooth", "jumps")


@pytest.fixture(scope="module")
def integrals():
    """A model whose populations grow at the constant rates f(x), and those rates."""
    rates = [to_text(tree(name)) for name in FUNCTIONS]
    lines = [f"y{k}' = {rate}\ny{k}(0) = 0" for k, rate in enumerate(rates)]
    model = parse("\n".join([*lines, "x = 0.625", "until: 1"]))
    return model, pytest.approx([graph(name)[0.625] for name in FUNCTIONS], rel=1e-6)


@pytest.mark.parametrize("to, ending", [("eco", "eco"), ("ode", "ode"), ("sbml", "xml")])
def test_exports_are_read_back(integrals, to, ending, tmp_path):
    model, expected = integrals
    if to == "sbml":
        pytest.importorskip("libsbml")
    (path := tmp_path / f"model.{ending}").write_text(convert(model, to), encoding="utf-8")
    assert list(map(approximate, load(path).bound_rates)) == expected


@pytest.mark.parametrize("name", SMOOTH)
def test_latex_is_written_and_read(name):
    operator = "\\" + spelling(name, "latex")
    model = parse(rf"\frac{{dx}}{{dt}} = {operator}(x)")
    assert model.rates == (tree(name),)
    assert operator in convert(model, "latex")


def test_the_script(integrals):
    model, expected = integrals
    script = {"__name__": "exported"}
    exec(convert(model, "scipy"), script)
    assert list(script["rates"](0, script["START"])) == expected


def test_xppaut(integrals, tmp_path):
    model, expected = integrals
    assert list(in_xppaut(convert(model, "ode"), tmp_path)[-1][1:]) == expected


def test_libroadrunner(integrals):
    model, expected = integrals
    assert list(in_roadrunner(convert(model, "sbml"), 1, model.states)) == expected

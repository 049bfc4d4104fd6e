"""Infinite values in XPPAUT files. The expected values are the limits, and XPPAUT's own runs."""

import json
import math

import pytest
from interchange.peers import in_xppaut
from presentation.terminal_runs import run

import ecoepi
from ecoepi import InputError


@pytest.fixture
def ode(tmp_path):
    def write(text, name="given"):
        (path := tmp_path / f"{name}.ode").write_text(f"{text}\n@ total=1,dt=0.01\ndone\n")
        return path

    return write


def end(model):
    return ecoepi.simulate(model, until=1).states["x"][-1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((f"p a={word}\nx'=heav(a-t)", 1) for word in ("inf", "+Inf", "INFINITY", "1e308", "1e999")),
        ("number a=-inf\nx'=heav(t-a)", 1),
        ("x'=heav(1e308-t)+max(-1e308,1)", 2),
        ("p a=inf\nb=365*a+2\nx'=if(t<b)then(1)else(5)", 1),
        ("p a=inf,b=inf\nx'=heav(t-a-b)+heav(min(a,b)-x)", 1),
        ("p a=inf\nx'=min(2,a)-x/a^2+exp(-a)", 2),
        ("p a=inf\nf(u,k)=u/(u+k)\nx'=exp(-t/a)+f(x,a)", 1),
        ("p a=inf\nx'=1\nglobal 1 x-a {x=0}", 1),
        ("p a=inf\nx'=1+(x>a)+2*(x<a)", 3),
        ("p unused=inf\nx'=1", 1),
    ],
)
def test_the_run_is_the_limit(ode, tmp_path, text, expected):
    model = ecoepi.load(ode(text))
    assert end(model) == pytest.approx(expected)
    assert end(ecoepi.parse(ecoepi.convert(model))) == pytest.approx(expected)
    assert end(ecoepi.load(ode(ecoepi.convert(model, "ode"), "again"))) == pytest.approx(expected)
    assert in_xppaut(ode(text).read_text(), tmp_path)[-1, 1] == pytest.approx(expected)


def test_no_equilibrium_stands_at_an_infinite_capacity(ode):
    model = ecoepi.load(ode("p K=inf\nx'=x*(1-x/K)"))
    for each, expected in ((model, [0]), (model.set({"K": 3}), [0, 3])):
        assert [e.state["x"] for e in ecoepi.equilibria(each).equilibria] == expected


def test_scenarios_make_a_value_finite_or_infinite(ode):
    model = ecoepi.load(ode("p a=inf,K=1\nx'=heav(a-t)*(1-x/K)\nset brief {a=0.5}\nset free {K=inf}"))
    assert end(model.scenario("brief")) == pytest.approx(1 - math.exp(-0.5))
    assert end(model.scenario("free")) == pytest.approx(1)


def test_set_takes_infinity_where_the_formulas_do(ode):
    path = ode("p a=0.5,K=2\nx'=heav(a-t)*2/K")
    assert json.loads(run("simulate", path, "--set", "a=inf", "--json").out)["final"]["x"] == pytest.approx(1)
    assert "cannot be set to infinity" in run("simulate", path, "--set", "K=inf").err


@pytest.mark.parametrize("rate", ["a", "a*x", "a/(a+x)", "heav(a-a)", "sin(a)", "1\ninit x=inf"])
def test_a_formula_with_no_finite_value_is_refused(ode, rate):
    with pytest.raises(InputError, match="is infinite") as raised:
        ecoepi.load(ode(f"p a=inf\nx'={rate}"))
    assert raised.value.place.line == 2

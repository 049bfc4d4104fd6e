"""Saved files that must always open, and keep their meaning. Add to them, but change none.

Every value here and in the files' labels is worked out from the manual, not by the product.
"""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from ecoepi import load
from ecoepi.formats.common.names import BUILT_IN, TOTALS
from ecoepi.formats.eco.statements import FORMS, statements
from ecoepi.formats.eco.tokens import lines
from ecoepi.formats.eco.writing import to_eco
from ecoepi.formats.reading import parse
from ecoepi.model import claims
from ecoepi.model.constants import approximate
from ecoepi.model.expr import Symbol
from ecoepi.model.notation import to_text

FOLDER = Path(__file__).parent / "released"


@pytest.fixture(params=["as saved", "written anew"])
def saved(request):
    def saved(name):
        model = load(FOLDER / name)
        return model if request.param == "as saved" else parse(to_eco(model))

    return saved


def rates(model, **state):
    return pytest.approx([approximate(rate, state) for rate in model.bound_rates])


def starts(model):
    return {name: approximate(start) for name, start in model.starts.items()}


def texts(pairs):
    return None if pairs is None else {name: to_text(value) for name, value in pairs}


def test_the_files_use_every_statement_function_and_claim():
    text = "".join(
        (FOLDER / f"{name}.eco").read_text(encoding="utf-8") for name in ("statements", "claims", "formulas")
    )
    assert {statement.kind for statement in statements(lines(text, ""))} == set(FORMS)
    assert all(f"{function}(" in text for function in (*BUILT_IN, *TOTALS))
    assert {type(c.assertion) for c in load(FOLDER / "claims.eco").claims} == set(claims.Assertion.__args__)


def test_rates_and_values(saved):
    model = saved("statements.eco")
    assert (model.title, model.source) == ("Every statement", "First source; second source")
    assert model.states == ("X", "Y", "v", "Z", "W")
    expected = [1 / 2 - 6 - 1 / 2, 0.6 - 0.6 + 2, -2 * math.pi - 1, 5 - 4, -7]
    assert rates(model.set({"u": 0.25}), X=2, Y=3, v=1, Z=4, W=7, t=8) == expected
    assert starts(model) == {"X": 2, "Y": 3, "v": -1}
    assert approximate(model.bind(model.until)) == 100
    pests, parameters = model.populations[0], {p.name: p for p in model.parameters}
    assert (pests.label, pests.unit, pests.start_range) == ("pests", "kg", (0, 10))
    assert (parameters["r"].label, parameters["r"].unit, parameters["k"].range) == (
        "growth",
        "1/day",
        (0.5, 6),
    )
    assert parameters["c"].value.value == Fraction(1, 10)
    assert {name for name, p in parameters.items() if p.value is None} == {"p", "q", "u"}
    assert [model.sign(name) for name in "Xvpqw"] == ["nonnegative", "any", "positive", "any", "any"]
    assert model.infected == ("Y", "Z")
    assert [*map(to_text, model.assumptions)] == ["X <= k", "0 < p and p < 1"]


def test_scenarios(saved):
    model = saved("statements.eco")
    assert approximate(model.scenario("mild").bind(Symbol("c"))) == 0.2
    assert starts(model.scenario("mild")) == {"X": 1, "Y": 4, "v": -1}
    assert starts(model.scenario("very rich")) == {"X": 4, "Y": 1, "v": -1}


def test_pulses_and_management(saved):
    model = saved("statements.eco")
    (weekly, spray), (effort,) = model.pulses, model.controls
    assert (to_text(weekly.period), texts(weekly.jumps)) == ("7", {"X": "(1 - c)*X", "Y": "Y + a"})
    assert (to_text(spray.condition), texts(spray.jumps)) == ("X > 5", {"X": "0.2*X"})
    assert (effort.name, to_text(effort.low), to_text(effort.high), effort.label) == ("u", "0", "r", "effort")
    assert to_text(model.goal.condition) == "X + Y < 0.7 and Z > 0"
    assert to_text(model.objective.cost) == "integral(X + u^2) + final(Y)"
    assert [to_text(each.condition) for each in model.constraints] == ["integral(u) <= 5", "X <= k"]


def test_points_and_claims(saved):
    model = saved("claims.eco")
    nobody, prey, both = model.points
    assert (nobody.present, [*map(to_text, prey.coordinates)], both.present) == (
        set(),
        ["r", "0"],
        {"x", "y"},
    )

    def stated(assertion):
        formulas = {
            name: to_text(part) for name, part in vars(assertion).items() if name in ("value", "polynomial")
        }
        return replace(assertion, **formulas)

    assert {claim.label: stated(claim.assertion) for claim in model.claims} == {
        "exists": claims.PointProperty("E2", "exists"),
        "stable": claims.PointProperty("E1", "stable"),
        "in full": claims.PointProperty("E2", "stable"),
        "unstable": claims.PointProperty("E0", "unstable"),
        "saddle": claims.PointProperty("E1", "saddle"),
        "global": claims.PointProperty("E1", "globally-stable"),
        "Theorem 3.1": claims.PointProperty("E2", "globally-stable"),
        "coordinate": claims.Coordinate("E2", "y", "r - m"),
        "number": claims.ReproductionNumber("r/m"),
        "entry": claims.JacobianEntry(None, "x", "y", "-x"),
        "entry there": claims.JacobianEntry("E1", "y", "x", "0"),
        "eigenvalue": claims.HasEigenvalue("E1", "-r"),
        "polynomial": claims.CharacteristicPolynomial("E2", "z^2 + E2.x*z + m*(r - m)", "z"),
        "threshold": claims.Bifurcation("r", "2", Fraction(1, 1000)),
        "bounded": claims.SolutionProperty("bounded"),
        "positive": claims.SolutionProperty("nonnegative"),
        "joined": claims.SolutionProperty("nonnegative"),
    }
    assert {c.label: (c.iff, to_text(c.condition)) for c in model.claims if c.condition} == {
        "exists": (True, "r > m"),
        "stable": (False, "R0 < 1"),
        "in full": (False, "E2.y > 0"),
    }
    assert {c.label: texts(c.changes) for c in model.claims if c.changes is not None} == {
        "in full": {"r": "0.5", "m": "0.25"},
        "saddle": {"r": "2", "m": "1"},
        "global": {"r": "0.5"},
        "threshold": {"m": "2"},
    }


@pytest.mark.parametrize(
    ("name", "count"), [("formulas.eco", 37), ("spellings.eco", 17), ("variants.eco", 12)]
)
def test_each_formula_has_the_value_in_its_label(saved, name, count):
    model = saved(name)
    expected = {d.name: float(d.label) for d in model.definitions if d.label}
    found = {name: approximate(model.bind(Symbol(name)), {"x": 2, "t": 5}) for name in expected}
    assert len(expected) == count
    assert found == pytest.approx(expected, rel=1e-9)


def test_spellings_of_a_rate_and_a_pulse(saved):
    model = saved("spellings.eco")
    assert (model.states, texts(model.pulses[0].jumps)) == (("x", "y", "z"), {"x": "0"})


def test_other_spellings_of_statements(saved):
    model = saved("variants.eco")
    assert rates(model, x=1, y=2, z=3, w=4, z1=5) == [-1, -2, -3, -4, -5]
    assert [p.range for p in model.parameters[:2]] == [(1, 5), (0, 1)]
    assert texts(model.scenarios[0].changes) == texts(model.claims[1].changes) == {"a": "4", "b": "1.25"}
    assert [*map(to_text, model.assumptions)] == ["a > 0 and b > 0"]
    assert [control.name for control in model.controls] == ["u", "v"]
    assert to_text(model.objective.cost) == "integral(u^2 + v)"
    assert (to_text(model.pulses[0].condition), len(model.points[0].coordinates)) == ("x = 5", 5)
    assert {claim.assertion for claim in model.claims} == {claims.PointProperty("E", "stable")}
    assert to_text(model.claims[0].condition) == "a > 1"


def test_another_time_and_decimal_commas(saved):
    model = saved("times.eco")
    assert (model.time, starts(model), approximate(model.until)) == ("tau", {"x": 1.5}, 2.5)
    assert rates(model, x=10, tau=2) == [8 - 6]
    assert rates(model.scenario("s"), x=10, tau=2) == [20 - 0.5]


@pytest.mark.parametrize(
    "way",
    [
        "utf-8",
        "utf-8-marked",
        "utf-8-returns",
        "utf-16-marked",
        "utf-16-be",
        "utf-32-marked",
        "cp1252",
        "cp1253",
    ],
)
def test_encodings(way):
    model = load(FOLDER / f"saved-{way}.eco")
    assert model.title == ("Λεία" if way == "cp1253" else "Proie élevée")
    assert ([p.name for p in model.parameters], starts(model)) == (["mu"], {"N": 4})
    assert rates(model, N=6) == [2]


@pytest.mark.parametrize("name", ["paper.tex", "paper.md", "paper.ode", "paper.xml"])
def test_other_formats(saved, name):
    if name == "paper.xml":
        pytest.importorskip("libsbml")
    model = saved(name)
    assert {p.name for p in model.parameters} - {"field"} == {"r", "K", "beta", "d1"}
    assert starts(model) == {"X": 5, "Y": 1}
    assert rates(model, X=4, Y=2) == [1.2 - 2, 2 - 0.6]

"""A kind of model that is planted here gets only what it declares, and its own meaning of stable."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import ecoepi
from ecoepi.algebra.numbers.spectrum import Eigenvalue
from ecoepi.analysis.disease_free import DiseaseFree
from ecoepi.analysis.reproduction import next_generation
from ecoepi.analysis.sweep import checkpoint
from ecoepi.dynamics.kinds import KINDS
from ecoepi.dynamics.protocol import Criterion, Kind
from ecoepi.model.arithmetic import add, negate, number
from ecoepi.model.constants import approximate
from ecoepi.model.dynamics import Dynamics

SIR = """
S' = b - beta S I - m S
I' = beta S I - (m + g) I
b = 1
beta = 0.5 in [0.1, 1]
m = 0.2
g = 0.3
S(0) = 4
I(0) = 1
infected: I
until: 10
claim threshold: R0 = beta b/(m (m + g))
"""
VERBS = {
    "advise": {"vary": "beta"},
    "basins": {},
    "bifurcate": {"vary": "beta"},
    "check": {},
    "control": {},
    "convert": {"to": "eco"},
    "ensemble": {"values": {"beta": [0.5]}, "until": 1},
    "equilibria": {},
    "fit": {"counts": {"t": [0, 1, 2], "I": [1, 2, 3]}, "free": ["beta"]},
    "formulas": {},
    "rescale": {},
    "sensitivity": {},
    "simulate": {},
    "sweep": {"vary": "beta"},
}


@dataclass(frozen=True)
class Planted(Dynamics):
    name = "planted"
    lag: int = 3


class Map(Kind):
    """x(n+1) = x + f(x) in one population, which is stable where -2 < f' < 0."""

    def growth(self, eigenvalues):
        return abs(1 + eigenvalues) - 1

    def spectrum_at(self, point):
        def spectrum(block):
            slope = point.value(block[0][0])
            return [Eigenvalue(slope, int(np.sign(self.growth(slope))), True)]

        return spectrum

    def criterion(self, block, coefficients, positive):
        return Criterion([positive(negate(block[0][0])), positive(add(number(2), block[0][0]))])


@pytest.fixture
def plant(monkeypatch):
    def planted(*analyses, text=SIR, like=KINDS["ordinary"]):
        monkeypatch.setitem(KINDS, "planted", replace(like, analyses=frozenset(analyses)))
        return replace(ecoepi.parse(text), dynamics=Planted())

    return planted


def test_every_public_function_of_a_model_is_tried():
    others = {"analyze", "examples", "load", "parse", "plot", "save", "to_json"}
    assert {name for name in ecoepi.__all__ if name.islower() and name[0] != "_"} == {*VERBS, *others}


@pytest.mark.parametrize("verb", VERBS)
def test_a_verb_that_is_not_declared_is_refused_by_name(plant, verb):
    for model in (plant(), plant(*VERBS.keys() - {verb})):
        with pytest.raises(ecoepi.InputError, match=f"`{verb}` does not apply .* `planted`"):
            getattr(ecoepi, verb)(model, **VERBS[verb])


def test_a_kind_that_is_not_listed_is_refused():
    with pytest.raises(ecoepi.InputError, match="`planted`"):
        ecoepi.equilibria(replace(ecoepi.parse(SIR), dynamics=Planted()))


@pytest.mark.parametrize("declared", [(), ("equilibria",), ("formulas", "simulate")])
def test_a_report_has_only_the_declared_parts(plant, declared):
    report = ecoepi.analyze(plant(*declared))
    (case,) = report.scenarios
    parts = {
        "equilibria": case.equilibria,
        "formulas": report.formulas,
        "simulate": case.simulation,
        "bifurcate": report.bifurcations,
        "lemmas": report.lemmas,
        "global": case.behaviour,
        "sensitivity": report.sensitivity,
    }
    assert {name for name, part in parts.items() if part} == set(declared)


@pytest.mark.parametrize(("r", "stability"), [(1.5, "stable"), (2.5, "unstable")])
def test_the_kind_decides_what_is_stable(plant, r, stability):
    """The logistic map flips at r = 2, where the differential equation stays stable."""
    model = plant("equilibria", "formulas", text=f"x' = r x (1 - x)\nr = {r}", like=Map(frozenset()))
    assert [point.stability for point in ecoepi.equilibria(model).equilibria] == ["unstable", stability]
    conditions = ecoepi.formulas(model).equilibria[-1].stable
    assert all(approximate(model.bind(each.full)) for each in conditions) == (stability == "stable")


def test_derived_models_keep_their_kind(plant, monkeypatch):
    model = plant("rescale")
    assert ecoepi.rescale(model).rescaled.dynamics == Planted()
    assert DiseaseFree.of(model, next_generation(model)).alone.dynamics == Planted()
    monkeypatch.setattr(checkpoint, "to_eco", lambda stored: stored)
    assert checkpoint._essence(model).dynamics == Planted()

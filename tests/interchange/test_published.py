"""Other people's files against their reference runs.

ECOEPI_OUTSIDE names a folder with `sbml/`, `sbml-suite/` and `xpp/`, and ECOEPI_PAPERS one with the
papers in Markdown. Neither is distributed with the project.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from interchange.peers import course

import ecoepi
from ecoepi.model.constants import approximate


def files(pattern, variable="ECOEPI_OUTSIDE"):
    found = sorted(Path(os.environ[variable]).glob(pattern)) if variable in os.environ else []
    absent = pytest.param(None, marks=pytest.mark.skip(reason=f"{variable} names no folder with {pattern}"))
    return [pytest.param(path, id=path.stem) for path in found] or [absent]


def table(path):
    head, *rows = path.read_text(encoding="utf-8").strip().splitlines()
    return dict(zip(map(str.strip, head.split(",")), np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True))


def measured(path, values, name, as_amount):
    """A species as an amount or as a concentration, whichever its own symbol is."""
    document = pytest.importorskip("libsbml").readSBML(str(path))
    species = document.getModel().getSpecies(name)
    if species is None or species.getHasOnlySubstanceUnits() == as_amount:
        return values(name)
    home = document.getModel().getCompartment(species.getCompartment())
    if home.getSpatialDimensionsAsDouble() == 0:
        return values(name)
    size = values(home.getId())
    return values(name) * size if as_amount else values(name) / size


@pytest.mark.parametrize("path", files("sbml/*.xml"))
def test_biomodels(path):
    model, expected = ecoepi.load(path), table(path.with_suffix(".csv"))
    times = expected.pop("time")
    values = course(model, times[-1], len(times))
    for name, column in expected.items():
        found = measured(path, values, name.strip("[]"), not name.startswith("["))
        assert found == pytest.approx(column, rel=1e-6, abs=1e-8 * max(abs(column))), name


@pytest.mark.parametrize("path", files("sbml-suite/*/*.xml"))
def test_sbml_suite(path):
    if re.search(r"<arc(sin|cos|tan)/>", path.read_text(encoding="utf-8")):
        with pytest.raises(ecoepi.InputError, match="the function `arccos`"):
            ecoepi.load(path)
        return
    case = path.parent / path.parent.name
    settings = dict(re.findall(r"(\w+): *(.*)", Path(f"{case}-settings.txt").read_text(encoding="utf-8")))
    model, expected = ecoepi.load(path), table(Path(f"{case}-results.csv"))
    values = course(model, float(settings["duration"]), int(settings["steps"]) + 1)
    for name in re.findall(r"\w+", settings["variables"]):
        found = measured(path, values, name, name in re.findall(r"\w+", settings["amount"]))
        allowed = float(settings["absolute"]) + float(settings["relative"]) * abs(expected[name])
        assert (abs(found - expected[name]) <= allowed).all(), name


@pytest.mark.parametrize("path", files("xpp/*.ode"))
def test_xppaut_files(path):
    text = path.read_text(encoding="utf-8")
    if found := re.search(r"meth=discrete|delay(?=\()", text):
        with pytest.raises(ecoepi.InputError, match=f"`{found[0]}`"):
            ecoepi.load(path)
        return
    model, expected = ecoepi.load(path), np.loadtxt(path.with_suffix(".dat"))
    if (
        model.scenarios
    ):  # XPPAUT runs each `set` on top of those before it, and `hom` is the run that was kept
        model = model.scenario("vvst").scenario("hom")
    values = course(model, expected[-1, 0], len(expected))
    for name, column in zip(model.states, expected.T[1:], strict=False):
        assert values(name) == pytest.approx(column, abs=2e-3 * max(abs(column))), name


@pytest.mark.parametrize(
    ("paper", "example"),
    [("osferi", "infected-pest"), ("taufiq", "planthopper"), ("maisaroh", "harvested-predator")],
)
@pytest.mark.parametrize("folder", files("osferi.md", "ECOEPI_PAPERS"))
def test_papers_give_the_equations_of_their_examples(folder, paper, example):
    read, typed = ecoepi.load(folder.with_name(f"{paper}.md")), ecoepi.load(example)
    names = sorted({name.replace("_", "") for rate in typed.rates for name in rate.names})
    point = dict(zip(names, np.random.default_rng(0).uniform(0.5, 2, len(names)), strict=True))

    def rates(model):
        return [approximate(r, {n: point[n.replace("_", "")] for n in r.names}) for r in model.rates]

    assert rates(read) == pytest.approx(rates(typed))

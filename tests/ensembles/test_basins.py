import json
import math
from pathlib import Path

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.basins.result import EXCLUDED
from ecoepi.analysis.basins.run import basins, rough_basins
from ecoepi.model.budget import Budget

MODELS = Path(__file__).parents[1] / "models"


def test_the_diagonal_parts_two_equal_rivals(tmp_path):
    model = ecoepi.parse("x' = x (1 - x - 2 y)\ny' = y (1 - y - 2 x)")
    found = basins(model, vary={"x(0)": (0, 2, 21), "y(0)": (0, 1, 20)}, samples=500)
    first, second = found.attractors
    assert (first.present, second.present) == (("x",), ("y",))
    assert first.interval[0] < 0.75 < first.interval[1]
    assert first.error == pytest.approx(math.sqrt(0.75 * 0.25 / 500), rel=0.1)
    assert (found.labels == (found.starts["y"] > found.starts["x"])).all()
    assert len(json.loads(ecoepi.to_json(found))["cells"]) == 420
    ecoepi.save(found, tmp_path / "basins.html")
    assert "<svg" in (tmp_path / "basins.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["group-defence", "vaccination"])
def test_both_stable_points_are_found_and_pictured(name):
    model = (
        ecoepi.load(MODELS / "vaccination.eco")
        if name == "vaccination"
        else ecoepi.load(name).scenario("bistable")
    )
    points = ecoepi.equilibria(model)
    found = rough_basins(points, Budget(60))
    stable = sorted([*p.state.values()] for p in points.equilibria if p.stability == "stable")
    assert np.array(sorted([*a.mean.values()] for a in found.attractors)) == pytest.approx(np.array(stable))
    assert {0, 1} <= set(found.labels)
    if name == "vaccination":
        assert ((found.labels == EXCLUDED) == (sum(found.starts.values()) > 1 + 1e-12)).all()


def test_a_conserved_total_is_kept():
    model = ecoepi.parse("S' = I - 8 S I^2\nI' = 8 S I^2 - I\nS(0) = 0.9\nI(0) = 0.1")
    found = basins(model, vary={"I(0)": (0, 1, 50)}, samples=100)
    assert len(found.attractors) == 2
    assert (found.labels == (found.starts["I"] < (1 - math.sqrt(0.5)) / 2)).all()


def test_closed_orbits_are_not_called_a_few_attractors():
    found = basins(ecoepi.parse("x' = x (1 - y)\ny' = y (x - 1)"), vary={"x(0)": (1.1, 3, 5)}, samples=100)
    assert "continuum" in repr(found)


def test_runs_that_stop_say_why():
    fished = ecoepi.parse("x' = x (1 - x) - 3/16\nx(0) = 1")
    found = basins(fished, vary={"x(0)": (0, 1)}, samples=400)
    (collapse,) = (attractor for attractor in found.attractors if attractor.outcome == "stops")
    assert collapse.cause == "negative" and collapse.interval[0] < 1 / 4 < collapse.interval[1]
    assert "below zero" in " ".join(repr(found).split())

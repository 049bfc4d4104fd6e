import csv
import json
from dataclasses import replace
from typing import get_args

import pytest
from matplotlib.figure import Figure
from two_parameters.maps import bazykin

from ecoepi.analysis.bifurcation.two_parameters import result
from ecoepi.present.data import to_json
from ecoepi.present.figures.plot import drawing
from ecoepi.present.saving import save
from ecoepi.present.wording import words


def test_json_holds_the_points_curves_and_regions():
    data = json.loads(to_json(bazykin()))
    assert (data["complete"], data["cycle_points"]) == (False, [])
    assert data["points"][0]["parameters"].keys() == {"alpha", "delta"}
    assert data["points"][0]["state"].keys() == {"x", "y"}
    (invasion,) = (curve for curve in data["branches"] if curve["invaders"])
    assert invasion["parameters"]["alpha"] == pytest.approx([0.99] * len(invasion["states"]["x"]))
    assert [["x", "y"], ["x", "y"]] in [region["equilibria"] for region in data["regimes"]]


def test_csv_has_a_row_for_each_point_of_each_curve(tmp_path):
    save(bazykin(), tmp_path / "map.csv")
    with (tmp_path / "map.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == sum(len(curve.values) for curve in bazykin().branches)
    assert sum(bool(row["point.kind"]) for row in rows) == len(bazykin().points)
    for row in rows:
        alpha, x, y = (float(row[name]) for name in ("alpha", "x", "y"))
        assert y / (1 + alpha * x) == pytest.approx(1 - 0.01 * x, abs=1e-10)


def test_the_words_name_bistability_and_claim_no_proof():
    text = " ".join(repr(bazykin()).split())
    assert "Bistability" in text
    assert "It is not proved that there is no other" in text


@pytest.mark.parametrize(("log", "scales"), [(False, ["linear", "linear"]), (True, ["linear", "log"])])
def test_the_figure_labels_every_region_and_point(log, scales):
    across, up = bazykin().vary
    drawing(replace(bazykin(), vary=(across, replace(up, log=log))), words())(figure := Figure())
    (axes,) = figure.axes
    assert [axes.get_xscale(), axes.get_yscale()] == scales
    labels = [text.get_text() for text in axes.texts]
    assert sorted(label for label in labels if not label.isdigit()) == ["BT", "BT", "CP", "CP", "GH"]
    assert {label for label in labels if label.isdigit()} == {"1", "2", "3", "4"}


def test_each_code_has_words():
    codes = {"curve": result.CurveKind, "doubt": result.MapDoubt} | dict.fromkeys(
        ("point", "label", "meaning"), result.MapPointKind
    )
    assert {
        f"plane.{table}.{code}" for table in codes for code in get_args(codes[table])
    } <= words().messages.keys()

from pathlib import Path

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.sweep.run import sweep

pytest.importorskip("pandas")

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.ipynb"
LOGISTIC = ecoepi.parse("x' = x (1 - x/k)\nk = 2\nx(0) = 1")


def test_a_run_converts_to_pandas():
    table = ecoepi.simulate(LOGISTIC, until=3).to_pandas()
    assert list(table) == ["t", "x"]
    assert table["x"].to_numpy() == pytest.approx(2 / (1 + np.exp(-table["t"].to_numpy())))


def test_a_table_that_is_written_in_parts_converts_to_pandas():
    table = sweep(LOGISTIC, vary={"k": (1, 3, 3)}).to_pandas()
    assert list(table["k"]) == [1, 2, 3] and list(table["x.mean"]) == pytest.approx([1, 2, 3], rel=1e-4)


def test_what_is_no_table_says_so():
    with pytest.raises(ecoepi.InputError, match="not one table"):
        LOGISTIC.to_pandas()


def test_the_tutorial_runs_and_shows_its_results_typeset(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(TUTORIAL, as_version=4)
    nbformat.validate(notebook)
    cells = {cell.id: cell for cell in notebook.cells if cell.cell_type == "code"}
    assert not any(cell.outputs for cell in cells.values())
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)

    def shown(name):
        (data,) = (output.data for output in cells[name].outputs if "data" in output)
        return data

    assert all("<math" in shown(name)["text/html"] for name in ("model", "equilibria", "formulas"))
    assert "image/png" in shown("plot") and "dataframe" in shown("table")["text/html"]
    # At rest the predator needs c x/(1 + x) = m, so x = 1; then y = (1 - x/k) (1 + x) = 1.
    assert shown("state")["text/plain"] == "{'x': 1.0, 'y': 1.0}"
    assert (tmp_path / "report.html").exists()

"""At random parameter values, the printed formulas agree with the rates and with numerical eigenvalues."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from formulas.reference import compare
from formulas.zoo import RATES, build

from ecoepi.analysis.formulas.derive import formulas
from ecoepi.formats.reading import load

MODELS = Path(__file__).parent.parent / "models"
PAPERS = ["infected-pest", "harvested-predator", "two-predators", "planthopper", "group-defence"]


@cache
def derived(name):
    return formulas(build(RATES[name]) if name in RATES else load(name))


@pytest.mark.parametrize(
    "name", [*PAPERS, *RATES, str(MODELS / "vaccination.eco")], ids=lambda n: Path(n).stem
)
def test_formulas_agree_with_the_rates(name):
    result = derived(name)
    assert result.complete
    met = compare(result.model, result, draws=24)
    assert any(exists for _, exists, _ in met)


def test_the_conditions_are_tried_on_both_sides_of_a_hopf_bifurcation():
    result = derived("food-chain")
    met = compare(result.model, result, draws=200, newton=False)
    interior = len(result.equilibria) - 1
    assert met[interior, True, True] and met[interior, True, False] and met[interior, False, None]


@pytest.mark.parametrize("change", ["stable", "exists", "entry"])
def test_the_comparison_notices_what_is_left_out(change):
    result = derived("holling-2")
    *others, interior = result.equilibria
    kept = [] if change == "entry" else [replace(interior, **{change: ()})]
    with pytest.raises(AssertionError):
        compare(result.model, replace(result, equilibria=(*others, *kept)), draws=100)

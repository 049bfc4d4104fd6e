"""A switch at I = 0 is taken from the side of the infected."""

import pytest
from threshold.epidemics import elasticities, formula_value, model_of

import ecoepi
from ecoepi.analysis.equilibria import threshold
from ecoepi.model.constants import approximate

VALUES = "L = 1; b = 0.1; m = 0.1; g = 0.5; r = 1; k = 2"  # b S = 1 where there is no disease
HOST = f"{VALUES}; S' = L - b S I - m S"


def treated(removal):
    return model_of(f"{HOST}; I' = b S I - g I - {removal}; infected: I")


@pytest.mark.parametrize(
    ("removal", "slope"),
    [
        ("piecewise(r I, 0 < I <= k, r k, I > k, 0)", 1),
        ("piecewise(0, I <= 0, r I)", 1),
        ("piecewise(0, I = 0, r I)", 1),
        ("piecewise(r I, I/(S + I) > 0, 0)", 1),
        ("r I piecewise(1, I > 0, -1, I < 0, 0)", 1),
        ("r I (1 - heav(-I))", 1),
        ("max(0, r I)", 1),
        ("min(k I, r I)", 1),
        ("max(r I, k I)", 2),
        ("max(I^2, r I)", 1),
        ("abs(I^2 - r I)", 1),
        ("r I min(S, L/m)", 10),
        ("r I^1.5", 0),
        ("r I/(1 + I^0.5)", 1),
    ],
)
def test_R0_and_the_invasion_rate_have_the_slope_that_a_few_infected_meet(removal, slope):
    model = treated(removal)
    found = ecoepi.equilibria(model)
    free = found.equilibria[0]
    assert [found.R0, formula_value(model)] == pytest.approx([1 / (0.5 + slope)] * 2, rel=1e-12)
    assert [each.rate for each in free.invasions] == pytest.approx([0.5 - slope])
    assert sorted(z.real for z in free.eigenvalues) == pytest.approx(sorted([-0.1, 0.5 - slope]))


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ("E' = b S I - k E; I' = k E - g I - piecewise(r I, E + I > 0, 0)", 1 / 1.5),
        # The exposed become infectious at once, so that tracing is on whenever there is disease.
        ("E' = b S I - k E - piecewise(r E, I > 0, 0); I' = k E - g I", 2 / 3 / 0.5),
        ("E' = b S I - k E; I' = k E - g I - r min(E, I)", None),
        ("E' = b S E - k E - piecewise(r E, I > 0, 0); I' = b S I - g I", None),
    ],
)
def test_a_switch_on_several_infected(rates, expected):
    model = model_of(f"{HOST}; {rates}; infected: E, I")
    assert [ecoepi.equilibria(model).R0, formula_value(model)] == pytest.approx([expected] * 2)


@pytest.mark.parametrize("removal", ["piecewise(r, I > 0, 0)", "r I^0.5", "piecewise(r I, S >= L/m, 0)"])
def test_there_is_no_R0_without_one_slope(removal):
    model = treated(removal)
    found = ecoepi.equilibria(model)
    assert (found.R0, found.equilibria[0].R0, formula_value(model)) == (None, None, None)


def test_a_kink_among_the_susceptible_alone_leaves_R0():
    model = model_of(f"{HOST} - r max(0, S - L/m); I' = b S I - g I; infected: I")
    assert [ecoepi.equilibria(model).R0, formula_value(model)] == pytest.approx([2, 2])


def test_claims_and_elasticities_take_the_same_side():
    claims = "claim right: R0 = b L/(m (g + r)); claim wrong: R0 = b L/(m g)"
    model = treated(f"piecewise(r I, 0 < I <= k, r k, I > k, 0); {claims}")
    assert [claim.verdict for claim in ecoepi.check(model).claims] == ["proved", "refuted"]
    assert elasticities(model) == pytest.approx({"L": 1, "b": 1, "m": -1, "g": -1 / 3, "r": -2 / 3, "k": 0})


def test_the_invasion_rate_in_symbols_takes_the_same_side():
    model = treated("piecewise(r I, 0 < I <= k, r k, I > k, 0)")
    (free,) = (entry for entry in ecoepi.formulas(model).equilibria if entry.R0)
    (rate,) = (block.eigenvalue.full for block in free.blocks if block.invading)
    assert (free.verdict, approximate(model.bind(rate))) == ("conditional", pytest.approx(-0.5))


def test_a_formula_that_fails_at_the_values_is_withheld():
    model = treated("piecewise(r I, I > k, 0)").set({"k": 0})
    derived = ecoepi.formulas(model)
    assert (pytest.approx(1 / 1.5), None) == (ecoepi.equilibria(model).R0, derived.R0)
    assert "disagrees" in repr(derived)


def test_an_R0_that_contradicts_the_invasion_rate_is_withheld(monkeypatch):
    monkeypatch.setattr(threshold, "_spectral_radius", lambda _: 2.0)
    found = ecoepi.equilibria(treated("r I"))
    assert (found.R0, found.equilibria[0].R0, found.equilibria[0].stability) == (None, None, "stable")


def test_no_invasion_is_marked_where_a_constant_removal_forbids_it():
    diagram = ecoepi.bifurcate(treated("piecewise(r, I > 0, 0)"), vary={"b": (0.01, 0.2)}, cycles=False)
    assert not any(point.invaders for point in diagram.points)

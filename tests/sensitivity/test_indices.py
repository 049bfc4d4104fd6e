"""Sampled indices against functions whose indices are known."""

import json
import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import ecoepi
from ecoepi.management.sensitivity.estimators import prcc
from ecoepi.management.sensitivity.reproduction import reproduction_numbers
from ecoepi.model.budget import Budget
from ecoepi.present.data import to_json
from ecoepi.present.saving import save

sensitivity = partial(ecoepi.sensitivity, time_limit=1200)
ISHIGAMI = (
    "y' = sin(a) + 7 sin(b)^2 + 0.1 c^4 sin(a); signed: y, a, b, c; y(0) = 0; until: 1; a = 1; b = 1; c = 1"
)
AROUND = dict.fromkeys("abc", (-math.pi, math.pi))


def parse(text):
    return ecoepi.parse(text.replace("; ", "\n"))


def sampled(text, **options):
    return sensitivity(parse(text), **{"method": "sampled", **options}).sampling


@pytest.mark.parametrize("output", ["y", "sin(a) + 7 sin(b)^2 + 0.1 c^4 sin(a)"])
def test_ishigami(output):
    (found,) = sampled(ISHIGAMI, of=output, vary=AROUND, samples=8192).indices
    v1, v2, v13 = (1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
    for estimates, shares in ((found.first, (v1, v2, 0)), (found.total, (v1 + v13, v2, v13))):
        for estimate, share in zip(estimates.values(), np.array(shares) / (v1 + v2 + v13), strict=True):
            assert estimate.value == pytest.approx(share, abs=0.01)
            low, high = estimate.interval
            assert low <= share <= high < low + 0.1


def test_prcc_is_the_correlation_of_rank_residuals():
    rng = np.random.default_rng(1)
    x = rng.random((300, 3))
    y = np.exp(3 * x[:, 0] - x[:, 1] + rng.normal(size=300) / 3)
    ranks = stats.rankdata(np.column_stack((x, y)), axis=0)
    for i, found in enumerate(prcc(x, y)):
        others = np.column_stack((np.delete(ranks[:, :3], i, axis=1), np.ones(300)))
        left = ranks[:, [i, 3]] - others @ np.linalg.lstsq(others, ranks[:, [i, 3]])[0]
        assert found.value == pytest.approx(stats.pearsonr(*left.T).statistic)


def test_a_seed_repeats_exactly():
    model = parse(ISHIGAMI)
    a, b, c = (
        to_json(sensitivity(model, vary=AROUND, method="sampled", samples=64, seed=s)) for s in (3, 3, 4)
    )
    assert a == b and json.loads(a)["sampling"]["indices"] != json.loads(c)["sampling"]["indices"]


def test_default_ranges_are_stated_and_a_share_stays_below_one():
    found = sampled(
        "x' = (1 - e) r - m x + z; e = 0.9; r = 2; m = 1 in [0.5, 3]; z = 0; unused = 1; x(0) = 1", samples=64
    )
    spans = {s.name: (round(s.low, 9), round(s.high, 9), s.origin) for s in found.vary}
    assert spans == {"e": (0.72, 1, "default"), "r": (1.6, 2.4, "default"), "m": (0.5, 3, "model")}
    assert found.held == ("z",)


def test_failed_runs_are_counted_and_rule_out_sobol_indices():
    text = "x' = a x^2; a = 0.5 in [0.1, 1.1]; x(0) = 1; until: 1"
    result = sensitivity(parse(text), method="sampled", samples=128)
    (found,) = result.sampling.indices
    assert sum(found.failures.values()) / found.runs == pytest.approx(0.1, abs=0.02)
    assert found.example["a"] >= 1 and found.prcc["a"].value > 0.99 and not found.total
    assert "runs failed" in " ".join(repr(result).split())
    with pytest.raises(ecoepi.ComputationError, match="runs failed"):
        sampled(text, vary={"a": (2, 3)}, samples=64)


def test_a_constant_output_has_no_indices():
    (found,) = sampled(
        "x' = -a x; y' = a x; a = 1; x(0) = 1; y(0) = 0", of="x + y", until=2, samples=64
    ).indices
    assert found.constant and not found.prcc


def test_pulses_and_starts_can_be_sampled():
    text = "x' = 0; every 1: x -> p x; p = 0.5; x(0) = 1; until: 1.5"
    (found,) = sampled(text, vary={"p": (0, 1), "x(0)": (0, 1)}).indices
    assert [e.value for e in found.first.values()] == pytest.approx([3 / 7, 3 / 7], abs=0.02)


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        # The predator is there only for the larger K.
        (
            "S' = S (1 - S/K) - S P - 2 S I; I' = 2 S I - I - I P; P' = S P - P; K = 1",
            "K",
            [0.3, 0.9, 1.5, 4],
        ),
        ("S' = L - S - S^3 - 2 S I; I' = 2 S I - I; L = 1", "L", [0.5, 3]),
        ("S' = L exp(-S) - S - 2 S I; I' = 2 S I - I; L = 1", "L", [0.5, 3]),
        ("S' = -b S I; I' = b S I - I; R' = I; b = 1; S(0) = 5; I(0) = 1; R(0) = 0", "S(0)", [2, 7]),
    ],
)
def test_r0_is_taken_where_equilibria_takes_it(text, name, values):
    model = parse(text + "; infected: I")
    found = reproduction_numbers(ecoepi.formulas(model), {name: np.array(values, dtype=float)}, Budget(60))
    assert found == pytest.approx([ecoepi.equilibria(model.set({name: value})).R0 for value in values])


def test_r0_where_a_coordinate_is_written_in_another(monkeypatch):
    model, values = ecoepi.load("two-predators"), np.array([0.005, 0.012, 0.024, 0.1])
    expected = [ecoepi.equilibria(model.set({"theta2": value})).R0 for value in values]
    monkeypatch.delattr("ecoepi.management.sensitivity.reproduction.equilibria_within")
    found = reproduction_numbers(ecoepi.formulas(model, time_limit=4), {"theta2": values}, Budget(120))
    assert found == pytest.approx([math.nan if r0 is None else r0 for r0 in expected], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"samples": 1000}, "power of two"),
        ({"seed": -1}, "seed"),
        ({"spread": 20}, "spread"),
        ({"method": "morris"}, "no method"),
        ({"of": "R0"}, "no R0"),
        ({"of": "wq"}, "wq"),
        ({"vary": {"a": (2, 1)}}, "empty"),
        ({"until": -1}, "until"),
        ({"of": "y", "method": "exact"}, "belong to the sampled"),
    ],
)
def test_what_is_refused(options, words):
    with pytest.raises(ecoepi.InputError, match=words):
        sensitivity(parse(ISHIGAMI), **options)


def test_the_time_limit_is_an_error():
    with pytest.raises(ecoepi.ComputationError, match="time limit"):
        sampled(ISHIGAMI, time_limit=1e-5)


def test_files(tmp_path):
    result = sensitivity(ecoepi.load("seir"), of=["R0", "E + I"], samples=64)
    for ending in ("csv", "html"):
        save(result, tmp_path / f"s.{ending}")
    rows = (tmp_path / "s.csv").read_text(encoding="utf-8-sig").splitlines()
    assert {row.split(",")[0] for row in rows} == {"index", "elasticity", "prcc", "first", "total"}
    assert "<svg" in (tmp_path / "s.html").read_text(encoding="utf-8")


def test_an_output_that_still_oscillates_is_said_to_reflect_its_phase():
    """Lotka-Volterra orbits are closed, and z is monotone."""
    text = "x' = x (a - y); y' = y (x - b); z' = a - z; a = 1; b = 1; x(0) = 2; y(0) = 1; z(0) = 0; until: 50"
    result = sensitivity(parse(text), method="sampled", samples=64)
    assert [each.oscillates for each in result.sampling.indices] == [True, True, False]
    assert "still oscillate at the end time in x and y" in " ".join(repr(result).split())


def test_an_oscillation_that_has_died_away_gives_no_warning():
    text = "x' = x (a - y - x/2); y' = y (x - b); a = 2; b = 1; x(0) = 2; y(0) = 1; until: 100"
    assert not any(each.oscillates for each in sampled(text, samples=64).indices)


def test_the_only_parameter_explains_all_of_the_variance():
    (indices,) = sampled("x' = r - x; r = 1; x(0) = 0; until: 5", samples=256).indices
    assert indices.total["r"].value == pytest.approx(1, abs=0.05)

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from simulation.runs import model_of

from ecoepi.analysis.periodic.period import NoPeriod, common_period
from ecoepi.analysis.periodic.search import orbit_without, periodic_orbits
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.formats.reading import load
from ecoepi.model.budget import Budget
from ecoepi.present.data import to_json

SPRAY = load(Path(__file__).parents[1] / "models" / "spray-and-release.eco")


def orbits(text):
    return periodic_orbits(model_of(text), Budget(300))


def monodromy(rates, state, period, h=1e-5):
    """By SciPy and central differences."""

    def end(start):
        return solve_ivp(rates, (0, period), start, method="DOP853", rtol=1e-13, atol=1e-15).y[:, -1]

    return np.transpose([(end(state + h * e) - end(state - h * e)) / (2 * h) for e in np.eye(len(state))])


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("x' = sin(2 pi t/365); every 7: x -> x/2", 2555),
        ("x' = sin(3 t + 1) + cos(2 t)", 2 * math.pi),
        ("x' = sin(pi t)^2", 1),
        ("x' = heav(mod(t, 12) - 3); every 0.7: x -> 1", 84),
        ("x' = t - floor(t)", 1),
        ("x' = mod(floor(t/7), 2)", 14),
        ("x' = 1; when cos(pi t) > x: x -> 0", 2),
        ("x' = 1; when x > 1: x -> 0", None),
        *(
            (text, NoPeriod)
            for text in ("x' = sin(t) exp(-t)", "x' = sin(t^2)", "x' = heav(t - 900) + sin(t)")
        ),
        ("x' = sin(t); every 1: x -> 0", NoPeriod),
    ],
)
def test_the_common_period(text, period):
    model = model_of(text + "; x(0) = 1")
    if period is NoPeriod:
        with pytest.raises(NoPeriod):
            common_period(model, InitialValueProblem.of(model))
    else:
        assert common_period(model, InitialValueProblem.of(model)) == pytest.approx(period)


@pytest.mark.parametrize("period", [1, 3, 3.88, 5, 10])
def test_the_pest_free_orbit_has_its_textbook_invasion_rate(period):
    decay = math.exp(-0.3 * period)
    enemies = 2 / (1 - 0.9 * decay)
    mean = enemies * (1 - decay) / (0.3 * period)
    orbit = orbit_without(SPRAY.set({"T": period}), ["x"], Budget(30))
    assert orbit.state == pytest.approx({"x": 0, "y": enemies}, rel=1e-9)
    assert orbit.mean["y"] == pytest.approx(mean, rel=1e-9)
    assert orbit.multipliers == pytest.approx([0.9 * decay], rel=1e-8)
    assert orbit.invasions[0].rate == pytest.approx(1 - mean / 2 - math.log(2) / period, abs=1e-9)


def test_released_enemies_cannot_be_left_out():
    assert orbit_without(SPRAY, ["y"], Budget(30)) is None


@pytest.mark.parametrize(
    ("period", "present"), [(3, ("y",)), (3.87, ("y",)), (3.9, ("x", "y")), (5, ("x", "y"))]
)
def test_the_pest_is_lost_just_when_it_cannot_invade(period, present):
    found = periodic_orbits(SPRAY.set({"T": period}), Budget(60))
    assert (found.attractor.present, found.attractor.stability) == (present, "stable")
    assert len(found.orbits) == len(present)


def test_multipliers_of_the_coexistence_orbit_agree_with_scipy():
    orbit = periodic_orbits(SPRAY, Budget(60)).attractor

    def rates(_, z):
        return [z[0] * (1 - 0.1 * z[0] - 0.5 * z[1]), z[1] * (0.05 * z[0] - 0.3)]

    matrix = np.diag([0.5, 0.9]) @ monodromy(rates, np.array([*orbit.state.values()]), 5)
    assert np.sort_complex(orbit.multipliers) == pytest.approx(np.sort_complex(np.linalg.eigvals(matrix)))


def test_the_exposed_and_the_infected_invade_together():
    found = orbits(
        "S' = 1 - S - b S I; E' = b S I - 3 E; I' = 2 E - 2 I; b = 2 (1 + 0.8 cos(t))"
        "; S(0) = 1; E(0) = 0; I(0) = 0.1"
    )
    matrix = monodromy(
        lambda t, z: [2 * (1 + 0.8 * np.cos(t)) * z[1] - 3 * z[0], 2 * z[0] - 2 * z[1]],
        np.ones(2),
        2 * np.pi,
        1,
    )
    (invasion,) = found.attractor.invasions
    assert invasion.invaders == ("E", "I")
    assert invasion.rate == pytest.approx(np.log(np.abs(np.linalg.eigvals(matrix)).max()) / (2 * np.pi))


def test_a_conserved_total_is_kept_on_the_disease_free_face():
    found = orbits(
        "S' = 0.1 (I + R) - 3 S I; I' = 3 S I - 1.1 I; R' = I - 0.1 R; every 2: S -> 0.95 S, R -> R + 0.05 S"
        "; S(0) = 0.9; I(0) = 0.1; R(0) = 0"
    )
    free, endemic = found.orbits
    kept = math.exp(-0.2)
    assert free.state["S"] == pytest.approx(0.95 * (1 - kept) / (1 - 0.95 * kept))
    assert free.multipliers == pytest.approx([0.95 * kept])
    assert (free.stability, endemic.stability) == ("unstable", "stable")
    assert sum(endemic.state.values()) == pytest.approx(1)


def test_an_assumed_total_has_no_multiplier():
    found = orbits(
        "S' = 0.1 - 0.1 S; R' = -0.1 R; every 2: S -> S/2, R -> R + S/2"
        "; S(0) = 1; R(0) = 0; assume: S + R = 1"
    )
    assert found.attractor.multipliers == pytest.approx([math.exp(-0.2) / 2])


def test_a_second_attractor_on_the_same_face_is_found():
    """The map x -> 5 x^2/(2 + 2 x^2) has the stable points 0 and 2, parted by 1/2."""
    found = orbits("x' = 0; x(0) = 0.3; every 1: x -> 5 x^2/(2 + 2 x^2)")
    assert [(o.state["x"], o.stability) for o in found.orbits] == [
        (0, "stable"),
        (pytest.approx(2), "stable"),
    ]
    assert "steady state" in repr(found) and "depends on the start" in " ".join(repr(found).split())


def test_period_doubling_and_chaos_of_the_logistic_map():
    model = model_of("x' = 0; x(0) = 0.3; r = 3.2; every 1: x -> r x (1 - x)")
    found = periodic_orbits(model, Budget(60))
    assert [(o.multiple, o.stability) for o in found.orbits] == [
        (1, "unstable"),
        (1, "unstable"),
        (2, "stable"),
    ]
    assert found.attractor.multipliers == pytest.approx([4 + 2 * 3.2 - 3.2**2])
    chaotic = periodic_orbits(model.set({"r": 3.9}), Budget(300))
    assert (chaotic.outcome, chaotic.attractor) == ("unsettled", None)
    assert chaotic.orbits[-1].multipliers == pytest.approx([2 - 3.9])


def test_extremes_between_the_plotted_times():
    orbit = orbits("x' = 2 + sin(t + 0.1234) - x; x(0) = 1").attractor
    assert (orbit.min["x"], orbit.max["x"]) == pytest.approx((2 - 0.5**0.5, 2 + 0.5**0.5), rel=1e-8)


def test_a_running_total_is_left_out():
    found = orbits("x' = x (1 - x); C' = x; x(0) = 1; C(0) = 0; every 2: x -> x/2, C -> C + x/2")
    assert found.counters == ("C",)
    assert found.attractor.mean == pytest.approx({"x": 1 - math.log(2) / 2})


def test_a_threshold_cycle_and_its_multiplier():
    """x sets the period ln 2, in which y halves; each pulse then adds 1."""
    orbit = orbits("x' = x; y' = -y; x(0) = 1; y(0) = 5; when x > 4: x -> x/2, y -> y + 1").attractor
    assert (orbit.period, orbit.multiple, orbit.pulses) == (pytest.approx(math.log(2)), None, 1)
    assert orbit.state == pytest.approx({"x": 2, "y": 2})
    assert orbit.multipliers == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("x' = x (1 - x); x(0) = 0.5; when x > 3: x -> 1", "quiet"),
        ("x' = x (1 - x); x(0) = 1; every 1: x -> x - 0.4", "stopped"),
        ("x' = x (sin(t) - x); x(0) = 1; every 1: x -> x/2", "no-period"),
    ],
)
def test_where_there_is_no_orbit_the_reason_is_given(text, outcome):
    found = orbits(text)
    assert (found.outcome, found.attractor) == (outcome, None)
    assert repr(found)


def test_the_result_as_text_page_and_json():
    found = periodic_orbits(SPRAY, Budget(60))
    data = json.loads(to_json(found))
    assert data["orbits"][data["attractor"]]["present"] == ["x", "y"]
    assert data["orbits"][0]["invasions"][0]["invaders"] == ["x"]
    assert "2 periodic orbits were found" in repr(found)
    assert "<svg" in found._repr_html_() or "<img" in found._repr_html_()

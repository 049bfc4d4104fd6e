"""Models from the literature, against their theory and against SciPy's integrator."""

import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import ecoepi
from ecoepi.analysis.bifurcation.cycles.follow import follow_cycles
from ecoepi.model.budget import Budget

MODELS = Path(__file__).parents[1] / "models"
PRECISE = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13}
ENRICHMENT = (7 / 3, {"x": 2 / 3, "y": 25 / 21})


def follow(model, parameter, span, *hopf, **options):
    model = ecoepi.parse(model) if isinstance(model, str) else model
    return follow_cycles(model, parameter, span, hopf, Budget(120), **options)


def settled_cycle(field, start, until):
    """The period and samples of the last full turn of a long run."""
    run = solve_ivp(
        field, (0, until), start, events=lambda t, u: field(t, u)[0], dense_output=True, **PRECISE
    )
    first, last = run.t_events[0][[-3, -1]]
    return last - first, run.sol(np.linspace(first, last, 20_000, endpoint=False))


def test_rosenzweig_macarthur_against_a_long_run():
    (branch,) = follow(ecoepi.load("rosenzweig-macarthur"), "K", (0.2, 6), ENRICHMENT).branches

    def field(_, u):
        x, y = np.exp(u)
        return [1 - x / 6 - y / (1 + x), 0.5 * x / (1 + x) - 0.2]

    period, logs = settled_cycle(field, [0, 0], 600)
    assert branch.period[-1] == pytest.approx(period, rel=1e-8)
    assert_allclose(branch.minimum[-1], np.exp(logs).min(axis=1), rtol=1e-5)
    assert_allclose(branch.maximum[-1], np.exp(logs).max(axis=1), rtol=1e-5)
    assert_allclose(branch.mean[-1], np.exp(logs).mean(axis=1), rtol=1e-6)
    assert branch.stable.all()


def test_deep_troughs_are_not_taken_for_a_heteroclinic_orbit():
    # This model has one stable cycle for every K past the Hopf point (Cheng, 1981).
    cycles = follow(ecoepi.load("rosenzweig-macarthur"), "K", (0.2, 60), ENRICHMENT)
    (branch,) = cycles.branches
    assert (branch.ending, cycles.points) == ("range", ())
    assert 0 < branch.minimum[-1, 0] < 1e-50


def test_a_canard_near_extinction_is_followed_through():
    text = "x' = x (1 - x/30) - x y/(1 + x)\ny' = 0.05 y (x/(1 + x) - m)\nm = 0.9"
    cycles = follow(text, "m", (0.9, 0.96), (14.5 / 15.5, {"x": 14.5, "y": 15.5**2 / 30}))
    (branch,) = cycles.branches
    assert (branch.ending, cycles.points) == ("range", ())
    assert branch.stable.all()


def test_the_canard_explosion_of_van_der_pol():
    text = "signed: x, y\nx' = y - x^3/3 + x\ny' = 0.01 (a - x)\na = 1"
    (branch,) = follow(text, "a", (0.9, 1.1), (1, {"x": 1, "y": -2 / 3})).branches
    exploding = (branch.minimum[:, 0] < 0) & (branch.minimum[:, 0] > -1.9)
    assert exploding.sum() > 10
    assert_allclose(branch.parameter[exploding], 1 - 0.01 / 8 - 3 * 0.01**2 / 32, atol=3e-7)
    assert branch.ending == "range"


def test_units_do_not_matter():
    text = "x' = x (1 - x/K) - x y/({0} + x)\ny' = 0.5 x y/({0} + x) - 0.2 y\nK = 1"
    ends = []
    for unit in (1e-6, 1e7):
        hopf = (ENRICHMENT[0] * unit, {name: size * unit for name, size in ENRICHMENT[1].items()})
        (branch,) = follow(text.format(unit), "K", (unit, 5 * unit), hopf).branches
        ends.append([branch.period[-1], *branch.maximum[-1] / unit])
    assert_allclose(*ends, rtol=1e-6)


def food_chain(u, b1):
    x, y, z = u
    grazing, hunting = 5 * x * y / (1 + b1 * x), 0.1 * y * z / (1 + 2 * y)
    return np.array([x * (1 - x) - grazing, grazing - hunting - 0.4 * y, hunting - 0.01 * z])


@pytest.fixture(scope="module")
def chain():
    hopf = (2.1137865206140782, {"x": 0.7602641587517542, "y": 0.125, "z": 13.226256766924164})
    return follow(ecoepi.load(MODELS / "food-chain.eco"), "b1", (2, 3), hopf, doublings=1)


@pytest.mark.parametrize(
    ("kind", "value"),
    [  # computed with AUTO
        *(("period-doubling", b1) for b1 in (2.29088322, 2.37800243, 2.52357098, 2.48780678, 2.87137562)),
        *(("cycle-fold", b1) for b1 in (2.55466131, 2.44661422, 2.8957632, 2.66065936)),
    ],
)
def test_the_food_chain_has_each_point_once(chain, kind, value):
    assert [p.kind for p in chain.points if abs(p.parameters["b1"] - value) < 1e-7] == [kind]


def test_multipliers_agree_with_the_variational_equations(chain):
    def variational(_, w, b1):
        steps = w[:3, None] + 1e-30j * w[3:].reshape(3, 3)
        return np.concatenate([food_chain(w[:3], b1), food_chain(steps, b1).imag.ravel() * 1e30])

    for point in chain.points[:11]:
        start = list(point.state.values())
        span, first = (0, point.period), [*start, *np.eye(3).ravel()]
        end = solve_ivp(variational, span, first, args=(point.parameters["b1"],), **PRECISE).y[:, -1]
        assert_allclose(end[:3], start, rtol=1e-5)
        ours = [1, *chain.branches[point.branch].multipliers[point.row]]
        assert_allclose(np.poly(end[3:].reshape(3, 3)), np.poly(ours).real, atol=1e-3)


def test_a_branch_that_loses_its_top_predator_finds_the_cycle_without_it():
    text = """x' = x (1 - x) - 5 x y/(1 + 3 x)
    y' = 5 x y/(1 + 3 x) - 0.4 y - 0.1 y z/(1 + 2 y)
    z' = 0.1 y z/(1 + 2 y) - d z
    d = 0.01"""

    def equilibrium(x):
        y = (1 - x) * (1 + 3 * x) / 5
        return np.array([x, y, (5 * x / (1 + 3 * x) - 0.4) * (1 + 2 * y) / 0.1])

    def hurwitz(x):
        jacobian = food_chain(equilibrium(x)[:, None] + 1e-30j * np.eye(3), 3).imag * 1e30
        jacobian[2, 2] = 0
        _, a, b, c = np.poly(jacobian)
        return a * b - c

    x, y, z = equilibrium(brentq(hurwitz, 0.4, 0.6, xtol=1e-14))
    cycles = follow(text, "d", (0.005, 0.03), (0.1 * y / (1 + 2 * y), {"x": x, "y": y, "z": z}))
    _, (_, prey) = settled_cycle(lambda _, u: food_chain([*u, 0], 3)[:2], [0.3, 0.3], 600)
    threshold = np.mean(0.1 * prey / (1 + 2 * prey))
    (invasion,) = (point for point in cycles.points if point.kind == "cycle-transcritical")
    assert invasion.parameters["d"] == pytest.approx(threshold, rel=1e-6)
    without = [branch for branch in cycles.branches if branch.present == ("x", "y")]
    assert sorted((b.parameter[-1], b.stable[-1]) for b in without) == [(0.005, False), (0.03, True)]


def test_the_allee_cycle_ends_where_two_saddles_connect():
    (branch,) = follow(ecoepi.load("allee"), "m", (0.3, 1.2), (0.6, {"x": 0.6, "y": 0.2})).branches

    def collapses(m):
        def field(_, u):
            return [0.5 * u[0] * (5 * u[0] - 1) * (1 - u[0]) - 2 * u[0] * u[1], u[1] * (u[0] - m)]

        return solve_ivp(field, (0, 200), [1, 1e-9], **PRECISE).y[0].min() < 0.1

    assert branch.ending == "heteroclinic"
    assert collapses(branch.parameter[-1] - 1e-6)
    assert not collapses(branch.parameter[-1] + 1e-6)


def test_bazykins_cycle_ends_at_a_homoclinic_orbit():
    def field(u, delta):
        x, y = u
        return np.array(
            [x - x * y / (1 + 0.42 * x) - 0.01 * x**2, -y + x * y / (1 + 0.42 * x) - delta * y**2]
        )

    def equilibrium(x):
        y = (1 - 0.01 * x) * (1 + 0.42 * x)
        return np.array([x, y]), (x / (1 + 0.42 * x) - 1) / y

    def trace(x):
        state, delta = equilibrium(x)
        return np.trace(field(state[:, None] + 1e-30j * np.eye(2), delta).imag) * 1e30

    (x, y), delta = equilibrium(brentq(trace, 2, 5, xtol=1e-14))
    model = ecoepi.load(MODELS / "bazykin.eco").set({"alpha": 0.42})
    (branch,) = follow(model, "delta", (0.01, 0.3), (delta, {"x": x, "y": y})).branches

    def escapes(delta):
        run = solve_ivp(lambda _, u: field(u, delta), (0, 2000), [x, y], **PRECISE)
        return run.y[0].max() > 2 * branch.maximum[-1, 0]

    assert branch.ending == "homoclinic"
    assert escapes(branch.parameter[-1] - 1e-5)
    assert not escapes(branch.parameter[-1] + 1e-5)


def test_the_homoclinic_explosion_of_lorenz():
    text = "signed: x, y, z\nx' = 10 (y - x)\ny' = x (r - z) - y\nz' = x y - 8 z/3\nr = 28"
    x = math.sqrt(8 / 3 * 451 / 19)
    cycles = follow(text, "r", (2, 30), (470 / 19, {"x": x, "y": x, "z": 451 / 19}))
    (branch,) = cycles.branches
    assert (branch.ending, branch.parameter[-1]) == ("homoclinic", pytest.approx(13.92656, abs=1e-5))
    assert not branch.stable.any()
    assert not cycles.points


def test_a_conserved_total_follows_the_parameter_and_has_no_multiplier():
    # Nutrient, algae and grazers in a closed tank.
    closed = """R' = -R x + 0.5 x y/(1 + x) + 0.2 y
    x' = R x - x y/(1 + x)
    y' = 0.5 x y/(1 + x) - 0.2 y
    N = 10
    R(0) = N - 2
    x(0) = 1
    y(0) = 1"""
    reduced = "x' = (N - x - y) x - x y/(1 + x)\ny' = 0.5 x y/(1 + x) - 0.2 y\nN = 10"
    x, y = 2 / 3, 25 / 9
    nutrient = y / (1 + x)
    hopf = (nutrient + x + y, {"R": nutrient, "x": x, "y": y})
    ((three,), (two,)) = (follow(text, "N", (3, 5.3), hopf).branches for text in (closed, reduced))
    assert_allclose(three.mean.sum(axis=1), three.parameter, rtol=1e-9)
    assert_allclose(three.maximum[-1, 1:], two.maximum[-1], rtol=1e-5)
    assert_allclose(three.multipliers[-1], two.multipliers[-1], rtol=1e-4)


def test_cycles_stop_before_a_population_turns_negative():
    text = "r = (x - 1)^2 + (y - 2)^2\nx' = (k - r) (x - 1) - y + 2\ny' = (k - r) (y - 2) + x - 1\nk = 1"
    (branch,) = follow(text, "k", (-1, 3), (0, {"x": 1, "y": 2})).branches
    assert (branch.ending, branch.parameter[-1]) == ("negative", pytest.approx(1, abs=0.02))
    assert branch.minimum.min() >= 0


def test_an_ivlev_response_keeps_its_digits_in_a_trough():
    text = "x' = x (1 - x/K) - (1 - exp(-x)) y\ny' = (1 - exp(-x)) y - 0.2 y\nK = 1"
    x = math.log(1.25)
    capacity = (2 * x - 4 * x**2) / (1 - 4 * x)
    (branch,) = follow(text, "K", (1, 15), (capacity, {"x": x, "y": 5 * x * (1 - x / capacity)})).branches
    assert branch.ending == "range"
    assert branch.minimum[-1, 0] < 1e-20


def test_a_disease_invades_a_cycle_of_outbreaks():
    text = """S' = 1.15 S (1 - (S + I)/K) - 0.417 S I - 1.14 S P/(0.59 + S)
    I' = 0.417 S I - 0.432 I - 1.2 I P/(0.59 + I)
    P' = 0.57 S P/(0.59 + S) + 0.36 I P/(0.59 + I) - 0.2025 P
    K = 1"""
    prey = 0.59 * 0.2025 / (0.57 - 0.2025)
    capacity = 2 * prey + 0.59
    hopf = (capacity, {"S": prey, "I": 0, "P": 1.15 * (1 - prey / capacity) * (0.59 + prey) / 1.14})
    cycles = follow(text, "K", (0.5, 13), hopf, doublings=0)
    (healthy, diseased), invasion = cycles.branches, cycles.points[0]
    s, _, p = healthy.mean[invasion.row]
    assert 0.417 * s - 1.2 * p / 0.59 == pytest.approx(0.432, rel=1e-7)
    assert diseased.present == ("S", "I", "P")

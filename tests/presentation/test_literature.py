"""Models as papers print them: the verbs agree with one another, and with SciPy on rates written out here."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime

import ecoepi

FOLDER = Path(__file__).parents[1] / "models" / "literature"


def host_vector(t, sh, ih, sv, iv):
    hosts, vectors = 0.05 * sh * iv / (sh + ih), 0.1 * sv * ih / (sh + ih)
    return (
        10 - hosts - 0.01 * sh + 0.02 * ih,
        hosts - 0.08 * ih,
        200 - vectors - 0.11 * sv,
        vectors - 0.11 * iv,
    )


AUTONOMOUS = {
    "allee-holling3": lambda t, n, p: (
        0.5 * n * (1 - n / 10) * (n / 1.5 - 1) - n**2 * p / (25 + n**2),
        0.6 * n**2 * p / (25 + n**2) - 0.36 * p,
    ),
    "constant-harvest": lambda t, x, y: (x * (1 - x / 2) - x * y / (1 + x), y * (x / (1 + x) - 1 / 3) - 0.1),
    "crowley-martin": lambda t, x, y: (
        x * (1 - x / 8) - 1.2 * x * y / (1 + 0.6 * x) / (1 + 0.1 * y),
        0.8 * x * y / (1 + 0.6 * x) / (1 + 0.1 * y) - 0.5 * y,
    ),
    "fear-refuge": lambda t, u, v: (
        0.8 * u / (1 + 0.5 * v) - 0.1 * u - 0.05 * u**2 - 0.48 * u * v / (1 + 0.4 * u),
        0.288 * u * v / (1 + 0.4 * u) - 0.35 * v,
    ),
    "holling4": lambda t, x, y: (
        x * (1 - x / 10) - x * y / (1 + 0.1 * x + x**2),
        0.1 * y * (1 - y / (2.5 * x)),
    ),
    "host-vector": host_vector,
    "sick-predator": lambda t, x, s, i: (
        x * (1 - x / 10 - 0.2 * s - 0.06 * i),
        s * (0.1 * x - 0.4 * i - 0.3),
        i * (0.4 * s + 0.03 * x - 0.7),
    ),
    "stage-structure": lambda t, young, old, y: (
        1.5 * old - 0.7 * young - 0.1 * young**2,
        0.6 * young - 0.2 * old - 0.9 * old * y / (4 + old),
        0.45 * old * y / (4 + old) - 0.3 * y,
    ),
    "sterile-release": lambda t, w, g: (
        (10 * w / (w + g) - 0.5 - 0.4 * (w + g)) * w,
        20 - (0.6 + 0.3 * (w + g)) * g,
    ),
}
RATES = AUTONOMOUS | {
    "pulsed": lambda t, x, y: (
        x * (1 - x / 10) - 0.5 * x * y / (1 + 0.2 * x),
        0.2 * x * y / (1 + 0.2 * x) - 0.4 * y,
    ),
    "seasonal": lambda t, x, y: (
        (1 + 0.5 * np.sin(np.pi * t / 6)) * x * (1 - x / 3) - x * y / (2 + x),
        0.8 * x * y / (2 + x) - 0.3 * y,
    ),
}


def load(name):
    return ecoepi.load(FOLDER / f"{name}.eco")


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.eco")))
def test_a_run_agrees_with_scipy(name):
    run = ecoepi.simulate(load(name), until=20)
    state = [series[0] for series in run.states.values()]
    for t in range(0, 20, 4):
        state = solve_ivp(lambda t, x: RATES[name](t, *x), (t, t + 4), state, rtol=1e-10, atol=1e-12).y[:, -1]
        if name == "pulsed":
            state = state * [0.5, 0.9] + [0, 1]
    assert [*run.final.values()] == pytest.approx(state, rel=1e-6)


@pytest.mark.parametrize("name", AUTONOMOUS)
def test_the_verbs_agree_on_what_attracts(name):
    def rates(state):
        return np.array(AUTONOMOUS[name](0, *state))

    model = load(name)
    found = ecoepi.equilibria(model)
    assert found.complete
    for point in found.equilibria:
        state = np.array([*point.state.values()])
        assert rates(state) == pytest.approx(0, abs=1e-9)
        growth = np.linalg.eigvals(approx_fprime(state, rates, 1e-6)).real.max()
        assert point.stability == ("stable" if growth < 0 else "unstable")
    stable = sorted(point.present for point in found.equilibria if point.stability == "stable")

    rescaled = ecoepi.equilibria(ecoepi.rescale(model).rescaled).equilibria
    assert sorted(p.stability for p in rescaled) == sorted(p.stability for p in found.equilibria)

    lever = next(parameter for parameter in model.parameters if parameter.range)
    value = float(lever.value.value)
    diagram = ecoepi.bifurcate(model, {lever.name: (0.99 * value, 1.01 * value)})
    (regime,) = diagram.regimes
    assert diagram.complete and list(regime.equilibria) == stable

    fates = ecoepi.sweep(model, vary={lever.name: (0.99 * value, 1.01 * value, 2)})
    assert set(fates.cells["outcome"]) == {"cycles" if regime.cycles else "settles"}


def test_a_population_that_is_harvested_out_ends_at_zero():
    shown = repr(ecoepi.simulate(load("constant-harvest").set({"H": 0.2})))
    assert shown.splitlines()[-1].split() == ["y", "pemangsa", "1.2", "0", "0", "1.2"]

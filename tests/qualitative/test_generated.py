"""On generated models, no run contradicts a proof, and no change of notation changes a verdict."""

from random import Random

import numpy as np
import pytest
import sympy
from qualitative.audit import budget, parse
from scipy.integrate import solve_ivp

import ecoepi
from ecoepi.analysis.qualitative.boundedness import boundedness
from ecoepi.analysis.qualitative.global_behaviour import global_behaviour
from ecoepi.analysis.qualitative.nonnegativity import nonnegativity
from ecoepi.model.constants import approximate

SEEDS = range(16)
RESPONSES = [
    *["{x}*{y}"] * 4,
    *["{x}*{y}/(1 + {x})"] * 2,
    "{x}*{y}/({x} + {y})",
    "sqrt({x})*{y}",
    "{x}^(2/3)*{y}",
    "min({x}, 1)*{y}",
    "max({x} - 0.5, 0)*{y}",
]
HARVESTS = [*["0"] * 9, "0.05", "0.2*{x}", "min({x}, 0.1)", "0.1*{x}/(0.5 + {x})", "0.05*heav({x} - 0.2)"]


def generated(seed):
    """The rates, with each population's name in braces."""
    random = Random(seed)

    def k():
        return random.choice((0.2, 0.5, 1, 1.5, 2, 3))

    def harvest(name):
        return random.choice(HARVESTS).replace("{x}", f"{{{name}}}")

    meeting = f"{k()}*{random.choice(RESPONSES)}"
    if seed % 4 == 3:
        moved, back, healed = harvest("x"), f"{k()}*{{z}}", f"{k()}*{{y}}"
        return {
            "x": f"{back} - {meeting} - {moved}",
            "y": f"{meeting} - {healed}",
            "z": f"{healed} - {back} + {moved}",
        }
    growth = random.choice((f"{k()}*{{x}}*(1 - {{x}}/{k()})", f"{k()} - {k()}*{{x}}"))
    rates = {
        "x": f"{growth} - {meeting} - {harvest('x')}",
        "y": f"{k()}*{meeting} - {k()}*{{y}} - {random.choice((0, 1))}*{{y}}^2 - {harvest('y')}",
    }
    if seed % 2:
        rates["z"] = f"{k()}*{{{random.choice('xy')}}} - {{z}} - {random.choice(('0', '0.01', harvest('z')))}"
    return rates


def model_of(rates, names=None, units=None, pace=1, lines=()):
    """A population is measured in its `units`, and time passes at this `pace`."""
    names, units = names or {x: x for x in rates}, dict.fromkeys(rates, 1) | (units or {})
    meanings = {x: f"({units[x]}*{names[x]})" for x in rates}
    equations = (f"{names[x]}' = {pace}*({rate.format(**meanings)})/{units[x]}" for x, rate in rates.items())
    return parse("; ".join([*equations, *(f"{names[x]}(0) = 1/{units[x]}" for x in rates), *lines]))


def findings(model):
    seen = global_behaviour(ecoepi.equilibria(model, time_limit=600), budget())
    return nonnegativity(model, budget()), boundedness(model, budget()), seen.stability, seen.permanence


def runs(rates, starts, until):
    """Beyond an edge the rates are those on it. A run that chatters at a switch is left out."""
    known = {"min": sympy.Min, "max": sympy.Max, "heav": sympy.Heaviside}
    trees = [sympy.sympify(rate.format(**{x: x for x in rates}), known) for rate in rates.values()]
    field = sympy.lambdify([sympy.symbols(list(rates))], trees, "math")
    for start in starts:
        calls = iter(range(6000))

        def slope(_, state, calls=calls):
            next(calls)
            return field([max(x, 1e-200) for x in state])

        try:
            yield solve_ivp(slope, (0, until), start, method="LSODA", rtol=1e-7, atol=1e-12).y
        except StopIteration:
            continue


@pytest.mark.parametrize("seed", SEEDS)
def test_no_run_contradicts_a_verdict(seed):
    rates = generated(seed)
    nonnegative, bounded, stable, permanent = findings(model_of(rates))
    starts = 10 ** np.random.default_rng(seed).uniform(-5, 1, (10, len(rates)))
    proved = [each for each in (nonnegative, bounded, stable, permanent) if each and each.verdict == "proved"]
    assert not proved or nonnegative in proved
    for path in runs(rates, starts, 1500) if proved else ():
        assert path.min() > -1e-6
        for total in bounded.proof.totals if bounded in proved else ():
            sums = (
                np.array([approximate(total.weights[x]) if x in total.weights else 0 for x in rates]) @ path
            )
            limit = approximate(total.decay.value) if total.decay else 0
            assert total.caps or total.level or sums.max() <= max(sums[0], limit) * (1 + 1e-5)
        if stable in proved:
            assert path[:, -1] == pytest.approx(list(stable.target.equilibrium.state.values()), abs=0.02)
        if permanent in proved:
            assert path[:, path.shape[1] // 2 :].max(axis=1).min() > 1e-4
    for finding in filter(None, (nonnegative, stable, permanent)):
        if finding.counterexample and finding.counterexample.cause == "leaves":
            start = [float(finding.counterexample.start[x]) for x in rates]
            ends = (path for until in (1e-3, 1, 20) for path in runs(rates, [start], until))
            assert any(path.min() < -1e-9 for path in ends)


@pytest.mark.parametrize("seed", SEEDS)
def test_order_names_and_units_change_no_verdict(seed):
    rates, random = generated(seed), Random(seed)
    scale = random.choice((1000, 0.001, 25))
    variants = (
        model_of(rates),
        model_of(dict(reversed(rates.items())), names={"x": "W", "y": "eta", "z": "A_max"}),
        model_of(rates, units={random.choice(list(rates)): scale}, pace=random.choice((0.01, 365))),
    )
    first, *others = ([each and each.verdict for each in findings(model)] for model in variants)
    assert others == [first, first]


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_attraction_at_a_conserved_total(seed):
    random = Random(seed)
    b, g, w = (random.choice((0.5, 1, 2)) for _ in range(3))
    moved = random.choice(("0", "0.1", "0.2*{x}", "0.1*{y}"))
    rates = {
        "x": f"{w}*{{z}} - {b}*{{x}}*{{y}} - {moved}",
        "y": f"{b}*{{x}}*{{y}} - {g}*{{y}}",
        "z": f"{g}*{{y}} - {w}*{{z}} + {moved}",
    }

    def verdict(*arguments, **keywords):
        claim = ["point E = {x, y, z}", "claim a: E is globally stable"]
        return ecoepi.check(model_of(*arguments, **keywords, lines=claim), time_limit=600).claims[0].verdict

    first = verdict(rates)
    assert first == verdict(dict(reversed(rates.items()))) == verdict(rates, units={"z": 1000}, pace=365)
    assert moved != "0" or (first == "proved") == (g / b < 3)
    if first == "proved":
        starts = 3 * np.random.default_rng(seed).dirichlet([0.3] * 3, 10)
        for path in runs(rates, starts, 1500):
            assert path.min() > -1e-6 and path[0, -1] == pytest.approx(g / b, abs=0.01)

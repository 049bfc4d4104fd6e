"""Searches that cannot finish: their stable points, their causes, and how they go on."""

import itertools
import math
import random
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ecoepi import equilibria, parse
from ecoepi.algebra.polynomials.conservation import conservation_laws
from ecoepi.analysis.equilibria.certify import certified
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.search import Progress, equilibria_within
from ecoepi.analysis.faces import FaceWalk, faces
from ecoepi.model.budget import Budget, OutOfBudget, spent
from ecoepi.model.expr import Symbol


def stable(found):
    return [np.array([*point.state.values()]) for point in found.equilibria if point.stability == "stable"]


def is_among(state, points):
    return sum(np.allclose(state, point, rtol=1e-6, atol=1e-9) for point in points) == 1


def competition(growth, matrix):
    terms = (" - ".join(f"{a}*x{j}" for j, a in enumerate(row)) for row in matrix)
    return "\n".join(f"x{i}' = x{i} ({r} - {t})" for i, (r, t) in enumerate(zip(growth, terms, strict=True)))


def ring(n, rate):
    return "\n".join(rate.format(i=i, j=(i + 1) % n) for i in range(n))


def test_a_planted_community_is_found_among_a_billion_faces():
    rng, n = random.Random(0), 30
    matrix = np.array([[40 if i == j else rng.randint(0, 1) for j in range(n)] for i in range(n)])
    planted = np.array([rng.randint(1, 9) if i % 3 else 0 for i in range(n)])
    # The diagonal dominates, so the one point that nobody can invade attracts every positive start.
    growth = matrix @ planted - (planted == 0)
    found = equilibria_within(parse(competition(growth, matrix)), Budget(0.3))
    (point,) = (point for point in found.equilibria if point.stability == "stable")
    assert [*point.exact.values()] == planted.tolist()
    assert not found.complete
    assert [region.cause for region in found.open] == ["time-limit"]


def test_each_winner_of_a_strong_competition_is_found_once():
    n = 9
    matrix = [[1 if i == j else 2 for j in range(n)] for i in range(n)]
    found = equilibria_within(parse(competition([1] * n, matrix)), Budget(2))
    assert sorted(point.argmax() for point in stable(found)) == list(range(n))
    assert len({(*point.state.values(),) for point in found.equilibria}) == len(found.equilibria)


def test_totals_and_signed_variables_hold_at_a_point_from_a_run():
    patches = "S{i}' = I{i} - S{i} I{i}\nI{i}' = S{i} I{i} - I{i}\nS{i}(0) = {i} + 2\nI{i}(0) = 1"
    model = parse(ring(8, patches) + "\nz' = -I0 - z\nsigned: z\nz(0) = 0")
    expected = [x for i in range(8) for x in (1, i + 2)] + [-2]
    assert is_among(expected, stable(equilibria_within(model, Budget(0.2))))


def test_a_total_that_an_assumption_fixes_holds_at_a_point_from_a_run():
    patches = "S{i}' = 3 - S{i} - S{i} I{i}\nI{i}' = S{i} I{i} - I{i}\nassume: S{i} + I{i} = 3"
    assert is_among([1, 2] * 7, stable(equilibria_within(parse(ring(7, patches)), Budget(0.2))))


def test_a_run_that_ends_outside_the_assumptions_lists_nothing_there():
    model = parse(ring(14, "x{i}' = x{i} (2 - x{i} - 0.1 x{j})") + "\nassume: x0 < 1")
    assert all(point.state["x0"] < 1 for point in equilibria_within(model, Budget(0.3)).equilibria)


def test_a_running_total_does_not_hide_the_stable_point_of_a_large_model():
    model = parse(ring(14, "x{i}' = x{i} (3 - x{i} - 0.5 x{j})") + "\nD' = x0")
    assert is_among([2] * 14, stable(equilibria_within(model, Budget(0.5)).without_counters))


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        ("x' = (x - 1)^2 + 1e-20", {"x": 1.0 + 1e-9}),
        ("x' = piecewise(1, x < 1, -1) + (1 - x)/10", {"x": 1.0}),
        ("x' = 1 - x - 1e-30 floor(x)", {"x": 1.0}),
        ("x' = -1e-25 - x", {"x": 1e-18}),
        ("x' = 1 - x\ny' = 1e-30 x - y", {"x": 1.0, "y": 0.0}),
        ("x' = y - x\ny' = x - y", {"x": 1.0, "y": 1.0}),
        ("x' = -x\ny' = x\nx(0) = 1\ny(0) = 0", {"x": 0.0, "y": 0.0}),
    ],
)
def test_a_guess_that_is_no_isolated_equilibrium_is_not_certified(text, guess):
    assert certified(EquilibriumProblem(parse(text)), guess, Budget(math.inf)) is None


def test_a_certified_point_takes_the_branch_that_holds_there():
    problem = EquilibriumProblem(parse("x' = min(2, 5 x) - x^2"))
    low, high = certified(problem, {"x": 1.41421356}, Budget(math.inf)).bounds(Symbol("x"))
    assert low <= math.sqrt(2) <= high < low + 1e-14


def web(n):
    rng = random.Random(n)
    matrix = [[1 if i == j else rng.randint(1, 30) / 100 for j in range(n)] for i in range(n)]
    return parse(competition([1] * n, matrix))


def test_small_budgets_that_share_what_is_solved_reach_the_result_of_one_large_budget():
    model, solved = web(5), Progress()
    before = spent()
    whole = equilibria_within(model, Budget(math.inf))
    third = (spent() - before) / 3
    calls = (equilibria_within(model, Budget(third), solved) for _ in range(12))
    assert not next(calls).complete
    found = next(found for found in calls if found.complete)
    assert [(p.present, p.stability) for p in found.equilibria] == [
        (p.present, p.stability) for p in whole.equilibria
    ]


def test_later_rounds_visit_the_faces_that_the_first_left():
    budget = Budget.from_time_limit(600)
    budget._planned = 0.02
    assert equilibria_within(web(5), budget).complete


def test_a_model_that_is_too_large_is_undecided_and_does_not_wait_for_the_limit():
    harvests = " - ".join(f"min(x, {k})/1000" for k in range(1, 81))
    found = equilibria(parse(f"x' = 1 - x - {harvests}"), time_limit=600)
    assert not found.timed_out
    assert {region.cause for region in found.open} == {"undecided"}
    assert is_among([1 / 1.08], stable(found))


def test_a_listing_of_faces_goes_on_where_it_stopped():
    model = web(7)
    walk, listed = FaceWalk(model, model.bound_rates), []
    for _ in itertools.takewhile(lambda _: not walk.finished, range(10_000)):
        try:
            for face in walk.onwards(Budget(0.002)):
                listed.append(face)
        except OutOfBudget:
            continue
    assert listed == list(faces(model, model.bound_rates, Budget(math.inf)))
    assert len(set(listed)) == 2**7


def test_totals_are_found_without_a_common_denominator_of_forty_sums():
    force = " + ".join(f"I{k}/(S{k} + I{k})" for k in range(40))
    text = f"F = {force}\n" + ring(40, "S{i}' = 3 I{i} - 3 F S{i}\nI{i}' = 2 F S{i} - 2 I{i}")
    rates, before = parse(text).bound_rates, spent()
    laws = [[3 * weight for weight in law] for law in conservation_laws(rates)]
    assert laws == [[0] * (2 * k) + [2, 3] + [0] * (78 - 2 * k) for k in range(40)]
    assert spent() - before < 1


def test_a_weight_too_long_to_guess_is_still_exact():
    weight = 10**30 + 1
    rates = parse(ring(30, f"S{{i}}' = -{weight} S{{i}} I{{j}}\nI{{i}}' = S{{i}} I{{j}}")).bound_rates
    assert [law[2 * k] * weight for k, law in enumerate(conservation_laws(rates))] == [1] * 30


def test_a_small_model_loads_no_integrator():
    code = (
        "import sys, ecoepi\n"
        "assert ecoepi.equilibria(ecoepi.load('allee')).complete\n"
        "assert not {'numpy', 'scipy', 'llvmlite'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def generated(rng, n):
    """Rates that Python can evaluate too, with kinks, roots, harvests and perhaps a conserved total."""

    def c(low, high):
        return round(rng.uniform(low, high), 2)

    rates = []
    for i in range(n):
        x, y = f"{{{i}}}", f"{{{(i + 1) % n}}}"
        loss = rng.choice(
            [
                f"min({c(0.05, 0.2)}, {c(0.3, 2)}*{x})",
                f"{c(0.1, 0.6)}*{x}*max({y} - {c(0.2, 1)}, 0)",
                f"{c(0.1, 0.5)}*{x}*sqrt({y} + {c(0.1, 1)})",
                f"{c(0.1, 0.5)}*{x}/({c(0.1, 0.5)} + {x})",
                f"{c(0.1, 0.5)}*{x}",
            ]
        )
        rates.append(f"{x}*({c(1, 2)} - {x} - {c(0.1, 1.4)}*{y}) - {loss}")
    if rng.random() < 0.5:
        flow = f"{c(0.5, 2)}*{{{n}}}*{{{n + 1}}}*(1 + {{0}}) - {c(0.5, 2)}*{{{n + 1}}}"
        rates += [f"-({flow})", flow]
    return rates, [c(0.3, 1.5) for _ in rates]


def written(rates, starts, names, scales=None, order=None, pace=1):
    """The model in which `names[k]` is `scales[k]` times population k, and time runs `pace` times as fast."""
    scales = scales or [1] * len(rates)
    old = [f"({name}/{scale})" for name, scale in zip(names, scales, strict=True)]
    return parse(
        "\n".join(
            f"{names[k]}' = {pace}*{scales[k]}*({rates[k].format(*old)})\n"
            f"{names[k]}(0) = {scales[k]}*{starts[k]}"
            for k in order or range(len(rates))
        )
    )


@pytest.mark.parametrize("seed", range(10))
def test_order_names_and_units_change_neither_the_list_nor_a_stability(seed):
    rng = random.Random(seed)
    rates, starts = generated(rng, 2)
    n = len(rates)

    def listed(names, scales, order=None, pace=1):
        found = equilibria_within(written(rates, starts, names, scales, order, pace), Budget(30))
        assert found.complete
        return sorted(
            ([round(p.state[x] / s, 8) for x, s in zip(names, scales, strict=True)], p.stability, p.kind)
            for p in found.equilibria
        )

    plain = listed([f"x{k}" for k in range(n)], [1] * n)
    names, scales = rng.sample(["A", "b", "Z", "m", "Q1", "y2"], n), rng.choices([0.001, 7, 20_000], k=n)
    assert plain
    assert listed(names, scales, rng.sample(range(n), n), rng.choice([0.01, 30])) == plain


@pytest.mark.parametrize("seed", range(6))
def test_a_small_budget_lists_the_stable_point_that_an_independent_run_reaches(seed):
    rng = random.Random(seed)
    rates, starts = generated(rng, rng.choice([7, 10, 16]))
    code = compile(f"[{', '.join(rates)}]".format(*(f"x[{k}]" for k in range(len(rates)))), "", "eval")
    run = solve_ivp(
        lambda _, x: eval(code, {"x": np.maximum(x, 0), "sqrt": math.sqrt}),
        (0, 5000),
        starts,
        method="BDF",
        rtol=1e-9,
        atol=1e-13,
    )
    scales = rng.choices([0.001, 7, 20_000], k=len(rates))
    found = equilibria_within(
        written(rates, starts, [f"x{k}" for k in range(len(rates))], scales), Budget(0.2)
    )
    assert not found.complete
    assert is_among(run.y[:, -1], [point / scales for point in stable(found)])


def test_a_long_incomplete_list_prints_its_stable_point_and_counts_the_rest():
    found = equilibria(parse("x' = x (1 - x)"))
    origin, full = found.equilibria
    text = str(replace(found, complete=False, equilibria=(*[origin] * 300, full)))
    assert text.count("unstable") < 210
    assert re.search(r" 1 +stable", text)
    assert "Points that are not printed: 101." in text

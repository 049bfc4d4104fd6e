"""Seeded property tests: models built from chosen roots or a chosen spectrum, and independent solvers."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy.optimize import root

from ecoepi import equilibria, parse
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.solve import attempts
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Symbol


def states(found):
    return sorted(tuple(point.state.values()) for point in found.equilibria)


def model_of(rates):
    return parse("\n".join(f"{name}' = {rate}" for name, rate in rates.items()))


@pytest.mark.parametrize("seed", range(12))
def test_planted_roots_at_any_scale_are_all_found(seed):
    rng = random.Random(seed)
    roots = {Fraction(rng.randint(1, 999)) * Fraction(10) ** rng.randint(-11, 7) for _ in range(4)}
    roots.add(min(roots) * (1 + Fraction(1, 10**14)))
    factors = "*".join(f"(({r}) - x)" for r in [*roots, -1])
    expanded = sympy.expand(sympy.sympify(f"-x*{factors}"))
    found = equilibria(model_of({"x": expanded}))
    assert found.complete
    assert [point.exact["x"] for point in found.equilibria] == [0, *sorted(roots)]
    assert [point.stability for point in found.equilibria] == ["unstable", "stable"] * 3


@pytest.mark.parametrize("seed", range(12))
def test_a_planted_grid_is_found_after_mixing_coordinates_and_equations(seed):
    rng = random.Random(seed)
    n = rng.choice([2, 3])
    xs = sympy.symbols(f"x:{n}")
    while (mix := sympy.Matrix(n, n, lambda *_: rng.randint(-3, 3))).det() == 0:
        pass
    coordinates = mix * sympy.Matrix(xs)
    levels = [(rng.randint(-4, 4), rng.choice([2, 3, 4])) for _ in xs]
    products = sympy.Matrix([(u - a) ** 2 - d for u, (a, d) in zip(coordinates, levels, strict=True)])
    rates = (mix.T * products).expand()
    grid = itertools.product(*([a - sympy.sqrt(d), a + sympy.sqrt(d)] for a, d in levels))
    planted = [(mix.inv() * sympy.Matrix(u)).expand() for u in grid]
    expected = sorted(tuple(map(float, x)) for x in planted if all(v >= 0 for v in x))

    found = equilibria(model_of(dict(zip(xs, rates, strict=True))))
    assert found.complete
    assert np.array(states(found)) == pytest.approx(np.array(expected), rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_planted_transcendental_roots_are_all_found(seed):
    rng = random.Random(seed)
    levels = sorted(rng.sample(range(2, 60), 3))
    product = sympy.expand(math.prod(sympy.exp(sympy.Symbol("x")) - level for level in levels))
    found = equilibria(model_of({"x": f"x*({product})", "y": "y*(log(1 + x) - y^1.37)"}))
    xs = [math.log(level) for level in levels]
    expected = sorted([(0, 0), *((x, y) for x in xs for y in (0, math.log(1 + x) ** (1 / 1.37)))])
    assert found.complete
    assert np.array(states(found)) == pytest.approx(np.array(expected), rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_a_planted_spectrum_gives_the_verdict(seed):
    rng = random.Random(seed)
    tiny = sympy.Rational(1, 10**30)
    a, b = (rng.choice([-2, -1, -1, -tiny, 0, tiny]) for _ in "ab")
    second = rng.choice([sympy.Matrix([[b, 1], [0, b]]), sympy.Matrix([[b, 2], [-2, b]])])
    while (basis := sympy.Matrix(4, 4, lambda *_: rng.randint(-3, 3))).det() == 0:
        pass
    jacobian = basis * sympy.diag(sympy.Matrix([[a, 2], [-2, a]]), second) * basis.inv()
    xs = sympy.symbols("x:4")
    offsets = sympy.Matrix(
        [x**2 - 2 for x in xs]
    )  # an irrational point, where the Jacobian is a multiple of ours
    rates = jacobian * offsets
    found = equilibria(model_of(dict(zip(xs, rates, strict=True))))
    assert found.complete
    if jacobian.det() == 0:
        assert [continuum.dimension for continuum in found.continua] == [1]
        return
    (point,) = found.equilibria
    assert point.stability == (
        "unstable" if max(a, b) > 0 else "stable" if max(a, b) < 0 else "nonhyperbolic"
    )
    expected = sorted(float(2 * sympy.sqrt(2) * part) for part in (a, a, b, b))
    assert sorted(z.real for z in point.eigenvalues) == pytest.approx(expected, rel=1e-9, abs=0)


def random_web(rng, n):
    """Rates with saturating attacks, and with migration or inflow now and then."""
    xs = [f"x{k}" for k in range(n)]

    def value(low, high):
        return round(rng.uniform(low, high), 2)

    rates = {
        x: f"{x}*({value(0.5, 1.5) if k < n / 2 else -value(0.05, 0.3)} - {value(0.1, 1)}*{x})"
        for k, x in enumerate(xs)
    }
    for prey, predator in itertools.combinations(xs, 2):
        shape = rng.choice(["{x}", "{x}/(1 + {h}*{x})", "{x}**2/({h} + {x}**2)", "{x}/({h} + {x} + {y})"])
        eaten = f"{value(0.2, 2)}*{predator}*({shape.format(x=prey, y=predator, h=value(0.1, 2))})"
        rates[prey] += f" - {eaten}"
        rates[predator] += f" + {value(0.2, 0.9)}*{eaten}"
    if rng.random() < 0.4:
        rates[rng.choice(xs)] += f" + 0.02*{rng.choice(['1', *xs])}"
    return rates


@pytest.mark.parametrize("seed", range(10))
def test_newton_from_many_starts_finds_nothing_else_and_numpy_agrees(seed):
    rng = random.Random(seed)
    rates = random_web(rng, rng.choice([2, 3, 4]))
    xs = sympy.symbols(list(rates))
    field = sympy.Matrix(list(rates.values()))
    f, jacobian = sympy.lambdify([xs], list(field)), sympy.lambdify([xs], field.jacobian(xs))

    found = equilibria(model_of(rates))
    assert found.complete
    for point in found.equilibria:
        state = list(point.state.values())
        assert f(state) == pytest.approx([0] * len(xs), abs=1e-12)
        spectrum = np.linalg.eigvals(jacobian(state))
        assert np.poly(point.eigenvalues) == pytest.approx(np.poly(spectrum), abs=1e-9)
        assert (point.stability == "stable") == (spectrum.real.max() < 0)
    known = np.array(states(found))
    for _ in range(150):
        with np.errstate(all="ignore"):
            solution = root(f, [rng.choice([0, rng.uniform(0, 3)]) for _ in xs], jac=jacobian, tol=1e-12)
        if solution.success and solution.x.min() > -1e-12 and abs(solution.fun).max() < 1e-12:
            assert abs(known - solution.x).max(axis=1).min() < 1e-7


@pytest.mark.parametrize("seed", range(10))
def test_exact_algebra_and_intervals_agree(seed):
    model = model_of(random_web(random.Random(100 + seed), 2 + seed % 2))
    (system,) = EquilibriumProblem(model).systems(model.states, Budget(60))
    answers = []
    for attempt in attempts(system)[1]:
        solutions = attempt(system, Budget(120))
        assert not solutions.open
        answers.append(
            sorted([point.value(Symbol(name)) for name in model.states] for point in solutions.points)
        )
    assert np.array(answers[0]) == pytest.approx(np.array(answers[1]), rel=1e-14)

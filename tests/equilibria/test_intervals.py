"""Enclosures hold the true value, and contraction loses no solution. The reference is mpmath at 60 digits."""

import math
import random

import mpmath
import numpy as np
import pytest
import sympy

from ecoepi import parse
from ecoepi.engine.interval_tape import Contractor, Enclosure
from ecoepi.model.arithmetic import add, number, subtract
from ecoepi.model.expr import Symbol

EXPRESSIONS = [
    "x + y", "x - y", "x*y", "x/y", "x^2", "x^3 - y^4", "x^(-2)*y", "0.1*x*y - x/(0.3 + y^2)", "pi*x",
    "exp(x - y)", "log(x)*y", "sqrt(x) + y", "x^0.37 - y", "sinh(x) + cosh(y)", "tanh(x*y)",
    "sin(x) - cos(y)", "tan(x)*y", "floor(x) + y", "x^7*y^6",
]  # fmt: skip


def tree(text):
    return parse(f"x' = {text}\ny' = 0").rates[0]


def draw(rng, widest):
    special = [0.0, 1.0, -1.0, 5e-324, 1e-300]
    size = 10 ** rng.uniform(-widest, widest)
    return rng.choice(special) if rng.random() < 0.1 else rng.choice([-size, size])


def samples(text, seed):
    """Boxes, some unbounded and some a single point, each with a point in it and the true value there."""
    rng = random.Random(seed)
    reference = sympy.lambdify(sympy.symbols("x y"), sympy.sympify(text, rational=True), "mpmath")
    for _ in range(400):
        widest = rng.choice([1, 2.5] if "h(" in text or "exp" in text else [1, 12, 200])
        sides = [sorted(draw(rng, widest) for _ in range(3)) for _ in "xy"]
        point = [side[1] for side in sides]
        box = [
            rng.choice([(low, high), (low, high), (middle, middle), (low, math.inf), (-math.inf, high)])
            for low, middle, high in sides
        ]
        try:
            with mpmath.workdps(700):
                value = reference(*map(mpmath.mpf, point))
        except ZeroDivisionError:
            continue
        if not isinstance(value, mpmath.mpc) and mpmath.isfinite(value):
            yield box, point, value


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_an_enclosure_holds_the_value(text):
    boxes, points, values = zip(*samples(text, 1), strict=True)
    bounds = Enclosure([tree(text)], "xy")(np.array(boxes))[:, 0]
    for (low, high), point, value in zip(bounds.tolist(), points, values, strict=True):
        assert low <= value <= high, point


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_contraction_keeps_every_solution(text):
    cases = [case for case in samples(text, 2) if abs(case[2]) < 1e300]
    nearest = [float(value) for _, _, value in cases]
    targets = [(math.nextafter(z, -math.inf), math.nextafter(z, math.inf)) for z in nearest]
    boxes = np.array([[*box, target] for (box, _, _), target in zip(cases, targets, strict=True)])
    narrowed, alive = Contractor([subtract(tree(text), Symbol("z"))], [], "xyz")(boxes)
    points = np.array([point for _, point, _ in cases])
    assert alive.all()
    assert ((narrowed[:, :2, 0] <= points) & (points <= narrowed[:, :2, 1])).all()


def test_enclosures_of_a_point_are_tight():
    ((low, high),) = Enclosure([tree("x*y - x/(0.3 + y^2) + exp(x)")], "xy")(
        np.array([[[1.0, 1.0], [2.0, 2.0]]])
    )[0]
    assert 0 < high - low < 1e-12


def test_contraction_bounds_an_unbounded_box():
    narrowed, _ = Contractor([tree("3 - x^3 - 2*y")], [], "xy")(np.array([[[0, math.inf], [0, math.inf]]]))
    assert narrowed[0, :, 1] == pytest.approx([3 ** (1 / 3), 1.5])


def test_a_box_without_solutions_is_ruled_out():
    _, alive = Contractor([add(tree("x*y + x"), number(1))], [], "xy")(
        np.array([[[0, math.inf], [0, math.inf]]])
    )
    assert not alive.any()

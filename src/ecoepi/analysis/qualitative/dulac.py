"""Global stability in the plane: permanence, one positive equilibrium, and no cycle by Dulac's test.

By the Poincare-Bendixson theorem, each solution then tends to the equilibrium, provided that it is stable.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from ecoepi.algebra.rational import Rational
from ecoepi.algebra.region import Samples
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.qualitative.persistence import persistence
from ecoepi.analysis.qualitative.result import Dulac, NotShown
from ecoepi.analysis.qualitative.setting import NONPOSITIVE, Setting
from ecoepi.analysis.qualitative.terms import moving_part, written
from ecoepi.analysis.qualitative.weights import round_between
from ecoepi.model.arithmetic import divide, multiply, number, power
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Symbol

_SAMPLES = 2000


def dulac(point: Equilibrium, found: Equilibria, budget: Budget) -> Dulac:
    """With a multiplier `D x^(a - 1) y^(b - 1)`, where D is 1 or a denominator of the rates."""
    states = found.model.states
    interior = [each for each in found.equilibria if each.present == states]
    if (
        len(states) != 2
        or point.present != states
        or point.stability != "stable"
        or len(interior) > 1
        or found.continua
    ):
        raise NotShown("no-function")
    permanent = persistence(found, budget)
    setting = Setting(found.model, budget)
    growth = {name: setting.of(rate) / setting.of(name) for name, rate in setting.rates.items()}
    denominators = (Rational.of(moving_part(setting, g.denominator)) for g in growth.values())
    for factor, name in product((setting.of(1), *denominators), states):
        base = setting.total(setting.of(x) * setting.slope(factor * g, x) for x, g in growth.items()) / factor
        for exponent in _exponents(setting, base, growth[name]):
            divergence = base + setting.of(exponent) * growth[name]
            if divergence and setting.always(divergence, NONPOSITIVE, states):
                powers = {x: exponent * (x == name) - 1 for x in states}
                above, below = (
                    multiply(*(power(Symbol(x), number(n * side)) for x, n in powers.items() if n * side > 0))
                    for side in (1, -1)
                )
                multiplier = divide(multiply(written(setting, factor), above), below)
                return Dulac(permanent, multiplier, written(setting, divergence))
    raise NotShown("no-function")


def _exponents(setting: Setting, base: Rational, growth: Rational) -> Iterator[Fraction]:
    """Guesses at an `a` with `base + a growth <= 0`, from samples."""
    yield Fraction(0)
    generators = len(setting.ring.generators)
    samples = Samples.drawn(generators, set(range(generators)), _SAMPLES)
    with np.errstate(all="ignore"):
        b, g = (
            samples.evaluate(part.numerator) / samples.evaluate(part.denominator) for part in (base, growth)
        )
        low, high = (-b / g)[g < 0].max(initial=-np.inf), (-b / g)[g > 0].min(initial=np.inf)
    if np.isfinite([low, high]).all() and low < high:
        yield round_between(Fraction(low), Fraction(high))
        yield Fraction(f"{(low + high) / 2:.3g}")

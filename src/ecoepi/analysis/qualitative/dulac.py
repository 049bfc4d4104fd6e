"""Dulac's test: no cycle lies where the rates, times a multiplier, have a divergence of one sign."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.signs.decision import SignFormula
from ecoepi.algebra.signs.region import Samples
from ecoepi.analysis.qualitative.result import Dulac, NotShown
from ecoepi.analysis.qualitative.setting import NONPOSITIVE, NONZERO, ProofSetting
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import moving_part, written
from ecoepi.analysis.qualitative.weights import round_between
from ecoepi.model.arithmetic import divide, multiply, power
from ecoepi.model.expr import Symbol

_SAMPLES = 2000


def dulac(placed: Placed, pair: Sequence[str], inside: Sequence[SignFormula]) -> Dulac:
    """The proof that the two populations have no cycle. Raises `NotShown`.

    It tries the multipliers `D x^(a - 1)/y`, where D is 1, or a denominator of the rates, perhaps over x or
    y.
    """
    setting, one = placed.setting, placed.setting.of(1)
    growth = {name: placed.rate(name) / setting.of(name) for name in pair}
    factors = [one]
    for divisor, g in product((one, *map(setting.of, pair)), growth.values()):
        below = Rational.of(moving_part(setting, g.denominator))
        factors += [below / divisor] * (below != one and below / divisor not in factors)
    for factor in factors:
        base = setting.total(setting.of(x) * setting.slope(factor * g, x) for x, g in growth.items())
        trials = [(pair[0], setting.of(0))]
        for name, other in (pair, pair[::-1]):
            trials += [(name, a) for a in _exponents(placed, base, factor * growth[name], other)]
        for name, exponent in trials:
            divergence = base / factor + exponent * growth[name]
            if setting.always(divergence, NONPOSITIVE, pair, inside):
                above = multiply(written(setting, factor), power(Symbol(name), written(setting, exponent)))
                return Dulac(divide(above, multiply(*map(Symbol, pair))), written(setting, divergence))
    raise NotShown("no-function")


def _exponents(placed: Placed, base: Rational, growth: Rational, other: str) -> Iterator[Rational]:
    """Guesses at an `a` with `base + a growth <= 0`. In symbols, the sum is made level at the point."""
    setting = placed.setting
    if not setting.free:
        yield from map(setting.of, _sampled_exponents(setting, base, growth))
        return
    above, below = (placed.at_point(setting.slope(part, other)) for part in (base, growth))
    if above and setting.signs(below) <= NONZERO:
        yield setting.reduced(-above / below)


def _sampled_exponents(setting: ProofSetting, base: Rational, growth: Rational) -> Iterator[Fraction]:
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

"""Positive weights that meet linear inequalities, whose coefficients may hold parameters.

Fourier-Motzkin elimination proposes them, and each inequality is then proved for the weights proposed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import floor, log10

from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE
from ecoepi.analysis.qualitative.setting import NEGATIVE, NONPOSITIVE, ProofSetting
from ecoepi.model.budget import TooLarge

SymbolicWeights = dict[str, Rational]

_MOST_DERIVED_ROWS = 60
_MOST_TRIALS = 300
_MOST_WEIGHTS = 30


@dataclass(frozen=True)
class WeightInequality:
    """The weighted sum of the coefficients is at most zero, or if `strict` below it."""

    coefficients: Mapping[str, Rational]
    strict: bool = False


def positive_weights(
    setting: ProofSetting,
    names: Sequence[str],
    rows: Sequence[WeightInequality],
    fixed: Mapping[str, Rational] | None = None,
) -> Iterator[SymbolicWeights]:
    """Some positive weights that meet the `rows`, the plainest first.

    A failure to find any proves nothing.
    """
    fixed = fixed or {}
    order = [name for name in names if name not in fixed]
    levels: dict[str, list[WeightInequality]] = {}
    # Equal weights come first in any case, and in a large model they save an elimination that would not end.
    plain = {name: fixed.get(name, setting.of(1)) for name in names}
    if served := all(_met(setting, row, plain) for row in rows):
        yield plain
    if len(order) > _MOST_WEIGHTS:
        raise TooLarge
    pending = _needed(setting, rows)
    for name in reversed(order):
        levels[name] = [row for row in pending if name in row.coefficients]
        pending = [row for row in pending if name not in row.coefficients]
        pending += _needed(setting, _eliminated(setting, name, levels[name]), _MOST_DERIVED_ROWS)
    trials = 0

    def extend(weights: SymbolicWeights) -> Iterator[SymbolicWeights]:
        nonlocal trials
        if len(weights) == len(names):
            yield {name: weights[name] for name in names}
            return
        name = order[len(weights) - len(fixed)]
        for weight in _candidates(setting, name, levels[name], weights):
            setting.budget.check()
            if (trials := trials + 1) > _MOST_TRIALS:
                return
            longer = {**weights, name: weight}
            if setting.signs(weight) == POSITIVE and all(_met(setting, row, longer) for row in levels[name]):
                yield from extend(longer)

    if all(_met(setting, row, fixed) for row in pending):
        yield from (weights for weights in extend(dict(fixed)) if not (served and weights == plain))


def weighted(
    setting: ProofSetting, weights: Mapping[str, Rational], values: Mapping[str, Rational]
) -> Rational:
    """The sum of weight times value, over the names that have both."""
    return setting.total(weights[name] * value for name, value in values.items() if value and name in weights)


def extremes(setting: ProofSetting, values: Iterable[Rational], side: int = 1) -> list[Rational]:
    """The values that may be the least, or with a `side` of -1 the greatest."""
    kept: list[Rational] = []
    sign = setting.of(side)
    for value in values:
        if not any(setting.signs((value - old) * sign) <= NONNEGATIVE for old in kept):
            kept = [*(old for old in kept if not setting.signs((old - value) * sign) <= NONNEGATIVE), value]
    return kept


def _met(setting: ProofSetting, row: WeightInequality, weights: Mapping[str, Rational]) -> bool:
    return setting.signs(weighted(setting, weights, row.coefficients)) <= (
        NEGATIVE if row.strict else NONPOSITIVE
    )


def _needed(
    setting: ProofSetting, rows: Iterable[WeightInequality], most: int | None = None
) -> list[WeightInequality]:
    """The rows without their zero coefficients, less those that all positive weights meet."""
    kept: list[WeightInequality] = []
    for row in rows:
        if len(kept) == most:
            break
        setting.charge(5 + len(kept) / 2)
        row = WeightInequality({name: c for name, c in row.coefficients.items() if c}, row.strict)
        signs = [setting.signs(c) for c in row.coefficients.values()]
        evident = all(s <= NONPOSITIVE for s in signs) and (NEGATIVE in signs or not row.strict)
        if not evident and row not in kept:
            kept.append(row)
    return kept


def _eliminated(
    setting: ProofSetting, name: str, rows: Sequence[WeightInequality]
) -> Iterator[WeightInequality]:
    """The rows that follow once the weight of `name` is eliminated, by one step of Fourier and Motzkin."""
    zero = setting.of(0)
    ceilings = [row for row in rows if setting.signs(row.coefficients[name]) == POSITIVE]
    floors = [row for row in rows if setting.signs(row.coefficients[name]) == NEGATIVE]
    for low in (WeightInequality({name: setting.of(-1)}, strict=True), *floors):
        for high in ceilings:
            a, b = high.coefficients, low.coefficients
            others = [other for other in {**a, **b} if other != name]
            combined = {k: a.get(k, zero) / a[name] - b.get(k, zero) / b[name] for k in others}
            yield WeightInequality(combined, low.strict or high.strict)


def _candidates(
    setting: ProofSetting, name: str, rows: Sequence[WeightInequality], weights: SymbolicWeights
) -> Iterator[Rational]:
    """Values to try for the weight of `name`, given the `weights` chosen so far."""

    def tightest(signs: frozenset[int]) -> list[Rational]:
        """The limits from the rows whose own coefficient has these signs, without those that others imply."""
        own = (row.coefficients for row in rows if setting.signs(row.coefficients[name]) == signs)
        limits = (-weighted(setting, weights, row) / row[name] for row in own)
        return extremes(setting, (x for x in limits if not setting.signs(x) <= NONPOSITIVE), min(signs))

    one, two = setting.of(1), setting.of(2)
    yield one
    highs, lows = tightest(POSITIVE), tightest(NEGATIVE)
    if not highs and not lows:
        return
    # The sum of the floors is above each, and the harmonic sum of the ceilings below each.
    low = setting.total(lows)
    reciprocal = setting.total(one / limit for limit in highs)
    high = one / reciprocal if reciprocal else low * setting.of(3)
    ends = setting.estimate(low), setting.estimate(high)
    if ends[0] is not None and ends[1] is not None and 0 <= ends[0] < ends[1]:
        yield setting.of(round_between(ends[0], ends[1]))
    seen = [one]
    middles = [(low + high) / two, *((x + y) / two for x in lows for y in highs)]
    for candidate in (*highs, *lows, high, low, *middles):
        if candidate and candidate not in seen:
            seen.append(candidate)
            yield candidate


def round_between(low: Fraction, high: Fraction) -> Fraction:
    """A short decimal strictly between them, near the middle."""
    width = high - low
    unit = Fraction(10) ** floor(log10(width.numerator) - log10(width.denominator) + 1)
    while not low < (rounded := round((low + high) / 2 / unit) * unit) < high:
        unit /= 10
    return rounded

"""LaSalle's step: only the equilibrium stays for ever where a Lyapunov function's derivative is zero."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ecoepi.algebra.polynomials.rational import Rational, support
from ecoepi.algebra.polynomials.term_signs import NOUGHT
from ecoepi.analysis.qualitative.result import LaSalleStep
from ecoepi.analysis.qualitative.setting import NONZERO
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import scaled, written
from ecoepi.model.expr import Expr

_MOST_DERIVATIVES = 3


@dataclass
class _Zero:
    """A quantity that stays zero on the invariant set: the rate of `constant`, if that is named."""

    value: Rational
    tree: Expr | None = None  # None once a coordinate is put in it
    constant: str | None = None


def largest_invariant_set(
    placed: Placed, members: Sequence[str], given: Sequence[tuple[Rational, Expr]]
) -> tuple[LaSalleStep, ...] | None:
    """The steps that put each member at its coordinate, along a solution on which the `given` stay zero."""
    setting = placed.setting
    zeros = [_Zero(value, tree) for value, tree in given]
    loose, steps = list(members), []
    while loose:
        step = next(filter(None, (_from_one(placed, zero, loose) for zero in zeros)), None)
        if not (step := step or _from_all(placed, zeros, loose)):
            return None
        steps.append(step)
        loose = [name for name in loose if name not in step.pinned]
        zeros += [_Zero(placed.rate(name), constant=name) for name in step.pinned]
        pinned = {name: placed.star[name] for name in members if name not in loose}
        for zero in zeros:
            if (value := setting.at(zero.value, pinned)) != zero.value:
                zero.value, zero.tree = value, None
        zeros = [zero for zero in zeros if not setting.vanishes(zero.value)]
    return tuple(steps)


def _from_one(placed: Placed, zero: _Zero, loose: Sequence[str]) -> LaSalleStep | None:
    """The step by which one zero alone puts some `loose` populations at their coordinates, if it does."""
    setting, present = placed.setting, placed.target.present
    top = Rational.of(zero.value.numerator)

    def pins(name: str) -> bool:
        if name not in present:
            return setting.signs(top, [*present, name]) <= NONZERO
        there = setting.at(top, {name: placed.star[name]})
        slope = (top - there) / placed.gap(name)
        return setting.signs(slope, present) <= NONZERO and setting.vanishes(there)

    used = support(top.numerator)
    if not (pinned := tuple(name for name in loose if setting.index[name] in used and pins(name))):
        return None
    tree = zero.tree or written(setting, zero.value)
    if not zero.tree and (name := pinned[0]) in present:
        excess = (top - setting.at(top, {name: placed.star[name]})) / Rational.of(zero.value.denominator)
        tree = scaled(written(setting, excess / placed.gap(name)), placed.distance(name))
    return LaSalleStep("constant" if zero.constant else "derivative", (tree,), pinned, zero.constant)


def _from_all(placed: Placed, zeros: Sequence[_Zero], loose: Sequence[str]) -> LaSalleStep | None:
    """The step by which the zeros and their time derivatives together fix some populations, as z3 decides."""
    setting = placed.setting
    pinned = {name: x for name, x in placed.star.items() if name not in loose}
    rates = {name: setting.at(placed.rate(name), pinned) for name in loose}
    latest = [Rational.of(zero.value.numerator) for zero in zeros]
    known = [zero.tree or written(setting, zero.value) for zero in zeros]
    equations = []
    for _ in range(_MOST_DERIVATIVES + 1):
        equations += [setting.sign_is(setting.reduced(value), NOUGHT) for value in latest]
        found = tuple(
            name
            for name in loose
            if equations and setting.always(placed.gap(name), NOUGHT, placed.target.present, equations)
        )
        if found:
            return LaSalleStep("joint", tuple(known), found)
        slopes = (
            setting.total(setting.slope(value, name) * rates[name] for name in loose) for value in latest
        )
        latest = [Rational.of(slope.numerator) for slope in slopes if slope]
        known += [written(setting, value) for value in latest]
        if not latest:
            break
    return None

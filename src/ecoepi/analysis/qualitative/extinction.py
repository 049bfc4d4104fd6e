"""Global stability in two moves: the absent populations die out, and without them the system is linear.

Bounded solutions have a compact global attractor, within the bound. A linear function of the absent falls
there, so they are zero on it. What remains is linear and stable, so the attractor is the one point.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import islice

from ecoepi.algebra.rational import Rational
from ecoepi.algebra.signs import NONNEGATIVE
from ecoepi.analysis.qualitative.boundedness import bound
from ecoepi.analysis.qualitative.result import Extinction, NotShown
from ecoepi.analysis.qualitative.setting import NEGATIVE
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import derivative_of_total, scaled, written
from ecoepi.analysis.qualitative.weights import Row, positive_weights, weighted
from ecoepi.model.arithmetic import Undefined, add, substitute
from ecoepi.model.expr import Symbol

_SOLUTIONS_TRIED = 2


def extinction(placed: Placed) -> Extinction:
    setting = placed.setting
    absent = [name for name in setting.model.states if name not in placed.target.present]
    if not absent or not _is_linear_without(placed, absent):
        raise NotShown("no-function")
    bounded = bound(setting)
    total, *more = bounded.totals
    if more or not total.decay or bounded.invariance.region or bounded.invariance.regularity == "partial":
        raise NotShown("no-function")
    try:
        room = setting.of(substitute(total.decay.bound, {total.decay.name: total.decay.rate}))
    except KeyError:  # the least of several rates
        raise NotShown("no-function") from None
    inside = setting.sign_is(room - setting.of(total.quantity), NONNEGATIVE)
    rates = {name: placed.rate(name) for name in absent}
    rows = [
        Row({i: setting.at(setting.slope(rate, j), placed.star) for i, rate in rates.items()}, strict=True)
        for j in absent
    ]
    for weights in islice(positive_weights(setting, absent, rows), _SOLUTIONS_TRIED):
        change = weighted(setting, weights, rates)
        below = Rational.of(change.denominator)
        if all(
            0 not in setting.signs(below, [name]) and setting.always(change, NEGATIVE, [name], [inside])
            for name in absent
        ):
            function = add(*(scaled(written(setting, w), Symbol(name)) for name, w in weights.items()))
            return Extinction(bounded, function, derivative_of_total(setting, weights))
    raise NotShown("no-function")


def _is_linear_without(placed: Placed, absent: list[str]) -> bool:
    """Its matrix is then stable: no entry off the diagonal is negative, and the bounded total decays."""
    setting = placed.setting
    with suppress(Undefined):
        zero = dict.fromkeys(absent, setting.of(0))
        rates = {name: setting.at(placed.rate(name), zero) for name in setting.model.states}
        return not any(rates[name] for name in absent) and all(map(setting.is_affine, rates.values()))
    return False

"""Global stability in two moves: the absent populations die out, and without them the system is linear.

Bounded solutions have a compact global attractor, within the bounds. A linear function of the absent falls
there, so they are zero on it. What remains is linear and stable, so the attractor is the one point.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice

from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE
from ecoepi.algebra.signs.decision import SignFormula
from ecoepi.analysis.qualitative.boundedness import bound
from ecoepi.analysis.qualitative.result import Bound, Extinction, GroupTotal, NotShown
from ecoepi.analysis.qualitative.setting import NEGATIVE, NONPOSITIVE, NONZERO, ProofSetting
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import derivative_of_total, scaled, written
from ecoepi.analysis.qualitative.weights import SymbolicWeights, WeightInequality, positive_weights, weighted
from ecoepi.model.arithmetic import Undefined, add, substitute
from ecoepi.model.expr import Symbol
from ecoepi.model.trace import giving_up

_SOLUTIONS_TRIED = 2
_MOST_GROUPS = 1000


def extinction(placed: Placed) -> Extinction:
    setting = placed.setting
    absent = _invaders(placed)
    if not absent or not _is_stable_without(placed, absent):
        raise NotShown("no-function")
    bounded, counts = bound(setting), tuple(_group_totals(placed))
    if not bounded.ultimate or (bounded.invariance.regularity == "partial" and _meets_pole(placed, counts)):
        raise NotShown("no-function")
    inside = [setting.sign_is(room, NONNEGATIVE) for room in _rooms(setting, bounded, counts)]
    for strict in (True, False):
        rows = _columns(placed, absent, strict=strict)
        for weights in islice(positive_weights(setting, absent, rows), _SOLUTIONS_TRIED):
            if (first := _falls(placed, weights, inside)) is not None:
                function = add(*(scaled(written(setting, w), Symbol(name)) for name, w in weights.items()))
                later = tuple(name for name in absent if name not in first)
                return Extinction(bounded, counts, function, derivative_of_total(setting, weights), later)
    raise NotShown("no-function")


def _invaders(placed: Placed) -> list[str]:
    """The absent populations, less those such as the recovered, which are linear and feed no others."""
    setting = placed.setting
    absent = [name for name in setting.model.states if name not in placed.target.present]
    found = [name for name in absent if not setting.is_affine(placed.rate(name))]
    for name in absent * len(absent):
        effects = (placed.jacobian(other, name) for other in found)
        if name not in found and any(effects):
            found.append(name)
    return [name for name in absent if name in found]


def _columns(placed: Placed, names: Sequence[str], *, strict: bool) -> list[WeightInequality]:
    """Inequalities on weights that make the weighted sum of `names` fall, to first order at the point."""
    return [WeightInequality({i: placed.jacobian(i, j) for i in names}, strict) for j in names]


def _is_stable_without(placed: Placed, absent: Sequence[str]) -> bool:
    """Whether without the `absent` the rates are linear, none harms another, and the point attracts."""
    setting = placed.setting
    rest = [name for name in setting.model.states if name not in absent]
    zero = dict.fromkeys(absent, setting.of(0))
    with giving_up("the model without its absent populations", Undefined):
        rates = {name: setting.at(placed.rate(name), zero) for name in setting.model.states}
        if any(rates[name] for name in absent) or not all(map(setting.is_affine, rates.values())):
            return False
        effects = (setting.slope(rates[i], j) for i in rest for j in rest if i != j)
        weights = positive_weights(setting, rest, _columns(placed, rest, strict=True))
        return all(setting.signs(each) <= NONNEGATIVE for each in effects) and next(weights, None) is not None
    return False


def _group_totals(placed: Placed) -> Iterator[GroupTotal]:
    """The total sizes of groups, such as hosts or vectors, with a constant inflow and per-capita losses."""
    setting, states = placed.setting, placed.setting.model.states
    groups = chain.from_iterable(combinations(states, size) for size in range(1, len(states) + 1))
    counted: set[str] = set()
    for group in (group for group in islice(groups, _MOST_GROUPS) if counted.isdisjoint(group)):
        setting.budget.check()
        change = setting.total(map(placed.rate, group))
        if not setting.is_affine(change) or any(setting.slope(change, x) for x in states if x not in group):
            continue
        inflow = setting.at(change, dict.fromkeys(group, setting.of(0)))
        losses = [-setting.slope(change, name) for name in group]
        least = next((a for a in losses if all(setting.signs(b - a) <= NONNEGATIVE for b in losses)), None)
        if least is not None and all(setting.signs(each) == POSITIVE for each in (inflow, least)):
            most = least + setting.total(x - least for k, x in enumerate(losses) if x not in losses[:k])
            counted |= set(group)
            quantity = add(*map(Symbol, group))
            yield GroupTotal(
                quantity, *(written(setting, x) for x in (change, inflow / most, inflow / least))
            )


def _meets_pole(placed: Placed, counts: Sequence[GroupTotal]) -> bool:
    """Whether a rate may be undefined though no group is empty."""
    setting = placed.setting
    alive = [setting.sign_is(setting.of(count.quantity), POSITIVE) for count in counts]
    below = (Rational.of(placed.rate(name).denominator) for name in setting.model.states)
    return not all(setting.always(each, NONZERO, within=alive) for each in below)


def _rooms(setting: ProofSetting, bounded: Bound, counts: Sequence[GroupTotal]) -> Iterator[Rational]:
    """Quantities that are not negative on the attractor."""
    yield from map(setting.of, bounded.invariance.region)
    for count in counts:
        yield setting.of(count.quantity) - setting.of(count.low)
        yield setting.of(count.high) - setting.of(count.quantity)
    for total in bounded.totals:
        if total.decay and not total.caps:
            limit = substitute(total.decay.bound, {total.decay.name: total.decay.rate})
            if setting.knows(limit, total.quantity):  # the least of several rates is no rational function
                yield setting.of(limit) - setting.of(total.quantity)


def _falls(placed: Placed, weights: SymbolicWeights, inside: Sequence[SignFormula]) -> list[str] | None:
    """The populations whose presence makes the weighted sum fall.

    None unless the sum never rises, and each other population in it feeds one of these.
    """
    setting = placed.setting
    change = weighted(setting, weights, {name: placed.rate(name) for name in weights})
    below = Rational.of(change.denominator)
    first = [
        name
        for name in weights
        if setting.always(below, NONZERO, [name], inside) and setting.always(change, NEGATIVE, [name], inside)
    ]
    if not first or (len(first) < len(weights) and not setting.always(change, NONPOSITIVE, (), inside)):
        return None
    gone = list(first)
    for name in list(weights) * len(weights):
        zero = dict.fromkeys(gone, setting.of(0))
        if name not in gone and any(_is_fed(placed, other, name, zero) for other in gone):
            gone.append(name)
    return first if len(gone) == len(weights) else None


def _is_fed(placed: Placed, name: str, source: str, zero: dict[str, Rational]) -> bool:
    """Whether `source` gives `name` a positive inflow while the populations in `zero` are absent."""
    setting = placed.setting
    inflow = setting.at(placed.rate(name), zero)
    return setting.is_affine(inflow) and setting.signs(inflow, [source]) == POSITIVE

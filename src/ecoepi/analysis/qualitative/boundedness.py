"""Solutions are bounded: a weighted total W has `W' + eta W <= M`, or never grows.

Where no one total serves, some populations are bounded first, and their bounds are used for the rest.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations, islice

from ecoepi.algebra.polynomials.rational import Rational
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE
from ecoepi.analysis.qualitative import majorant
from ecoepi.analysis.qualitative.growth import unbounded_solution
from ecoepi.analysis.qualitative.lemma import Lemma
from ecoepi.analysis.qualitative.majorant import CONSTANT, PopulationPower
from ecoepi.analysis.qualitative.nonnegativity import invariance
from ecoepi.analysis.qualitative.regularity import is_rational
from ecoepi.analysis.qualitative.result import Bound, Decay, NotShown, WeightedTotal
from ecoepi.analysis.qualitative.setting import NEGATIVE, NONPOSITIVE, ProofSetting
from ecoepi.analysis.qualitative.terms import Term, derivative_of_total, over, scaled, times, written
from ecoepi.analysis.qualitative.weights import (
    SymbolicWeights,
    WeightInequality,
    extremes,
    positive_weights,
    weighted,
)
from ecoepi.model.arithmetic import (
    Undefined,
    add,
    call,
    divide,
    multiply,
    negate,
    number,
    power,
    substitute,
    subtract,
)
from ecoepi.model.budget import TooLarge
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ONE, ZERO, Expr, Sum, Symbol
from ecoepi.model.pulses import PeriodicPulse
from ecoepi.model.trace import giving_up

_MOST_SUBSETS = 30
Coefficients = dict[str, Rational]  # of one term, in each population's rate


def bound(setting: ProofSetting) -> Bound:
    """The proof that solutions are bounded, as weighted totals that cover every population.

    Raises `NotShown`.
    """
    model = setting.model
    if not model.signed.isdisjoint(model.states):
        raise NotShown("signed")
    invariant = invariance(setting)
    if not invariant.lasting:
        raise NotShown("singular")
    totals = list(_ceilings(setting, invariant.region))
    caps = {name: setting.caps[name] for total in totals for name in total.weights}
    terms = {name: majorant.rate_terms(setting, name) for name in model.states if name not in caps}
    while rest := [name for name in model.states if name not in caps]:
        parts = chain.from_iterable(combinations(rest, size) for size in range(1, len(rest)))
        groups = ({name: terms[name] for name in group} for group in (rest, *islice(parts, _MOST_SUBSETS)))
        found = chain(
            (_bounded_total(setting, group, caps) for group in groups),
            (_saturated(setting, name) for name in rest),
        )
        if not (total := next(filter(None, (each and _with_pulses(setting, each) for each in found)), None)):
            raise NotShown("no-total")
        totals.append(total)
        caps |= {name: setting.caps[name] for name in total.weights}
    return Bound(invariant, tuple(_finished(setting, totals)))


def _ceilings(setting: ProofSetting, region: Sequence[Expr]) -> Iterator[WeightedTotal]:
    """The totals that the `assume:` lines bound."""
    states = setting.model.states
    for quantity in region:
        weights = {name: w for name in states if (w := -setting.of(derivative(quantity, name)))}
        if weights and all(setting.signs(weight) == POSITIVE for weight in weights.values()):
            ceiling = substitute(quantity, dict.fromkeys(states, ZERO))
            yield replace(_total(setting, weights, ZERO), ceiling=ceiling)


def _saturated(setting: ProofSetting, name: str) -> WeightedTotal | None:
    """The bound on a population whose gains have a factor such as `N - x`, which stops its growth at N."""
    rate, x = setting.rates[name], setting.of(name)
    for node in rate.walk() if is_rational(setting) else ():
        if isinstance(node, Sum) and node.names & {*setting.model.states, setting.model.time} == {name}:
            room = setting.of(node)
            if setting.is_affine(room) and setting.signs(slope := setting.slope(room, name)) == NEGATIVE:
                level = x - room / slope
                beyond = setting.at(setting.of(rate), {name: x + level})
                if setting.signs(level) == POSITIVE and setting.signs(beyond) <= NONPOSITIVE:
                    total = _total(setting, {name: setting.of(1)}, ZERO)
                    return replace(total, level=written(setting, level))
    return None


def _with_pulses(setting: ProofSetting, total: WeightedTotal) -> WeightedTotal | None:
    """The total with its bound raised for the pulses, or None if they cannot be bounded.

    A pulse that adds at most `c` every `T` raises the bound by `c/(1 - exp(-eta T))`.
    """
    weights = {name: setting.of(weight) for name, weight in total.weights.items()}
    for pulse in setting.model.pulses:
        jumps = {name: setting.of(setting.bind(value)) - setting.of(name) for name, value in pulse.jumps}
        jump = weighted(setting, weights, jumps)
        if setting.signs(jump) <= NONPOSITIVE:
            continue
        if not (total.decay and isinstance(pulse, PeriodicPulse) and setting.is_affine(jump)):
            return None
        parts = setting.by_monomial(jump.numerator)
        gain = setting.total(Rational.of(c, jump.denominator) for m, c in parts.items() if not any(m))
        if not (setting.signs(gain) <= NONNEGATIVE and setting.signs(jump - gain) <= NONPOSITIVE):
            return None
        decay = total.decay
        kept = call("exp", negate(multiply(decay.rate, setting.bind(pulse.period))))
        extra = divide(written(setting, gain), subtract(ONE, kept))
        total = replace(total, decay=replace(decay, bound=add(decay.bound, extra)))
    return total


def _bounded_total(
    setting: ProofSetting, terms: Mapping[str, list[Term]], caps: Mapping[str, str]
) -> WeightedTotal | None:
    """A weighted total of the populations in `terms` that decays or never grows, if one is found.

    `caps` names the bounds of the populations that are bounded already.
    """
    members = list(terms)
    lessened = {
        name: [majorant.lessened_loss(setting, term, members, caps) for term in own]
        for name, own in terms.items()
    }
    for cautious in (False, True):
        with giving_up("a decaying total of one group of populations", NotShown, TooLarge):
            rows, powers = _majorant(setting, lessened, caps, cautious)
            rows += [row for name in members for row in _decay_rows(setting, name, powers)]
            for weights in positive_weights(setting, members, rows):
                summed = {p: weighted(setting, weights, c) for p, c in powers.items()}
                return _decaying(setting, weights, summed)
    shapes = _by_shape(terms)
    if all(majorant.is_nonnegative_shape(setting, term) for term, _ in shapes):
        for weights in positive_weights(setting, members, [WeightInequality(c) for _, c in shapes]):
            return _total(setting, weights, ZERO)
    return None


def _by_shape(terms: Mapping[str, list[Term]]) -> list[tuple[Term, Coefficients]]:
    """The terms grouped by monomial and denominator, with each group's coefficient in each rate."""
    shapes: dict[object, tuple[Term, Coefficients]] = {}
    for name, own in terms.items():
        for term in own:
            _, found = shapes.setdefault((term.monomial, str(term.denominator)), (term, {}))
            found[name] = found[name] + term.coefficient if name in found else term.coefficient
    return list(shapes.values())


def _majorant(
    setting: ProofSetting, terms: Mapping[str, list[Term]], caps: Mapping[str, str], cautious: bool
) -> tuple[list[WeightInequality], dict[PopulationPower, Coefficients]]:
    """Inequalities that make losses outweigh the gains of their own shape, and powers that bound all else.

    With `cautious`, only the gains are counted in each shape that is not a power of one population.
    """
    rows = []
    powers: dict[PopulationPower, Coefficients] = defaultdict(lambda: dict.fromkeys(terms, setting.of(0)))
    for shape, coefficients in _by_shape(terms):
        if shape.denominator.is_one() and (own := majorant.as_power(setting, shape.monomial, terms)):
            for name, c in coefficients.items():
                powers[own][name] += c
            continue
        if not majorant.is_nonnegative_shape(setting, shape):
            raise NotShown("no-total")
        parts = {name: replace(shape, coefficient=c) for name, c in coefficients.items()}
        if cautious:
            parts = {name: majorant.gain_only(setting, term) for name, term in parts.items()}
        if not all(setting.signs(term.coefficient) <= NONNEGATIVE for term in parts.values()):
            rows.append(WeightInequality({name: term.coefficient for name, term in parts.items()}))
            continue
        for name, term in parts.items():
            for above, c in majorant.powers_above(setting, term, terms, caps) if term.coefficient else ():
                powers[above][name] += c
    return rows, dict(powers)


def _decay_rows(
    setting: ProofSetting, name: str, powers: Mapping[PopulationPower, Coefficients]
) -> Iterator[WeightInequality]:
    """The inequalities that make the highest remaining power of this population a loss."""
    for n in sorted((n for own, n in powers if own == name), reverse=True):
        coefficients = powers[name, n]
        lost = n == 1 or any(setting.signs(c) == NEGATIVE for c in coefficients.values())
        yield WeightInequality(coefficients, strict=lost)
        if lost:
            return
    raise NotShown("no-total")


def _quadratic(setting: ProofSetting, coefficients: list[Rational]) -> tuple[Rational, Rational | None]:
    """`a` and `b > 0` with `a x - b x^2` above the polynomial, or `a < 0` alone where `a x` is above it.

    A higher power goes by `b x^(n-2) (x - g/b)^2 >= 0`, which gives `-b x^n <= -2 g x^(n-1) + g^2 x^(n-2)/b`.
    """
    c = list(coefficients)
    if setting.signs(c[1]) == NEGATIVE and all(setting.signs(x) <= NONPOSITIVE for x in c[2:]):
        return c[1], None
    while len(c) > 3 or setting.signs(c[-1]) != NEGATIVE:
        b = -c.pop()
        if len(c) < 3:
            raise NotShown("no-total")
        if setting.signs(b) == POSITIVE and setting.signs(c[-1]) != NEGATIVE:
            g = c[-1] if setting.signs(c[-1]) == POSITIVE else b
            c[-1] -= g + g
            c[-2] += g * g / b
        elif not setting.signs(b) <= NONNEGATIVE:
            raise NotShown("no-total")
    return c[1], -c[2]


def _decaying(
    setting: ProofSetting, weights: SymbolicWeights, powers: Mapping[PopulationPower, Rational]
) -> WeightedTotal:
    """The total with these weights and its `Decay`, given the `powers` that bound its derivative."""
    zero, four = setting.of(0), setting.of(4)
    parts = {}
    for name in weights:
        degree = max(n for own, n in powers if own == name)
        parts[name] = _quadratic(setting, [powers.get((name, n), zero) for n in range(degree + 1)])
    decays = [-a / weights[name] for name, (a, b) in parts.items() if b is None]
    growths = [a / weights[name] for name, (a, _) in parts.items() if setting.signs(a) == POSITIVE]
    least = extremes(setting, decays) or growths[:1] or [setting.of(1)]
    inflow = powers.get(CONSTANT, zero)
    inflow = zero if setting.signs(inflow) <= NONPOSITIVE else inflow
    above = inflow + setting.total(
        (a - (b or zero) * setting.of(x)) * setting.of(x) for x, (a, b) in parts.items()
    )

    # The peak of (a + eta w) x - b x^2 is (a/w + eta)^2 w^2/(4 b).
    parabolas = [(a / weights[x], weights[x] ** 2 / (four * b)) for x, (a, b) in parts.items() if b]
    name, rates = setting.fresh("eta"), [written(setting, rate) for rate in least]
    peaks = (
        times(written(setting, c), power(add(written(setting, a), Symbol(name)), number(2)))
        for a, c in parabolas
    )
    supply = add(written(setting, inflow), *peaks)
    decay = Decay(name, call("min", *rates), supply, over(supply, Symbol(name)), None)
    if len(least) == 1:
        whole = inflow + setting.total(c * (a + least[0]) ** 2 for a, c in parabolas)
        worked_out = written(setting, whole), written(setting, whole / least[0])
        decay = replace(decay, rate=rates[0])
        if worked_out[0].size <= supply.size:
            decay = replace(decay, supply=worked_out[0], bound=worked_out[1])
    return replace(_total(setting, weights, written(setting, above)), decay=decay)


def _total(setting: ProofSetting, weights: SymbolicWeights, above: Expr) -> WeightedTotal:
    trees = {name: written(setting, weight) for name, weight in weights.items()}
    quantity = add(*(scaled(weight, Symbol(name)) for name, weight in trees.items()))
    return WeightedTotal("", trees, quantity, derivative_of_total(setting, weights), above)


def _finished(setting: ProofSetting, totals: Sequence[WeightedTotal]) -> Iterator[WeightedTotal]:
    """The totals with their names, and with each bound worked out at the model's values."""
    known = {p.name: p.value for p in setting.model.parameters if p.value}
    stem = setting.fresh("W")
    for k, total in enumerate(totals, 1):
        trees = (total.quantity, total.majorant)
        caps = {name: cap for name, cap in setting.caps.items() if any(cap in tree.names for tree in trees)}
        if decay := total.decay:
            with suppress(Undefined):  # the bound has no value at the model's values
                value = substitute(substitute(decay.bound, {decay.name: decay.rate}), known)
                for name, weight in total.weights.items():
                    known[setting.caps[name]] = divide(value, substitute(weight, known))
                decay = replace(decay, value=None if value.names else value)
        name = setting.fresh(f"{stem}{k}") if len(totals) > 1 else stem
        yield replace(total, name=name, caps=caps, decay=decay)


boundedness = Lemma("bounded", bound, unbounded_solution)

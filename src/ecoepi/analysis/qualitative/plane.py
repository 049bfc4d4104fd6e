"""Global stability of two populations, by the Poincaré-Bendixson theorem.

A bounded positive solution either tends to a set of equilibria, or winds round a positive equilibrium. If
the only one is stable, there is then a cycle, which Dulac's test rules out. So it is enough that the point
is stable, that no other equilibrium is positive, and that none on an axis attracts a positive start.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ecoepi.algebra.polynomials.rational import Poly, Rational, over_common_denominator
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, NOUGHT, POSITIVE
from ecoepi.algebra.signs.decision import AnyOf, SignFormula
from ecoepi.analysis.qualitative.boundedness import bound
from ecoepi.analysis.qualitative.dulac import dulac
from ecoepi.analysis.qualitative.result import NotShown, Planar
from ecoepi.analysis.qualitative.setting import NEGATIVE, NONPOSITIVE, NONZERO, ProofSetting
from ecoepi.analysis.qualitative.target import Placed


def planar(placed: Placed) -> Planar:
    setting, states = placed.setting, placed.setting.model.states
    followers = placed.followers() if len(states) > 2 else []
    pair = [name for name in states if name not in followers]
    if len(pair) != 2 or not _is_stable(placed, pair):
        raise NotShown("no-function")
    bounded = bound(setting)
    # Only ceilings narrow the search: with each state they admit its projections on the axes.
    inside = [
        setting.sign_is(room, NONNEGATIVE)
        for room in map(setting.of, bounded.invariance.region)
        if all(setting.signs(setting.slope(room, name)) <= NONPOSITIVE for name in states)
    ]
    for present, rival in _rivals(placed, pair):
        if setting.decide([*rival, *inside], present).status != "impossible":
            raise NotShown("no-function")
    positive = set(pair) <= set(placed.target.present)
    return Planar(bounded, dulac(placed, pair, inside) if positive else None, tuple(reversed(followers)))


def _is_stable(placed: Placed, pair: Sequence[str]) -> bool:
    a, b, c, d = (placed.jacobian(i, j) for i in pair for j in pair)
    signs = [-a, -d] if not (b and c) else [a * d - b * c, -a - d]
    return all(placed.setting.always(each, POSITIVE) for each in signs)


def _rivals(placed: Placed, pair: Sequence[str]) -> Iterator[tuple[Sequence[str], list[SignFormula]]]:
    """The kinds of state that would spoil the proof: who is present at each, and what holds there.

    The rates are cleared of denominators. That keeps the positive orbits, and makes the axes regular.
    """
    setting, (x, y) = placed.setting, pair
    common, cleared = over_common_denominator([placed.rate(name) for name in pair])
    side = next((s for s in (1, -1) if setting.always(Rational.of(s * common), POSITIVE, pair)), None)
    if side is None:
        raise NotShown("singular")
    rates = {name: Rational.of(side * rate) for name, rate in zip(pair, cleared, strict=True)}
    slopes = {(i, j): setting.slope(rates[i], j) for i in pair for j in pair}

    for present in ([], [x], [y], [x, y]):
        zero = {name: setting.of(0) for name in pair if name not in present}

        def there(value: Rational, signs: frozenset[int], zero: dict[str, Rational] = zero) -> SignFormula:
            return setting.sign_is(setting.reduced(setting.at(value, zero)), signs)

        face = [setting.sign_is(setting.of(name), NOUGHT) for name in zero]
        yield from ((present, [*face, there(rates[name], NEGATIVE)]) for name in zero)
        if not present and any(_grows_near_origin(placed, name, pair) for name in pair):
            continue
        # Of a population that is absent, a positive slope is the rate at which it invades.
        rival = [
            *(there(rates[name] / setting.of(name if name in present else 1), NOUGHT) for name in pair),
            *(there(slopes[name, name], NONPOSITIVE) for name in zero),
            AnyOf(tuple(there(placed.gap(name), NONZERO) for name in pair)),
        ]
        if not present:  # two stages may invade together
            rival.append(there(slopes[x, x] * slopes[y, y] - slopes[x, y] * slopes[y, x], NONNEGATIVE))
        yield present, [*face, *rival]


def _grows_near_origin(placed: Placed, name: str, pair: Sequence[str]) -> bool:
    """Whether the per-capita rate is positive near the origin, by its lowest terms, even where it is 0/0."""
    setting = placed.setting
    growth = placed.rate(name) / setting.of(name)
    form = _lowest_terms(setting, growth.numerator) * _lowest_terms(setting, growth.denominator)
    return all(setting.signs(form, [each]) == POSITIVE for each in pair)


def _lowest_terms(setting: ProofSetting, poly: Poly) -> Rational:
    parts = setting.by_monomial(poly)
    lowest = min(map(sum, parts), default=0)
    return setting.total(Rational.of(c) * setting.monomial(m) for m, c in parts.items() if sum(m) == lowest)

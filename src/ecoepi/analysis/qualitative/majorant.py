"""Bounds on the terms of a rate by powers of single populations, on the non-negative states."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from math import prod

from ecoepi.algebra.polynomials.rational import Rational, support
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, possible_signs
from ecoepi.analysis.qualitative.quotients import Exponents
from ecoepi.analysis.qualitative.result import NotShown
from ecoepi.analysis.qualitative.setting import NONPOSITIVE, ProofSetting
from ecoepi.analysis.qualitative.terms import Term, pieces, terms
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.expr import Call, Expr
from ecoepi.model.functions import BOUNDS

# A population and its exponent; ("", 0) is the constant.
PopulationPower = tuple[str, int]
CONSTANT: PopulationPower = ("", 0)


def rate_terms(setting: ProofSetting, name: str) -> list[Term]:
    """The terms of a rate, each bounded atom such as `sin(t)` written in a generator from zero up.

    An end of the atom's range is then only a limit, where an inequality still holds by continuity.
    """
    parts = pieces(setting, setting.rates[name])
    if len(setting.moving) == len(setting.index) and all(
        setting.moving.isdisjoint(support(p.denominator)) for p in parts
    ):
        return [term for part in parts for term in terms(setting, part)]
    generators = setting.ring.generators
    ranges = {k: value for k, atom in enumerate(generators) if (value := _in_range(setting, atom))}
    atoms = setting.moving - set(setting.index.values())
    signed = {
        k for k in atoms - ranges.keys() if not possible_signs(generators[k], setting.known) <= NONNEGATIVE
    }
    groups: dict[object, Rational] = defaultdict(lambda: setting.of(0))
    for piece in parts:
        if signed & (support(piece.numerator) | support(piece.denominator)):
            raise NotShown("no-total")
        # Terms that differ only in their atoms stay together, so that `1 - exp(-x)` keeps its sign.
        for term in terms(setting, piece):
            key = tuple(term.monomial[k] for k in setting.index.values()), str(term.denominator)
            groups[key] += term.coefficient * setting.monomial(term.monomial) / Rational.of(term.denominator)
    found: list[Term] = []
    for value in (group.substitute(ranges) for group in groups.values()):
        try:
            steady = value.substitute(dict.fromkeys(ranges, setting.of(0)))
        except Undefined:
            steady = setting.of(0)
        found += [*terms(setting, steady), *terms(setting, value - steady)]
    return found


def _in_range(setting: ProofSetting, atom: Expr) -> Rational | None:
    one, u = setting.of(1), setting.of(atom)
    match atom:
        case Call("heav") if setting.moves(atom):
            return one / (one + u)
        case Call(function) if function in BOUNDS and setting.moves(atom):
            return setting.of(BOUNDS[function].value) * (one - u) / (one + u)
        case Call("exp", (z,)) if setting.moves(atom) and possible_signs(z, setting.known) <= NONPOSITIVE:
            return one / (one + u)
    return None


def as_power(setting: ProofSetting, monomial: Exponents, members: Collection[str]) -> PopulationPower | None:
    if not (n := sum(monomial)):
        return CONSTANT
    return (
        next(((name, n) for name in members if monomial[setting.index[name]] == n), None)
        if n in monomial
        else None
    )


def _below(setting: ProofSetting, term: Term) -> dict[Exponents, Rational]:
    """The denominator's terms, where all are proved positive."""
    parts = {m: Rational.of(c) for m, c in setting.by_monomial(term.denominator).items()}
    return parts if all(setting.signs(c) == POSITIVE for c in parts.values()) else {}


def is_nonnegative_shape(setting: ProofSetting, term: Term) -> bool:
    """Whether the term has the sign of its coefficient."""
    parts = setting.by_monomial(term.denominator).values()
    return all(setting.signs(Rational.of(c)) <= NONNEGATIVE for c in parts)


def gain_only(setting: ProofSetting, term: Term) -> Term:
    """The term, or where its coefficient's sign is unknown, a bound on it without the negative parts."""
    top, bottom = term.coefficient.numerator, term.coefficient.denominator
    signs = setting.signs(term.coefficient)
    if signs <= NONNEGATIVE or signs <= NONPOSITIVE or setting.signs(Rational.of(bottom)) != POSITIVE:
        return term
    parts = [setting.ring.context.from_dict({m: c}) for m, c in top.terms()]
    kept = (
        Rational.of(part, bottom) for part in parts if not setting.signs(Rational.of(part)) <= NONPOSITIVE
    )
    return replace(term, coefficient=setting.total(kept))


def _capped(
    setting: ProofSetting, monomial: Exponents, caps: Mapping[str, str]
) -> tuple[Rational, Exponents]:
    """The bound on its factors that have one, and the other factors."""
    places = {setting.index[name]: setting.of(cap) for name, cap in caps.items()}
    bound = prod((cap ** monomial[k] for k, cap in places.items()), start=setting.of(1))
    return bound, tuple(0 if k in places else n for k, n in enumerate(monomial))


def lessened_loss(
    setting: ProofSetting, term: Term, members: Collection[str], caps: Mapping[str, str]
) -> Term:
    """A loss over a denominator of bounded populations, with that denominator at its largest."""
    bounded = {setting.index[name] for name in caps}
    if (
        not term.denominator.is_one()
        and support(term.denominator) & setting.moving <= bounded
        and as_power(setting, term.monomial, members)
        and setting.signs(term.coefficient) <= NONPOSITIVE
        and _below(setting, term)
    ):
        largest = setting.at(
            Rational.of(term.denominator), {name: setting.of(cap) for name, cap in caps.items()}
        )
        return Term(term.coefficient / largest, term.monomial, setting.ring.context.constant(1))
    return term


def powers_above(
    setting: ProofSetting, term: Term, members: Collection[str], caps: Mapping[str, str]
) -> Iterator[tuple[PopulationPower, Rational]]:
    """Powers whose sum is at least this gain."""
    if not setting.signs(term.coefficient) <= NONNEGATIVE:
        raise NotShown("no-total")
    ways = []
    for divisor, c in _below(setting, term).items():
        left = tuple(m - d for m, d in zip(term.monomial, divisor, strict=True))
        if min(left) >= 0:
            bound, rest = _capped(setting, left, caps)
            ways.append((rest, term.coefficient * bound / c))
    for rest, coefficient in sorted(ways, key=lambda way: sum(way[0])):
        own = [(name, rest[setting.index[name]]) for name in members if rest[setting.index[name]]]
        if sum(n for _, n in own) == (degree := sum(rest)):
            # By the inequality of the means, as x y <= (x^2 + y^2)/2.
            yield from (((name, degree), coefficient * setting.of(Fraction(n, degree))) for name, n in own)
            yield from [] if own else [(CONSTANT, coefficient)]
            return
    raise NotShown("no-total")

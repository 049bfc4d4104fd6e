"""Splitting a constraint into cases by the signs of its irreducible factors, and ruling out the easy ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from functools import reduce

from ecoepi.algebra.polynomials.bounded import BoundedDomain, checked, substituted
from ecoepi.algebra.polynomials.elimination import Component, eliminate
from ecoepi.algebra.polynomials.rational import Poly, Rational, Ring, factorisation, product
from ecoepi.algebra.polynomials.term_signs import ANY, NONNEGATIVE, NOUGHT, POSITIVE, Signs, definite_sign
from ecoepi.algebra.signs.decision import AllOf, AnyOf, SignCondition, SignFormula
from ecoepi.algebra.signs.positivity import impossible
from ecoepi.model.budget import Budget

_MOST_SPLITS = 60
_MOST_LEFT = 4  # open cases, after which more splitting is unlikely to pay

Known = Mapping[int, Signs]  # by the number of the factor


def placed(constraint: SignFormula, values: Mapping[int, Rational]) -> SignFormula:
    """The constraint with `values` for generators. It means the same where no denominator of theirs is 0."""
    if isinstance(constraint, SignCondition):
        value = substituted(Rational.of(constraint.poly), values)
        if constraint.signs in ({0}, {-1, 1}):
            return SignCondition(value.numerator, constraint.signs)
        odd = (factor for factor, n in factorisation(value.denominator)[1] if n % 2)
        return SignCondition(reduce(product, odd, value.numerator), constraint.signs)
    return type(constraint)(tuple(placed(part, values) for part in constraint.parts))


def on_branch(branch: Component, constraint: SignFormula) -> SignFormula:
    """The constraint and the branch's own conditions, in the generators that the branch leaves free."""
    return AllOf(
        (
            placed(constraint, branch.solved),
            *(SignCondition(poly, NOUGHT) for poly in branch.equations),
            *(SignCondition(poly, ANY - NOUGHT) for poly in branch.nonzero),
            *(SignCondition(value.numerator * value.denominator, POSITIVE) for value in branch.positive),
        )
    )


def impossible_once_solved(
    case: SignFormula, ring: Ring, positive: frozenset[int], nonnegative: frozenset[int], budget: Budget
) -> bool:
    """Whether an open case is ruled out once its equations are solved for whatever enters them linearly.

    An equation of high degree in the coordinates is mostly linear in some parameter.
    """
    required = [part for part in getattr(case, "parts", ()) if isinstance(part, SignCondition)]
    zeros = tuple(part.poly for part in required if part.signs == NOUGHT)
    if not zeros:
        return False
    nonzero = tuple(part.poly for part in required if 0 not in part.signs)
    whole = AllOf((case, *(SignCondition(ring.context.gen(k), NONNEGATIVE) for k in nonnegative)))
    domain = BoundedDomain(ring, frozenset(ring.index.values()), positive, nonnegative)
    return not any(
        any(open_cases(on_branch(branch, whole), positive, nonnegative, budget))
        for branch in eliminate(Component(domain, zeros, nonzero=nonzero), budget)
    )


@dataclass(frozen=True)
class _Product:
    """The product of the numbered factors, to their powers, has one of `signs`."""

    factors: tuple[tuple[int, int], ...]
    signs: Signs

    def possible(self, known: Known) -> Signs:
        found = POSITIVE
        for k, n in self.factors:
            found = frozenset(a * b**n for a in found for b in known[k])
        return found


@dataclass(frozen=True)
class _Junction:
    every: bool
    parts: tuple[_Product | _Junction, ...]


_TRUE, _FALSE = _Junction(True, ()), _Junction(False, ())


def open_cases(
    constraint: SignFormula, positive: Set[int], nonnegative: Set[int], budget: Budget
) -> Iterator[SignFormula]:
    """Constraints that together hold wherever this one does. With none, it is proved impossible."""
    splitter = _Splitter(positive, nonnegative, budget)
    formula = splitter.factored(constraint)
    return splitter.cases(formula, dict(enumerate(splitter.evident)), ())


class _Splitter:
    def __init__(self, positive: Set[int], nonnegative: Set[int], budget: Budget) -> None:
        self._positive, self._nonnegative, self._budget = positive, nonnegative, budget
        self._polys: list[Poly] = []
        self.evident: list[Signs] = []
        self._splits = self._left = 0

    def factored(self, constraint: SignFormula) -> _Product | _Junction:
        if not isinstance(constraint, SignCondition):
            parts, every = [], isinstance(constraint, AllOf)
            for part in map(self.factored, constraint.parts):
                if part == _Junction(not every, ()):
                    return part
                parts.append(part)
            return _Junction(every, tuple(parts))
        self._budget.check()
        if (sign := definite_sign(constraint.poly, self._positive, self._nonnegative)) is not None:
            return _TRUE if sign in constraint.signs else _FALSE
        content, factors = factorisation(checked(constraint.poly))
        signs = frozenset(sign if content > 0 else -sign for sign in constraint.signs)
        return _Product(tuple((self._number(factor), int(n)) for factor, n in factors), signs)

    def _number(self, factor: Poly) -> int:
        if factor not in self._polys:
            self._polys.append(factor)
            strict = definite_sign(factor, self._positive, self._nonnegative)
            weak = definite_sign(factor, self._positive | self._nonnegative)
            self.evident.append(POSITIVE if strict else NONNEGATIVE if weak else ANY)
        return self._polys.index(factor)

    def cases(
        self, formula: _Product | _Junction, known: dict[int, Signs], tried: tuple[tuple[int, Signs], ...]
    ) -> Iterator[SignFormula]:
        self._budget.check()
        formula = _propagated(formula, known)
        if formula == _FALSE:
            return
        learnt = {k: signs for k, signs in known.items() if signs != self.evident[k]}
        settled = tuple((k, signs) for k, signs in learnt.items() if len(signs) == 1)
        if settled != tried and self._impossible(settled):
            return
        # A factor that is only known not to be zero seldom matters.
        weak = [k for k, signs in learnt.items() if len(signs) > 1 and 0 in signs]
        undecided = weak or [k for k in _factors(formula) if len(known[k]) > 1]
        if not undecided or self._splits >= _MOST_SPLITS or self._left >= _MOST_LEFT:
            self._left += 1
            yield AllOf(
                (*(SignCondition(self._polys[k], signs) for k, signs in learnt.items()), self._plain(formula))
            )
            return
        self._splits += 1
        chosen = min(undecided, key=lambda k: len(self._polys[k]))
        for sign in sorted(known[chosen], key=lambda sign: sign == 0):
            yield from self.cases(formula, known | {chosen: frozenset({sign})}, settled)

    def _impossible(self, settled: tuple[tuple[int, Signs], ...]) -> bool:
        zeros = [self._polys[k] for k, (sign,) in settled if not sign]
        positives = [sign * self._polys[k] for k, (sign,) in settled if sign]
        return impossible(zeros, positives, self._positive, self._budget)

    def _plain(self, formula: _Product | _Junction) -> SignFormula:
        if isinstance(formula, _Junction):
            return (AllOf if formula.every else AnyOf)(tuple(map(self._plain, formula.parts)))
        powers = (self._polys[k] ** (2 - n % 2) for k, n in formula.factors if self.evident[k] != POSITIVE)
        return SignCondition(reduce(product, powers), formula.signs)


def _factors(formula: _Product | _Junction) -> Iterator[int]:
    if isinstance(formula, _Product):
        yield from (k for k, _ in formula.factors)
    else:
        for part in formula.parts:
            yield from _factors(part)


def _propagated(formula: _Product | _Junction, known: dict[int, Signs]) -> _Product | _Junction:
    """What is left of the formula once `known` holds all that its single requirements force."""
    while True:
        before, formula = dict(known), _simplified(formula, known)
        required = formula.parts if isinstance(formula, _Junction) and formula.every else (formula,)
        for part in (part for part in required if isinstance(part, _Product)):
            for k, _ in part.factors:
                known[k] = frozenset(
                    sign for sign in known[k] if part.possible(known | {k: frozenset({sign})}) & part.signs
                )
                if not known[k]:
                    return _FALSE
        if known == before:
            return formula


def _simplified(formula: _Product | _Junction, known: Known) -> _Product | _Junction:
    if isinstance(formula, _Product):
        possible = formula.possible(known)
        return _TRUE if possible <= formula.signs else formula if possible & formula.signs else _FALSE
    parts: list[_Product | _Junction] = []
    for part in (_simplified(part, known) for part in formula.parts):
        if part == _Junction(not formula.every, ()):
            return part
        parts += part.parts if isinstance(part, _Junction) and part.every == formula.every else [part]
    return parts[0] if len(parts) == 1 else _Junction(formula.every, tuple(parts))

"""Proofs that polynomial equations and strict inequalities have no common solution.

A constraint that is linear in some generator is used up by a change of that generator: `d > a x`, for
one, by `d = a x (1 + s)` with a new positive `s`. Once all the terms of some constraint have the wrong
sign, there is no solution. A failure to find such a sequence of changes proves nothing.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from fractions import Fraction
from random import Random

from ecoepi.algebra.numbers.precision import precision
from ecoepi.algebra.numbers.real_roots import real_roots
from ecoepi.algebra.numbers.univariate import irreducible_factors, to_univariate
from ecoepi.algebra.polynomials.rational import Poly, Rational, cleared, degree, factorisation, support
from ecoepi.algebra.polynomials.term_signs import definite_sign
from ecoepi.model.budget import Budget, OutOfBudget, spend
from ecoepi.model.trace import giving_up

_ATTEMPTS = 8
_MOST_STEPS = 12
_MOST_TERMS = 600
_MOST_FACTORED_TERMS = 16
_MOST_CHANGED_TERMS = 30
_MOST_OUTWEIGHED = 4
_MOST_GROWTH = 20_000
# No new attempt is begun after this many terms were made. Unlike a clock, a count gives one answer.
_EFFORT = 3000
_ROOT_BITS = 400


class _Contradiction(Exception):
    pass


@dataclass
class _Constraint:
    poly: Poly
    equation: bool  # `poly = 0`, or else `poly > 0`
    changes: list[_Change] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class _Change:
    """Uses up `constraint` by `generator = value`, whose denominator is positive where `implied` are."""

    constraint: _Constraint
    generator: int
    value: Rational
    implied: tuple[Poly, ...]
    loss: int  # 0 where nothing is forgotten and no constraint is added


def impossible(zeros: Sequence[Poly], positives: Sequence[Poly], positive: Set[int], budget: Budget) -> bool:
    """Whether it is proved that no point has `zeros` = 0, and `positives` and `positive` generators > 0."""
    given = [_Constraint(poly, True) for poly in zeros] + [_Constraint(poly, False) for poly in positives]
    try:
        start = [kept for constraint in given if (kept := _tidy(constraint, positive))]
        with giving_up("the trial of an equation's real roots", OutOfBudget):
            _try_roots(start, positive, budget)
        effort = 0
        for attempt in range(min(_ATTEMPTS, len(start) ** 2)):
            if effort < _EFFORT and budget.remaining:
                effort += _descend(start, set(positive), Random(attempt), daring=min(attempt, 3))
    except _Contradiction:
        return True
    return False


def _descend(constraints: list[_Constraint], positive: set[int], random: Random, daring: int) -> int:
    """One sequence of changes, the more random the more `daring`. Returns how many terms it made."""

    def cost(change: _Change) -> float:
        size = len(change.value.numerator) + len(change.value.denominator)
        noise = daring * random.random()
        return 2 * (not change.constraint.equation) + change.loss + size / (size + 10) + noise

    effort = 0
    for _ in range(_MOST_STEPS):
        changes = [change for constraint in constraints for change in _changes(constraint, positive)]
        if not changes or effort > _EFFORT:
            break
        change = min(changes, key=cost)
        if not change.constraint.equation:
            positive.add(change.generator)
        changed = [_Constraint(poly, False) for poly in change.implied]
        kept = []
        growth = len(change.value.numerator) + len(change.value.denominator)
        for other in constraints:
            if not (n := degree(other.poly, change.generator)):
                kept.append(other)
            elif other is not change.constraint and len(other.poly) * growth**n < _MOST_GROWTH:
                changed.append(
                    _Constraint(cleared(other.poly, change.generator, change.value), other.equation)
                )
        for constraint in changed:
            effort += len(constraint.poly)
            if (tidied := _tidy(constraint, positive)) and tidied not in kept:
                kept.append(tidied)
        constraints = kept
        if any(_Constraint(-c.poly, False) in kept for c in kept if not c.equation):
            raise _Contradiction
    return effort


def _tidy(constraint: _Constraint, positive: Set[int]) -> _Constraint | None:
    """The constraint without its factors of known sign, or None where it says nothing of use."""
    poly = constraint.poly
    sign = definite_sign(poly, positive)
    if sign is None and len(poly) <= _MOST_FACTORED_TERMS:
        constant, factors = factorisation(poly)
        poly = poly.context().constant(1 if constant > 0 else -1)
        for factor, n in factors:
            if not definite_sign(factor, positive) and (n % 2 or constraint.equation):
                poly *= factor
        sign = definite_sign(poly, positive)
    if sign is None:
        if support(content := poly.term_content()) <= positive:
            poly = poly / content
        if not constraint.equation and support(poly) <= positive and _outweighed(poly):
            raise _Contradiction
        return _Constraint(poly, constraint.equation) if len(poly) <= _MOST_TERMS else None
    if sign != (0 if constraint.equation else 1):
        raise _Contradiction
    return None


def _outweighed(poly: Poly) -> bool:
    """Whether `2 u v <= u^2 + v^2` shows that its few positive terms never exceed the negative ones."""
    gains = sum(c > 0 for c in poly.coeffs())
    if gains > _MOST_OUTWEIGHED or len(poly) <= gains + 1 or len(poly) > _MOST_TERMS // 3:
        return False
    spend(40 * len(poly))
    terms = {tuple(map(int, monomial)): Fraction(int(c)) for monomial, c in poly.terms()}
    left = {monomial: -c for monomial, c in terms.items() if c < 0}
    for middle, gain in ((monomial, c) for monomial, c in terms.items() if c > 0):
        pairs = ((u, tuple(2 * m - n for m, n in zip(middle, u, strict=True))) for u in left)
        if not (pair := next(((u, v) for u, v in pairs if 4 * left[u] * left.get(v, 0) >= gain**2), None)):
            return False
        u, v = sorted(pair, key=left.__getitem__)
        taken = min(left[u], gain / 2)
        left[u] -= taken
        left[v] -= gain**2 / (4 * taken)
    return True


def _changes(constraint: _Constraint, positive: Set[int]) -> list[_Change]:
    if constraint.changes is None:
        degrees = constraint.poly.degrees() if len(constraint.poly) <= _MOST_CHANGED_TERMS else ()
        linear = (generator for generator, n in enumerate(degrees) if n == 1)
        constraint.changes = [change for k in linear if (change := _change(constraint, k, positive))]
    return constraint.changes


def _change(constraint: _Constraint, generator: int, positive: Set[int]) -> _Change | None:
    """A change of variable that uses up the constraint `a v + b`, whose slack replaces the generator `v`."""
    v = constraint.poly.context().gen(generator)
    spend(15)
    a, b = divmod(constraint.poly, v)
    of_a, of_b = definite_sign(a, positive), definite_sign(b, positive)

    def change(top: Poly, bottom: Poly, *implied: Poly, loss: int = 0) -> _Change:
        return _Change(constraint, generator, Rational(top, bottom), implied, loss)

    if generator not in positive:
        return change(of_a * (-b if constraint.equation else v - b), of_a * a) if of_a else None
    loss = 0 if of_a and of_b else 1
    if constraint.equation:
        sign = of_a or -(of_b or 0)
        return change(-sign * b, sign * a, -sign * b, sign * a, loss=loss) if sign else None
    if of_a == -1:
        return change(b, -a * (1 + v), b, loss=loss)
    if of_b == -1:
        return change(-b * (1 + v), a, a, loss=loss)
    return change(v - b, a, loss=2) if of_a else None


def _try_roots(constraints: Sequence[_Constraint], positive: Set[int], budget: Budget) -> None:
    """Where an equation has numbers for coefficients, try each of its real roots, in ball arithmetic."""
    for equation in (c.poly for c in constraints if c.equation and len(support(c.poly)) == 1):
        (generator,) = only = support(equation)
        polys = [equation, *(c.poly for c in constraints if not c.equation and support(c.poly) == only)]
        if generator in positive:
            polys.append(equation.context().gen(generator))
        zero, *tests = (to_univariate(poly, generator) for poly in polys)
        roots = [root for factor in irreducible_factors(zero) for root in real_roots(factor, budget)]
        with precision(_ROOT_BITS):
            if all(any(test.numer()(root.ball(_ROOT_BITS)) < 0 for test in tests) for root in roots):
                raise _Contradiction

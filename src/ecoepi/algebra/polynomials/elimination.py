"""Splitting a polynomial system by its factors, and removing the unknowns that enter linearly.

Every step keeps the solution set: the branches that come out are disjoint, and together they hold
exactly the solutions that have the required signs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ecoepi.algebra.polynomials.rational import (
    Poly,
    Rational,
    Ring,
    cleared,
    coefficients,
    degree,
    factorisation,
    support,
)
from ecoepi.algebra.polynomials.term_signs import definite_sign
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.budget import Budget, TooLarge
from ecoepi.model.expr import Expr, Symbol

# Factoring cannot be interrupted; past this many terms it may take longer than any budget.
_MOST_FACTORED_TERMS = 20_000


@dataclass(frozen=True)
class Domain:
    """What is known of the ring's generators, by index.

    A generator that is no unknown is a constant, or a function of unknowns such as `exp(-x)`.
    `is_nonzero` judges polynomials in constants alone; by default they are generic, and so not zero.
    """

    ring: Ring
    unknowns: frozenset[int]
    positive: frozenset[int]
    nonnegative: frozenset[int] = frozenset()
    is_nonzero: Callable[[Poly], bool] = lambda _: True
    last: int | None = None  # an unknown to express the others by, as along a food chain

    def name(self, unknown: int) -> str:
        generator = self.ring.generators[unknown]
        assert isinstance(generator, Symbol)
        return generator.name

    def sign(self, poly: Poly) -> int | None:
        return definite_sign(poly, self.positive, self.nonnegative)


@dataclass(frozen=True)
class Component:
    """The points with `equations` = 0, `positive` > 0 and `nonzero` != 0, some unknowns being `solved`.

    Nothing here mentions a solved unknown, except inside a function.
    """

    domain: Domain
    equations: tuple[Poly, ...]
    positive: tuple[Rational, ...] = ()
    nonzero: tuple[Poly, ...] = ()
    solved: Mapping[int, Rational] = field(default_factory=dict)

    @property
    def free(self) -> list[int]:
        return sorted(self.domain.unknowns - self.solved.keys())

    def depends_on(self, generator: int) -> frozenset[int]:
        """The free unknowns that a generator's value depends on."""
        if generator in self.solved:
            value = self.solved[generator]
            inner: Iterable[int] = support(value.numerator) | support(value.denominator)
        elif generator in self.domain.unknowns:
            return frozenset({generator})
        else:
            names = self.domain.ring.generators[generator].names
            inner = (k for k in self.domain.unknowns if self.domain.name(k) in names)
        return frozenset().union(*map(self.depends_on, inner))

    def resolve(self, expr: Expr) -> Expr:
        """`expr` in the free unknowns alone."""
        values = {
            name: self.resolve(self.domain.ring.expr(value))
            for k, value in self.solved.items()
            if (name := self.domain.name(k)) in expr.names
        }
        return substitute(expr, values) if values else expr


def eliminate(branch: Component, budget: Budget) -> Iterator[Component]:
    """Branches whose equations are irreducible, and linear in no unknown."""
    return _reduce(
        replace(branch, equations=(), nonzero=distinct_factors(branch.nonzero)), branch.equations, budget
    )


def factors(poly: Poly) -> list[Poly]:
    """The distinct irreducible factors, each primitive with a positive leading coefficient."""
    if len(poly) > _MOST_FACTORED_TERMS:
        raise TooLarge
    return [factor for factor, _ in factorisation(poly)[1]]


def distinct_factors(polys: Iterable[Poly], known: tuple[Poly, ...] = ()) -> tuple[Poly, ...]:
    found = list(known)
    for poly in polys:
        found += [factor for factor in factors(poly) if factor not in found]
    return tuple(found)


def _may_vanish(branch: Component, poly: Poly) -> list[Poly]:
    """The factors of `poly` that are not known to be non-zero on the branch."""
    domain = branch.domain
    if domain.sign(poly):
        return []
    return [
        factor
        for factor in factors(poly)
        if not domain.sign(factor)
        and factor not in branch.nonzero
        and (any(map(branch.depends_on, support(factor))) or not domain.is_nonzero(factor))
    ]


def _reduce(branch: Component, pending: Iterable[Poly], budget: Budget) -> Iterator[Component]:
    """`branch` with the `pending` equations added."""
    budget.check()
    alternatives = []
    for equation in sorted((poly for poly in pending if not poly.is_zero()), key=len):
        if not (choices := _may_vanish(branch, equation)):
            return
        if len(choices) > 1:
            alternatives.append(choices)
        elif choices[0] not in branch.equations:
            branch = replace(branch, equations=(*branch.equations, choices[0]))
    if alternatives:
        first, *others = alternatives
        rest = [_product(choices) for choices in others]
        for k, factor in enumerate(first):
            excluded = replace(branch, equations=(), nonzero=(*branch.nonzero, *first[:k]))
            yield from _reduce(excluded, [factor, *branch.equations, *rest], budget)
    elif pivot := _best_pivot(branch, budget):
        yield from _solve_for(branch, *pivot, budget)
    else:
        yield branch


def _product(polys: list[Poly]) -> Poly:
    return polys[0] if len(polys) == 1 else polys[0] * _product(polys[1:])


def _best_pivot(branch: Component, budget: Budget) -> tuple[Poly, int] | None:
    """The equation and the unknown, linear in it, whose removal lets the system grow least."""
    domain = branch.domain
    candidates = []
    degrees = [equation.degrees() for equation in branch.equations]
    totals = [int(sum(column)) for column in zip(*degrees, strict=True)]
    for equation, own in zip(branch.equations, degrees, strict=True):
        budget.check()
        generators = support(equation)
        inside_functions = frozenset().union(*map(branch.depends_on, generators - domain.unknowns))
        for unknown in sorted((generators & domain.unknowns) - inside_functions):
            if own[unknown] == 1:
                slope = equation.derivative(unknown)
                varies = any(map(branch.depends_on, support(slope)))
                alone = not any(branch.depends_on(k) for k in generators - {unknown})
                growth = (totals[unknown] - 1) * len(equation) * int(equation.total_degree())
                may_split = varies and not domain.sign(slope)
                chain = (
                    () if domain.last is None else (unknown == domain.last, len(generators & domain.unknowns))
                )
                candidates.append(((not alone, chain, may_split, varies, growth), equation, unknown))
    return min(candidates, key=lambda candidate: candidate[0])[1:] if candidates else None


def _solve_for(branch: Component, equation: Poly, unknown: int, budget: Budget) -> Iterator[Component]:
    intercept, slope = coefficients(equation, unknown)
    others = [other for other in branch.equations if other is not equation]
    value = Rational.of(-intercept, slope)
    if substituted := _substituted(branch, unknown, value):
        yield from _reduce(substituted, [cleared(other, unknown, value) for other in others], budget)
    if _may_vanish(branch, slope):
        yield from _reduce(replace(branch, equations=()), [slope, intercept, *others], budget)


def _substituted(branch: Component, unknown: int, value: Rational) -> Component | None:
    """The branch with `unknown = value` and no equations, or None where that breaks a condition."""
    domain = branch.domain
    required = [*branch.positive, *([value] if unknown in domain.positive else [])]
    try:
        solved = {k: old.substitute({unknown: value}) for k, old in branch.solved.items()}
        positive = [old.substitute({unknown: value}) for old in required]
    except Undefined:
        return None
    changed = [cleared(poly, unknown, value) for poly in branch.nonzero if degree(poly, unknown)]
    if any(poly.is_zero() for poly in changed):
        return None
    undecided = []
    for condition in positive:
        top, bottom = domain.sign(condition.numerator), domain.sign(condition.denominator)
        if top == 0 or (top and bottom and top != bottom):
            return None
        if not (top and bottom):
            undecided.append(condition)
    changed += [value.denominator, *([value.numerator] if unknown in domain.positive else [])]
    unchanged = tuple(poly for poly in branch.nonzero if not degree(poly, unknown))
    nonzero = distinct_factors(changed, unchanged)
    return Component(domain, (), tuple(undecided), nonzero, {**solved, unknown: value})

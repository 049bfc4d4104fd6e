"""The critical values of the parameter on a curve in the plane, by resultants and exact root isolation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from flint import arb, fmpq_poly

from ecoepi.algebra.numbers.balls import to_ball, to_fraction
from ecoepi.algebra.numbers.number_field import NumberField
from ecoepi.algebra.numbers.point import AlgebraicRoot
from ecoepi.algebra.numbers.precision import SAME_PRECISION
from ecoepi.algebra.numbers.real_roots import real_roots
from ecoepi.algebra.numbers.univariate import irreducible_factors, to_univariate
from ecoepi.algebra.polynomials.elimination import Component, distinct_factors, eliminate
from ecoepi.algebra.polynomials.rational import (
    Poly,
    Rational,
    atoms,
    cleared,
    coefficients,
    degree,
    product,
    resultant,
    support,
)
from ecoepi.analysis.bifurcation.family import ModelFamily
from ecoepi.analysis.bifurcation.projection import Unproved
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Expr, Symbol

BITS = 160
# A resultant cannot be interrupted, so none is started if its degree times its steps would pass this.
_MOST_WORK = 600
_MOST_ROOTS = 30  # of two equations that are worth reducing to one, by Bezout's bound


def is_polynomial(branch: Component) -> bool:
    fractions = (*branch.positive, *branch.solved.values())
    polys = (
        *branch.equations,
        *branch.nonzero,
        *(p for f in fractions for p in (f.numerator, f.denominator)),
    )
    generators = branch.domain.ring.generators
    return all(isinstance(generators[k], Symbol) for poly in polys for k in support(poly))


def is_plane(branch: Component) -> bool:
    return len(branch.free) < 2 and is_polynomial(branch)


def in_one_unknown(branch: Component, budget: Budget) -> list[Component]:
    """Reduces a curve in two unknowns to one: Euclid's algorithm gives an equation linear in the other."""
    if len(branch.free) != 2 or not is_polynomial(branch):
        raise Unproved
    if math.prod(poly.total_degree() for poly in branch.equations) > _MOST_ROOTS:
        raise Unproved
    y = min(branch.free, key=lambda k: sum(degree(poly, k) for poly in branch.equations))
    g, f = sorted(branch.equations, key=lambda poly: degree(poly, y))
    while degree(g, y) > 1:
        budget.check()
        shift = f.context().gen(y) ** (degree(f, y) - degree(g, y))
        first, second = coefficients(f, y)[-1], coefficients(g, y)[-1]
        rest = (product(second, f) - product(first * shift, g)) / first.gcd(second)
        g, f = sorted((rest, g), key=lambda poly: degree(poly, y))
    if not degree(g, y):
        raise Unproved
    return list(eliminate(replace(branch, equations=(*branch.equations, g)), budget))


class PlaneCurve:
    """A curve with one polynomial equation in one unknown and the parameter, or with no unknown.

    It is treated exactly, and its values are good to `BITS` bits.
    """

    def __init__(self, branch: Component, family: ModelFamily, budget: Budget) -> None:
        self._branch, self._family, self._budget = branch, family, budget
        self._parameter = branch.domain.ring.index[Symbol(family.parameter)]

    def cuts(self) -> list[Fraction]:
        """The values of the parameter between which roots neither meet, escape, nor pass a wall."""
        branch = self._branch
        walls = [*branch.nonzero, *(p for c in branch.positive for p in (c.numerator, c.denominator))]
        for equation, unknown in zip(branch.equations, branch.free, strict=True):
            constant, *_, leading = coefficients(equation, unknown)
            walls += [equation.derivative(unknown), leading, constant]
        return [value for wall in distinct_factors(walls) for value in self.zeros(wall) or ()]

    def singularities(self) -> Component | None:
        """The equations of the curve's singular points. None if it has none in the range."""
        for equation in self._branch.equations:
            slopes = [equation.derivative(k) for k in sorted(support(equation))]
            zeros = [set(values) for slope in slopes if (values := self.zeros(slope)) is not None]
            if not zeros or set.intersection(*zeros):
                return replace(self._branch, equations=(equation, *slopes))
        return None

    def solutions(self, value: Fraction) -> Iterator[dict[str, float]]:
        """The curve's points at a value of the parameter that is no cut."""
        branch, domain = self._branch, self._branch.domain
        fixed = domain.ring.constant(value)
        unknown = branch.free[0] if branch.free else self._parameter

        def reduced(poly: Poly) -> fmpq_poly:
            scale = value.denominator ** degree(poly, self._parameter)
            poly = cleared(poly, self._parameter, fixed)
            return fmpq_poly([]) if poly.is_zero() else to_univariate(poly, unknown) / scale

        equation = reduced(branch.equations[0]) if branch.equations else fmpq_poly([-1, 1])
        own = {k: Rational.of(domain.ring.context.gen(k)) for k in branch.free}
        conditions = [*(own[k] for k in own if k in domain.positive), *branch.positive]
        for factor in irreducible_factors(equation):
            if any((reduced(poly) % factor).is_zero() for poly in branch.nonzero):
                continue
            for alpha in real_roots(factor, self._budget):
                root = AlgebraicRoot(NumberField(factor), {}, alpha)

                def ball(f: Rational, root: AlgebraicRoot = root) -> arb:
                    parts = (reduced(part) % root.field.modulus for part in (f.numerator, f.denominator))
                    top, bottom = (root.ball(part, 60) for part in parts)
                    with SAME_PRECISION:
                        return top / bottom

                if all(ball(condition) > 0 for condition in conditions):
                    yield {domain.name(k): float(ball(f)) for k, f in {**own, **branch.solved}.items()}

    def along(self, expr: Expr) -> Rational:
        """The expression on the curve, in its unknown alone where the parameter can be solved for."""
        self._budget.check()
        branch = self._branch
        if not all(isinstance(atom, Symbol) for atom in atoms([expr])):
            raise Unproved
        value = branch.domain.ring.rational(expr).substitute(branch.solved)
        for equation in (poly for poly in branch.equations if degree(poly, self._parameter) == 1):
            intercept, slope = coefficients(equation, self._parameter)
            value = value.substitute({self._parameter: Rational.of(-intercept, slope)})
        return value

    def refuse_products(self, polys: Sequence[Poly], count: int) -> None:
        """Raises `Unproved` where a product of `count` of these is too large for `zeros`."""
        for equation, unknown in zip(self._branch.equations, self._branch.free, strict=True):
            m, n = (count * max(degree(poly, k) for poly in polys) for k in (unknown, self._parameter))
            size = m * degree(equation, self._parameter) + n * degree(equation, unknown)
            if size * min(m, degree(equation, unknown)) > _MOST_WORK:
                raise Unproved

    def zeros(self, poly: Poly) -> list[Fraction] | None:
        """The values of the parameter at which `poly` may vanish on the curve. None if it does all along."""
        if poly.is_zero():
            return None
        if self._branch.domain.sign(poly):
            return []
        for equation, unknown in zip(self._branch.equations, self._branch.free, strict=True):
            if degree(poly, unknown):
                self.refuse_products([poly], 1)
                self._budget.check()
                poly = resultant(equation, poly, unknown)
        if poly.is_zero():
            return None
        low, high = self._family.low, self._family.high
        factors = irreducible_factors(to_univariate(poly, self._parameter))
        roots = [root for factor in factors for root in real_roots(factor, self._budget)]
        near = (root for root in roots if not (root.ball(8) <= to_ball(low) or root.ball(8) >= to_ball(high)))
        values = (to_fraction(root.ball(BITS).mid()) for root in near)
        return [value for value in values if float(low) < float(value) < float(high)]

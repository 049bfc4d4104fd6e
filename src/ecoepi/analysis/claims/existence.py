"""Proving that a point exists by naming it: a closed form, a member of a line of points, or a root."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations

from ecoepi.algebra.polynomials.elimination import Component
from ecoepi.algebra.polynomials.rational import Poly, Rational, coefficients, degree
from ecoepi.algebra.polynomials.term_signs import ANY, NONNEGATIVE, NOUGHT, POSITIVE
from ecoepi.algebra.signs.decision import AllOf, AnyOf, SignCondition, SignFormula, negation
from ecoepi.algebra.signs.splitting import placed

_NONZERO, _NEGATIVE = ANY - NOUGHT, ANY - NONNEGATIVE
_MOST_WALLS = 2


def absences(
    exists: SignFormula, branches: Sequence[Component], spare: Sequence[int]
) -> Iterator[SignFormula]:
    """Conditions that each follow if no point exists, so that ruling out any one proves that a point does.

    They may use the two `spare` generators as unknown roots. The branches only suggest where to look:
    `exists` is tested in full at each suggestion.
    """

    def invalid(branch: Component) -> SignFormula:
        finite = (SignCondition(value.denominator, _NONZERO) for value in branch.solved.values())
        return negation(AllOf((*finite, placed(exists, branch.solved))))

    closed = tuple(invalid(branch) for branch in branches if not branch.free)
    yield AllOf(closed)
    for branch in (b for b in branches if len(b.free) == 1):
        (x,), one = branch.free, branch.domain.ring.constant(1)
        if not any(degree(equation, x) for equation in branch.equations):
            for low, high in _intervals(branch, x):
                inside = low + one if high is None else (low + high) / (one + one)
                pole = SignCondition(inside.denominator, NOUGHT)
                yield AllOf((*closed, AnyOf((pole, placed(invalid(branch), {x: inside})))))
    for branch in (b for b in branches if len(b.free) == len(b.equations) == 1):
        (x,), (equation,) = branch.free, branch.equations
        if not degree(equation, x):
            continue
        roots = [{x: Rational.of(equation.context().gen(k))} for k in spare]
        no_point = AllOf((SignCondition(equation, NOUGHT), invalid(branch)))
        for low, high in _intervals(branch, x):
            yield AllOf((*closed, placed(_between(equation, x, low, high, no_point), roots[0])))
        if degree(equation, x) == 2:
            c, b, a = coefficients(equation, x)
            slope = equation.derivative(x)
            both = [
                placed(AllOf((no_point, SignCondition(sign * slope, NONNEGATIVE))), root)
                for sign, root in zip((1, -1), roots, strict=True)
            ]
            linear = placed(no_point, {x: Rational.of(-c, b)}) if b else AllOf(())
            flat = AllOf((SignCondition(a, NOUGHT), AnyOf((SignCondition(b, NOUGHT), linear))))
            not_real = SignCondition(b * b - 4 * a * c, _NEGATIVE)
            neither = AllOf((SignCondition(a, _NONZERO), *both))
            yield AllOf((*closed, AnyOf((flat, not_real, neither))))


def _intervals(branch: Component, x: int) -> list[tuple[Rational, Rational | None]]:
    """Intervals of `x` whose ends are zero, infinity (None), or where another coordinate changes sign."""
    walls = (coefficients(wall, x) for wall in sorted(branch.nonzero, key=len) if degree(wall, x) == 1)
    ends = [Rational.of(-intercept, slope) for intercept, slope in walls if intercept]
    ends = [branch.domain.ring.constant(0), *ends[:_MOST_WALLS]]
    return [*((low, None) for low in ends), *permutations(ends, 2)]


def _between(
    equation: Poly, x: int, low: Rational, high: Rational | None, no_point: SignFormula
) -> SignFormula:
    """The condition that the polynomial has one sign at both ends, or that its root between is no point."""

    def end(value: Rational | None, signs: frozenset[int]) -> SignFormula:
        if value is None:
            return SignCondition(coefficients(equation, x)[-1], signs)
        return AllOf(
            (SignCondition(value.denominator, _NONZERO), placed(SignCondition(equation, signs), {x: value}))
        )

    def above(first: Rational, second: Rational) -> SignFormula:
        gap = first - second
        return SignCondition(gap.numerator * gap.denominator, POSITIVE)

    root = Rational.of(equation.context().gen(x))
    changes = AnyOf(tuple(AllOf((end(low, s), end(high, ANY - NOUGHT - s))) for s in (POSITIVE, _NEGATIVE)))
    ordered = [above(high, low)] if high is not None else []
    inside = [above(root, low), *([above(high, root)] if high is not None else [])]
    return AnyOf((negation(AllOf((changes, *ordered))), AllOf((*inside, no_point))))

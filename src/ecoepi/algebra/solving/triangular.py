"""Triangular form for systems with symbolic coefficients, after Wang's elimination method (1993).

Linear elimination does most of the work. What it leaves is lowered by pseudo-division, or by inverting a
function, until each equation brings in one unknown of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ecoepi.algebra.polynomials.bounded import remainder, substituted
from ecoepi.algebra.polynomials.elimination import Component, eliminate
from ecoepi.algebra.polynomials.rational import Poly, Rational, cleared, coefficients, degree, support
from ecoepi.model.arithmetic import call, divide, number, power
from ecoepi.model.budget import Budget, TooLarge
from ecoepi.model.expr import ONE, Call, Expr, Number, Power


@dataclass(frozen=True)
class TriangularRoot:
    unknown: int
    equation: Poly
    degree: int | None  # None where the unknown stands inside a function


@dataclass(frozen=True)
class TriangularSolution:
    """The `free` unknowns take any value, the `roots` follow in order, and the rest are `solved`."""

    free: tuple[int, ...]
    roots: tuple[TriangularRoot, ...]
    solved: Mapping[int, Rational]  # the functions that were inverted are among them
    inverted: tuple[int, ...]

    def explicit(self, value: Rational) -> Rational:
        return substituted(value, self.solved)

    def vanishes(self, poly: Poly) -> bool:
        poly = self.explicit(Rational.of(poly)).numerator
        for root in reversed(self.roots):
            if root.degree:
                poly = remainder(poly, root.equation, root.unknown).numerator
            elif (poly % root.equation).is_zero():
                return True
        return poly.is_zero()


def argument(function: Expr) -> Expr | None:
    """The part that `inverse` recovers, or None for a function that is not inverted."""
    match function:
        case Call("exp" | "log" | "sqrt", (inner,)) | Power(inner, _):
            return inner
    return None


def inverse(function: Expr, value: Expr) -> Expr:
    match function:
        case Call("exp"):
            return call("log", value)
        case Call("log"):
            return call("exp", value)
        case Power(_, exponent):
            return power(value, divide(ONE, exponent))
    return power(value, number(2))


def solve(branch: Component, spare: Mapping[int, int], budget: Budget) -> Iterator[TriangularSolution]:
    """Disjoint sets that hold all solutions at generic constants. Signs are left to the caller.

    `spare[k]` is a generator that may stand for the inverse of function k at its value.
    """

    def lower(start: Component, inverted: tuple[int, ...]) -> Iterator[TriangularSolution]:
        for branch in eliminate(start, budget):
            if isolated := _isolated_function(branch, spare):
                for reduced in _invert(branch, *isolated, spare):
                    yield from lower(reduced, (*inverted, isolated[1]))
                continue
            roots, rest = _peel(branch)
            if rest:
                for divided in _divide(branch, rest):
                    yield from lower(divided, inverted)
                continue
            free = tuple(k for k in branch.free if all(root.unknown != k for root in roots))
            solution = TriangularSolution(free, roots, branch.solved, inverted)
            if any(
                r.degree and solution.vanishes(coefficients(r.equation, r.unknown)[-1]) for r in roots[1:]
            ):
                raise TooLarge
            # A lone irreducible equation divides no other irreducible polynomial, so it needs no test.
            if not ((len(roots) > 1 or inverted) and any(map(solution.vanishes, branch.nonzero))):
                yield solution

    return lower(branch, ())


def _unknowns(branch: Component, poly: Poly) -> frozenset[int]:
    return frozenset().union(*map(branch.depends_on, support(poly)))


def _inside_functions(branch: Component, poly: Poly) -> frozenset[int]:
    return frozenset().union(*map(branch.depends_on, support(poly) - branch.domain.unknowns))


def _isolated_function(branch: Component, spare: Mapping[int, int]) -> tuple[Poly, int] | None:
    """An equation that gives one function's value in constants."""
    for equation in branch.equations:
        varying = [k for k in support(equation) if branch.depends_on(k)]
        if len(varying) == 1 and varying[0] in spare and degree(equation, varying[0]) == 1:
            return equation, varying[0]
    return None


def _invert(branch: Component, equation: Poly, index: int, spare: Mapping[int, int]) -> Iterator[Component]:
    domain, ring = branch.domain, branch.domain.ring
    intercept, slope = coefficients(equation, index)
    value = Rational.of(-intercept, slope)
    if index in domain.positive and domain.sign(intercept * slope) in (0, 1):
        return
    function = ring.generators[index]
    match result := inverse(function, ring.expr(value)):
        case Number():
            target = ring.rational(result)
        case Power(_, Number(n)) if n.denominator == 1:
            target = ring.rational(result)
        case _:
            target = Rational.of(ring.context.gen(spare[index]))
    inner = argument(function)
    assert inner is not None
    link = substituted(ring.rational(inner), branch.solved) - target
    others = [cleared(other, index, value) for other in branch.equations if other is not equation]
    solved = {k: substituted(old, {index: value}) for k, old in branch.solved.items()}
    yield replace(branch, equations=(link.numerator, *others), solved={**solved, index: value})


def _peel(branch: Component) -> tuple[tuple[TriangularRoot, ...], list[Poly]]:
    """The equations that can be solved last, each for an unknown in no earlier one, and the others."""
    rest = list(branch.equations)
    roots: list[TriangularRoot] = []
    while own := [
        TriangularRoot(k, poly, None if k in _inside_functions(branch, poly) else degree(poly, k))
        for poly in rest
        for k in sorted(_unknowns(branch, poly))
        if not any(k in _unknowns(branch, other) for other in rest if other is not poly)
    ]:
        roots.insert(0, min(own, key=lambda root: (root.degree is None, root.degree or 0)))
        rest.remove(roots[0].equation)
    return tuple(roots), rest


def _divide(branch: Component, tangled: Sequence[Poly]) -> Iterator[Component]:
    """Lower one equation by another that shares an unknown with it."""
    hidden = frozenset().union(*(_inside_functions(branch, poly) for poly in tangled))
    alone = [unknowns for poly in tangled if len(unknowns := _unknowns(branch, poly)) == 1]
    if not hidden and len(set(alone)) < len(alone):
        return  # different irreducible polynomials in one unknown have no common root
    plain = frozenset().union(*(_unknowns(branch, poly) for poly in tangled)) - hidden
    if not plain:
        raise TooLarge
    unknown = max(plain)
    holding = [poly for poly in tangled if degree(poly, unknown)]
    divisor, dividend = sorted(holding, key=lambda poly: (degree(poly, unknown), len(poly)))[:2]
    lead = coefficients(divisor, unknown)[-1]
    others = [poly for poly in branch.equations if poly is not dividend and poly is not divisor]
    lowered = remainder(dividend, divisor, unknown).numerator
    yield replace(branch, equations=(lowered, divisor, *others), nonzero=(*branch.nonzero, lead))
    tail = divisor - lead * lead.context().gen(unknown) ** degree(divisor, unknown)
    yield replace(branch, equations=(lead, tail, dividend, *others))

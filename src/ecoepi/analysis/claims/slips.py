"""The one sign or factor by which a printed formula misses the right one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from functools import partial
from itertools import product

from ecoepi.algebra.polynomials.bounded import BoundedRing, length
from ecoepi.algebra.polynomials.rational import Poly, Rational, atoms, coefficients, degree, support
from ecoepi.algebra.signs.sentences import Reals
from ecoepi.algebra.writing import Writer
from ecoepi.analysis.claims.inquiry import Inquiry
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.result import Slip
from ecoepi.model.arithmetic import Undefined, multiply, number, substitute
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import Expr, Negative, Power, Product, Quotient, Sum, Symbol
from ecoepi.model.trace import giving_up

_FACTOR = Symbol("#")
_MOST_SYMBOLS = 2  # in a factor: one that is missing, or one in place of another
_LONGEST_WHOLE_FACTOR = 12  # terms
_CONSTANTS = (Fraction(1, 2), Fraction(2), Fraction(-1))


def slip(
    stated: Expr, truths: Sequence[Expr], values: Mapping[str, Expr], names: Sequence[str], budget: Budget
) -> Slip | None:
    """The simplest factor on one term of `stated` that makes it one of the `truths`, if there is one.

    `values` are put in for the coordinates that `stated` uses. A factor holds only the `names`.
    """
    found: list[tuple[tuple[int, int], Slip]] = []
    normal = Reals((), {}).normal
    with giving_up("the search for a slip in a formula", OutOfBudget):
        for truth, (part, changed) in product(truths, _with_factor(stated)):
            budget.check()
            with suppress(Undefined):  # the formula has no value at the point
                trees = [normal(substitute(tree, values)) for tree in (changed, truth)]
                ring = BoundedRing([_FACTOR, *map(Symbol, names), *atoms(trees)])
                gap = (ring.rational(trees[0]) - ring.rational(trees[1])).numerator
                if (factor := _root(gap)) and _is_plain(factor, len(names), whole=part is stated):
                    written = Writer(ring, ()).quotient(factor)
                    rank = length(factor), _symbols(factor)
                    found.append((rank, Slip(None if part is stated else part, written)))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _root(gap: Poly) -> Rational | None:
    """The value of the first generator at which `gap` is zero, if it is linear in that generator."""
    if degree(gap, 0) != 1:
        return None
    intercept, slope = coefficients(gap, 0)
    return Rational.of(-intercept, slope)


def _symbols(factor: Rational) -> int:
    return int(factor.numerator.total_degree() + factor.denominator.total_degree())


def _is_plain(factor: Rational, names: int, *, whole: bool) -> bool:
    """Whether a factor is short enough, and free of roots, to be called a slip.

    Any formula at all is some multiple of the right one.
    """
    if max(support(factor.numerator) | support(factor.denominator), default=0) > names:
        return False
    if length(factor) == 2 and _symbols(factor) <= _MOST_SYMBOLS:
        return True
    one_sided = factor.numerator.is_constant() or factor.denominator.is_constant()
    return whole and one_sided and length(factor) <= _LONGEST_WHOLE_FACTOR


def multiple(question: Question, budget: Budget) -> Slip | None:
    """A small constant factor that makes the claim true. This sees through square roots."""
    for factor in map(number, _CONSTANTS):
        scaled = copy(question)
        scaled.stated = multiply(factor, question.stated)
        if budget.remaining and Inquiry(scaled).holds(budget):
            return Slip(None, factor)
    return None


def _with_factor(tree: Expr) -> Iterator[tuple[Expr, Expr]]:
    """The whole tree and each term, paired with the tree in which that part has the unknown factor."""
    yield tree, multiply(_FACTOR, tree)
    yield from _in_terms(tree, lambda same: same)


def _in_terms(node: Expr, whole: Callable[[Expr], Expr]) -> Iterator[tuple[Expr, Expr]]:
    def around(k: int, new: Expr) -> Expr:
        parts = (*node.children[:k], new, *node.children[k + 1 :])
        return whole(type(node)(parts) if isinstance(node, Sum | Product) else type(node)(*parts))

    if isinstance(node, Sum | Product | Quotient | Negative | Power):
        for k, child in enumerate(node.children):
            if isinstance(node, Sum):
                yield child, around(k, multiply(_FACTOR, child))
            yield from _in_terms(child, partial(around, k))

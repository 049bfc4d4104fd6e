"""The one sign or factor by which a printed formula misses the right one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from functools import partial

from ecoepi.algebra.bounded import BoundedRing, length
from ecoepi.algebra.rational import Rational, atoms, coefficients, degree
from ecoepi.algebra.sentences import Reals
from ecoepi.algebra.writing import Writer
from ecoepi.analysis.claims.inquiry import Inquiry
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.result import Slip
from ecoepi.model.arithmetic import Undefined, multiply, number, substitute
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import Expr, Negative, Power, Product, Quotient, Sum, Symbol

_FACTOR = Symbol("#")
_MOST_SYMBOLS = 2  # in a factor: one that is missing, or one in place of another
_LONGEST_WHOLE_FACTOR = 12  # terms
_CONSTANTS = (Fraction(1, 2), Fraction(2), Fraction(-1))


def slip(
    stated: Expr, truths: Sequence[Expr], values: Mapping[str, Expr], names: Sequence[str], budget: Budget
) -> Slip | None:
    """`values` are put in for the coordinates that `stated` uses. `names` give the order of writing."""
    found: list[tuple[tuple[int, int], Slip]] = []
    normal = Reals((), {}).normal
    with suppress(OutOfBudget):
        for truth in truths:
            for part, changed in _with_factor(stated):
                budget.check()
                with suppress(Undefined):
                    trees = [normal(substitute(tree, values)) for tree in (changed, truth)]
                    ring = BoundedRing([_FACTOR, *map(Symbol, names), *atoms(trees)])
                    gap = (ring.rational(trees[0]) - ring.rational(trees[1])).numerator
                    if degree(gap, 0) != 1:
                        continue
                    intercept, slope = coefficients(gap, 0)
                    factor = Rational.of(-intercept, slope)
                    symbols = int(factor.numerator.total_degree() + factor.denominator.total_degree())
                    short = length(factor) == 2 and symbols <= _MOST_SYMBOLS
                    one_sided = min(len(factor.numerator), len(factor.denominator)) == 1
                    if intercept and (
                        short or (part is stated and length(factor) <= _LONGEST_WHOLE_FACTOR and one_sided)
                    ):
                        written = Writer(ring, ()).quotient(factor)
                        found.append(
                            ((length(factor), symbols), Slip(None if part is stated else part, written))
                        )
    return min(found, key=lambda pair: pair[0])[1] if found else None


def multiple(question: Question, budget: Budget) -> Slip | None:
    """A small constant factor that makes the claim true. This sees through square roots."""
    for factor in map(number, _CONSTANTS):
        scaled = copy(question)
        scaled.stated = multiply(factor, question.stated)
        if budget.remaining and Inquiry(scaled).holds(budget):
            return Slip(None, factor)
    return None


def _with_factor(tree: Expr) -> Iterator[tuple[Expr, Expr]]:
    """The whole and each term, with the tree in which it is multiplied by the unknown factor."""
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

"""A model's rates with two parameters left free, as smooth pieces between its kinks and jumps."""

from __future__ import annotations

from fractions import Fraction

from ecoepi.algebra.polynomials.term_signs import ANY, NOUGHT, POSITIVE, possible_signs
from ecoepi.algebra.solving.cases import Case
from ecoepi.analysis.bifurcation.family import ModelFamily, freed
from ecoepi.analysis.bifurcation.two_parameters.rectangle import Rectangle
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.model.arithmetic import add, divide, multiply, number, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up

_MOST_PIECES = 16


def pieces(model: Model, rectangle: Rectangle, budget: Budget) -> list[Case]:
    """The smooth pieces of the rates. With too many switches there is one, whose curves stop at the kinks."""
    across, up = rectangle
    family = ModelFamily(freed(model, up.name), across.name, Fraction(across.low), Fraction(across.high))
    problem = family.problem
    smooth = []
    with giving_up("the smooth pieces of the rates", OutOfBudget):
        smooth = [case for case in family.cases(budget) if not case.zero]
    if not 0 < len(smooth) <= _MOST_PIECES:
        smooth = [Case(tuple(problem.rates.values()))]

    signs = problem.signs | {side.name: POSITIVE if side.low >= 0 else ANY for side in rectangle}
    # Such a population, under a constant harvest for one, can pass through zero with no bifurcation.
    drained = [
        Symbol(name)
        for name in problem.signs
        if -1 in possible_signs(problem.rates[name], signs | {name: NOUGHT})
    ]
    # The terms that fix the totals add equilibria at which a total is zero, which these keep out.
    near_totals = [
        subtract(divide(law.quantity, law.total), number(Fraction(1, 2)))
        for law in problem.fixed_laws
        if law.total and law.total != ZERO
    ]
    walls = (*family.assumed, *drained, *near_totals)
    return [
        Case(_with_fixed_totals(case.exprs, problem), positive=(*case.positive, *walls)) for case in smooth
    ]


def _with_fixed_totals(rates: tuple[Expr, ...], problem: EquilibriumProblem) -> tuple[Expr, ...]:
    """The rates with terms that draw each conserved total to its starting value, and vanish there.

    Unlike solving the law for one population, this keeps every face and every per-capita rate.
    """
    changed = dict(zip(problem.rates, rates, strict=True))
    for law in problem.fixed_laws:
        starts = problem.model.starts  # a total that is assumed needs none
        size = add(*(multiply(number(w * w), starts.get(x, ZERO)) for x, w in law.weights.items()))
        excess = subtract(law.quantity, law.total or ZERO)
        pull = excess if size == ZERO else divide(excess, size)
        for name, weight in law.weights.items():
            changed[name] = subtract(changed[name], multiply(number(weight), Symbol(name), pull))
    return tuple(changed.values())

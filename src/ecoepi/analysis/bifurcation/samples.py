"""The complete solver, asked at single values of the parameter."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

import numpy as np

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.solving.cases import in_basic_functions, smooth_systems
from ecoepi.algebra.solving.system import Solutions, System
from ecoepi.analysis.bifurcation.family import Face, ModelFamily
from ecoepi.analysis.equilibria.solve import attempts
from ecoepi.model.arithmetic import Undefined, call, number, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ONE, ZERO, Expr, Symbol
from ecoepi.model.structure import comparisons_in
from ecoepi.model.trace import giving_up


def between(low: float, high: float, share: float = 0.4817) -> Fraction:
    """A short decimal about this share of the way from `low` to `high`, and unlikely to be a special value.

    A gap of many decades is parted by its logarithm.
    """
    middle = low * (high / low) ** share if 0 < 10 * low < high else low + (high - low) * share
    candidates = (Fraction(f"{middle:.{digits}e}") for digits in range(2, 18))
    return next(c for c in candidates if abs(float(c) - middle) <= min(middle - low, high - middle) / 50)


def solve_at(systems: Sequence[System], family: ModelFamily, value: Fraction, budget: Budget) -> Solutions:
    """All the equilibria of a face at one value of the parameter, which the points hold too."""
    fixed = {family.parameter: number(value)}
    found = Solutions()
    for system in systems:
        parts = system.equations, system.positive, system.nonzero, system.balance
        with giving_up("the equilibria at one value of the parameter", Undefined):
            equations, positive, nonzero, balance = (tuple(substitute(e, fixed) for e in p) for p in parts)
            bound = replace(system, equations=equations, positive=positive, nonzero=nonzero, balance=balance)
            found.absorb(solve(bound, budget))
    found.points = [point.extended(fixed) for point in found.points]
    return found


def allowed_range(family: ModelFamily, budget: Budget) -> tuple[Fraction, Fraction]:
    """The widest part of the range in which the `assume:` lines on the parameter alone hold."""
    name = family.parameter
    conditions = [condition for condition in family.conditions if condition.names == {name}]
    roots = (root for condition in conditions for root in _ties(condition, name, budget))
    ends = sorted({family.low, family.high, *(root for root in roots if family.low < root < family.high)})

    def holds(gap: tuple[Fraction, Fraction]) -> bool:
        with suppress(Undefined):
            middle = Point.at({name: (gap[0] + gap[1]) / 2})
            return all(middle.sign(call("piecewise", ONE, each, ZERO)) != 0 for each in conditions)
        return False

    runs = (list(run) for allowed, run in groupby(pairwise(ends), holds) if allowed)
    gaps = [(run[0][0], run[-1][1]) for run in runs]
    if not gaps:
        raise InputError(
            "Every value of `{name}` in this range breaks an `assume:` line.",
            "Change the range, or the `assume:` line.",
            name=name,
        )
    return max(gaps, key=lambda gap: gap[1] - gap[0])


def _ties(condition: Expr, name: str, budget: Budget) -> list[Fraction]:
    """The values at which the sides of one of its comparisons are equal."""
    ties: list[Fraction] = []
    for comparison in comparisons_in(condition):
        difference = in_basic_functions(subtract(comparison.left, comparison.right), {})
        with giving_up("the values at which an `assume:` line changes", OutOfBudget):
            for system in smooth_systems(System((name,), frozenset({name}), (difference,)), budget):
                points = solve(system, budget).points
                ties += [p.fraction(Symbol(name)) or Fraction(p.value(Symbol(name))) for p in points]
    return ties


def coordinates(point: Point, family: ModelFamily, face: Face) -> Floats:
    known = (*face, family.parameter)
    return np.array([point.value(Symbol(name)) if name in known else 0.0 for name in family.names])


def solve(system: System, budget: Budget) -> Solutions:
    """The system's solutions, by the complete solver's quick attempts alone."""
    answers = []
    for attempt in attempts(system)[0]:
        answers.append(attempt(system, budget))
        if not answers[-1].open:
            break
    return max(answers, key=lambda found: (not found.open, len(found.points)))

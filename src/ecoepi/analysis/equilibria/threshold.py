"""The basic reproduction number at given parameter values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations

from flint import acb_mat, arb_mat

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.precision import precision
from ecoepi.analysis.equilibria.problem import Problem
from ecoepi.analysis.equilibria.result import Continuum, Equilibrium
from ecoepi.analysis.reproduction import NextGeneration
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

_BITS = 320


def reproduction_number(model: Model, split: NextGeneration, point: Point) -> float | None:
    """The spectral radius of F V^-1. None unless F is non-negative, V is an M-matrix, and nothing leaks."""

    def matrix(entries: Sequence[Sequence[Expr]]) -> arb_mat:
        return arb_mat([[point.ball(model.bind(entry), _BITS) for entry in row] for row in entries])

    if any(point.ball(model.bind(leak), _BITS) != 0 for leak in split.leaks):
        return None
    with precision(_BITS):
        new, leaving = matrix(split.F), matrix(split.V)
        residence = leaving.inv(nonstop=True)
        transfers = (-leaving[i, j] for i, j in permutations(range(leaving.nrows()), 2))
        if not all(x.is_finite() and not x < 0 for x in (*new.entries(), *transfers, *residence.entries())):
            return None
        return max(float(abs(z)) for z in acb_mat((new * residence).mid()).eig(algorithm="approx"))


def reproduction_number_of_model(
    problem: Problem, resident: Sequence[Equilibrium], continua: Sequence[Continuum], budget: Budget
) -> float | None:
    """The largest R0 among the `resident` points, which are stable without the disease."""
    split = problem.next_generation
    if split and any(problem.infected.isdisjoint(continuum.present) for continuum in continua):
        return _at_start(problem.model, split)
    return max((point.R0 for point in resident if point.R0 is not None), default=None)


def _at_start(model: Model, split: NextGeneration) -> float | None:
    """With the infected made susceptible."""
    if len(model.starts) < len(model.states):
        return None
    return reproduction_number(model, split, Point.at({}).extended(split.made_susceptible(model.starts)))

"""The basic reproduction number at given parameter values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations
from typing import TYPE_CHECKING

from flint import acb_mat, arb_mat

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.precision import precision
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.result import Continuum, Equilibrium
from ecoepi.analysis.equilibria.slopes import gradient, smooth_forms
from ecoepi.analysis.one_sided import OneSided
from ecoepi.analysis.reproduction import NextGeneration
from ecoepi.dynamics.kinds import kind_of
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.model import Model
from ecoepi.model.structure import irreducible_blocks
from ecoepi.model.trace import gave_up, giving_up

if TYPE_CHECKING:
    from ecoepi.model.arrays import Floats

_BITS = 320
_LARGE = 12  # rows of a matrix whose eigenvalues are left to floats
_CLEAR = 1e-6  # of a growth rate beside its terms, or of R0 from 1, for rounding to play no part


def reproduction_number(model: Model, split: NextGeneration, point: Point) -> float | None:
    """The spectral radius of F V^-1.

    None unless the infected have one linearisation from whichever side they come, F is non-negative, V is an
    M-matrix, nothing leaks, and R0 is on the side of 1 that their growth rate asks for.
    """
    import numpy as np  # a model without an R0 starts sooner without it

    one_sided, infected = OneSided.at_values(model), frozenset(split.infected)
    rates = dict(zip(model.states, map(one_sided, model.bound_rates), strict=True))

    def matrix(exprs: Sequence[Expr], names: Sequence[str] = split.infected) -> list[list[Expr]]:
        return [[*gradient(one_sided(e), tuple(names), point, infected).values()] for e in exprs]

    def balls(entries: list[list[Expr]]) -> arb_mat:
        return arb_mat([[point.ball(entry, _BITS) for entry in row] for row in entries])

    try:
        for name in split.involved:
            smooth_forms(rates[name], point, infected)  # the state must not jump as the infected arrive
        own = [rates[name] for name in split.infected]
        leaks = matrix(own, [name for name in split.involved if name not in infected])
        if any(point.sign(leak) != 0 for row in leaks for leak in row if leak is not ZERO):
            return None
        F, V = (matrix([*map(model.bind, sums)]) for sums in (split.gains, split.losses))
        growth = _floats(balls(matrix(own)))
    except (Undefined, OutOfBudget) as error:
        gave_up("R0 at a disease-free point", error)
        return None
    with precision(_BITS):
        new, leaving = balls(F), balls(V)
        residence = leaving.inv(nonstop=True)
        transfers = (-leaving[i, j] for i, j in permutations(range(leaving.nrows()), 2))
        if not all(x.is_finite() and not x < 0 for x in (*new.entries(), *transfers, *residence.entries())):
            return None
        radius = _spectral_radius((new * residence).mid())
    with giving_up("the check of R0 against the growth of the infected", np.linalg.LinAlgError):
        rate = max(kind_of(model).growth(np.linalg.eigvals(block)).max() for block in _blocks(growth))
        if abs(rate) > _CLEAR * abs(growth).max() and _contradicts(radius, 1 if rate > 0 else -1):
            return None
    return radius


def _floats(matrix: arb_mat) -> Floats:
    import numpy as np

    return np.array([[float(entry) for entry in row] for row in matrix.tolist()])


def _blocks(matrix: Floats) -> list[Floats]:
    """The irreducible diagonal blocks. The leading eigenvalue of each is simple, and so is accurate."""
    return [matrix[block][:, block] for block in map(list, irreducible_blocks((matrix != 0).tolist()))]


def _spectral_radius(matrix: arb_mat) -> float:
    import numpy as np

    if matrix.nrows() > _LARGE and np.isfinite(floats := _floats(matrix)).all():
        return max(float(abs(np.linalg.eigvals(block)).max()) for block in _blocks(floats))
    return max(float(abs(z)) for z in acb_mat(matrix).eig(algorithm="approx"))


def _contradicts(radius: float, growth: int) -> bool:
    """Whether R0 - 1 lacks the sign `growth` of the infected (van den Driessche and Watmough, theorem 2)."""
    return abs(radius - 1) > _CLEAR and growth != (1 if radius > 1 else -1)


def reproduction_number_of_model(
    problem: EquilibriumProblem,
    resident: Sequence[Equilibrium],
    continua: Sequence[Continuum],
    budget: Budget,
) -> float | None:
    """The largest R0 among the `resident` points, which are stable without the disease.

    A disease-free continuum leaves the choice to the start.
    """
    split = problem.next_generation
    if split and any(problem.infected.isdisjoint(continuum.present) for continuum in continua):
        return reproduction_number_from_start(problem.model, split, budget)
    for point in resident:
        signs = [each.sign for each in point.invasions if problem.infected.issuperset(each.invaders)]
        proved = [sign for sign in signs if sign is not None]
        if point.R0 is not None and signs and signs == proved and _contradicts(point.R0, max(proved)):
            return None
    return max((point.R0 for point in resident if point.R0 is not None), default=None)


def reproduction_number_from_start(model: Model, split: NextGeneration, budget: Budget) -> float | None:
    """R0 where the disease-free run from the start ends. None if it does not rest, or the hosts die out."""
    from ecoepi.analysis.disease_free import DiseaseFree  # loads NumPy

    run = DiseaseFree.of(model, split)
    if not run or not (rest := run.rest(budget)):
        return None
    point = Point.at({}).extended({**dict.fromkeys(model.states, ZERO), **rest.state})
    number = reproduction_number(model, split, point)
    return None if number == 0 and run.dies_out(rest) else number

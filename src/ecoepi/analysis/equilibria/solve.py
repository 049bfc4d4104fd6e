"""The ways of solving one system, in the order in which they are worth trying."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

from ecoepi.algebra.polynomials.elimination import Component
from ecoepi.algebra.polynomials.rational import support
from ecoepi.algebra.polynomials.sizes import refuse_too_large
from ecoepi.algebra.solving.balance import without_flows
from ecoepi.algebra.solving.exact import admits, find_witness, solve_exactly, trial_samples
from ecoepi.algebra.solving.system import SolutionFamily, Solutions, System, lifted, remaining_system
from ecoepi.analysis.equilibria.result import SolvingMethod
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.trace import gave_up

_FEW_BOXES, _MANY_BOXES = 20_000, 3_000_000
_QUICK_WORK = 1.0
_MOST_PIVOT_WORK = 50**4  # that of fifty equations, each in all fifty unknowns


@dataclass(frozen=True)
class Attempt:
    method: SolvingMethod
    solve: Callable[[System, Budget], Solutions]
    most_work: float = math.inf

    def __call__(self, system: System, budget: Budget) -> Solutions:
        try:
            return self.solve(system, budget.share(most=self.most_work))
        except OutOfBudget as error:
            return _unsolved(system, error)


def _unsolved(system: System, error: OutOfBudget) -> Solutions:
    gave_up("a system of equilibrium equations", error)
    return Solutions(open=[system.box], timed_out=not isinstance(error, TooLarge))


def attempts(system: System) -> tuple[list[Attempt], list[Attempt]]:
    """The quick methods for the system, and the thorough ones for when those leave something open."""
    method: SolvingMethod = "exact" if system.is_algebraic else "interval"
    quick = [
        Attempt(method, partial(_by_elimination, most_boxes=_FEW_BOXES), _QUICK_WORK),
        Attempt("interval", partial(_by_intervals, most_boxes=_FEW_BOXES)),
    ]
    thorough = [
        Attempt(method, partial(_by_elimination, most_boxes=_MANY_BOXES)),
        Attempt("interval", partial(_by_intervals, most_boxes=_MANY_BOXES)),
    ]
    # Each denominator that is cleared multiplies the degree, while intervals take it as it stands.
    if len(system.unknowns) > 3 and len(system.nonzero) > 2:
        quick.reverse()
    if not system.is_algebraic and len(system.unknowns) > 1:
        quick.append(Attempt(method, _by_each_unknown, _QUICK_WORK))
    return quick, thorough


def _by_intervals(system: System, budget: Budget, most_boxes: int) -> Solutions:
    from ecoepi.analysis.equilibria.by_intervals import solve_by_intervals  # loads NumPy and LLVM

    return solve_by_intervals(system, budget, most_boxes)


def _refuse_too_large(system: System) -> None:
    """Raises `TooLarge` where one step of elimination, which cannot be interrupted, would be too long."""
    entries = sum(len(equation.names) for equation in system.equations)
    if entries * len(system.equations) * len(system.unknowns) > _MOST_PIVOT_WORK:
        raise TooLarge
    refuse_too_large((*system.equations, *system.positive, *system.nonzero))


def _by_elimination(system: System, budget: Budget, most_boxes: int) -> Solutions:
    _refuse_too_large(system)
    branches = list(system.branches(budget))
    # A function that stands in two rates may hide a linear equation, and with it a bound.
    if not system.is_algebraic and _most_free(branches) > 1 and (simpler := without_flows(system)):
        branches = min(branches, list(simpler.branches(budget)), key=_most_free)
    return _solve_branches(branches, system, budget, most_boxes)


def _by_each_unknown(system: System, budget: Budget) -> Solutions:
    """Eliminates down to each unknown in turn, until one leaves nothing open.

    Roots near the boundary, as with I^0.6 near I = 0, are ruled out only in the unknown that vanishes.
    """
    _refuse_too_large(system)
    simpler = without_flows(system) or system
    for last in range(len(system.unknowns)):
        branches = list(simpler.branches(budget, last=last))
        if (
            _most_free(branches) < 2
            and not (found := _solve_branches(branches, system, budget, _FEW_BOXES)).open
        ):
            return found
    return Solutions(open=[system.box])


def _solve_branches(
    branches: Sequence[Component], system: System, budget: Budget, most_boxes: int
) -> Solutions:
    found = Solutions()
    for branch in branches:
        try:
            found.absorb(_solve_branch(branch, system, budget, most_boxes))
        except OutOfBudget as error:
            found.absorb(_unsolved(system, error))
    return found


def _most_free(branches: Sequence[Component]) -> int:
    return max((len(branch.free) for branch in branches), default=0)


def _solve_branch(branch: Component, system: System, budget: Budget, most_boxes: int) -> Solutions:
    conditions = [
        part for condition in branch.positive for part in (condition.numerator, condition.denominator)
    ]
    polys = [*branch.equations, *([*branch.nonzero, *conditions] if branch.free else [])]
    if all(support(poly) <= branch.domain.unknowns for poly in polys):
        return solve_exactly(branch, system, budget)
    try:
        remaining = remaining_system(branch)
    except Undefined:
        return Solutions()

    dimension = len(remaining.unknowns) - sum(bool(equation.names) for equation in remaining.equations)
    for chosen in combinations(branch.free, dimension) if dimension > 0 else ():
        solve = partial(_solve_branch, most_boxes=_FEW_BOXES // 10)
        if witness := find_witness(branch, system, trial_samples(chosen), solve, budget):
            return Solutions(families=[SolutionFamily(branch, dimension, witness)])

    reduced = _by_intervals(remaining, budget, most_boxes)
    found = Solutions(open=[{**system.box, **box} for box in reduced.open], timed_out=reduced.timed_out)
    for point in (lifted(branch, point) for point in reduced.points):
        found.consider(point, admits(branch, system, point), system)
    return found

"""The real solutions of a branch in which every generator is an unknown, decided exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.univariate import InfinitelyMany, real_solutions
from ecoepi.algebra.polynomials.elimination import Component, eliminate
from ecoepi.algebra.polynomials.rational import Poly, support
from ecoepi.algebra.solving.cells import open_cells, project
from ecoepi.algebra.solving.system import SolutionFamily, Solutions, System, lifted
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Symbol

BranchSolver = Callable[[Component, System, Budget], Solutions]

_TRIAL_VALUES = [Fraction(731, 1000) * Fraction(4) ** n for n in sorted(range(-16, 17), key=abs)]
_MOST_TRIALS = 100


def solve_exactly(branch: Component, system: System, budget: Budget) -> Solutions:
    """The real solutions of `system` that lie on `branch`, one of its components."""
    found = Solutions()
    if len(branch.equations) < min(2, len(branch.free)):
        return _solve_by_cells(branch, system, budget)
    try:
        for point in _isolated_points(branch, budget):
            budget.check()
            found.consider(point, admits(branch, system, point), system)
    except InfinitelyMany as many:
        if witness := find_witness(branch, system, trial_samples(many.free), solve_exactly, budget):
            found.families.append(SolutionFamily(branch, len(many.free), witness))
        else:
            found.open.append(system.box)
    return found


def _isolated_points(branch: Component, budget: Budget) -> Iterator[Point]:
    if not branch.free:
        yield lifted(branch, Point.at({}))
        return
    domain = branch.domain
    # Clearing denominators adds solutions, perhaps whole curves of them, where one of these vanishes.
    axes = [domain.ring.context.gen(k) for k in branch.free if k in domain.positive]
    nonzero = sorted([*axes, *branch.nonzero], key=len)
    unknowns = {k: domain.name(k) for k in branch.free}
    for root in real_solutions(branch.equations, unknowns, nonzero, budget):
        point = Point(root)
        if not any(point.ball(Symbol(name)) < 0 for k, name in unknowns.items() if k in domain.positive):
            yield lifted(branch, point)


def admits(branch: Component, system: System, point: Point) -> bool | None:
    if any(point.ball(Symbol(name)) < 0 for name in system.signs):
        return False  # as most roots are, and cheaply seen
    own = replace(
        system, unknowns=(), positive=(), nonzero=tuple(map(branch.domain.ring.expr, branch.nonzero))
    )
    separate = own.admits(point)
    return False if separate is False else system.admits(point) and separate


def _solve_by_cells(branch: Component, system: System, budget: Budget) -> Solutions:
    """Solves a branch with no equation, or one in several unknowns, by a sample in each cell."""
    domain = branch.domain
    walls: Sequence[Poly] = [
        *branch.equations,
        *branch.nonzero,
        *(part for condition in branch.positive for part in (condition.numerator, condition.denominator)),
    ]
    base = branch.free
    if branch.equations:
        last = max(support(branch.equations[0]))
        axis = [domain.ring.context.gen(last)] if last in domain.positive else []
        walls = project([*walls, *axis], last, budget)
        base.remove(last)
    samples = open_cells(walls, base, domain.positive, budget)
    if witness := find_witness(branch, system, samples, solve_exactly, budget):
        return Solutions(families=[SolutionFamily(branch, len(base), witness)])
    found = Solutions()
    # No sheet of the surface is admitted, so whatever else it has lies over the walls between the cells.
    for k, wall in enumerate(walls if branch.equations else ()):
        on_wall = replace(branch, equations=(*branch.equations, wall), nonzero=(*branch.nonzero, *walls[:k]))
        for part in eliminate(on_wall, budget):
            found.absorb(solve_exactly(part, system, budget))
    return found


def trial_samples(unknowns: Sequence[int]) -> Iterator[dict[int, Fraction]]:
    """Values of many sizes, for where no decomposition says which to try."""
    equal = ((value,) * len(unknowns) for value in _TRIAL_VALUES)
    mixed = product(_TRIAL_VALUES[:7], repeat=len(unknowns))
    for values in (*equal, *islice(mixed, _MOST_TRIALS)):
        yield {
            k: value * Fraction(17 + j, 17) for j, (k, value) in enumerate(zip(unknowns, values, strict=True))
        }


def _fixed(branch: Component, sample: Mapping[int, Fraction], budget: Budget) -> Iterator[Component]:
    """The branch's part at which some unknowns have the given values."""
    gen = branch.domain.ring.context.gen
    planes = (gen(k) * value.denominator - value.numerator for k, value in sample.items())
    return eliminate(replace(branch, equations=(*planes, *branch.equations)), budget)


def find_witness(
    branch: Component,
    system: System,
    samples: Iterable[Mapping[int, Fraction]],
    solve: BranchSolver,
    budget: Budget,
) -> Point | None:
    for sample in samples:
        for part in _fixed(branch, sample, budget):
            if len(part.equations) >= len(part.free) and (points := solve(part, system, budget).points):
                return points[0]
    return None

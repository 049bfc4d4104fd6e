"""Which roots of a face's equations can be equilibria, and when they are."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from ecoepi.algebra.polynomials.rational import Poly, coefficients
from ecoepi.algebra.signs.region import Inequality, Region
from ecoepi.algebra.solving.triangular import TriangularRoot
from ecoepi.analysis.formulas.clauses import Clause, prune, within
from ecoepi.analysis.formulas.locus import Locus
from ecoepi.analysis.formulas.point import SymbolicPoint
from ecoepi.model.budget import TooLarge
from ecoepi.model.expr import Symbol

# Up to this many terms both roots of a quadratic are written out, each as an equilibrium of its own.
_MOST_SIMPLE_TERMS = 8


def branches(locus: Locus) -> Iterator[dict[int, int]]:
    """For each entry, the roots that have a closed form, with the sign before the square root.

    The sign is 0 for the positive root of `a x^n + c`. At most one root is left without a closed form.
    """
    region = locus.existing(locus.levels[-1])
    if region.is_empty():
        return
    choices: dict[int, list[int]] = {}
    doubles: list[TriangularRoot] = []
    for root in locus.solution.roots:
        if not root.degree:
            continue
        middle = coefficients(root.equation, root.unknown)[1:-1]
        if root.degree == 1 or (root.unknown in region.positive and not any(middle)):
            choices[root.unknown] = [0]
        elif root.degree == 2:
            signs = [s for s in (1, -1) if not locus.on_branches(region, {root.unknown: s}).is_empty()]
            choices[root.unknown] = signs
            if len(signs) == 2 and len(root.equation) > _MOST_SIMPLE_TERMS:
                doubles.append(root)
    implicit = len(locus.solution.roots) - len(choices)
    if implicit > 1:
        raise TooLarge
    if doubles and not implicit:
        del choices[doubles[0].unknown]
    for signs_chosen in product(*choices.values()):
        yield dict(zip(choices, signs_chosen, strict=True))


def existence(point: SymbolicPoint) -> list[Clause] | None:
    """The conditions for the point to exist, or None where it never does. They narrow `point.region`."""
    locus, solution = point.locus, point.locus.solution
    locus.lone_roots = []
    levels: list[Region] = []
    stages: list[list[Clause]] = []
    closed: dict[int, int] = {}
    for level, root in zip(locus.levels, solution.roots, strict=False):
        levels.append(within(locus.on_branches(level, closed), [c for stage in stages for c in stage]))
        stages.append(list(_for_root(point, root, levels[-1])))
        closed |= {k: sign for k, sign in point.branches.items() if k == root.unknown}
    levels.append(within(locus.on_branches(locus.levels[-1], closed), [c for stage in stages for c in stage]))
    stages.append(list(_for_coordinates(point, levels[-1])))

    # A root's own conditions may follow from later ones, but only from those that do not mention the root.
    later: list[Clause] = []
    for k in reversed(range(len(stages))):
        unborn = {root.unknown for root in solution.roots[k:]}
        usable = [clause for clause in later if clause.explicit and not clause.explicit.support & unborn]
        explicit_only = [Clause(c.origin, c.populations, None, explicit=c.explicit) for c in usable]
        kept = prune(stages[k], within(levels[k], explicit_only))
        if kept is None:
            return None
        later = kept + later
    point.region = within(point.region, [c for c in later if c.origin != "positive"])
    if point.region.is_empty():
        return None
    free = [point.locus.face.domain.name(k) for k in solution.free if k in point.region.positive]
    return [*(_unsimplified(name) for name in free), *later]


def _unsimplified(name: str) -> Clause:
    return Clause("positive", (name,), Symbol(name))


def _for_root(point: SymbolicPoint, root: TriangularRoot, level: Region) -> Iterator[Clause]:
    """That the root is real and positive, in terms of its equation's coefficients where that is simple."""
    name, sign = point.locus.face.domain.name(root.unknown), point.branches.get(root.unknown)
    signed = root.unknown not in level.positive
    if sign is None:
        yield from [] if signed else [_unsimplified(name)]
        return
    c, *middle, a = coefficients(root.equation, root.unknown)

    def holds(*polys: Poly) -> bool:
        form = point.region.reduce(Inequality.of(*polys))
        return point.region.implies(form) if form.factors else form.sign > 0

    def positive(*polys: Poly) -> Clause:
        return Clause("positive", (name,), None, explicit=level.reduce(Inequality.of(*polys)))

    if sign == 0:
        yield from [] if signed else [positive(-a, c)]
        return
    (b,) = middle
    if not signed and holds(-a, c):
        point.locus.lone_roots.append(root)
        yield from (positive(sign * a), positive(-sign * c))
        return
    radicand = point.radicands[root.unknown]
    yield point.locus.clause(radicand, level, "real", (name,), point.expand(radicand))
    if signed:
        return
    if holds(-sign * b) and holds(sign * a):
        yield from (positive(-sign * b), positive(sign * a))
    elif holds(a, c):
        yield from (positive(a, c), positive(-a, b))
    else:
        yield _unsimplified(name)


def _for_coordinates(point: SymbolicPoint, top: Region) -> Iterator[Clause]:
    locus, face = point.locus, point.locus.face
    solution, positive = locus.solution, face.domain.positive
    for index in solution.inverted:
        if index in positive:
            yield locus.clause(face.writer.quotient(solution.solved[index]), top, "real")
    for name in face.present:
        index = face.ring.index[Symbol(name)]
        if index in solution.solved and index in positive:
            yield from locus.in_parameters(point.positivity(name, top), top)
    for guard in face.guards:
        if locus.vanishes(face.ring.rational(guard.quantity)):
            point.on_kink |= guard.origin == "branch"
            if 0 not in guard.signs:
                yield Clause(guard.origin, (), None, vanishes=True)
        elif guard.positive:
            yield locus.clause(guard.positive, top, guard.origin)

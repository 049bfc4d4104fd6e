"""A system of equations and strict inequalities, and what a search of it gives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.elimination import Component, Domain, eliminate
from ecoepi.algebra.polynomials.rational import Poly, Ring, atoms, nested
from ecoepi.algebra.polynomials.term_signs import POSITIVE, Signs, possible_signs
from ecoepi.model.arithmetic import Undefined, multiply
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Expr, Symbol

Box = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class System:
    """`equations` = 0, `positive` > 0 and `nonzero` != 0, in unknowns that are positive unless `signed`."""

    unknowns: tuple[str, ...]
    signed: frozenset[str]
    equations: tuple[Expr, ...]
    positive: tuple[Expr, ...] = ()
    nonzero: tuple[Expr, ...] = ()
    # Smooth rates that the equations make zero, and whose sum may bound the search.
    balance: tuple[Expr, ...] = ()
    radicals: tuple[tuple[str, Expr], ...] = ()  # unknowns that stand for a root, such as that of `x`

    @property
    def signs(self) -> dict[str, Signs]:
        return {name: POSITIVE for name in self.unknowns if name not in self.signed}

    @property
    def box(self) -> Box:
        return {name: (-math.inf if name in self.signed else 0.0, math.inf) for name in self.unknowns}

    @property
    def is_algebraic(self) -> bool:
        return all(
            isinstance(atom, Symbol) for atom in atoms((*self.equations, *self.positive, *self.nonzero))
        )

    def admits(self, point: Point) -> bool | None:
        """Whether the inequalities hold at a point, or None where that is undecided."""
        required = [
            *((Symbol(name), (1,)) for name in self.signs),
            *((expr, (-1, 1)) for expr in self.nonzero),
            *((expr, (1,)) for expr in self.positive),
        ]
        verdict: bool | None = True
        for expr, allowed in required:
            try:
                sign = point.sign(expr)
            except Undefined:
                return False
            if sign is None:
                verdict = None
            elif sign not in allowed:
                return False
        return verdict

    def branches(
        self, budget: Budget, parameters: Mapping[str, Signs] | None = None, last: int | None = None
    ) -> Iterator[Component]:
        """The same solutions, with the unknowns that enter linearly removed. No parameter is solved for."""
        exprs = (*self.equations, *self.positive, *self.nonzero)
        ring = Ring([*map(Symbol, (*self.unknowns, *(parameters or ()))), *atoms(exprs)])
        signs = {**self.signs, **(parameters or {})}
        positive = {k for generator, k in ring.index.items() if possible_signs(generator, signs) == POSITIVE}

        def is_nonzero(constant: Poly) -> bool:
            # A function of solved unknowns is left to the caller, who can resolve it.
            value = ring.expr(constant)
            return not value.names and bool(Point.at({}).ball(value) != 0)

        domain = Domain(
            ring, frozenset(range(len(self.unknowns))), frozenset(positive), is_nonzero=is_nonzero, last=last
        )
        try:
            equations = tuple(ring.rational(expr).numerator for expr in self.equations)
            conditions = tuple(map(ring.rational, self.positive))
            nonzero = tuple(ring.rational(expr).numerator for expr in self.nonzero)
        except Undefined:
            return
        if not any(poly.is_zero() for poly in (*nonzero, *(condition.numerator for condition in conditions))):
            yield from eliminate(Component(domain, equations, conditions, nonzero), budget)


def remaining_system(branch: Component) -> System:
    """What a branch asks of its free unknowns. Raises `Undefined` where it has no point."""
    domain = branch.domain

    def signed(condition: Poly, denominator: Poly) -> Expr:
        sign = domain.sign(denominator)
        return (
            nested(domain.ring, condition * sign)
            if sign
            else multiply(nested(domain.ring, condition), nested(domain.ring, denominator))
        )

    return System(
        tuple(map(domain.name, branch.free)),
        frozenset(domain.name(k) for k in branch.free if k not in domain.positive),
        tuple(branch.resolve(nested(domain.ring, poly)) for poly in branch.equations),
        tuple(branch.resolve(signed(c.numerator, c.denominator)) for c in branch.positive),
        tuple(branch.resolve(nested(domain.ring, poly)) for poly in branch.nonzero),
    )


def lifted(branch: Component, point: Point) -> Point:
    """A point in the free unknowns, with the solved ones added."""
    domain = branch.domain
    return point.extended({domain.name(k): domain.ring.expr(value) for k, value in branch.solved.items()})


@dataclass(frozen=True)
class SolutionFamily:
    """Solutions that are not isolated: those of a branch, shown not to be empty by a witness."""

    branch: Component
    dimension: int
    witness: Point


@dataclass
class Solutions:
    """Every solution is one of the points, in one of the families, or in one of the open boxes."""

    points: list[Point] = field(default_factory=list)
    families: list[SolutionFamily] = field(default_factory=list)
    open: list[Box] = field(default_factory=list)
    timed_out: bool = False

    def absorb(self, other: Solutions) -> None:
        self.points += other.points
        self.families += other.families
        self.open += other.open
        self.timed_out |= other.timed_out

    def consider(self, point: Point, admitted: bool | None, system: System) -> None:
        """Keep a solution of the equations if it is admitted, and leave it open if that is undecided."""
        if admitted:
            self.points.append(point)
        elif admitted is None:
            self.open.append({name: point.bounds(Symbol(name)) for name in system.unknowns})

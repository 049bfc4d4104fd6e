"""Equilibria that are not isolated, and the points and smaller continua that lie on their edges."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.rational import Rational, Ring, atoms
from ecoepi.algebra.polynomials.term_signs import possible_signs
from ecoepi.algebra.solving.system import SolutionFamily, Solutions, System
from ecoepi.analysis.equilibria.result import Continuum
from ecoepi.analysis.equilibria.solve import attempts
from ecoepi.model.arithmetic import Undefined, add, divide, multiply, negate, number, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import ZERO, Comparison, Expr, Symbol
from ecoepi.model.trace import giving_up

_NEAR = Fraction(1, 10**6)


@dataclass(frozen=True)
class FoundContinuum:
    family: SolutionFamily
    system: System
    states: tuple[str, ...]

    @classmethod
    def of(cls, family: SolutionFamily, system: System, states: tuple[str, ...]) -> FoundContinuum:
        """Builds one and describes it at once, so that no work is left for after the time limit."""
        found = cls(family, system, states)
        _ = found.described
        return found

    @cached_property
    def _zeros(self) -> dict[str, Expr]:
        return {name: ZERO for name in self.states if name not in self.system.unknowns}

    @cached_property
    def _closure(self) -> list[Expr]:
        """Expressions that vanish on the continuum and at its limit points."""
        branch = self.family.branch
        ring = branch.domain.ring
        solved = [
            ring.context.gen(k) * value.denominator - value.numerator for k, value in branch.solved.items()
        ]
        polys = map(ring.expr, (*solved, *branch.equations))
        return [*map(Symbol, self._zeros), *map(self._in_populations, polys)]

    def _in_populations(self, expr: Expr) -> Expr:
        for name, root in reversed(self.system.radicals):
            expr = substitute(expr, {name: root})
        return expr

    @cached_property
    def described(self) -> Continuum:
        branch = self.family.branch
        ring = branch.domain.ring

        def written(value: Rational) -> Expr:
            terms = sorted(value.numerator.terms(), key=lambda term: term[1] < 0)
            top = add(*(multiply(number(int(c)), ring.monomial(exponents)) for exponents, c in terms))
            return self._in_populations(divide(top, ring.expr(value.denominator)))

        equations = [
            *(Comparison(Symbol(name), "=", ZERO) for name in self._zeros),
            *(
                Comparison(self._in_populations(ring.generators[k]), "=", written(value))
                for k, value in sorted(branch.solved.items())
            ),
            *(Comparison(written(Rational.of(poly)), "=", ZERO) for poly in branch.equations),
            *(Comparison(self._in_populations(condition), ">", ZERO) for condition in self.system.positive),
        ]
        witness = self.family.witness.extended(self._zeros)
        return Continuum(
            present=tuple(name for name in self.states if name not in self._zeros),
            dimension=self.family.dimension,
            equations=tuple(equation for equation in equations if equation.left != equation.right),
            example={name: witness.value(Symbol(name)) for name in self.states},
        )

    def reaches(self, point: Point, budget: Budget) -> bool:
        """Whether an equilibrium lies on the continuum, or is a limit of its points."""
        try:
            if any(point.sign(expr) != 0 for expr in self._closure):
                return False
        except Undefined:
            return False
        # The equations may hold at a point that the non-negative part of the continuum does not come near.
        around = []
        for name in (name for name in self.states if name not in self._zeros):
            centre = Fraction(point.value(Symbol(name)))
            offset, radius = subtract(Symbol(name), number(centre)), number(_NEAR * (abs(centre) or 1))
            around += [add(radius, offset), add(radius, negate(offset))]
        found = self._part(around, budget)
        return bool(found.families or (found.open and not found.timed_out))

    def _part(self, positive: Sequence[Expr], budget: Budget) -> Solutions:
        """The solutions of its system at which these are positive too."""
        part = replace(self.system, positive=(*self.system.positive, *positive))
        quick, _ = attempts(part)
        return quick[0](part, budget)

    def has_on_its_edge(self, other: FoundContinuum, budget: Budget) -> bool:
        """Whether `other` is a smaller continuum that lies in the closure of this one."""
        if other.family.dimension >= self.family.dimension:
            return False
        with giving_up("the test of whether one continuum borders another", Undefined, OutOfBudget):
            rests = [other.family.branch.resolve(substitute(expr, other._zeros)) for expr in self._closure]
            ring = Ring(atoms(rests))
            if not any(map(ring.rational, rests)):
                witnesses = other._witnesses(self._walls, budget)
                return all(self.reaches(point.extended(other._zeros), budget) for point in witnesses)
        return False

    @property
    def _walls(self) -> list[Expr]:
        """Expressions at whose zeros the continuum may end, though its equations go on."""
        branch = self.family.branch
        polys = map(branch.domain.ring.expr, branch.nonzero)
        return list(map(self._in_populations, (*self.system.positive, *polys)))

    def _witnesses(self, walls: Sequence[Expr], budget: Budget) -> Iterator[Point]:
        """One of its points on each side of each wall. Raises `OutOfBudget` where a side is left open."""
        yield self.family.witness
        for wall in dict.fromkeys(substitute(wall, self._zeros) for wall in walls):
            for side in (wall, negate(wall)) if len(possible_signs(wall, self.system.signs)) > 1 else ():
                if (found := self._part([side], budget)).open:
                    raise OutOfBudget
                yield from (family.witness for family in found.families)

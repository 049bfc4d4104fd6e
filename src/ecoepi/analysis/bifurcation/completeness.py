"""The proof that nothing is missed on a face.

Off the `cuts`, every solution is regular, bounded and clear of the walls, so by the implicit function theorem
the solutions between two cuts form disjoint arcs that span the gap: solving at one value finds them all. An
eigenvalue can reach the imaginary axis only at a cut or where a Hurwitz determinant of its block vanishes.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from ecoepi.algebra.polynomials.elimination import Component
from ecoepi.algebra.polynomials.rational import support
from ecoepi.algebra.solving.balance import without_flows
from ecoepi.algebra.solving.system import System, lifted, remaining_system
from ecoepi.analysis.bifurcation.boxes import BoxedCurve
from ecoepi.analysis.bifurcation.family import Face
from ecoepi.analysis.bifurcation.piece import Piece
from ecoepi.analysis.bifurcation.projection import Unproved
from ecoepi.analysis.bifurcation.result import Doubt
from ecoepi.analysis.bifurcation.resultants import BITS, PlaneCurve, in_one_unknown, is_plane
from ecoepi.analysis.bifurcation.samples import between, coordinates, solve, solve_at
from ecoepi.dynamics.linearisation import Jacobian
from ecoepi.model.arithmetic import Undefined, number, power, rewrite, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import ZERO, Expr, Number, Power, Symbol
from ecoepi.model.trace import gave_up, giving_up

Curves = Sequence[Component | None]  # None stands for a whole system, where it is better left as it is

_LARGEST_BOXED = 6  # a Hurwitz determinant of more rows is too large to write down for intervals
_UNDEFINED = Symbol("#undefined")  # no user's name starts so
_SAME = 1e-13  # one value, as two searches give it
_RESOLVED = 1e-11  # floats cannot follow a curve between values that are closer


@dataclass
class Completeness:
    """What the completeness proof found on one face of one smooth piece."""

    cuts: list[float] = field(default_factory=list)
    crossings: list[float] = field(default_factory=list)  # where else an eigenvalue may be on the axis
    seeds: list[tuple[Floats, tuple[float, float]]] = field(default_factory=list)  # one an arc, with its gap
    lone: list[Floats] = field(default_factory=list)  # equilibria that may lie on no arc
    doubts: list[tuple[float, float, Doubt]] = field(default_factory=list)
    counted: bool = False  # the seeds are those of all the arcs
    neutral: bool = False  # an eigenvalue may stay on the axis all along an arc


def prove_complete(piece: Piece, face: Face, budget: Budget) -> Completeness:
    """Finds the face's cuts, a seed on each arc and the crossings. What it cannot prove is in `doubts`."""
    proof = Completeness()
    try:
        _Prover(piece, face, proof, budget).run()
    except (OutOfBudget, Undefined, Unproved) as error:
        gave_up("the completeness proof on a face", error)
        proof.crossings += error.values if isinstance(error, Unproved) else ()
        proof.doubts.append((*piece.family.span, "time-limit" if budget.ran_short else "undecided"))
    return proof


def distinct(values: Sequence[float]) -> list[float]:
    """The values in order, without those that repeat another to within rounding."""
    ordered = sorted(values)
    return ordered[:1] + [b for a, b in pairwise(ordered) if b - a > _SAME * max(abs(a), abs(b))]


class _Prover:
    def __init__(self, piece: Piece, face: Face, proof: Completeness, budget: Budget) -> None:
        self._piece, self._face, self._proof, self._budget = piece, face, proof, budget
        self._family = family = piece.family
        self._exact: list[Fraction] = []
        self._ends = family.span

    def run(self) -> None:
        proof = self._proof
        try:
            systems = self._piece.systems(self._face, self._budget)
        except Undefined:  # the rates have no value on this face
            systems = []
        curves = [(system, self._cut(system)) for system in systems]
        curves = [(system, branches) for system, branches in curves if branches]
        proof.cuts = distinct([value for value in proof.cuts if self._ends[0] < value < self._ends[1]])
        for gap in pairwise([self._ends[0], *proof.cuts, self._ends[1]]):
            for system, branches in curves:
                proof.seeds += [(seed, gap) for seed in self._count(system, branches, between(*gap))]
        proof.counted = not any(low < high for low, high, _ in proof.doubts)
        for system, branches in curves if proof.seeds else ():
            for branch in branches:
                self._cross(system, branch)
        for a, b in pairwise(sorted(self._exact)):
            if abs(b) / 2 ** (BITS - 20) < b - a < _RESOLVED * abs(b):
                proof.doubts.append((float(a), float(b), "undecided"))

    def _count(self, system: System, branches: Curves, value: Fraction) -> list[Floats]:
        """Every solution at one value."""
        planes = [
            PlaneCurve(each, self._family, self._budget) for each in branches if each and is_plane(each)
        ]
        if len(planes) == len(branches):
            states = self._family.model.states
            points = (point for curve in planes for point in curve.solutions(value))
            return [np.array([*(point.get(name, 0) for name in states), float(value)]) for point in points]
        found = solve_at([system], self._family, value, self._budget)
        if found.open or found.families:
            raise OutOfBudget
        return [coordinates(point, self._family, self._face) for point in found.points]

    def _cut(self, system: System) -> Curves:
        """Adds the system's cuts to the proof, by the first method that succeeds, and returns its curves."""
        # Each denominator that is cleared multiplies the degree, while intervals take it as it stands.
        if len(system.equations) == len(system.unknowns) > 3 and len(system.nonzero) > 3:
            return self._cut_whole(system, self._budget)
        branches = self._eliminate(system)
        left = _most_unknowns([*filter(_is_curve, branches)])
        first, last = partial(self._cut_whole, system), partial(self._cut_branches, branches)
        if left < 2 or 2 * left < len(system.unknowns):
            first, last = last, first
        with giving_up("the first method for the cuts of a face", Unproved, OutOfBudget):
            return first(self._budget.share(0.6))
        if left == 2:
            with giving_up("the cuts of a face in one unknown", Unproved, OutOfBudget):
                return self._cut_in_one_unknown(branches, self._budget.share(0.5))
        return last(self._budget)

    def _eliminate(self, system: System) -> list[Component]:
        signs, laws = self._family.signs, self._family.problem.laws
        branches = list(system.branches(self._budget, signs))
        if _most_unknowns(branches) > 1 and not laws and (simpler := without_flows(system)):
            with giving_up("the elimination without flows", OutOfBudget):
                return min(
                    branches, list(simpler.branches(self._budget.share(0.3), signs)), key=_most_unknowns
                )
        return branches

    def _cut_whole(self, system: System, budget: Budget) -> Curves:
        self._proof.cuts += BoxedCurve(system, self._family, budget).cuts()
        return [None]

    def _cut_branches(self, branches: Sequence[Component], budget: Budget) -> Curves:
        for branch in branches:
            if _is_curve(branch):
                self._proof.cuts += self._cuts_of(branch, budget)
            else:
                self._add_isolated(branch, budget)
        return list(filter(_is_curve, branches))

    def _cut_in_one_unknown(self, branches: Sequence[Component], budget: Budget) -> Curves:
        parts = []
        for branch in branches:
            parts += (
                in_one_unknown(branch, budget) if _is_curve(branch) and len(branch.free) > 1 else [branch]
            )
        doubts = list(self._proof.doubts)
        try:
            curves = self._cut_branches(parts, budget)
            # With the implied equation, a curve may have one too many, and pass for a continuum.
            if self._proof.doubts != doubts:
                raise Unproved
        finally:
            self._proof.doubts = doubts
        return curves

    def _cuts_of(self, branch: Component, budget: Budget) -> list[float]:
        if is_plane(branch):
            with giving_up("the exact cuts of a curve", Unproved):
                curve = PlaneCurve(branch, self._family, budget)
                cuts = self._rounded(curve.cuts())
                # A singular point of the curve may be all there is of it.
                if cuts and (singular := curve.singularities()):
                    self._add_isolated(singular, budget)
                return cuts
        try:
            rest = remaining_system(branch)
        except Undefined:
            return []
        return BoxedCurve(rest, self._family, budget).cuts()

    def _add_isolated(self, branch: Component, budget: Budget) -> None:
        """Adds the solutions of a branch that is no curve over the parameter: some points, or a continuum."""
        try:
            rest = remaining_system(branch)
        except Undefined:
            return
        p = Symbol(self._family.parameter)
        inside = subtract(p, number(self._family.low)), subtract(number(self._family.high), p)
        unknowns, signed = (*rest.unknowns, p.name), rest.signed | {p.name}
        system = System(unknowns, signed, rest.equations, rest.positive + inside, rest.nonzero)
        found = solve(system, budget)
        if found.open:
            raise OutOfBudget
        for point in found.points:
            self._proof.lone.append(coordinates(lifted(branch, point), self._family, self._face))
            self._proof.cuts.append(point.value(p))
        upright = _fixes_parameter(branch)
        for continuum in found.families:
            value = continuum.witness.value(p)
            self._proof.doubts.append((*((value, value) if upright else self._ends), "continuum"))

    @cached_property
    def _blocks(self) -> list[Jacobian]:
        """The Jacobian's diagonal blocks at fixed totals. One with an undefined entry has no eigenvalues."""
        model, totals = self._family.model, self._family.totals(self._face)
        kept = [k for k in range(len(model.states)) if k not in totals]

        def entry(i: int, j: int) -> Expr:
            with suppress(Undefined):
                return self._piece.entry(self._face, i, j)
            return _UNDEFINED

        whole = Jacobian(model, (model.states[k] for k in kept), ([entry(i, j) for j in kept] for i in kept))
        return [block for block in whole.blocks() if not any(_UNDEFINED in row for row in block.rows)]

    def _cross(self, system: System, branch: Component | None) -> None:
        """Adds the values of the parameter at which an eigenvalue is zero, or two add up to zero."""
        for block in self._blocks:
            resident = set(block.populations) <= set(self._face)  # then each zero eigenvalue has made a cut
            if resident and len(block) == 1:
                continue
            matrix = block.map(partial(_in_radicals, system=system))
            if branch and is_plane(branch):
                # Intervals are quicker for a long expansion, and can take only a small block.
                budget = self._budget.share(0.9 if len(block) > _LARGEST_BOXED else 0.3)
                with giving_up("the exact zeros of the test functions", Unproved, Undefined, OutOfBudget):
                    self._cross_exactly(PlaneCurve(branch, self._family, budget), matrix, resident, budget)
                    continue
            if len(block) > _LARGEST_BOXED:
                raise Unproved
            for crossing, test, _ in self._family.kind.test_functions(matrix):
                if resident and crossing == "zero":
                    continue
                if test == ZERO:
                    self._stays_on_axis(len(block))
                else:
                    self._proof.crossings += self._boxed_zeros(system, branch, test)

    def _cross_exactly(self, curve: PlaneCurve, matrix: Jacobian, resident: bool, budget: Budget) -> None:
        rows = [list(map(curve.along, row)) for row in matrix.rows]
        if len(rows) > _LARGEST_BOXED:
            # Its Hurwitz determinant would take minutes to write out, only to be refused.
            curve.refuse_products([entry.numerator for row in rows for entry in row], len(rows) - 1)
        for test in self._family.kind.test_polynomials(rows, budget, regular=resident):
            if (zeros := curve.zeros(test)) is None:
                self._stays_on_axis(len(matrix))
            else:
                self._proof.crossings += self._rounded(zeros)

    def _stays_on_axis(self, rows: int) -> None:
        """Notes a test function that is always zero, as at a centre. A large block may hide a crossing."""
        self._proof.neutral = True
        if rows > 3:
            self._proof.doubts.append((*self._ends, "undecided"))

    def _rounded(self, values: Sequence[Fraction]) -> list[float]:
        self._exact += values
        return list(map(float, values))

    def _boxed_zeros(self, system: System, branch: Component | None, test: Expr) -> list[float]:
        try:
            return BoxedCurve(system, self._family, self._budget).zeros(test)
        except Unproved as error:
            if not branch:
                raise
            gave_up("the zeros of a test function on a whole face", error)
        try:
            return BoxedCurve(remaining_system(branch), self._family, self._budget).zeros(
                branch.resolve(test)
            )
        except Undefined:
            raise Unproved from None


def _most_unknowns(branches: Sequence[Component]) -> int:
    return max((len(branch.free) for branch in branches), default=0)


def _fixes_parameter(branch: Component) -> bool:
    return not all(any(map(branch.depends_on, support(poly))) for poly in branch.equations)


def _is_curve(branch: Component) -> bool:
    return len(branch.equations) == len(branch.free) and not _fixes_parameter(branch)


def _in_radicals(expr: Expr, system: System) -> Expr:
    """The expression in terms of the unknowns that stand for roots in the system."""
    for name, root in system.radicals:

        def rule(node: Expr, _: object, name: str = name, root: Expr = root) -> Expr | None:
            match node, root:
                case Power(base, Number(n)), Power(radicand, Number(unit)) if base == radicand:
                    return power(Symbol(name), number(n / unit)) if (n / unit).denominator == 1 else None
            return None

        expr = rewrite(expr, rule)
    return expr

"""From the solutions of a face to the entries of the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ecoepi.algebra.bounded import TooLarge
from ecoepi.algebra.region import Region
from ecoepi.analysis.formulas.clauses import Clause
from ecoepi.analysis.formulas.existence import branches, existence
from ecoepi.analysis.formulas.face import Face
from ecoepi.analysis.formulas.locus import Locus
from ecoepi.analysis.formulas.naming import with_parts
from ecoepi.analysis.formulas.point import Point
from ecoepi.analysis.formulas.result import Condition, Part, SymbolicEquilibrium
from ecoepi.analysis.formulas.stability import Stability, stability
from ecoepi.analysis.formulas.threshold import Threshold, threshold
from ecoepi.model.arithmetic import Undefined, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import FALSE, TRUE, ZERO, Expr, Symbol


@dataclass(frozen=True)
class Draft:
    """An entry that still waits for the model's R0."""

    point: Point
    exists: Sequence[Clause]
    stability: Stability
    threshold: Threshold | None

    @property
    def present(self) -> tuple[str, ...]:
        state = self.point.state()
        return tuple(name for name in self.point.face.present if state[name].full != ZERO)

    def finish(self, margin: Expr | None) -> SymbolicEquilibrium:
        """`margin` is positive just where R0 < 1."""
        point, verdict = self.point, self.stability.verdict
        tests = self._conditions(self.stability.clauses, margin, point.region)
        never = (Condition(FALSE, FALSE, "routh-hurwitz"),)
        alternatives = [point.face.restrict(assumed) for assumed in point.face.setting.alternatives]
        entry = SymbolicEquilibrium(
            name=self._name(),
            present=self.present,
            state=point.state(),
            root_of=point.root_of(),
            free=point.free,
            exists=(
                *self._conditions(self.exists, margin, point.locus.levels[0]),
                *(Condition(point.full(a), point.short(a), "assumed") for a in alternatives if a != TRUE),
            ),
            verdict=verdict,
            stable=None
            if verdict == "unknown"
            else never
            if verdict in ("never", "nonhyperbolic")
            else tests,
            neutral=tests if verdict == "nonhyperbolic" else (),
            jacobian=self.stability.jacobian,
            blocks=self.stability.blocks,
            parts=(),
            R0=self.threshold.number if self.threshold else None,
        )
        parts = [Part(name, point.short(tree)) for name, tree in point.names.parts.items()]
        return with_parts(entry, parts, point.names.letter("DQWU"))

    def _conditions(
        self, clauses: Sequence[Clause], margin: Expr | None, region: Region
    ) -> tuple[Condition, ...]:
        below = None
        if clauses and margin and self.point.face.holds(margin):
            with suppress(TooLarge, Undefined):
                below = self.point.locus.clause(margin, region, "invasion").explicit
        conditions = []
        for clause in clauses:
            condition = self.point.condition(clause)
            if below and clause.explicit in (below, -below):
                condition = replace(condition, threshold="R0 < 1" if clause.explicit == below else "R0 > 1")
            conditions.append(condition)
        return tuple(conditions)

    def _name(self) -> str | None:
        """Coordinates name one point, so they come before a set of populations."""
        setting = self.point.face.setting
        for named in setting.model.points:
            if named.coordinates and all(map(self._is_at, setting.model.states, named.coordinates)):
                return named.name
        present = frozenset(self.present)
        return next((named.name for named in setting.model.points if named.present == present), None)

    def _is_at(self, name: str, coordinate: Expr) -> bool:
        face = self.point.face
        with suppress(TooLarge, Undefined):
            gap = face.restrict(subtract(Symbol(name), face.setting.prepare(coordinate)))
            return face.holds(gap) and self.point.locus.vanishes(face.ring.rational(gap))
        return False


def drafts(face: Face, budget: Budget) -> Iterator[Draft]:
    for solution in face.solutions(budget):
        locus = Locus(face, solution, budget)
        for chosen in branches(locus):
            budget.check()
            point = Point(locus, chosen)
            if (exists := existence(point)) is None:
                continue
            try:
                stable = stability(point)
            except OutOfBudget:
                stable = Stability("unknown")
            yield Draft(point, exists, stable, threshold(point))

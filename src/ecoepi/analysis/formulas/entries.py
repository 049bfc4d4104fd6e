"""From the solutions of a face to the entries of the result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.algebra.signs.region import Region
from ecoepi.algebra.solving.triangular import TriangularSolution, solve
from ecoepi.analysis.formulas.clauses import Clause
from ecoepi.analysis.formulas.existence import branches, existence
from ecoepi.analysis.formulas.face import SymbolicFace
from ecoepi.analysis.formulas.locus import Locus
from ecoepi.analysis.formulas.naming import with_shared_parts
from ecoepi.analysis.formulas.point import SymbolicPoint
from ecoepi.analysis.formulas.result import NEVER, Condition, NamedPart, SymbolicEquilibrium
from ecoepi.analysis.formulas.stability import SymbolicStability, stability
from ecoepi.analysis.formulas.threshold import Threshold, threshold
from ecoepi.model.arithmetic import Undefined, subtract
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.expr import TRUE, ZERO, Expr, Symbol
from ecoepi.model.structure import point_name
from ecoepi.model.trace import gave_up, giving_up


class EntryDraft:
    """An entry, with what is needed to compare its conditions with the model's R0 once that is chosen."""

    def __init__(
        self,
        point: SymbolicPoint,
        exists: Sequence[Clause],
        stability: SymbolicStability,
        R0: Threshold | None,
    ) -> None:
        self.point, self.stability, self.threshold = point, stability, R0
        # A square root or a logarithm comes after the conditions that make it real.
        written = sorted(
            ((clause, point.condition(clause)) for clause in exists), key=lambda pair: _nesting(pair[1].full)
        )
        self.exists = [clause for clause, _ in written]
        state, verdict = point.state(), stability.verdict
        present = tuple(name for name in point.face.present if state[name].full != ZERO)
        tests = tuple(map(point.condition, stability.clauses))
        number = R0.number if R0 else None
        if number and stability.resident and stability.resident.verdict == "conditional":
            number = replace(number, resident=tuple(map(point.condition, stability.resident.clauses)))
        alternatives = [point.face.restrict(assumed) for assumed in point.face.setting.alternatives]
        entry = SymbolicEquilibrium(
            name=self._name(frozenset(present)),
            present=present,
            state=state,
            root_of=point.root_of(),
            free=point.free,
            exists=(
                *(condition for _, condition in written),
                *(Condition(point.full(a), point.short(a), "assumed") for a in alternatives if a != TRUE),
            ),
            verdict=verdict,
            stable={"unknown": None, "never": (NEVER,), "nonhyperbolic": (NEVER,)}.get(verdict, tests),
            neutral=tests if verdict == "nonhyperbolic" else (),
            jacobian=stability.jacobian,
            blocks=stability.blocks,
            parts=tuple(NamedPart(name, point.short(tree)) for name, tree in point.names.parts.items()),
            R0=number,
        )
        self.entry = with_shared_parts(entry, point.names.letter("DQWU"))

    def with_thresholds(self, margin: Expr | None) -> SymbolicEquilibrium:
        """The entry, saying which conditions are R0 < 1 or R0 > 1. `margin` is positive just where R0 < 1."""
        entry, point = self.entry, self.point
        if not margin or not point.face.holds(margin):
            return entry

        def marked(
            conditions: Sequence[Condition], clauses: Sequence[Clause], region: Region
        ) -> tuple[Condition, ...]:
            found = list(conditions)
            with giving_up("the comparison of conditions with R0", TooLarge, Undefined):
                below = (
                    point.locus.clause(margin, region, "invasion").explicit
                    if conditions and clauses
                    else None
                )
                for k, clause in enumerate(clauses):
                    if below and clause.explicit in (below, -below):
                        found[k] = replace(
                            found[k], threshold="R0 < 1" if clause.explicit == below else "R0 > 1"
                        )
            return tuple(found)

        entry = replace(entry, exists=marked(entry.exists, self.exists, point.locus.levels[0]))
        if entry.verdict == "conditional":
            return replace(entry, stable=marked(entry.stable or (), self.stability.clauses, point.region))
        return replace(entry, neutral=marked(entry.neutral, self.stability.clauses, point.region))

    def _name(self, present: frozenset[str]) -> str | None:
        model = self.point.face.setting.model
        return point_name(model, present, lambda given: all(map(self._is_at, model.states, given)))

    def _is_at(self, name: str, coordinate: Expr) -> bool:
        face = self.point.face
        with giving_up("the name of an equilibrium", TooLarge, Undefined):
            gap = face.restrict(subtract(Symbol(name), face.setting.prepare(coordinate)))
            return face.holds(gap) and self.point.locus.vanishes(face.ring.rational(gap))
        return False


def _nesting(expr: Expr) -> int:
    functions = [atom for atom in atoms(expr.children) if not isinstance(atom, Symbol)]
    return max((1 + _nesting(function) for function in functions), default=0)


def drafts(face: SymbolicFace, budget: Budget) -> list[EntryDraft]:
    """The entries of a face, by the first order of elimination that works. Raises `TooLarge` if none does."""
    for system in face.approaches():
        budget.check()
        with giving_up("an order of elimination", OutOfBudget):
            return list(_drafts(face, solve(system, face.spare, budget), budget))
    raise TooLarge


def _drafts(
    face: SymbolicFace, solutions: Iterable[TriangularSolution], budget: Budget
) -> Iterator[EntryDraft]:
    for solution in solutions:
        locus = Locus(face, solution, budget)
        for chosen in branches(locus):
            budget.check()
            point = SymbolicPoint(locus, chosen)
            if (exists := existence(point)) is None:
                continue
            budget.check()  # a proof cut short may have left a point that never exists
            try:
                stable = stability(point)
            except OutOfBudget as error:
                gave_up("the stability of an equilibrium in symbols", error)
                stable = SymbolicStability("unknown")
            yield EntryDraft(point, exists, stable, threshold(point))

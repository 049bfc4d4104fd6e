"""One system of a search: the best answer to it so far, and the ways that are left to try."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.solving.system import Solutions, System
from ecoepi.analysis.equilibria.continua import FoundContinuum
from ecoepi.analysis.equilibria.findings import Classified, Classifier
from ecoepi.analysis.equilibria.result import OpenRegion, SolvingMethod
from ecoepi.analysis.equilibria.solve import Attempt, attempts
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import ZERO
from ecoepi.model.trace import giving_up


class Task:
    def __init__(
        self, system: System, states: Sequence[str], classify: Classifier, solved: dict[System, Solutions]
    ) -> None:
        self.system = system
        self.solutions = Solutions(open=[system.box], timed_out=True)
        self.method: SolvingMethod | None = None
        self.points: list[Classified] = []
        self.continua: list[FoundContinuum] = []
        self.quick, self._thorough = attempts(system)
        self._states, self._classify, self._solved = tuple(states), classify, solved

    @property
    def finished(self) -> bool:
        return not (self.quick or self._thorough)

    def advance(self, budget: Budget) -> None:
        """Tries the quick methods, or else the thorough ones. One that runs out of work is kept for later."""
        left = self.quick or self._thorough
        ways = list(left)
        for done, way in enumerate(ways):
            with giving_up("a method of solving a face", OutOfBudget):
                if self._try(way, budget.share(1 / (len(ways) - done))):
                    left.remove(way)
            if self._settled:
                self.quick, self._thorough = [], []
                return

    def _try(self, way: Attempt, budget: Budget) -> bool:
        """Runs one method and keeps its answer if that is the best so far. False if it ran out of work."""
        known = self._solved.get(self.system) if way.method == "exact" else None
        if not known:
            budget.check()
        solutions = known or way(self.system, budget)
        ended = not solutions.open or bool(budget.remaining)
        solutions.points = [with_absent(point, self.system, self._states) for point in solutions.points]
        if way.method == "exact" and not solutions.open:
            self._solved[self.system] = solutions
        clock, points = budget.share(least=math.inf), []
        for point in solutions.points:
            clock.check()
            points.append(self._classify(point, way.method))
        if _merit(solutions, points) >= _merit(self.solutions, self.points):
            self.solutions, self.method, self.points = solutions, way.method, points
            self.continua = [
                FoundContinuum.of(each, self.system, self._states) for each in solutions.families
            ]
        return ended

    @property
    def _settled(self) -> bool:
        # Only exact algebra can go on where intervals leave the sign of a real part open.
        undecided = any(
            found.verdict.stability == "undecided" and found.verdict.eigenvalues for found in self.points
        )
        return not self.solutions.open and not (
            undecided and self.method != "exact" and self.system.is_algebraic
        )

    def open_regions(self) -> Iterator[OpenRegion]:
        boxes = self.solutions.open
        for box in [self.system.box] if self.system.box in boxes else boxes:
            own = {name: box[name] for name in self._states if name in box}
            yield OpenRegion(tuple(own), own, "undecided" if self.finished else "time-limit")


def with_absent(point: Point, system: System, states: Sequence[str]) -> Point:
    return point.extended({name: ZERO for name in states if name not in system.unknowns})


def _merit(solutions: Solutions, points: Sequence[Classified]) -> tuple[bool, int, int, float]:
    decided = sum(found.verdict.stability != "undecided" for found in points)
    unbounded = sum(math.isinf(bound) for box in solutions.open for side in box.values() for bound in side)
    return not solutions.open, len(points) + len(solutions.families), decided, -unbounded

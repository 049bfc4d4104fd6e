"""The stable points of a model whose search may not finish: guessed by runs, and then proved."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ecoepi.analysis.equilibria.certify import certified
from ecoepi.analysis.equilibria.findings import Classified, Classifier
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.runs import Runs
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.trace import giving_up

# The first runs get this work, and so much for each node of the rates, however little is left.
_LEAST_WORK, _WORK_PER_NODE = 0.5, 1e-4


class Seeding:
    def __init__(self, problem: EquilibriumProblem, classify: Classifier) -> None:
        self.points: list[Classified] = []
        self._problem, self._classify = problem, classify
        self._runs = Runs(problem)
        self._noted: set[tuple[float, ...]] = set()
        self._guess: dict[str, float] | None = None
        self._least = _LEAST_WORK + _WORK_PER_NODE * sum(rate.size for rate in problem.rates.values())

    @property
    def exhausted(self) -> bool:
        return self._runs.exhausted and not self._guess

    def learn(self, points: Iterable[Classified]) -> None:
        """Records proved points, so that they are not guessed again and invasions start from them."""
        for found in points:
            if (key := tuple(found.entry.state.values())) not in self._noted:
                self._noted.add(key)
                growing = [each.invaders for each in found.verdict.invasions if each.sign == 1]
                self._runs.note(found.entry.state, growing)

    def advance(self, budget: Budget) -> None:
        least, self._least = self._least, 0
        pressed = budget.share(least=least)
        with giving_up("the runs that guess stable points", OutOfBudget):
            while not self.exhausted:
                if self._runs.opening:
                    work = budget.share(least=least)
                else:
                    work = budget if any(p.verdict.stability == "stable" for p in self.points) else pressed
                self._guess = self._guess or self._runs.guess(work)
                # A guess is not dropped for want of work, only when the time is up.
                if self._guess and (
                    point := certified(self._problem, self._guess, budget.share(least=math.inf))
                ):
                    found = self._classify(point, "interval")
                    if not any(map(found.may_equal, self.points)):
                        self.points.append(found)
                        self.learn([found])
                        self._runs.encourage(found.entry.state)
                self._guess = None

"""The runs of a fit, whose trial values may be wild, made with few compilations."""

from __future__ import annotations

from collections.abc import Iterator

from ecoepi.analysis.ensemble.fleet import Fleet, Indices
from ecoepi.analysis.ensemble.plan import Columns, Plan
from ecoepi.engine.pool import cores
from ecoepi.engine.runs import Program
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget

_FEW = 12  # equations, which compile in a moment


class Trials(Fleet):
    def __init__(self, plan: Plan, columns: Columns, tolerance: float, times: Floats, budget: Budget) -> None:
        self._budget = budget
        super().__init__(plan, columns, tolerance, cores(), times=times)

    def groups(self, runs: Indices) -> Iterator[tuple[Program, Indices]]:
        """Compiling cannot be interrupted, so none is begun once the time is up."""
        for group in super().groups(runs):
            self._budget.check()
            yield group

    def _note_faint(self, runs: Indices) -> None:
        """Each set of faint populations has its own code, so where one of many is faint, all are."""
        super()._note_faint(runs)
        if (~self.signed).sum() > _FEW:
            positive = ~self.signed & (self.logged[:, runs] | (self.run.y[:, runs] > 0))
            self._faint[:, runs] |= positive & self._faint[:, runs].any(axis=0)

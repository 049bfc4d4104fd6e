"""Every branch of cycles that descends from the given Hopf points."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecoepi.analysis.bifurcation.cycles import seeds
from ecoepi.analysis.bifurcation.cycles.branch import Event, Trace
from ecoepi.analysis.bifurcation.cycles.collocation import Diverged
from ecoepi.analysis.bifurcation.cycles.cycle import Summary
from ecoepi.analysis.bifurcation.cycles.face import Family
from ecoepi.analysis.bifurcation.cycles.result import CycleBranch, CyclePoint, Cycles, Origin
from ecoepi.analysis.bifurcation.cycles.seeds import Seed
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget
from ecoepi.model.model import Model

DOUBLINGS = 3
_MOST_BRANCHES = 40
_NO_BRANCH = (Diverged, Undefined, np.linalg.LinAlgError)


def follow_cycles(
    model: Model,
    parameter: str,
    span: tuple[float, float],
    hopf_points: Sequence[tuple[float, Mapping[str, float]]],
    *,
    time_limit: float,
    doublings: int = DOUBLINGS,
) -> Cycles:
    """Each Hopf point is a value of the parameter and a state, with exactly 0 for absent populations."""
    if not hopf_points:
        return Cycles()
    search = _Search(Family(model, parameter, (float(span[0]), float(span[1]))), doublings)
    # A trial step may overflow. What is not finite is refused where it matters.
    with np.errstate(all="ignore"):
        return search.run(hopf_points, Budget(time_limit))


@dataclass(frozen=True, eq=False)
class _Birth:
    """A place where a branch begins. A branch that ends there is that same branch."""

    origin: Origin
    present: tuple[str, ...]
    row: Summary
    seed: Callable[[], Seed]
    doublings: int = 0


class _Search:
    def __init__(self, family: Family, doublings: int) -> None:
        self._family, self._doublings = family, doublings
        self._waiting: list[_Birth] = []
        self._births: list[_Birth] = []
        self._branches: list[CycleBranch] = []
        self._points: list[CyclePoint] = []

    def run(self, hopf_points: Sequence[tuple[float, Mapping[str, float]]], budget: Budget) -> Cycles:
        unfollowed = []
        for value, state in hopf_points:
            try:
                sizes = np.array([state[name] for name in self._family.model.states], dtype=float)
                if not budget.remaining:
                    raise Diverged
                self._expect_seed("hopf", seeds.at_hopf(self._family, float(value), sizes))
            except _NO_BRANCH:
                unfollowed.append(value)
        while self._waiting:
            # Small faces come first, so that a branch which ends on one finds its end already known.
            birth = min(self._waiting, key=lambda b: (b.doublings, len(b.present), b.origin != "hopf"))
            self._waiting.remove(birth)
            try:
                if not budget.remaining or len(self._branches) >= _MOST_BRANCHES:
                    raise Diverged
                trace = Trace(birth.seed(), budget.share(0.6 if self._waiting else 1))
            except _NO_BRANCH:
                if birth.origin == "hopf":
                    unfollowed.append(birth.row.parameter)
            else:
                self._add(birth, trace)
        return Cycles(tuple(self._branches), tuple(self._points), tuple(sorted(unfollowed)))

    def _expect(self, birth: _Birth) -> None:
        self._waiting.append(birth)
        self._births.append(birth)

    def _expect_seed(self, origin: Origin, seed: Seed, doublings: int = 0) -> None:
        self._expect(_Birth(origin, seed.grid.face.present, seed.birth, lambda: seed, doublings))

    def _add(self, birth: _Birth, trace: Trace) -> None:
        for event in trace.events:
            self._note(event, birth)
        if trace.dying:
            self._die_out(birth, trace)
        elif trace.ending in ("hopf", "period-doubling"):
            self._join(trace, trace.ending, trace.rows[-1])
        self._branches.append(_tabulated(birth, trace))

    def _note(self, event: Event, parent: _Birth) -> None:
        cycle = event.cycle
        if event.kind:
            self._list(event)
        if event.kind == "period-doubling" and parent.doublings < self._doublings:
            seed = partial(seeds.doubled, cycle)
            row = seeds.run_twice(cycle.summary)
            self._expect(_Birth("period-doubling", parent.present, row, seed, parent.doublings + 1))
        if event.kind == "cycle-transcritical":
            with suppress(Undefined):
                present = self._family.closure([*parent.present, *event.invaders])
                seed = partial(seeds.invaded, cycle, event.invaders)
                self._expect(_Birth("cycle-transcritical", present, cycle.summary, seed, parent.doublings))

    def _list(self, event: Event) -> None:
        assert event.kind
        family, cycle = self._family, event.cycle
        state = dict(zip(family.model.states, cycle.peak().tolist(), strict=True))
        place = {family.parameter: cycle.parameter}
        self._points.append(
            CyclePoint(event.kind, place, state, cycle.period, len(self._branches), event.row, event.invaders)
        )

    def _join(self, trace: Trace, origin: str, end: Summary) -> bool:
        """Whether the branch ends at a known birth, which then gives its last row and is not followed."""

        def distance(birth: _Birth) -> float:
            row = birth.row
            sizes = np.maximum(np.abs(end.mean), np.abs(trace.rows[len(trace.rows) // 2].maximum)) + 1e-9
            return max(
                abs(row.parameter - end.parameter) / self._family.scale(end.parameter),
                abs(row.period / end.period - 1) / 10,
                float((np.abs(row.mean - end.mean) / sizes).max()) / 100,
            )

        alike = [b for b in self._births if b.origin == origin and b.present == trace.face.present]
        nearest = min(alike, key=distance, default=None)
        if nearest is None or distance(nearest) > 1e-4:
            return False
        with suppress(ValueError):
            self._waiting.remove(nearest)
        trace.rows[-1] = nearest.row
        return True

    def _die_out(self, birth: _Birth, trace: Trace) -> None:
        """The branch lands on a smaller face. If the branch there is new, it is followed both ways."""
        assert trace.dying
        fading, limit = trace.dying
        with suppress(*_NO_BRANCH):
            cycle = seeds.survivor(trace.last, limit, fading)
            if len(cycle.summary.multipliers) != len(trace.rows[-1].multipliers):
                return
            trace.rows.append(cycle.summary)
            if not self._join(trace, "cycle-transcritical", cycle.summary):
                self._list(Event("cycle-transcritical", cycle, len(trace.rows) - 1, fading))
                self._births.append(replace(birth, origin="cycle-transcritical", row=cycle.summary))
                for sign in (1, -1):
                    seed = Seed(cycle.summary, cycle.grid, cycle.orbit, sign * cycle.tangent)
                    self._expect_seed("cycle-transcritical", seed, birth.doublings)


def _tabulated(birth: _Birth, trace: Trace) -> CycleBranch:
    rows = trace.rows
    multipliers = np.array([row.multipliers for row in rows])
    multipliers = np.take_along_axis(multipliers, np.argsort(-np.abs(multipliers), kind="stable"), axis=1)
    stable = (np.abs(multipliers[:, 0]) < 1) & (trace.ending != "vertical")
    special = {0, *(event.row for event in trace.events)}
    if trace.ending in ("hopf", "period-doubling", "cycle-transcritical"):
        special.add(len(rows) - 1)
    stable[list(special)] = False
    beside = np.concatenate([[False], stable, [False]])
    for k in special:
        stable[k] = beside[k] or beside[k + 2]
    return CycleBranch(
        present=birth.present,
        origin=birth.origin,
        ending=trace.ending,
        doublings=birth.doublings,
        parameter=np.array([row.parameter for row in rows]),
        period=np.array([row.period for row in rows]),
        minimum=np.array([row.minimum for row in rows]),
        maximum=np.array([row.maximum for row in rows]),
        mean=np.array([row.mean for row in rows]),
        multipliers=multipliers,
        stable=stable,
    )

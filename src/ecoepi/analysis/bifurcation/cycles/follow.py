"""Every branch of cycles that descends from the given Hopf points or is seen in a run, each once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecoepi.analysis.bifurcation.cycles import seeds
from ecoepi.analysis.bifurcation.cycles.branch import Trace, coming_back
from ecoepi.analysis.bifurcation.cycles.cycle import Cycle, Summary
from ecoepi.analysis.bifurcation.cycles.events import CycleEvent
from ecoepi.analysis.bifurcation.cycles.from_runs import cycles_from_runs
from ecoepi.analysis.bifurcation.cycles.listing import listed_branch, listed_points
from ecoepi.analysis.bifurcation.cycles.result import BranchOrigin, Cycles
from ecoepi.analysis.bifurcation.cycles.seeds import Seed
from ecoepi.analysis.bifurcation.cycles.varied import VariedModel
from ecoepi.analysis.newton import Diverged
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

StateAtValue = tuple[float, Mapping[str, float]]  # a value of the parameter, and a state

_MOST_BRANCHES = 40
_MOST_EQUILIBRIA = 48  # from around which runs start
_SAME = 1e-4  # the distance within which two ends of branches are one
_CUT_SHORT = ("time-limit", "step-limit", "stalled", "canard")
_NO_BRANCH = (Diverged, OutOfBudget, Undefined, np.linalg.LinAlgError)


def follow_cycles(
    model: Model,
    parameter: str,
    span: tuple[float, float],
    hopf_points: Sequence[StateAtValue],
    budget: Budget,
    *,
    doublings: int = 3,
    equilibria: Sequence[StateAtValue] = (),
) -> Cycles:
    """The branches of cycles within `span` that the Hopf points, or runs, lead to.

    Each Hopf point is a value of the parameter and a state, with exactly 0 for absent populations. One
    outside `span` gives the part of its branch that lies inside. Runs from around the `equilibria`, given in
    the same form, may show cycles that no Hopf point leads to.
    """
    kind_for(model, "cycles")
    if len(model.states) < 2 or not (hopf_points or equilibria):
        return Cycles()
    varied = VariedModel(model, parameter, (float(span[0]), float(span[1])))
    # A trial step may overflow. What is not finite is refused where it matters.
    with np.errstate(all="ignore"):
        return _Search(varied, doublings, budget).run(hopf_points, equilibria)


@dataclass(frozen=True, eq=False)
class _Birth:
    """A place where a branch begins. A branch that ends there is that same branch."""

    origin: BranchOrigin
    present: tuple[str, ...]
    row: Summary
    seed: Callable[[], Seed]
    doublings: int = 0

    @property
    def turn(self) -> tuple[int, bool, int, bool]:
        """Its place in the queue. Small faces come early, so that a branch finds its end already known."""
        return self.doublings, self.origin == "range", len(self.present), self.origin != "hopf"


class _Search:
    def __init__(self, varied: VariedModel, doublings: int, budget: Budget) -> None:
        self._varied, self._doublings, self._budget = varied, doublings, budget
        self._births: list[_Birth] = []
        self._waiting: list[_Birth] = []
        self._traces: dict[_Birth, Trace] = {}
        self._unfollowed: list[float] = []

    def run(self, hopf_points: Sequence[StateAtValue], equilibria: Sequence[StateAtValue]) -> Cycles:
        varied = self._varied
        for value, state in map(self._as_numbers, hopf_points):
            try:
                self._budget.check()
                self._expect_seed("hopf", seeds.at_hopf(varied, value, state), 0)
            except _NO_BRANCH as error:
                gave_up("the cycles from a Hopf point", error)
                self._unfollowed.append(value)
        self._follow_waiting()
        fullest = sorted(map(self._as_numbers, equilibria), key=lambda place: -np.count_nonzero(place[1]))
        for value, state in fullest[:_MOST_EQUILIBRIA]:
            with giving_up("the runs around an equilibrium", *_NO_BRANCH):
                for cycle in cycles_from_runs(varied, value, state, self._budget):
                    self._adopt(cycle, value)
        inside = [(birth, trace) for birth, trace in self._traces.items() if len(trace.rows) > 1]
        return Cycles(
            tuple(listed_branch(trace, birth.origin, birth.doublings) for birth, trace in inside),
            listed_points([trace for _, trace in inside]),
            tuple(sorted(filter(varied.covers, self._unfollowed))),
        )

    def _as_numbers(self, place: StateAtValue) -> tuple[float, Floats]:
        value, state = place
        return float(value), np.array([state[name] for name in self._varied.model.states], dtype=float)

    def _follow_waiting(self) -> None:
        while self._waiting:
            birth = min(self._waiting, key=lambda birth: birth.turn)
            self._waiting.remove(birth)
            try:
                self._follow(birth)
            except _NO_BRANCH as error:
                gave_up("a branch of cycles", error)
                if birth.origin == "hopf":
                    self._unfollowed.append(birth.row.parameter)

    def _adopt(self, cycle: Cycle, value: float) -> None:
        """Follows the branch through a cycle that a run has shown, unless the cycle lies on a known one."""
        row, present = replace(cycle.summary, parameter=value), cycle.grid.face.present
        on_face = (trace for trace in self._traces.values() if trace.face.present == present)
        if not any(row.lies_between(*pair) for trace in on_face for pair in trace.rows_around(value)):
            for sign in (1, -1):
                self._expect_seed("run", replace(seeds.onward(cycle, sign), birth=row), 0)
            self._follow_waiting()

    def _follow(self, birth: _Birth) -> None:
        self._budget.check()
        if len(self._traces) >= _MOST_BRANCHES:
            raise TooLarge
        seed = birth.seed()
        if birth.origin == "range" and self._meet("range", birth.present, seed.birth):
            return
        # One hard branch must leave time for the other Hopf points.
        rivals = any(other.origin == "hopf" for other in self._waiting)
        trace = Trace(seed, self._budget.share(0.6 if rivals else 1))
        if any(trace.overlaps(other) for other in self._traces.values() if other.ending not in _CUT_SHORT):
            return
        self._traces[birth] = trace
        for event in trace.events.values():
            with giving_up("a branch that leaves a bifurcation of cycles", Undefined):
                self._branch_off(event, birth)
        with giving_up("what lies beyond the end of a branch of cycles", *_NO_BRANCH):
            self._close(trace, birth)

    def _expect(self, birth: _Birth) -> None:
        self._births.append(birth)
        self._waiting.append(birth)

    def _expect_seed(self, origin: BranchOrigin, seed: Seed, doublings: int) -> None:
        self._expect(_Birth(origin, seed.grid.face.present, seed.birth, lambda: seed, doublings))

    def _branch_off(self, event: CycleEvent, parent: _Birth) -> None:
        cycle = event.cycle
        if event.kind == "period-doubling" and parent.doublings < self._doublings:
            row, seed = seeds.run_twice(cycle.summary), partial(seeds.doubled, cycle)
            birth = _Birth(event.kind, parent.present, row, seed, parent.doublings + 1)
        elif event.kind == "cycle-transcritical":
            present = self._varied.closure([*parent.present, *event.invaders])
            seed = partial(seeds.invaded, cycle, event.invaders)
            birth = _Birth(event.kind, present, cycle.summary, seed, parent.doublings)
        else:
            return
        if not self._births_at(birth.origin, birth.present, birth.row, 1e-8):
            self._expect(birth)

    def _close(self, trace: Trace, birth: _Birth) -> None:
        """Joins the branch to what is known of its end. A branch that is new there is followed too."""
        ending, limit = trace.ending, trace.limit
        if trace.beyond and not birth.doublings:
            seed = partial(coming_back, trace.beyond, self._budget)
            self._expect(_Birth("range", birth.present, trace.rows[-1], seed))
        if ending not in ("hopf", "period-doubling", "cycle-transcritical"):
            return
        parent: Cycle | None = None
        if trace.fading and limit is not None:
            parent = seeds.survivor(trace.last, limit, trace.fading)
            if len(parent.summary.multipliers) != len(birth.row.multipliers):
                return
            trace.rows.append(parent.summary)
        if known := self._meet(ending, birth.present, trace.rows[-1]):
            trace.rows[-1] = known
        elif ending != "hopf" and limit is not None:
            parent = parent or seeds.halved(trace.last, limit)
            trace.events[len(trace.rows) - 1] = CycleEvent(ending, parent, trace.fading)
            self._births.append(replace(birth, origin=ending, row=trace.rows[-1]))
            for sign in (1, -1):
                doublings = max(0, birth.doublings - (ending == "period-doubling"))
                self._expect_seed(ending, seeds.onward(parent, sign), doublings)

    def _births_at(self, origin: str, present: tuple[str, ...], row: Summary, within: float) -> list[_Birth]:
        """The known birth nearest to this cycle, if it is `within` reach, and any at the very same place."""
        alike = (birth for birth in self._births if birth.origin == origin and birth.present == present)
        distances = {birth: birth.row.distance(row, self._varied) for birth in alike}
        return [birth for birth, d in distances.items() if d <= min(within, *distances.values())]

    def _meet(self, origin: str, present: tuple[str, ...], end: Summary) -> Summary | None:
        """The known birth at a branch's end, if any. Its own branch is the same one, and is dropped."""
        met = self._births_at(origin, present, end, _SAME)
        self._waiting = [birth for birth in self._waiting if birth not in met]
        for birth in met:
            if birth in self._traces and self._traces[birth].ending in _CUT_SHORT:
                del self._traces[birth]
        return met[0].row if met else None

"""A cheap search for attractors that the equilibria do not show: a few starts, each followed to its end."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np

from ecoepi.analysis.basins.ends import ENDLESS, LimitSet, alike, limit_kind, merged, placed
from ecoepi.analysis.ensemble.longrun import Cells, Study
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.periodic.shooting import laws_of
from ecoepi.analysis.qualitative.rivals import rival
from ecoepi.analysis.simulation.oscillation import between
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.analysis.simulation.run import simulate_within
from ecoepi.analysis.starts import started, state_assumptions, trial_shares
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.errors import EcoepiError
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up

_SPREAD, _BESIDE = 24, 16  # starts over the whole space, and beside equilibria that do not attract
_GLANCES, _STEPS, _PATIENT_STEPS = 4, 8000, 64_000
_SINGLY, _WORK_A_RUN = 2, 0.25  # runs that an ensemble gives up, such as the stiff, cost far more
_ENOUGH_HITS, _MOST_PUSHED = 6, 8
_PUSHES = ((0.05, 1.01), (0.1, 0.99))  # a share of the way to the attractor's middle, and then a factor
_RARE, _DEEP = 1e-6, 1e-12
_VISIBLE = 0.05  # a swing, as a share of its peak


@dataclass(frozen=True)
class Rivals:
    ends: tuple[LimitSet, ...]
    starts: int  # that were followed to their ends


def sizes_of(found: Equilibria, run: Simulation | None) -> dict[str, float]:
    """How large each population is at the equilibria and in the run."""
    sizes = {}
    for name in found.model.states:
        seen = np.abs(run.states[name][: 1 if run.stop else None]) if run else np.zeros(1)
        levels = seen[0], np.median(seen), *(abs(point.state[name]) for point in found.equilibria)
        sizes[name] = float(max(levels)) or 1.0
    return sizes


def rivals(
    found: Equilibria,
    runs: Sequence[Simulation],
    leads: Sequence[Mapping[str, float]],
    proved: Equilibrium | None,
    budget: Budget,
) -> Rivals:
    """The ends that are reached from the starts of the `runs`, from the `leads`, and from other starts.

    All the starts are positive, and have the first run's conserved totals. Where a point is `proved` to
    attract all, nothing more is tried if a few runs are seen to close in on it.
    """
    search = _Search(found, runs[0], budget)
    if proved and not rival(proved, found):
        positive = (run for run in chain(runs, search.glances()) if not run.absent)
        if all(search.closes_in(run, proved) for run in positive):
            return Rivals((), 0)
    return search.result([*({name: x[0] for name, x in run.states.items()} for run in runs), *leads])


class _Search:
    def __init__(self, found: Equilibria, run: Simulation, budget: Budget) -> None:
        self._found, self._budget, self._sizes = found, budget, sizes_of(found, run)
        self._states = states = found.model.states
        self._own = np.array([run.states[name][0] for name in states])
        self._model = model = started(found.model, self._named(self._own))
        self._signed = np.array([name in model.signed for name in states])
        self._size = np.array([*self._sizes.values()])
        self._laws, self._until = _conserved(model, found), run.until

    def glances(self) -> Iterator[Simulation]:
        """A few runs from starts far apart, by the code that the report's run has compiled."""
        for start in self._spread([])[1 : 1 + _GLANCES]:
            with giving_up("a run from another start", EcoepiError):
                model = started(self._model, self._named(start))
                yield simulate_within(model, self._budget.share(0.1), until=self._until)

    def closes_in(self, run: Simulation, point: Equilibrium) -> bool:
        gaps = np.max([np.abs(run.states[x] - y) / self._sizes[x] for x, y in point.state.items()], axis=0)
        earlier, later = (between(run.t, gaps, share).max() for share in (0.4, 0.8))
        return not run.stop and bool(later <= max(_VISIBLE, 0.8 * earlier))

    def result(self, leads: Sequence[Mapping[str, float]]) -> Rivals:
        n = len(self._states)
        led = self._admitted(np.array([[lead[name] for name in self._states] for lead in leads]))
        beside = self._admitted(np.reshape([*self._beside()], (-1, n)))[:_BESIDE]
        starts = np.vstack((led, beside, self._spread([*range(n)][: _SPREAD // 3])))
        if not len(starts):
            return Rivals((), 0)
        cells = self._followed(starts)
        seen = {k: end for k in range(len(starts)) if (end := self._end(cells, k))}
        seen |= self._waited_for(starts, seen)
        ends = sorted(merged(seen.values(), self._sizes), key=lambda end: -end.hits)
        firsts = [next(k for k in seen if alike(end, seen[k], self._sizes)) for end in ends]
        doubtful = [
            j for j, end in enumerate(ends) if end.equilibrium is None and end.kind in ("rest", "cycle")
        ]
        for j in doubtful:
            ends[j] = replace(ends[j], confirmed=ends[j].hits >= _ENOUGH_HITS)
        for j in [j for j in doubtful if not ends[j].confirmed][:_MOST_PUSHED]:
            ends[j] = replace(ends[j], confirmed=self._attracts(ends[j], starts[firsts[j]]))
        ends = [replace(end, confirmed=self._is_chaos(end)) if end.kind == "chaos" else end for end in ends]
        real = (
            end
            for end, k in zip(ends, firsts, strict=True)
            if end.kind not in ENDLESS or self._ceases(end, starts[k], float(cells["time"][k]))
        )
        return Rivals(tuple(real), len(starts))

    def _waited_for(self, starts: Floats, seen: Mapping[int, LimitSet]) -> dict[int, LimitSet]:
        """The ends of swings that were undecided while other runs were not, when followed far longer.

        A slow population that starts rare leaves the others swinging for long, as on an attractor.
        """
        swinging = [k for k, end in seen.items() if end.kind == "oscillation"]
        if len(swinging) in (0, len(seen)):
            return {}
        cells = self._followed(starts[swinging], _PATIENT_STEPS)
        return {k: end for j, k in enumerate(swinging) if (end := self._end(cells, j))}

    def _named(self, x: Floats) -> dict[str, float]:
        return dict(zip(self._states, x.tolist(), strict=True))

    def _spread(self, turns: list[int]) -> Floats:
        return self._admitted(1.5 * self._size * trial_shares(self._signed, turns)[: 20 * _SPREAD])[:_SPREAD]

    def _beside(self) -> Iterator[Floats]:
        """Starts on two sides of each point that is not stable, to find what lies around or beyond it."""
        points = (point for point in self._found.equilibria if point.stability != "stable")
        for point in sorted(points, key=lambda point: -len(point.present))[:_BESIDE]:
            x = np.array([*point.state.values()])
            nudge = np.where(x == 0, self._size * self._signed, x) * (0.03 + 0.02 * np.cos(np.arange(len(x))))
            yield from (x + nudge, x - nudge)

    def _admitted(self, x: Floats) -> Floats:
        """The starts with the absent made rare and the totals restored, less those that `assume:` forbids."""
        model, laws, signed = self._model, self._laws, self._signed
        x = np.where(signed | (x > 0), x, _RARE * self._size)
        kept: Flags = np.ones(len(x), dtype=np.bool_)
        if len(laws) and len(x):
            totals = laws @ self._own
            for _ in range(60):  # Newton's method in logarithms, which keeps every population positive
                weights = np.where(signed, self._size, x)
                inverse = np.linalg.pinv((laws * weights[:, None]) @ laws.T)
                step = np.clip((inverse @ (totals - x @ laws.T)[..., None])[..., 0] @ laws, -1, 1)
                x = np.where(signed, x + weights * step, x * np.exp(step))
            kept = (np.abs(x @ laws.T - totals) <= 1e-10 * (np.abs(x) @ np.abs(laws.T))).all(axis=1)
        values = {**dict(zip(self._states, x.T, strict=True)), model.time: 0.0}
        for condition in state_assumptions(model):
            kept &= evaluate(condition, values) > 0
        return np.asarray(x[kept])

    def _followed(self, starts: Floats, steps: int = _STEPS) -> Cells:
        columns = {f"{name}(0)": x.copy() for name, x in zip(self._states, starts.T, strict=True)}
        study = Study(self._model, columns, 1, self._budget)
        left = sorted(study.in_lanes(steps).tolist())
        # Most slow runs are plainly on their way to a stable point.
        for k in [k for k in left if not self._approached(study.cells, k)][:_SINGLY]:
            study.singly(k, self._budget.share(0.5, most=_WORK_A_RUN))
        return study.cells

    def _approached(self, cells: Cells, k: int) -> int | None:
        """The stable equilibrium to which an undecided run has come close."""
        for j, point in enumerate(self._found.equilibria):
            x = np.array([*point.state.values()])
            gap = np.maximum(np.abs(cells["min"][k] - x), np.abs(cells["max"][k] - x))
            if point.stability == "stable" and (gap <= _VISIBLE * (np.abs(x) + 0.1 * self._size)).all():
                return j
        return None

    def _end(self, cells: Cells, k: int) -> LimitSet | None:
        kind = limit_kind(cells["outcome"][k], cells["cause"][k])
        if kind in (*ENDLESS, "heteroclinic"):
            return replace(LimitSet.bare(kind, "starts", confirmed=kind in ENDLESS), hits=1)
        low, high = cells["min"][k], cells["max"][k]
        if not np.isfinite([low, high]).all():
            return None
        extent = self._named(low), self._named(high)
        if kind:
            present = tuple(compress(self._states, cells["present"][k]))
            end = LimitSet(kind, ("starts",), False, present, *extent, hits=1, rough=kind == "chaos")
            return placed(end, self._found.equilibria, self._sizes)
        if (j := self._approached(cells, k)) is not None:
            return replace(LimitSet.at(self._found.equilibria[j], j), sources=("starts",), hits=1)
        wide = high - low > _VISIBLE * (np.abs(high) + 0.01 * self._size)
        if (wide & np.isfinite(cells["peaks"][k]).all(axis=1)).any():
            return LimitSet("oscillation", ("starts",), False, None, *extent, hits=1, rough=True)
        return None

    def _attracts(self, end: LimitSet, start: Floats) -> bool:
        """Whether other starts reach it too. A closed orbit among others, or a slow spiral, draws in none."""
        middle = np.array([(end.min[name] + end.max[name]) / 2 for name in self._states])
        pushed = self._admitted(np.array([(start + s * (middle - start)) * factor for s, factor in _PUSHES]))
        if len(pushed) < len(_PUSHES):
            return False
        cells = self._followed(pushed)
        return all(
            (other := self._end(cells, k)) and alike(end, other, self._sizes) for k in range(len(pushed))
        )

    def _is_chaos(self, end: LimitSet) -> bool:
        """Whether to believe an end that seems chaotic: neighbours part on a slow spiral too."""
        if self._found.not_applicable:
            return True
        living = [name for name in end.present or () if name not in self._model.signed]
        deep = any(end.min[name] < _DEEP * end.max[name] for name in living)
        return end.hits > 2 and not deep

    def _ceases(self, end: LimitSet, start: Floats, time: float) -> bool:
        """Whether the integrator of `simulate` agrees, which tells round-off from a fall below zero."""
        with giving_up("the check of a run that ceases", EcoepiError):
            model = started(self._model, self._named(start))
            stop = simulate_within(model, self._budget.share(0.5), until=2 * time or 1.0).stop
            return bool(stop and limit_kind("", stop.cause) == end.kind)
        return False


def _conserved(model: Model, found: Equilibria) -> Floats:
    """A row of weights for each conserved total."""
    if found.not_applicable:
        return laws_of(InitialValueProblem.of(model).equations, tuple(map(model.bind, model.assumptions)))
    units = dict(zip(model.states, np.eye(len(model.states)), strict=True))
    rows = [evaluate(model.bind(law.quantity), units) for law in found.conservation_laws]
    return np.reshape(rows, (-1, len(model.states)))

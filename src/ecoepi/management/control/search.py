"""The best schedule from several first guesses, on a mesh refined until simulation confirms it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.analysis.simulation.trajectory import last_before
from ecoepi.management.control.collocation import Collocation, CollocationSolution, Sizes, Stopped
from ecoepi.management.control.coordinates import Coordinates
from ecoepi.management.control.ipopt import Manner, Watch
from ecoepi.management.control.optimiser import Optimiser
from ecoepi.management.control.problem import ControlProblem
from ecoepi.management.control.replay import BrokeDown, ControlSchedule, Replay
from ecoepi.management.control.shooting import Shooting
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.errors import ComputationError
from ecoepi.model.expr import Expr
from ecoepi.model.notation import to_text
from ecoepi.model.trace import gave_up, giving_up

CONFIRMED = 1e-6  # the relative gap between the collocated objective and the simulated one
BREACH = 1e-5  # of a limit, relative
SETTLED = 2e-5  # the relative change of the objective at the last refinement
_SETTLED_IN_STEPS = 5e-4  # steps that keep under a moving limit lose in proportion to their length
_ASTRAY, _EXACT = 1e-3, 1e-6  # a gap that so small a defect cannot explain, unless errors grow
_FIRST, _MOST_INTERVALS, _MOST_ROUNDS = 50, 4000, 16
_EVEN_ROUNDS = 1  # refinements of every interval, before the errors choose
_SHARP = 1 / 1000  # of the horizon: the longest interval beside a leap of a control
_SOFT, _HARD = 1e-2, 1e-8  # the first rounding of kinks, and the least
_GUESSES = (0.5, 0.03, 0.97)  # as shares of the way from idle to the further bound
_NEGLIGIBLE = 1e-6  # an objective, beside that of the first guesses
_FAR_APART = 100  # the first guesses' objectives, past which shooting comes first
_MOST_SHOOTING_STEPS = 100  # an interval: a stiffer run is not for explicit steps

_Attempt = tuple[Replay, Floats, Sizes, Manner]


@dataclass(frozen=True, eq=False)
class Optimum:
    solution: CollocationSolution
    replay: Replay
    sizes: Sizes
    change: float
    rivals: bool


class OptimumSearch:
    def __init__(self, problem: ControlProblem, budget: Budget) -> None:
        self.problem, self._budget = problem, budget
        watch = Watch(budget)
        with watch.guarding():
            self._coordinates = Coordinates(problem)
        self._optimiser = Optimiser(self._coordinates, watch)
        self._collocation = Collocation(self._optimiser)
        self._shooting: Shooting | None = None
        self._mesh = _first_mesh(problem)

    def close(self) -> None:
        self._optimiser.close()

    def steady(self, u: Floats) -> Replay | None:
        """The run with the controls held at `u`, or None if it breaks down."""
        return self._replay(ControlSchedule(self._mesh, np.tile(u, (len(self._mesh) - 1, 1))))

    def best(self, used: Collection[str], settled: float = SETTLED, near: Replay | None = None) -> Optimum:
        """The best optimum found with the `used` controls, and the others idle.

        `near` replaces the first guesses. Raises `OutOfBudget`, or `ComputationError` if none is confirmed.
        """
        problem = self.problem
        free = np.array([name in used for name in problem.controls])
        low, high = np.where(free, problem.low, problem.idle), np.where(free, problem.high, problem.idle)
        guesses = [near] if near else self._guesses(low, high)
        found, sizes = self._first_solutions(guesses, low, high, warm=near is not None)
        solution = min(found, key=lambda each: each.objective)
        least = _NEGLIGIBLE * sizes.objective
        rivals = max(each.objective for each in found) - solution.objective > 1e-3 * max(
            abs(solution.objective), 1e3 * least
        )
        change = np.inf
        for done in range(_MOST_ROUNDS):
            replay = self._replay(solution.schedule)
            size = max(abs(solution.objective), least)
            gap = abs(replay.objective - solution.objective) / size if replay else np.inf
            sizes = self._sizes([replay], size, sizes) if replay and gap < 0.1 else sizes
            broken = self._broken(replay, sizes) if replay else np.zeros(len(solution.defects), dtype=bool)
            blunt = _blunt(solution.schedule, high - low, _SHARP * settled / SETTLED)
            enough = _SETTLED_IN_STEPS if replay and self._follows_limit(replay, sizes) else settled
            if replay and gap <= CONFIRMED and not (broken | blunt).any() and change <= enough * size:
                if replay.objective > self._bar(guesses, sizes):
                    raise ComputationError(
                        "The only local optimum found is worse than holding the controls steady.",
                        "Narrow the controls' ranges, or shorten `until:`.",
                    )
                return Optimum(solution, replay, sizes, change, rivals)
            if gap > _ASTRAY and sizes.softness <= _HARD and solution.defects.max() < _EXACT:
                raise ComputationError(
                    "The schedule found holds the populations on an unstable course: the least error grows, "
                    "and a simulation does not follow it.",
                    "Shorten `until:`, and solve again from new counts as time goes on.",
                )
            split = blunt | (done < _EVEN_ROUNDS) | _uneven(solution.schedule, high - low)
            # A limit may be broken for an error made long before, which refining there would not mend.
            adrift = not replay or self._collocation.drift(solution, replay) > BREACH
            split |= broken & (not adrift or solution.defects.max() < _EXACT)
            if sharpened := sizes.softness > _HARD and (gap > CONFIRMED or broken.any()):
                sizes = replace(sizes, softness=max(sizes.softness / 10, _HARD))
            # Where only the rounding of a kink is at fault, more intervals would just hinder the optimiser.
            kink_alone = sharpened and solution.defects.max() < _EXACT
            if not kink_alone and (gap > CONFIRMED or (broken.any() and adrift)):
                split |= solution.defects >= 0.1 * solution.defects.mean()
            mesh = _halved(solution.schedule.mesh, split if split.any() or kink_alone else ~split)
            mesh = _halved(mesh, blunt[solution.schedule.interval(mesh[:-1])])
            if len(mesh) > _MOST_INTERVALS:
                break
            finer = self._refined(solution, replay, mesh, low, high, sizes)
            change, solution = abs(finer.objective - solution.objective), finer
        raise ComputationError(
            "On a mesh of {count} intervals the schedule has not settled, or simulation does not confirm it.",
            "Shorten `until:`, or add a small cost such as `0.01 u^2` for each control.",
            count=len(solution.defects),
        )

    def _guesses(self, low: Floats, high: Floats) -> list[Replay]:
        idle = self.problem.idle
        far = np.where(high - idle >= idle - low, high, low) - idle
        if guesses := [run for share in _GUESSES if (run := self.steady(idle + share * far))]:
            return guesses
        if run := self.steady(idle):
            return [run]
        raise ComputationError(
            "With each steady setting of the controls that was tried, the run or its cost breaks down.",
            "Use `simulate` with `--set` to see why, then narrow the controls' ranges or shorten `until:`.",
        )

    def _replay(self, schedule: ControlSchedule) -> Replay | None:
        with giving_up("the simulation of a schedule", BrokeDown):
            return Replay(self.problem, schedule, self._budget)
        return None

    def _sizes(self, runs: Sequence[Replay], objective: float, before: Sizes | None = None) -> Sizes:
        problem = self.problem
        peaks = np.max([np.abs(run.trajectory(run.t)).max(axis=0) for run in runs], axis=0)
        peaks = np.where(peaks > 0, peaks, peaks.max() or 1.0)
        limits = {limit: min(run.size(limit) for run in runs) for limit in problem.limits}
        if before:  # a limit such as `final(x) = 0` has no size of its own once it is met
            limits |= {limit: old for limit, old in before.limits.items() if limits[limit] < 0.1 * old}
        totals = np.array([runs[0].total(node) for node in problem.totals])
        softness = before.softness if before else _SOFT if self._coordinates.kinked else _HARD
        return Sizes(objective, limits, totals, (1e-6 if before else 1e-2) * peaks, softness)

    def _first_solutions(
        self, guesses: Sequence[Replay], low: Floats, high: Floats, *, warm: bool
    ) -> tuple[list[CollocationSolution], Sizes]:
        objectives = [abs(run.objective) for run in guesses]
        sizes = self._sizes(guesses, max(min(objectives), 1e-4 * max(objectives)) or 1.0)
        self._check_start(guesses[0], sizes)

        def as_they_are() -> Iterator[_Attempt]:
            return ((run, run.schedule.mesh, sizes, "warm" if warm else "quick") for run in guesses)

        def after_shooting() -> Iterator[_Attempt]:
            steps = 2 * max(int(np.histogram(run.trajectory.times, self._mesh)[0].max()) for run in guesses)
            if self._shooting is None and steps <= _MOST_SHOOTING_STEPS:
                self._shooting = Shooting(self._optimiser, self._mesh, max(steps, 8))
            for run in guesses:
                if self._shooting and (
                    shot := self._replay(self._shooting.improved(run.schedule, low, high, sizes))
                ):
                    size = max(abs(shot.objective), _NEGLIGIBLE * sizes.objective)
                    yield shot, self._mesh, self._sizes([shot], size, sizes), "warm"

        def on_a_finer_mesh() -> Iterator[_Attempt]:
            """Attempts on a finer mesh, since one that is too coarse can look infeasible."""
            steps = guesses[0].trajectory.times  # they crowd where the run is fast
            mesh = np.union1d(_halved(self._mesh, True), steps[:: len(steps) // 150 + 1])
            mesh = mesh[np.append(np.diff(mesh) > 1e-7 * mesh[-1], True) | (mesh == 0)]
            return ((run, mesh, sizes, "patient") for run in guesses[:2])

        far_apart = max(objectives) > _FAR_APART * min(objectives) and not self._coordinates.logged.all()
        statuses, found = list[str](), list[CollocationSolution]()
        bar = self._bar(guesses, sizes)
        for way in (*[as_they_are, after_shooting][:: -1 if far_apart else 1], on_a_finer_mesh):
            failed = len(statuses)
            for run, mesh, scaled, manner in way():
                first, nodes = run.schedule.on(mesh), self._collocation.guess(run, mesh)
                try:
                    found.append(self._collocation.solve(first, nodes, low, high, scaled, manner))
                except Stopped as stop:
                    gave_up("a first guess of the schedule", stop)
                    statuses.append(stop.args[0])
            # A guess that failed may have been the one near the best optimum.
            thorough = len(statuses) == failed or way is not as_they_are or far_apart
            if thorough and any(each.objective <= bar for each in found):
                break
        if found:
            return found, sizes
        raise self._failure(statuses)

    def _bar(self, guesses: Sequence[Replay], sizes: Sizes) -> float:
        """What an optimum must beat: the best guess that keeps the limits, with room for the mesh's error."""
        best = min((run.objective for run in guesses if not self._broken(run, sizes).any()), default=np.inf)
        return best + 1e-3 * abs(best) + _NEGLIGIBLE * sizes.objective

    def _refined(
        self,
        solution: CollocationSolution,
        replay: Replay | None,
        mesh: Floats,
        low: Floats,
        high: Floats,
        sizes: Sizes,
    ) -> CollocationSolution:
        collocation, first = self._collocation, solution.schedule.on(mesh)
        nodes = collocation.interpolated(solution, mesh)
        with giving_up("a warm start on the finer mesh", Stopped):
            return collocation.solve(first, nodes, low, high, sizes, "warm")
        try:
            nodes = collocation.guess(replay, mesh) if replay else nodes
            return collocation.solve(first, nodes, low, high, sizes, "patient")
        except Stopped as stop:
            raise self._failure(stop.args) from None

    def _broken(self, replay: Replay, sizes: Sizes) -> Flags:
        """The intervals in which a limit is broken: all of them, for a budget."""
        broken = np.zeros(len(replay.schedule.u), dtype=bool)
        for limit, size in sizes.limits.items():
            over = replay.breach(limit, size) > BREACH
            if limit.kind == "budget":
                broken |= over
            else:
                broken[replay.intervals[over]] = True
        return broken

    def _follows_limit(self, replay: Replay, sizes: Sizes) -> bool:
        return any(replay.breach(limit, sizes.limits[limit]).max() > -BREACH for limit in self.problem.mixed)

    def _check_start(self, run: Replay, sizes: Sizes) -> None:
        for limit, size in sizes.limits.items():
            steered = limit.kind == "budget" or limit.excess.names & {*self.problem.controls}
            if not steered and run.breach(limit, size)[0] > BREACH:
                raise ComputationError(
                    "The problem is infeasible: the start already breaks `{limit}`.",
                    "Ease the limit, or change the starting values.",
                    limit=to_text(limit.written, " "),
                )

    def _failure(self, statuses: Sequence[str]) -> ComputationError:
        if self.problem.limits and "Infeasible_Problem_Detected" in statuses:
            return ComputationError(
                "The problem appears infeasible: no schedule was found that keeps {limits}.",
                "Ease a limit, widen the controls' ranges, or change `until:`.",
                limits=", ".join(f"`{to_text(limit.written, ' ')}`" for limit in self.problem.limits),
            )
        return ComputationError(
            "The optimiser stopped before it reached an optimum (IPOPT: {status}).",
            "Smooth any `min`, `max`, `abs` or root that the run meets, narrow the controls' ranges, "
            "or shorten `until:`.",
            status=statuses[-1],
        )


def _halved(mesh: Floats, split: np.typing.ArrayLike) -> Floats:
    middles = (mesh[:-1] + mesh[1:]) / 2
    return np.union1d(mesh, middles[np.broadcast_to(split, middles.shape)])


def _jumps(schedule: ControlSchedule, span: Floats) -> Floats:
    """By interval, the largest step of a control to a neighbour, beside how far that control moves."""
    moved = np.maximum(np.ptp(schedule.u, axis=0), 1e-3 * span)
    steps = np.pad(np.abs(np.diff(schedule.u, axis=0)) / np.where(moved > 0, moved, 1.0), ((1, 1), (0, 0)))
    return np.asarray(np.maximum(steps[:-1], steps[1:]).max(axis=1))


def _blunt(schedule: ControlSchedule, span: Floats, longest: float) -> Flags:
    """The intervals beside a switch that are still too long to place it.

    Halving may by chance leave the objective as it was, and the switch misplaced.
    """
    return np.asarray((_jumps(schedule, span) > 0.1) & (np.diff(schedule.mesh) > longest * schedule.mesh[-1]))


def _uneven(schedule: ControlSchedule, span: Floats) -> Flags:
    """The intervals on which a constant control loses most: about their length times its step squared."""
    jump = _jumps(schedule, span)
    # At a switch the loss is far less than the step suggests, and must not hide the smooth stretches.
    loss = np.diff(schedule.mesh) * np.minimum(jump, 0.05) ** 2
    return np.asarray((loss > 0.1 * loss.mean()) & (jump > 1e-4))


def _first_mesh(problem: ControlProblem) -> Floats:
    """An even mesh, with a point at each time at which a rate, a cost or a limit jumps or turns."""
    inside = (node.arguments[0] for node in problem.totals)
    parts = [*problem.rates, *inside, *(p.excess for p in problem.paths)]
    _, switches = hold_switches(parts, problem.time, {*problem.states, *problem.controls})
    t = np.linspace(0, problem.until, 4001)

    def differs(value: Expr, before: float, time: float) -> bool:
        return bool(evaluate(value, {problem.time: time}) != before)

    moments: list[float] = []
    for value in (switch.value for switch in switches if switch.timed):
        sampled = evaluate(value, {problem.time: t})
        changes = np.flatnonzero(np.diff(sampled))
        if len(changes) + len(moments) <= _MOST_INTERVALS // 10:
            moments += [last_before(partial(differs, value, sampled[k]), t[k], t[k + 1]) for k in changes]
    inner = np.sort([m for m in moments if 1e-9 < m / problem.until < 1 - 1e-9])
    inner = inner[np.diff(inner, prepend=0) > 1e-9 * problem.until]
    even = np.linspace(0, problem.until, _FIRST + 1)[1:-1]
    apart = np.abs(even[:, None] - inner).min(axis=1, initial=np.inf) > 0.2 * problem.until / _FIRST
    return np.union1d(np.append(even[apart], inner), (0.0, problem.until))

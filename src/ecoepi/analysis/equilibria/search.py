"""`equilibria`: solve every face, within the time limit, and put the answers together."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING

from ecoepi.algebra.solving.system import Solutions, System
from ecoepi.analysis.equilibria.findings import Classified, Classifier, Findings
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.result import Equilibria, OpenRegion, SingularPoint
from ecoepi.analysis.equilibria.solve import attempts
from ecoepi.analysis.equilibria.task import Task, with_absent
from ecoepi.analysis.faces import FaceWalk
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.model import Model
from ecoepi.model.running_totals import leaving_out, running_totals
from ecoepi.model.trace import gave_up, giving_up

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.seeding import Seeding

Face = tuple[str, ...]

_FACES_AT_ONCE, _MOST_PAUSED = 4096, 8
# With more than these a search seldom finishes, so runs come before it.
_MANY_POPULATIONS, _MANY_FACES = 12, 300
# Otherwise they come if the end is still far after this share of a round, and at least this work.
_PATIENCE, _LEAST_PATIENCE = 1 / 3, 0.5
_FEW_UNKNOWNS = 3  # up to here, a search by intervals that ends has seen every simple root


def equilibria(model: Model, *, time_limit: float = 60.0) -> Equilibria:
    """Every non-negative equilibrium at the model's parameter values, with its stability.

    Args:
        model: The model, with a value for each parameter in its rates.
        time_limit: Seconds after which the search stops, and returns what it has found.

    Returns:
        An `Equilibria`. Its `equilibria` are the isolated points, each with its state, stability, eigenvalues
        and invasion rates. It also has the `continua` and `R0`. `complete` says whether it is proved that
        there is no other equilibrium, and `open` lists the regions that are not ruled out. For a model with
        pulses, or with rates that depend on time, `not_applicable` says so and nothing is listed.

    Method:
        The equations are solved for each set of populations that can be present, by exact elimination or by
        interval arithmetic with Krawczyk's test. Stability follows from the eigenvalues of the Jacobian, at
        fixed conserved totals, whose signs are proved in ball arithmetic. R0 is the spectral radius of the
        next-generation matrix (van den Driessche and Watmough, 2002).
    """
    budget = Budget.from_time_limit(time_limit)
    with budget.enforced():
        return budget.marked(equilibria_within(model, budget))


@dataclass
class Progress:
    """What one search leaves for the next."""

    # Those solved exactly and in full. When one parameter changes, the faces on which it does not act give
    # the very same systems.
    systems: dict[System, Solutions] = field(default_factory=dict)
    paused: list[tuple[_Search, ...]] = field(default_factory=list)  # the next call for that model goes on

    def take(self, model: Model) -> tuple[_Search, ...] | None:
        """Removes and returns the paused searches of this model, if there are any."""
        found = next((searches for searches in self.paused if searches[0].model == model), None)
        self.paused = [searches for searches in self.paused[-_MOST_PAUSED:] if searches is not found]
        return found


def equilibria_within(model: Model, budget: Budget, progress: Progress | None = None) -> Equilibria:
    """As `equilibria`, within a budget. With `progress`, it reuses and continues earlier searches."""
    kind_for(model, "equilibria")
    if not model.time_invariant:
        return Equilibria(
            model, complete=False, not_applicable="pulsed" if model.pulses else "time-dependent"
        )
    progress, at_first = progress or Progress(), budget.remaining
    if not (searches := progress.take(model)):
        try:
            searches = _searches(model, budget, progress.systems)
        except OutOfBudget as error:
            gave_up("the search for equilibria", error)
            return Equilibria(model, complete=False, open=(_whole(model, model.states, ran_out=True),))
    for work in budget.rounds() if at_first else ():
        # Under a time limit the last faces of a round get as much as the first, and so the same method.
        for_a_face = 0 if work is budget else at_first
        for done, search in enumerate(searches):
            search.advance(work.share(1 / (len(searches) - done)), for_a_face)
        for search in searches[:-1]:
            if work.remaining and not search.finished:
                search.advance(work.share(), for_a_face)
        if all(search.finished for search in searches):
            break
    else:
        progress.paused.append(searches)
    *fuller, found = (search.result(budget.share(least=1)) for search in searches)
    for whole in reversed(fuller):
        found = _beside(whole, found)
    return found


def _searches(model: Model, budget: Budget, solved: dict[System, Solutions]) -> tuple[_Search, ...]:
    """A search of the model, and one for each smaller model that is left without its running totals."""
    search = _Search(EquilibriumProblem(model, budget.share(least=math.inf)), solved)
    cumulative = running_totals(model)
    return (search, *(_searches(leaving_out(model, cumulative), budget, solved) if cumulative else ()))


def _beside(found: Equilibria, rest: Equilibria) -> Equilibria:
    """`found`, with the result `rest` of the model without running totals if that shows more points."""

    def stable(result: Equilibria) -> int:
        return sum(point.stability == "stable" for point in result.equilibria)

    more = len(rest.equilibria) > len(found.equilibria) or (
        not found.complete and stable(rest) > stable(found)
    )
    # Where no one is left to infect, the run from the start tells vaccination from extinction.
    if rest.continua or rest.R0 == 0 or not (found.continua or more):
        return found
    # A running total makes a continuum of each point where it stands still, and hides each where it grows.
    return replace(found, without_counters=rest, R0=rest.R0)


def _whole(model: Model, present: Face, *, ran_out: bool) -> OpenRegion:
    """A whole face, as a region that is left open."""
    return OpenRegion(
        present, System(present, model.signed, ()).box, "time-limit" if ran_out else "undecided"
    )


class _Search:
    """Each call of `advance` goes on where the last one stopped."""

    def __init__(self, problem: EquilibriumProblem, solved: dict[System, Solutions]) -> None:
        self.model = problem.model
        self._problem, self._solved = problem, solved
        self._classify = Classifier(problem)
        self._walk = FaceWalk(self.model, list(problem.rates.values()))
        self._waiting: deque[Face] = deque()
        self._tasks: dict[Face, dict[System, Task]] = {}  # for each face that is listed
        self._singular: dict[Face, list[SingularPoint]] = {}
        self._too_large: list[Face] = []
        self._seeding: Seeding | None = None
        self._seeded = False  # in this call of `advance`

    @property
    def _visited(self) -> bool:
        return self._walk.finished and not self._waiting

    @property
    def finished(self) -> bool:
        """Whether more work could change nothing."""
        return (
            self._visited
            and all(task.finished for task in self._all_tasks())
            and (not self._seeding or self._seeding.exhausted or not any(self._open_regions()))
        )

    def advance(self, budget: Budget, for_a_face: float) -> None:
        """Quick attempts on every face first, so that a hard face cannot starve the easy ones."""
        self._seeded = False
        if self._seeding or len(self.model.states) > _MANY_POPULATIONS:
            self._seed(budget, 0.3 if self._seeding else 0.6)
        with giving_up("the quick pass over the faces", OutOfBudget):
            self._visit_all(budget, for_a_face)
            self._solve([task for task in self._all_tasks() if task.quick], budget)
        if not self._visited or self._too_large or any(map(_may_hide_points, self._all_tasks())):
            self._seed(budget)
        while (
            self._visited and budget.remaining and (hard := [t for t in self._all_tasks() if not t.finished])
        ):
            self._solve(hard, budget)
            # What is left over is worth a fresh start only if it is more than the others had.
            if sum(not task.finished for task in hard) > len(hard) / 2:
                break
        if self._seeding and self._visited and any(self._open_regions()):
            self._seeding.advance(budget)

    def _visit_all(self, budget: Budget, for_a_face: float) -> None:
        work, visits = budget.remaining, 0
        while not self._visited:
            budget.check()
            if not self._walk.finished and (not self._waiting or len(self._tasks) < _FACES_AT_ONCE):
                self._list(budget)
            for _ in range(len(self._waiting)):
                used = work - (left := budget.remaining)
                late = used > max(_PATIENCE * work, _LEAST_PATIENCE)
                if len(self._tasks) > _MANY_FACES or (late and 2 * used * len(self._waiting) > left * visits):
                    self._seed(budget)
                budget.check()
                work_of_face = max(budget.remaining, for_a_face)
                self._visit(budget.allowance(work_of_face * (0.75 if len(self._waiting) > 1 else 1)))
                visits += 1

    def _solve(self, tasks: list[Task], budget: Budget) -> None:
        for done, task in enumerate(tasks):
            if budget.remaining:
                task.advance(budget.share(1 / (len(tasks) - done)))

    def _seed(self, budget: Budget, fraction: float = 0.5) -> None:
        """Spends a `fraction` of the budget on stable points that are guessed by runs, and then proved."""
        # Only the clock is asked, since a search that has run out of work still needs its stable points.
        if self._seeded or not budget.share(least=math.inf).remaining:
            return
        from ecoepi.analysis.equilibria.seeding import Seeding  # loads NumPy and SciPy

        self._seeded = True
        self._seeding = self._seeding or Seeding(self._problem, self._classify)
        self._seeding.learn(found for task in self._all_tasks() for found in task.points)
        self._seeding.advance(budget.share(fraction))

    def _list(self, budget: Budget) -> None:
        found: list[Face] = []
        with giving_up("the listing of faces", OutOfBudget):
            for present in islice(self._walk.onwards(budget.share(0.2)), _FACES_AT_ONCE):
                found.append(present)
        # Coexistence matters most, should there not be time for all.
        if not self._walk.finished and self.model.states not in self._tasks and self._walk.has_interior():
            found.append(self.model.states)
        for present in sorted(found, key=self._order):
            if present not in self._tasks:
                self._tasks[present] = {}
                self._waiting.append(present)

    def _order(self, present: Face) -> tuple[bool, int, list[bool]]:
        states = self.model.states
        return present != states, len(present), list(map(set(present).__contains__, states))

    def _visit(self, share: Budget) -> None:
        """Makes quick attempts on the next face. If it needs more than its share, it goes to the back."""
        present = self._waiting[0]
        tasks = self._tasks[present]
        try:
            try:
                systems = self._problem.systems(present, share)
            except Undefined:
                self._singular[present] = self._singular_points(present, share)
            else:
                for system in (system for system in systems if system not in tasks):
                    tasks[system] = Task(system, self.model.states, self._classify, self._solved)
                    tasks[system].advance(share.share(2 / 3))
        except TooLarge as error:
            gave_up("the equilibria of a face", error)
            self._too_large.append(present)
        except OutOfBudget:
            self._waiting.append(present)
        self._waiting.popleft()

    def _singular_points(self, present: Face, budget: Budget) -> list[SingularPoint]:
        found = []
        with giving_up("the singular points of a face", Undefined, TooLarge):
            for system in self._problem.singular_systems(present, budget):
                for point in attempts(system)[0][0](system, budget).points:
                    found.append(self._classify.singular(with_absent(point, system, self.model.states)))
                budget.check()
        return found

    def _all_tasks(self) -> Iterator[Task]:
        return (task for tasks in self._tasks.values() for task in tasks.values())

    def result(self, budget: Budget) -> Equilibria:
        findings = Findings()
        self._tasks = {present: self._tasks[present] for present in sorted(self._tasks, key=self._order)}
        for present, tasks in self._tasks.items():
            findings.singular += self._singular.get(present, ())
            for task in tasks.values():
                findings.points += task.points
                findings.continua += task.continua
                findings.methods |= {task.method} if task.method else set()
        findings.open = list(self._open_regions())
        if findings.open and (seeded := list(self._only_seeded())):
            findings.points += seeded
            findings.methods.add("interval")
        return findings.result(self._problem, budget)

    def _only_seeded(self) -> Iterator[Classified]:
        """The points that the runs found and the search of their face did not."""
        for found in self._seeding.points if self._seeding else ():
            face = tuple(x for x in self.model.states if x in found.entry.present or x in self.model.signed)
            listed = (point for task in self._tasks.get(face, {}).values() for point in task.points)
            if not any(map(found.may_equal, listed)):
                yield found

    def _open_regions(self) -> Iterator[OpenRegion]:
        if not self._visited:
            yield _whole(self.model, self.model.states, ran_out=True)
            return
        yield from (_whole(self.model, present, ran_out=False) for present in self._too_large)
        for task in self._all_tasks():
            yield from task.open_regions()


def _may_hide_points(task: Task) -> bool:
    solutions = task.solutions
    return bool(solutions.open) and (solutions.timed_out or len(task.system.unknowns) > _FEW_UNKNOWNS)

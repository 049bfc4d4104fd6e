"""`equilibria`: solve every face, within the time limit, and put the answers together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.solving.system import Box, Solutions, System
from ecoepi.analysis.equilibria.continua import FoundContinuum
from ecoepi.analysis.equilibria.problem import Problem
from ecoepi.analysis.equilibria.result import (
    ConservationLaw,
    Equilibria,
    Equilibrium,
    Method,
    OpenRegion,
    SingularPoint,
)
from ecoepi.analysis.equilibria.solve import Attempt, attempts
from ecoepi.analysis.equilibria.stability import Linearisation, Verdict
from ecoepi.analysis.equilibria.threshold import reproduction_number, reproduction_number_of_model
from ecoepi.analysis.faces import faces
from ecoepi.model.arithmetic import Undefined, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.counters import counters, leaving_out
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.model import Model
from ecoepi.model.structure import point_name


def equilibria(model: Model, *, time_limit: float = 60.0) -> Equilibria:
    """Every non-negative equilibrium at the model's parameter values, with its stability.

    `complete` says whether it is proved that there is no other. After `time_limit` seconds the result holds
    what was found, and the regions that are left open.
    """
    budget = Budget.from_time_limit(time_limit)
    return budget.marked(equilibria_within(model, budget))


def equilibria_within(
    model: Model, budget: Budget, solved: dict[System, Solutions] | None = None
) -> Equilibria:
    """`solved` gains each system that is solved exactly and in full, and spares solving it again.

    When one parameter changes, the faces on which it does not act give the very same systems.
    """
    if not model.time_invariant:
        return Equilibria(
            model, complete=False, not_applicable="pulsed" if model.pulses else "time-dependent"
        )
    solved = {} if solved is None else solved
    search = _Search(Problem(model), budget, solved)
    search.run()
    found = search.result()
    if not (idle := counters(model)):
        return found
    rest = equilibria_within(leaving_out(model, idle), budget, solved)
    # Where no one is left to infect, as after a closed population is vaccinated, R0 belongs to the start.
    if rest.continua or rest.R0 == 0 or not (found.continua or len(rest.equilibria) > len(found.equilibria)):
        return found
    # A counter makes a continuum of each point where it stands still, and hides each where it grows.
    return replace(found, without_counters=rest, R0=rest.R0)


@dataclass(frozen=True)
class _Classified:
    point: Point  # with every population, the absent too
    present: tuple[str, ...]
    verdict: Verdict


@dataclass
class _Task:
    """One system, and the best answer to it so far."""

    system: System
    solutions: Solutions
    method: Method | None = None
    points: list[_Classified] = field(default_factory=list)

    @property
    def merit(self) -> tuple[bool, int, int, float]:
        decided = sum(found.verdict.stability != "undecided" for found in self.points)
        unbounded = sum(
            math.isinf(bound) for box in self.solutions.open for side in box.values() for bound in side
        )
        return not self.solutions.open, len(self.points) + len(self.solutions.families), decided, -unbounded

    @property
    def settled(self) -> bool:
        # Only exact algebra can go on where intervals leave the sign of a real part open.
        undecided = any(
            found.verdict.stability == "undecided" and found.verdict.eigenvalues for found in self.points
        )
        return not self.solutions.open and not (
            undecided and self.method != "exact" and self.system.is_algebraic
        )


class _Search:
    def __init__(self, problem: Problem, budget: Budget, solved: dict[System, Solutions]) -> None:
        self._solved = solved
        self._problem = problem
        self._model = problem.model
        self._budget = budget
        self._linearisation = Linearisation(problem)
        self._tasks: list[_Task] = []
        self._singular: list[Point] = []
        self._unvisited = False

    def run(self) -> None:
        """Quick attempts on every face first, so that a hard face cannot starve the easy ones."""
        for present in self._faces():
            try:
                self._budget.check()
                self._visit(present)
            except OutOfBudget:
                self._unvisited = True
        hard = [task for task in self._tasks if not task.settled]
        for budget in self._budget.rounds():
            for done, task in enumerate(hard):
                self._attempt(task, attempts(task.system)[1], budget.share(1 / (len(hard) - done)))
            if not (hard := [task for task in hard if not task.settled and task.solutions.timed_out]):
                break

    def _faces(self) -> list[tuple[str, ...]]:
        found: list[tuple[str, ...]] = []
        try:
            for present in faces(self._model, list(self._problem.rates.values()), self._budget.share(0.2)):
                found.append(present)
        except OutOfBudget:
            self._unvisited = True
            found.append(self._model.states)
        # Coexistence matters most, should there not be time for all.
        return sorted(dict.fromkeys(found), key=lambda present: (present != self._model.states, len(present)))

    def _visit(self, present: tuple[str, ...]) -> None:
        try:
            systems = self._problem.systems(present, self._budget)
        except Undefined:
            self._singular += self._singular_points(present)
            return
        for system in systems:
            self._tasks.append(task := _Task(system, Solutions(open=[system.box], timed_out=True)))
            self._attempt(task, attempts(system)[0], self._budget.share(0.5))

    def _singular_points(self, present: tuple[str, ...]) -> Iterator[Point]:
        with suppress(Undefined, OutOfBudget):
            for system in self._problem.singular_systems(present, self._budget):
                for point in attempts(system)[0][0](system, self._budget).points:
                    yield self._with_absent(point, system)

    def _attempt(self, task: _Task, ways: Sequence[Attempt], budget: Budget) -> None:
        cut_short = False
        for done, way in enumerate(ways):
            share = budget.share(1 / (len(ways) - done))
            known = self._solved.get(task.system) if way.method == "exact" else None
            solutions = known or way(task.system, share)
            cut_short |= not share.remaining
            solutions.points = [self._with_absent(point, task.system) for point in solutions.points]
            if way.method == "exact" and not solutions.open:
                self._solved[task.system] = solutions
            points = [self._classify(point) for point in solutions.points]
            if (trial := _Task(task.system, solutions, way.method, points)).merit >= task.merit:
                task.solutions, task.method, task.points = trial.solutions, trial.method, trial.points
            if task.settled:
                return
        # The best answer may come from a way that finished, while more time would have let another succeed.
        task.solutions = replace(task.solutions, timed_out=task.solutions.timed_out or cut_short)

    def _with_absent(self, point: Point, system: System) -> Point:
        return point.extended({name: ZERO for name in self._model.states if name not in system.unknowns})

    def _present(self, point: Point) -> tuple[str, ...]:
        return tuple(name for name in self._model.states if point.sign(Symbol(name)) != 0)

    def _classify(self, point: Point) -> _Classified:
        present = self._present(point)
        absent = set(self._model.states) - set(present) - self._model.signed
        return _Classified(point, present, self._linearisation.verdict(point, absent))

    def _is_singular(self, found: _Classified) -> bool:
        """A face's equations lack the terms of the absent, which may have a pole at the point."""
        rates = self._problem.rates.values()
        return not found.verdict.eigenvalues and any(map(found.point.is_undefined, rates))

    def result(self) -> Equilibria:
        model = self._model
        budget = self._budget.share(least=1)
        continua = [
            FoundContinuum(family, task.system, model.states)
            for task in self._tasks
            for family in task.solutions.families
        ]
        singular = list(self._singular)
        isolated: list[tuple[_Classified, Method]] = []
        for task in self._tasks:
            for found in task.points:
                if self._is_singular(found):
                    singular.append(found.point)
                elif task.method and not any(
                    continuum.reaches(found.point, budget) for continuum in continua
                ):
                    isolated.append((found, task.method))
        continua = [
            small for small in continua if not any(big.has_on_its_edge(small, budget) for big in continua)
        ]
        described = tuple(continuum.describe() for continuum in continua)

        listed = [self._equilibrium(found, method) for found, method in isolated]
        resident = [
            point
            for point, (found, _) in zip(listed, isolated, strict=True)
            if found.verdict.stable_without_disease
        ]

        regions = tuple(self._open_regions())
        constant = Point.at({})
        return Equilibria(
            model,
            complete=not regions,
            equilibria=tuple(sorted(listed, key=self._order)),
            continua=described,
            singular=tuple(
                SingularPoint(self._name(point), self._present(point), self._state(point))
                for point in singular
            ),
            conservation_laws=tuple(
                ConservationLaw(law.quantity, constant.value(law.total) if law.total else None)
                for law in self._problem.readable_laws()
            ),
            open=regions,
            R0=reproduction_number_of_model(self._problem, resident, described, budget),
            methods=tuple(sorted({task.method for task in self._tasks if task.method})) or ("exact",),
        )

    def _order(self, point: Equilibrium) -> tuple[int, list[int], list[float]]:
        return (
            len(point.present),
            list(map(self._model.states.index, point.present)),
            list(point.state.values()),
        )

    def _state(self, point: Point) -> Mapping[str, float]:
        return {name: point.value(Symbol(name)) for name in self._model.states}

    def _equilibrium(self, found: _Classified, method: Method) -> Equilibrium:
        point, verdict, states = found.point, found.verdict, self._model.states
        split, disease_free = self._problem.next_generation, self._problem.infected.isdisjoint(found.present)
        return Equilibrium(
            name=self._name(point),
            state=self._state(point),
            enclosure={name: point.bounds(Symbol(name)) for name in states},
            exact={name: value for name in states if (value := point.fraction(Symbol(name))) is not None},
            present=found.present,
            stability=verdict.stability,
            kind=verdict.kind,
            eigenvalues=verdict.eigenvalues,
            invasions=verdict.invasions,
            R0=reproduction_number(self._model, split, point) if split and disease_free else None,
            method=method,
        )

    def _name(self, point: Point) -> str | None:
        model = self._model

        def is_at(coordinates: Sequence[Expr]) -> bool:
            with suppress(InputError):  # a point may have no value at these parameters
                pairs = zip(model.states, coordinates, strict=True)
                gaps = [subtract(Symbol(x), model.bind(coordinate)) for x, coordinate in pairs]
                return all(point.is_finite(gap) and not point.sign(gap) for gap in gaps)
            return False

        return point_name(model, self._present(point), is_at) if model.points else None

    def _open_regions(self) -> Iterator[OpenRegion]:
        def region(box: Box, timed_out: bool) -> OpenRegion:
            own = {name: box[name] for name in self._model.states if name in box}
            return OpenRegion(tuple(own), own, "time-limit" if timed_out else "undecided")

        if self._unvisited:
            yield region(System(self._model.states, self._model.signed, ()).box, True)
            return
        for task in self._tasks:
            boxes = task.solutions.open
            for box in [task.system.box] if task.system.box in boxes else boxes:
                yield region(box, task.solutions.timed_out)

"""Points with their stability, and the result that they make together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile

from ecoepi.algebra.numbers.point import Point
from ecoepi.analysis.equilibria.continua import FoundContinuum
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.result import (
    ConservationLaw,
    Equilibria,
    Equilibrium,
    OpenRegion,
    SingularPoint,
    SolvingMethod,
)
from ecoepi.analysis.equilibria.stability import Linearisation, LinearStability
from ecoepi.analysis.equilibria.threshold import reproduction_number, reproduction_number_of_model
from ecoepi.model.arithmetic import subtract
from ecoepi.model.budget import Budget, spend
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.structure import point_name


@dataclass(frozen=True)
class Classified:
    point: Point  # with every population, the absent too
    verdict: LinearStability
    entry: Equilibrium | SingularPoint

    def may_equal(self, other: Classified) -> bool:
        return self.entry.present == other.entry.present and all(
            self.point.ball(x).overlaps(other.point.ball(x)) for x in map(Symbol, self.entry.present)
        )


@dataclass
class Findings:
    points: list[Classified] = field(default_factory=list)
    continua: list[FoundContinuum] = field(default_factory=list)
    singular: list[SingularPoint] = field(default_factory=list)
    open: list[OpenRegion] = field(default_factory=list)
    methods: set[SolvingMethod] = field(default_factory=set)

    def result(self, problem: EquilibriumProblem, budget: Budget) -> Equilibria:
        """The `Equilibria`, without the points and continua that lie on the edge of a larger continuum.

        Those that the budget leaves no work to test are kept.
        """
        model, continua = problem.model, self.continua

        def while_there_is_work() -> Iterator[FoundContinuum]:
            return takewhile(lambda _: budget.remaining, continua)

        isolated = [
            (found.entry, found.verdict)
            for found in self.points
            if isinstance(found.entry, Equilibrium)
            and not (any(each.reaches(found.point, budget) for each in while_there_is_work()))
        ]
        described = tuple(
            small.described
            for small in continua
            if not (any(big.has_on_its_edge(small, budget) for big in while_there_is_work()))
        )
        resident = [entry for entry, verdict in isolated if verdict.stable_without_disease]
        position = {name: k for k, name in enumerate(model.states)}

        def order(point: Equilibrium) -> tuple[int, list[int], list[float]]:
            return len(point.present), [position[name] for name in point.present], [*point.state.values()]

        constant = Point.at({})
        return Equilibria(
            model,
            complete=not self.open,
            equilibria=tuple(sorted((entry for entry, _ in isolated), key=order)),
            continua=described,
            singular=(
                *self.singular,
                *(found.entry for found in self.points if isinstance(found.entry, SingularPoint)),
            ),
            conservation_laws=tuple(
                ConservationLaw(law.quantity, constant.value(law.total) if law.total else None)
                for law in problem.readable_laws()
            ),
            open=tuple(self.open),
            R0=reproduction_number_of_model(problem, resident, described, budget),
            methods=tuple(sorted(self.methods)) or ("exact",),
        )


class Classifier:
    """Turns a solution of the equations into an entry of the result, with its stability and R0."""

    def __init__(self, problem: EquilibriumProblem) -> None:
        self._problem = problem
        self._model = problem.model
        self._linearisation = Linearisation(problem)

    def __call__(self, point: Point, method: SolvingMethod) -> Classified:
        problem, states = self._problem, self._model.states
        spend(40 * len(states) + 5 * len(states) ** 2)
        present = self._present(point)
        verdict = self._linearisation.verdict(point, set(states) - set(present) - self._model.signed)
        # A face's equations lack the terms of the absent, which may have a pole at the point.
        if not verdict.eigenvalues and any(map(point.is_undefined, problem.rates.values())):
            return Classified(point, verdict, self.singular(point))
        split, disease_free = problem.next_generation, problem.infected.isdisjoint(present)
        entry = Equilibrium(
            name=self._name(point),
            state=self._state(point),
            enclosure={name: point.bounds(Symbol(name)) for name in states},
            exact={name: value for name in states if (value := point.fraction(Symbol(name))) is not None},
            present=present,
            stability=verdict.stability,
            kind=verdict.kind,
            eigenvalues=verdict.eigenvalues,
            invasions=verdict.invasions,
            R0=reproduction_number(self._model, split, point) if split and disease_free else None,
            method=method,
        )
        return Classified(point, verdict, entry)

    def singular(self, point: Point) -> SingularPoint:
        return SingularPoint(self._name(point), self._present(point), self._state(point))

    def _present(self, point: Point) -> tuple[str, ...]:
        return tuple(name for name in self._model.states if point.sign(Symbol(name)) != 0)

    def _state(self, point: Point) -> Mapping[str, float]:
        return {name: point.value(Symbol(name)) for name in self._model.states}

    def _name(self, point: Point) -> str | None:
        model = self._model

        def is_at(coordinates: Sequence[Expr]) -> bool:
            with suppress(InputError):  # a point may have no value at these parameters
                pairs = zip(model.states, coordinates, strict=True)
                gaps = [subtract(Symbol(x), model.bind(coordinate)) for x, coordinate in pairs]
                return all(point.is_finite(gap) and not point.sign(gap) for gap in gaps)
            return False

        return point_name(model, self._present(point), is_at) if model.points else None

"""Under pulses or seasons: the orbits without the goal's populations, and where these can invade them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
from scipy.optimize import brentq

from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.periodic.result import Orbit
from ecoepi.analysis.periodic.search import absences, orbit_without
from ecoepi.analysis.simulation.problem import InitialValueProblem, Names
from ecoepi.management.advice.bounds import ROUGH, QuantityBounds, judged, level
from ecoepi.management.advice.question import AdviceProblem, Start, undriven
from ecoepi.management.advice.result import Boundary, JudgedAttractor
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import EcoepiError
from ecoepi.model.trace import gave_up, giving_up

_MOST_FACES = 256
_BEYOND = 3.0
_STEEPEST = 1e6  # stands for the rate of those whom a pulse removes wholly


class Invasions:
    """The `Guide` for a model with pulses or seasons, from its invasion rates at the `nodes`."""

    def __init__(self, question: AdviceProblem, lever: str, nodes: Floats, budget: Budget) -> None:
        self._question, self._lever, self._nodes, self._budget = question, lever, nodes, budget
        self._orbits: dict[tuple[Names, float], Orbit | None] = {}
        self.cut_short = False
        states = frozenset(question.model.states)
        faces = list(islice(absences(InitialValueProblem.of(question.model).equations), _MOST_FACES))
        groups = [part.quantity.names & states for part in question.aim.parts]
        unwanted = (group for group, part in zip(groups, question.aim.parts, strict=True) if 1 in part.senses)
        groups.append(frozenset().union(*unwanted))
        least = (min((f for f in faces if f >= group), key=len, default=None) for group in groups if group)
        self._faces = list(dict.fromkeys(filter(None, least)))

    def marks(self) -> Iterator[Boundary]:
        """The values of the lever at which the largest Floquet multiplier of the absent populations is 1."""
        searching = self._budget.share(0.5)
        for face in self._faces:
            for low, high in pairwise(self._nodes.tolist()):
                if not searching.remaining:
                    self.cut_short = True
                elif self._growth(low, face) * self._growth(high, face) < 0:
                    yield from self._threshold(low, high, face)

    def _threshold(self, low: float, high: float, face: Names) -> Iterator[Boundary]:
        def growth(value: float) -> float:  # zero where the orbit is lost, which ends the search there
            return 0.0 if math.isnan(rate := self._growth(value, face)) else rate

        tolerance = 1e-11 * max(abs(low), abs(high))
        value, search = brentq(growth, low, high, xtol=tolerance, full_output=True, disp=False)
        if not search.converged or math.isnan(self._growth(value, face)):
            gave_up("an invasion threshold", "the orbit was lost on the way")
        elif orbit := self._orbit(value, face):
            invasion = max(orbit.invasions, key=lambda each: each.rate)
            if abs(invasion.rate * orbit.period) < 1e-6:  # or else the rate jumps across zero
                rising = self._growth(high, face) > 0
                yield Boundary(
                    value, "invasion", invaders=invasion.invaders, invades="above" if rising else "below"
                )

    def known(self, values: Floats, runs: Sequence[Sequence[JudgedAttractor]]) -> list[list[JudgedAttractor]]:
        """The stable orbits at each value. An orbit that the runs have settled on is not computed again."""
        found = [list[JudgedAttractor]() for _ in values]
        for face in self._faces:
            for value, ends, here in zip(values.tolist(), runs, found, strict=True):
                decided = [run for run in ends if run.outcome != "undecided"]
                if len(decided) == len(ends) and any(face.isdisjoint(run.present) for run in decided):
                    continue
                k = max(1, int(np.searchsorted(self._nodes, value)))
                invaded = all(self._growth(node, face) > 0 for node in self._nodes[k - 1 : k + 1].tolist())
                if not invaded and (orbit := self._orbit(value, face)) and orbit.stability == "stable":
                    here += self._judged(orbit, value)
        return found

    def departures(self, values: Floats) -> Iterator[Start]:
        """Starts beyond the furthest equilibria of the undriven model, since no saddle orbits are known."""
        return ((k, start) for start in self._beyond for k in range(len(values)))

    @cached_property
    def _beyond(self) -> list[Floats]:
        """A far start for each end of the range where an equilibrium lies far beyond the usual starts."""
        question, starts = self._question, []
        for value in () if question.rests.conservation_laws else self._nodes[[0, -1]].tolist():
            with giving_up("the starts beyond the equilibria", EcoepiError):
                model = undriven(question.model.set({self._lever: value}))
                points = equilibria_within(model, self._budget.share(least=0.05, most=1)).equilibria
                reach = np.max([question.sizes, *(np.abs([*p.state.values()]) for p in points)], axis=0)
                if (far := reach > _BEYOND * question.sizes).any():
                    starts.append(np.where(far, _BEYOND * reach, question.sizes / 2))
        return starts

    def _judged(self, orbit: Orbit, value: float) -> list[JudgedAttractor]:
        question = self._question
        if len(orbit.states) < len(question.model.states):  # the goal names a running total
            return []
        at, x = question.values({self._lever: value}), np.column_stack([*orbit.states.values()])
        series = np.column_stack([level(question, quantity, at, x) for quantity in question.aim.quantities])
        ends = np.array([series.min(axis=0), series.max(axis=0)])[:, None]
        bounds = QuantityBounds(ends, ends).blurred(ROUGH)
        return judged(question, at, ["cycles" if np.ptp(x, axis=0).any() else "settles"], bounds)

    def _growth(self, value: float, face: Names) -> float:
        """The largest invasion rate at the orbit without the populations in `face`, or else NaN."""
        orbit = self._orbit(value, face)
        rates = [each.rate for each in orbit.invasions] if orbit else []
        return max(-_STEEPEST, *rates) if rates else math.nan

    def _orbit(self, value: float, face: Names) -> Orbit | None:
        if (face, value) not in self._orbits:
            self._orbits[face, value] = None
            with giving_up("an orbit without some populations", EcoepiError, OutOfBudget):
                self._budget.check()
                model = self._question.model.set({self._lever: value})
                self._orbits[face, value] = orbit_without(model, face, self._budget.share(0.25))
        return self._orbits[face, value]

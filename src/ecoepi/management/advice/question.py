"""A goal and its levers, with the model as it is run and the starts that are tried."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecoepi.analysis.basins.box import StartBox
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.periodic.shooting import laws_of
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.starts import RARE, missing_starts, started, trial_shares
from ecoepi.management.advice.goal import Aim, ValueArrays
from ecoepi.model.arithmetic import substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ONE, Symbol
from ecoepi.model.model import Model
from ecoepi.model.running_totals import leaving_out, running_totals

Start = tuple[int, Floats]  # the number of a setting, and a state to start from there


def for_long_run(model: Model) -> Model:
    """The model without the running totals that nothing asks for, such as the harvest so far.

    They never settle.
    """
    Aim.of(model)
    assert model.goal
    trees = [*map(model.expand, (model.goal.condition, *model.assumptions))]
    trees += [p.start for p in model.populations if p.start]
    used = {name.removesuffix("(0)") for tree in trees for name in tree.names}
    # The rates keep the model's own value of `S(0)`, whatever the start that is tried.
    written = tuple(replace(p, rate=rate) for p, rate in zip(model.populations, model.rates, strict=True))
    cumulative = [name for name in running_totals(model) if name not in used]
    return leaving_out(replace(model, populations=written, points=()), cumulative)


def undriven(model: Model) -> Model:
    """The model without its pulses, and with time held at 1."""
    stopped = (replace(p, rate=substitute(p.rate, {model.time: ONE})) for p in model.populations)
    return replace(model, populations=tuple(stopped), pulses=())


@dataclass(frozen=True, eq=False)
class AdviceProblem:
    model: Model  # with a start for each population
    aim: Aim
    rests: Equilibria  # of the undriven model; they give the scale of the starts
    count: int  # of starts
    seeds: tuple[tuple[float, ...], ...] = ()  # starts that come before the others

    @classmethod
    def of(cls, model: Model, count: int, budget: Budget) -> AdviceProblem:
        rests = equilibria_within(undriven(model), budget.share(least=0.05, most=1))
        model = started(model, missing_starts(model, rests.equilibria))
        if not model.time_invariant:
            kept = len(laws_of(InitialValueProblem.of(model).equations)) == len(rests.conservation_laws)
            rests = replace(rests, conservation_laws=rests.conservation_laws if kept else ())
        return cls(model, Aim.of(model), rests, count)

    def holding(self, values: Mapping[str, float]) -> AdviceProblem:
        """The problem with these parameters set to these values."""
        return replace(self, model=self.model.set(values))

    def seeded(self, states: Floats) -> AdviceProblem:
        """The problem with further starts at these states, in which absent populations are made rare."""
        seeds = np.where(states == 0, RARE * self.sizes, states)
        return replace(
            self, count=self.count - len(self.seeds) + len(seeds), seeds=tuple(map(tuple, seeds.tolist()))
        )

    def values(self, columns: ValueArrays) -> ValueArrays:
        """The values of the parameters in the goal, with those in `columns` in place of the model's."""
        return {**self._fixed, **columns}

    def starts(self, settings: Mapping[str, Floats]) -> Floats:
        """The starts, indexed by start, setting and population. Each has every population present."""
        model = self.model
        bounds = [*model.assumptions]
        if self.rests.conservation_laws:
            bounds += [p.start for p in model.populations if p.start]
        rows = np.column_stack([*settings.values()]).tolist()
        if any(model.expand(tree).names & {*settings} for tree in bounds):
            each = [self.holding(dict(zip(settings, row, strict=True))).spread for row in rows]
            return np.stack(each, axis=1)
        return np.repeat(self.spread[:, None], len(rows), axis=1)

    def admits(self, start: Floats, setting: Mapping[str, float]) -> bool:
        """Whether the start has every population present, and obeys the `assume:` lines."""
        state = dict(zip(self.model.states, start.tolist(), strict=True))
        if not all(math.isfinite(x) and (x > 0 or name in self.model.signed) for name, x in state.items()):
            return False
        model = self.model.set(setting) if self.model.assumptions else self.model
        return all(evaluate(model.bind(each), {**state, model.time: 0.0}) for each in model.assumptions)

    @cached_property
    def sizes(self) -> Floats:
        """How large each population is at the model's start and its equilibria."""
        reach = {axis.name: axis.high for axis in self._box.axes}
        reach |= {f"{name}(0)": abs(total) for name, (_, total) in self._box.remainders.items()}
        return np.array([reach[f"{name}(0)"] for name in self.model.states])

    @cached_property
    def _fixed(self) -> dict[str, float]:
        model = self.model
        used = model.expand(self.aim.condition).names - {*model.states}
        return {name: float(evaluate(model.bind(Symbol(name)), {})) for name in used}

    @cached_property
    def _box(self) -> StartBox:
        """The box from which starts are drawn.

        The file's ranges of starts are ignored: they are defaults for exploring, and do not narrow the
        advice.
        """
        populations = tuple(replace(p, start_range=None) for p in self.model.populations)
        return StartBox.of(replace(self.model, populations=populations), None, self.rests, 2)

    @cached_property
    def spread(self) -> Floats:
        """The starts at the model's own values, a row each: the seeds, the model's start, then others."""
        model = self.model
        signed = np.array([name in model.signed for name in model.states])
        own = [float(evaluate(model.starts[name], {})) for name in model.states]
        in_goal = model.expand(self.aim.condition).names
        turns = sorted(range(len(own)), key=lambda i: model.states[i] not in in_goal)
        shares = trial_shares(signed, turns[: (self.count - len(self.seeds)) // 3])
        drawn = np.vstack((*self.seeds, own, self.sizes * shares))
        varied = {f"{name}(0)": column for name, column in zip(model.states, drawn.T, strict=True)}
        completed, admitted = self._box.completed(varied)
        x = np.column_stack([completed[name] for name in model.states])
        if not len(x := x[admitted & ((x > 0) | signed).all(axis=1)]):
            raise InputError(
                "No start with every population present was found to meet the `assume:` lines.",
                "Give the model such a start, or loosen the `assume:` lines.",
            )
        return np.resize(x[: self.count], (self.count, len(own)))

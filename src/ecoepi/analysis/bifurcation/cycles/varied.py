"""A model as one of its parameters runs through a range."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import cached_property

import numpy as np

from ecoepi.analysis.bifurcation.cycles.result import Ending
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.cancellation import factor_small_arguments, write_out_ratios
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.analysis.totals import laws_of
from ecoepi.dynamics.kinds import kind_of
from ecoepi.engine.tabulation import compile_table
from ecoepi.model import limits
from ecoepi.model.arithmetic import substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import jacobian
from ecoepi.model.expr import SIGNS_OF, ZERO, Comparison, Expr
from ecoepi.model.model import Model
from ecoepi.model.structure import conjuncts, per_capita

_LEAST_JUMP = 1e-3  # as a share of the largest size of the rate
_SLACK = 1e-5  # a cycle may lie on the very edge of what is assumed, and has only so many digits


class VariedModel:
    """A model with every parameter but one replaced by its value."""

    def __init__(self, model: Model, parameter: str, span: tuple[float, float]) -> None:
        self.model, self.parameter, self.span = model, parameter, span
        self.kind = kind_of(model)
        self.signed = np.array([name in model.signed for name in model.states])
        values = {p.name: p.value for p in model.parameters if p.value and p.name != parameter}

        def bound(expr: Expr) -> Expr:
            return limits.fold(model.expand(expr), values, None)

        self.rates = {p.name: bound(p.rate) for p in model.populations}
        living = set(model.states) - model.signed
        # The same, written so that a term such as 1 - exp(-a x) keeps its digits in a trough.
        self.factored = {
            name: write_out_ratios(factor_small_arguments(rate, living)) for name, rate in self.rates.items()
        }
        assumed = [line for whole in model.assumptions for line in conjuncts(bound(whole))]
        starts = {p.name: bound(p.start) for p in model.populations if p.start}
        known = {*model.states, parameter}
        assumed = [line for line in assumed if line.names & {*model.states} and line.names <= known]
        self.laws = laws_of(self.rates, assumed, {x: e for x, e in starts.items() if e.names <= known})
        self._bounds = [line for line in assumed if isinstance(line, Comparison)]
        self._held, switches = hold_switches(list(self.rates.values()), model.time, set(model.states))
        self._switches = [s for s in switches if any(s.name in rate.names for rate in self._held)]

    def covers(self, value: float) -> bool:
        return self.span[0] <= value <= self.span[1]

    def nearest_in_span(self, value: float) -> float:
        return min(max(value, self.span[0]), self.span[1])

    def scale(self, value: float) -> float:
        """What counts as a large change of the parameter, near this value."""
        low, high = self.span
        return min(high - low, max(2 * abs(value), low if low > 0 else (high - low) / 20))

    def jacobian(self, state: Floats, value: float) -> Floats:
        return self._slopes(state, value).reshape(len(state), -1)

    @cached_property
    def _slopes(self) -> Callable[[Floats, float], Floats]:
        rows = jacobian(list(self.rates.values()), self.model.states)
        return compile_table(tuple(entry for row in rows for entry in row), self.model.states, self.parameter)

    def present(self, state: Floats) -> tuple[str, ...]:
        return tuple(
            name for name, x in zip(self.rates, state, strict=True) if x or name in self.model.signed
        )

    def objection(self, states: Floats, value: float) -> Ending | None:
        """Why a branch must end at the cycle through these states, or None if it may go on."""
        if (states[:, ~self.signed] < 0).any():
            return "negative"
        columns = dict(zip(self.rates, states.T, strict=True))
        for line in self._bounds:
            left, right = (evaluate(side, {**columns, self.parameter: value}) for side in line.children)
            clear = np.abs(left - right) > _SLACK * max(np.abs(left).max(), np.abs(right).max())
            if not np.isin(np.sign(left - right)[clear], [*SIGNS_OF[line.relation]]).all():
                return "assumption"
        return "stalled" if self._crosses_jump(columns, value) else None

    def _crosses_jump(self, columns: Mapping[str, Floats], value: float) -> bool:
        """Whether the cycle crosses a jump in the rates, which would make its multipliers wrong."""
        if not self._switches:
            return False
        values: dict[str, Floats | float] = {**columns, self.parameter: value}
        settings = {switch.name: evaluate(switch.value, values) for switch in self._switches}
        flips = np.any([np.roll(setting, -1) != setting for setting in settings.values()], axis=0)
        for rate in self._held if flips.any() else ():
            own, ahead, behind = (
                evaluate(rate, values | {name: np.roll(setting, k) for name, setting in settings.items()})
                for k in (0, -1, 1)
            )
            # At a kink the two sides' rates agree, so their difference changes sign there.
            before, after = (ahead - own)[flips], np.roll(own - behind, -1)[flips]
            if (before * after > (_LEAST_JUMP * np.abs(own).max()) ** 2).any():
                return True
        return False

    def closure(self, present: Collection[str]) -> tuple[str, ...]:
        """These populations and all that they give rise to: the smallest invariant face that has them."""
        absent = {name: ZERO for name in self.rates if name not in present}
        fed = [name for name in absent if _on_face(self.factored[name], name, absent) != ZERO]
        return self.closure([*present, *fed]) if fed else tuple(n for n in self.rates if n in present)


def _on_face(rate: Expr, name: str, absent: Mapping[str, Expr]) -> Expr:
    return ZERO if per_capita(rate, name) else substitute(rate, absent)

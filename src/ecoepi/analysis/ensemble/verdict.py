"""What two windows in a row show of each run's fate. The later is twice as long. None of it is a proof."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.ensemble.forcing import FAR_FUTURE, STOPPED, dated_changes, is_driven, trends
from ecoepi.analysis.ensemble.integrator import EnsembleIntegrator, Indices, alike
from ecoepi.analysis.ensemble.linear import resting_point
from ecoepi.analysis.ensemble.programs import with_zeros
from ecoepi.analysis.ensemble.window import Window
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.problem import absent_for_ever, named
from ecoepi.analysis.simulation.trajectory import populations
from ecoepi.dynamics.kinds import kind_of
from ecoepi.engine.runs import PEAKS
from ecoepi.engine.system import gross_rate
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.pulses import PeriodicPulse

_RARE = math.log(1e-6)  # beside the most that the population has been
_VANISHED = math.log(1e-300)
# Near a 0/0 state the rates follow the ratio of the rare, which may turn after a long and steady fall.
_ABYSS = -2e4
_DEEP = -1e3
_TRACE = 1e-100  # stands for zero, where a slope may be undefined
_TREND = 1e-6  # what may be left of one, as a share of the summed sizes of a rate's terms
_BALANCED = 200  # e-folds
_NOISE = 5e-8  # of a level, from the integrator
_LEAST_DRIFT = 1e-10
_SWING = 1e-3  # less is no cycle
_REPEATS = 1e-5  # how well a cycle must repeat itself, as a share of its swing
_NEARLY = 1e-3
_IRREGULAR_PEAKS = 100  # in a window, before chaos is looked for


def _is_singular(rates: Sequence[Expr], absent: Collection[str]) -> bool:
    try:
        for rate in rates:
            substitute(rate, dict.fromkeys(absent, ZERO))
    except Undefined:
        return True
    return False


class WindowEvidence:
    """Compares the window `before` with the one `now`, which closes at `t`. Each test has a flag a run.

    `reach` is the highest level of each population so far, and the largest size of a signed one.
    `gone` marks the populations that are absent or dying out.
    """

    def __init__(
        self, lanes: EnsembleIntegrator, runs: Indices, before: Window, now: Window, reach: Floats, t: Floats
    ) -> None:
        self._lanes, self._runs, self._t = lanes, runs, t
        self._before, self._now, self._reach = before, now, reach
        self.unit = np.where(lanes.signed & (reach > 0), reach, 1)
        self.swing = self._change(now.low, now.high)
        self._rise, self._lift = self._change(before.high, now.high), self._change(before.low, now.low)
        # At a steady rate of decline the lows fall twice as far as the highs. In a trough they slacken.
        steady = (now.high < reach + _RARE) & (self._rise < -1) & (self._lift <= 1.5 * self._rise)
        self.gone = ~lanes.signed & (steady | (now.high == -np.inf))
        # The gone are taken at their highest, so that what is found there holds for the whole window.
        x = populations(np.where(self.gone, now.high, now.end), ~lanes.signed)
        self._x = np.where(self.gone, np.maximum(x, _TRACE), x)
        self._telling = self._past_all_changes() & self._gone_for_good()

    def _change(self, first: Floats, second: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.where(first == second, 0, (second - first) / self.unit)

    def _for_all_present(self, holds: Flags) -> Flags:
        """The runs in which this holds for every population that is not gone, unless it is too early."""
        return np.asarray(self._telling & (holds | self.gone).all(axis=0))

    def _values(self, members: Indices | slice, x: Floats, t: Floats | float) -> dict[str, ArrayLike]:
        plan, runs = self._lanes.plan, self._runs[members]
        columns = {key: column[runs] for key, column in self._lanes.columns.items()}
        states = dict(zip(plan.equations.states, x[:, members], strict=True))
        return {**plan.parameters(columns), **states, plan.equations.time: t}

    def _past_all_changes(self) -> Flags:
        """The runs with no dated change still to come, and no trend left in the rates."""
        plan, sound = self._lanes.plan, np.ones(len(self._runs), dtype=np.bool_)
        if not is_driven(plan):
            return sound
        then, last = (
            self._values(slice(None), self._x, t) | {STOPPED: self._t} for t in (self._t / 4, FAR_FUTURE)
        )
        for change in dated_changes(plan):
            before = evaluate(change, then)
            sound &= (before == evaluate(change, last)) | np.isnan(before)
        for rate, gone in zip(trends(plan), self.gone, strict=True):
            if plan.equations.time in rate.names:
                with np.errstate(invalid="ignore"):
                    rise = evaluate(rate, last) - evaluate(rate, then)
                sound &= ~(np.where(gone, rise, np.abs(rise)) > _TREND * evaluate(gross_rate(rate), then))
        return sound

    def _gone_for_good(self) -> Flags:
        """The runs in which nothing would bring back the populations that are gone."""
        plan, high = self._lanes.plan, self._now.high
        sound = np.ones(len(self._runs), dtype=np.bool_)
        # A release at a threshold may never come again, so only periodic ones count.
        periodic = tuple(pulse for pulse in plan.equations.pulses if isinstance(pulse, PeriodicPulse))
        equations, keys = replace(plan.equations, pulses=periodic), [*self._lanes.columns]
        off = np.array([column[self._runs] == 0 for column in self._lanes.columns.values()])
        for members in alike(np.concatenate((off, self.gone))):
            gone = named(equations.states, self.gone[:, members[0]])
            staying = absent_for_ever(with_zeros(equations, named(keys, off[:, members[0]])), gone)
            fed = [name in gone - staying for name in equations.states]
            sound[members] &= (high[fed][:, members] < _VANISHED).all(axis=0)
            if _is_singular(equations.rates, gone):
                sound[members] &= ((high < _ABYSS) | ~self.gone)[:, members].all(axis=0)
            elif gone:
                sound[members] &= self._falls_as_at_zero(members, gone)
        return sound

    def _falls_as_at_zero(self, members: Indices, gone: Collection[str]) -> Flags:
        """Whether the gone already decline at the rates that they would have at zero.

        A fall may be steady only while a response is saturated, as to a pesticide that decays.
        """
        equations, holds = self._lanes.plan.equations, np.ones(len(members), dtype=np.bool_)
        states = self._x, np.where(self.gone, _TRACE, self._x)
        here, at_zero = (self._values(members, x, self._t[members]) for x in states)
        for name, rate in zip(equations.states, equations.rates, strict=True):
            if name in gone:
                now, limit = (evaluate(derivative(rate, name), values) for values in (here, at_zero))
                holds &= np.isclose(now, limit, rtol=0.1, atol=0, equal_nan=True)
        return holds

    @property
    def _drifting(self) -> Flags:
        """The populations that drift steadily: one extreme moves by the whole swing, the other by half."""
        with np.errstate(invalid="ignore"):
            steady = np.abs(np.abs(self._rise + self._lift) - 1.5 * self.swing) < 0.3 * self.swing
        return np.asarray(steady & (self.swing > _LEAST_DRIFT))

    @property
    def still(self) -> Flags:
        """The runs that move no more than the integrator's noise."""
        return self._for_all_present((self.swing < 2 * _NOISE) & ~self._drifting)

    @property
    def only_falling(self) -> Flags:
        """The runs in which some fall steadily while the others hardly move, as towards a 0/0 state."""
        return np.asarray(self.gone.any(axis=0) & (self.gone | (self.swing < _SWING)).all(axis=0))

    def at_rest(self) -> tuple[Flags, Flags, Floats]:
        """For a model without a clock: the runs at a stable equilibrium, those at another, and the states.

        A symmetric start may stay on a saddle for good, long after round-off would have grown.
        """
        lanes, near = self._lanes, self._for_all_present(self.swing < _SWING)
        x, repulsion = populations(self._now.end, ~lanes.signed), np.zeros(len(near))
        if (quiet := near.copy()).any():
            scale = np.where(lanes.signed, self.unit, x)[:, quiet]
            parameters = lanes.run.parameters[:, self._runs[quiet]]
            near[quiet], repulsion[quiet], x[:, quiet] = resting_point(
                kind_of(lanes.plan.model),
                lanes.plan.equations,
                parameters,
                x[:, quiet],
                scale,
                self.gone[:, quiet],
            )
        return near & (repulsion == 0), near & self.still & (repulsion * self._t > _BALANCED), x

    def cycling(self) -> Flags:
        """The runs whose extremes are as they were, and whose peaks all come round again."""
        highs, lows = (_REPEATS * np.minimum(self.swing, most) + _NOISE for most in (1, 10))
        same = (np.abs(self._rise) <= highs) & (np.abs(self._lift) <= lows)
        return self._repeating(self._for_all_present(same & ~self._drifting), lows)

    def nearly_cycling(self, among: Flags) -> Flags:
        """The runs whose latest peaks change little, as in closing in on a cycle or an equilibrium."""
        return self._repeating(among, _NEARLY * np.minimum(self.swing, 10) + _NOISE)

    def _repeating(self, among: Flags, allowed: Floats) -> Flags:
        # A driven run has no equilibrium to creep towards, so any swing above the noise is its own.
        least = 2 * _NOISE if is_driven(self._lanes.plan) else _SWING
        now, swinging = self._now, (self.swing > least) & ~self.gone
        chosen = among & swinging.any(axis=0)
        peaks, repeats = (now.peaks / self.unit)[..., chosen], ~swinging[:, chosen]
        for period in range(1, PEAKS // 2 + 1) if chosen.any() else ():
            differ = np.abs(peaks[period:] - peaks[:-period]) > allowed[:, chosen]
            repeats |= (now.turns[:, chosen] >= 2 * period + 2) & ~differ.any(axis=0)
        chosen[chosen] = repeats.all(axis=0)
        return np.asarray(chosen)

    @property
    def deepening(self) -> Flags:
        """The runs in which one population returns from a deep trough as another falls deeper still.

        That happens near a heteroclinic cycle.
        """
        before, now = self._before, self._now
        depth = np.where(self._lanes.signed | (before.low == -np.inf), 0, before.low)
        returned = (depth < _DEEP) & (now.high > self._reach + _RARE)
        fallen = (np.maximum(before.high, now.high) > self._reach + _RARE) & (now.end > -np.inf)
        return np.asarray(returned.any(axis=0) & (fallen & (now.end < depth.min(axis=0))).any(axis=0))

    @property
    def irregular(self) -> Flags:
        """The runs with many swings within much the same bounds, and no population on the way out."""
        with np.errstate(invalid="ignore"):
            bounded = (np.abs(self._rise) <= 0.2 * self.swing + _NOISE) & (
                np.abs(self._lift) <= 0.5 * self.swing + _NOISE
            )
            sinking = np.maximum(self._rise, self._lift) < -0.02 * self.swing - _NOISE
        many = np.where(self.gone, 0, self._now.turns).max(axis=0) >= _IRREGULAR_PEAKS
        return np.asarray(many & self._for_all_present(bounded & ~sinking))

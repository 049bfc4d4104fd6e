"""When a run's pulses come, and what they do to its state."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ecoepi.analysis.simulation.cancellation import factor_small_arguments, write_out_ratios
from ecoepi.analysis.simulation.logarithms import in_logarithms, mantissa_and_scale
from ecoepi.analysis.simulation.probe import Probe
from ecoepi.analysis.simulation.problem import Equations, InitialValueProblem, Names, named
from ecoepi.analysis.simulation.result import Event, Firing
from ecoepi.analysis.simulation.switches import hold_switches
from ecoepi.analysis.simulation.trajectory import populations
from ecoepi.analysis.simulation.vanishing import without
from ecoepi.engine.system import LARGEST, CompiledSystem, VariableKind
from ecoepi.model.arithmetic import call, compare, join, number, substitute
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ONE, SIGNS_OF, ZERO, Comparison, Expr, Logic, Symbol
from ecoepi.model.pulses import Queueing, ThresholdPulse
from ecoepi.model.structure import comparisons_in

MOST_PULSES = 100_000
TOGETHER = 2e-14  # times that differ by this share are one moment
_ROUND_OFF = 1e-14  # of a jump, as a share of the summed sizes of its terms
_FLICKER = 1e-11  # a condition that motion turns twice within this share of the time is turned by rounding
_PILE = 4  # so many firings of one pulse in next to no time count as endless


class TooManyPulses(Exception):
    """The run has had the most pulses that are followed. Its argument is the time."""


@dataclass
class _Waiting:
    pulse: int
    rules: Queueing
    state: tuple[Probe, Floats] | None = None  # that which triggered it


class Pulses:
    """The pulses of one run. A state comes with the probe of the coordinates that it is in.

    Pulses with rules of queueing are given out one at a time, since each may add to the queue or cut it.
    """

    def __init__(self, problem: InitialValueProblem, t: float = 0.0) -> None:
        """The periodic pulses up to the time `t` count as already given."""
        self._problem, self._equations = problem, problem.equations
        self.comparisons = comparisons(problem.equations)
        self.sides = np.zeros(len(self.comparisons))  # the sign of left - right in each, when last seen
        self.longest_period = max(problem.periods.values(), default=0.0)
        self.firings: list[Firing] = []
        self._counts = {j: int(t * (1 + TOGETHER) / period) + 1 for j, period in problem.periods.items()}
        self._recent = {j: deque[float](maxlen=_PILE) for j in _conditions(problem.equations)}
        self._turned: dict[int, float] = {}  # when motion last turned each condition
        self._jumps: dict[tuple[int, CompiledSystem, Names], tuple[Probe, Probe]] = {}
        self._queued = any(pulse.queueing for pulse in self._equations.pulses)
        self._queue: list[_Waiting] = []
        self.outdated = False  # whether the last jump used values that other pulses had since changed

    def refuse_too_many(self, until: float) -> None:
        if sum(until // period for period in self._problem.periods.values()) > MOST_PULSES:
            raise InputError(
                "There would be more than {most} pulses by t = {until:g}.",
                "Give a smaller `until`, or a longer time between pulses.",
                most=MOST_PULSES,
                until=until,
            )

    def _time(self, j: int) -> float:
        """When periodic pulse j next comes, rounded so that the third of period 0.1 comes at 0.3."""
        return float(f"{self._counts[j] * self._problem.periods[j]:.15g}")

    def next_stop(self, until: float) -> float:
        """The time of the next periodic pulse, or `until` if that is no later."""
        time = min(map(self._time, self._counts), default=math.inf)
        return time if time < until * (1 - TOGETHER) else until

    def periodic(self, t: float) -> list[int]:
        """The periodic pulses that are due, which hereby count as given."""
        due = self._counted(t)
        return self._next(due) if due and self._queued else due

    def _counted(self, t: float) -> list[int]:
        due = [j for j in self._counts if self._time(j) <= t * (1 + TOGETHER)]
        for j in due:
            self._counts[j] += 1
        return due

    def _next(self, due: list[int]) -> list[int]:
        """Adds the `due` pulses to the queue, and returns a list of just its first, if any."""
        self._queue += (_Waiting(j, self._equations.pulses[j].queueing or Queueing()) for j in sorted(due))
        self._queue.sort(key=lambda waiting: -waiting.rules.rank)
        return [waiting.pulse for waiting in self._queue[:1]]

    def signs(self, probe: Probe, t: float, y: Floats) -> Floats:
        """The sign of left - right in each comparison of the pulses' conditions."""
        if not self.comparisons:
            return self.sides
        signs = _signs(self._equations, logged_names(self._equations, probe.system))
        return probe.function(*signs)(t, y, np.zeros(len(probe.system.switches)))

    def begin(self, probe: Probe, t: float, y: Floats) -> tuple[Event, ...]:
        """Notes the side of each threshold at the start, and warns of each condition that already holds."""
        self.sides = self.signs(probe, t, y)
        return tuple(Event("true-at-start", 0.0, pulse=j) for j in sorted(self._holding(self.sides)))

    def _holding(self, signs: Floats) -> set[int]:
        """The threshold pulses whose conditions are true."""
        sign_of = dict(zip(self.comparisons, signs, strict=True))
        return {j for j, condition in _conditions(self._equations).items() if _holds(condition, sign_of)}

    def triggered(self, probe: Probe, t: float, y: Floats, *, continuously: bool) -> list[int]:
        """The pulses whose conditions have turned true since the last call.

        `continuously` says that the state got here by motion, which unlike a jump passes through equality.
        """
        signs = self.signs(probe, t, y)
        if (signs == self.sides).all():
            return self._next([])
        between = np.where(signs == self.sides, signs, 0) if continuously else signs
        before, during, after = map(self._holding, (self.sides, between, signs))
        self.sides = signs
        due = (during - before) | (after - during)
        if continuously:
            due = {j for j in due if t - self._turned.get(j, -math.inf) > _FLICKER * t}
        turned = (before ^ during) | (during ^ after)
        self._turned |= dict.fromkeys(turned, t if continuously else -math.inf)
        if not self._queued:
            return sorted(due)
        self._queue = [w for w in self._queue if w.rules.persistent or w.pulse not in before - after]
        return self._next([*due, *self._counted(t)] if due else [])

    def give(self, j: int, probe: Probe, t: float, y: Floats, until: float) -> tuple[Floats, Flags] | Event:
        """Records pulse j and returns the state after it, as `_jump` does, or why the run must stop."""
        if isinstance(after := self._jump(j, probe, t, y), Event):
            return after
        if j in self._recent:
            (recent := self._recent[j]).append(t)
            if len(recent) == _PILE and t - recent[0] <= 1e-8 * t + 1e-13 * until:
                return Event("pile-up", t, pulse=j)
        if len(self.firings) > MOST_PULSES:
            raise TooManyPulses(t)
        self.firings.append(Firing(t, j))
        return after

    def last_gap(self, j: int) -> float:
        """The time between the last two firings of a threshold pulse, or inf."""
        recent = list(self._recent.get(j, ()))
        return (recent[-1] - recent[-2] or math.inf) if len(recent) > 1 else math.inf

    def _jump(self, j: int, probe: Probe, t: float, y: Floats) -> tuple[Floats, Flags] | Event:
        """The state after pulse j and which of its entries are logarithms, or why there is none."""
        names, after, logged = self._equations.states, y.copy(), probe.logged.copy()
        if self._queue:
            probe, y = self._source(probe, y)
        zeros = named(names, probe.nonnegative & (y == 0))
        if (key := (j, probe.system, zeros)) not in self._jumps:
            mantissas, scales = (Probe(s, probe.parameters) for s in _jump_systems(self._equations, *key))
            self._jumps[key] = mantissas, scales
        (mantissas, scales), none = self._jumps[key], np.empty(0)
        m, gross, s = mantissas.rates(t, y, none), mantissas.gross(t, y, none), scales.rates(t, y, none)
        m[(np.abs(m) <= _ROUND_OFF * gross) & np.isfinite(gross)] = 0
        factors = populations(s, np.full(len(s), True))
        sound = not (y[probe.nonnegative] < 0).any()
        for name, _ in self._equations.pulses[j].jumps:
            i, signed = names.index(name), name in self._equations.signed
            size = float(m[i]) * float(factors[i])
            if not abs(size) <= LARGEST:
                return Event("pulse-undefined", t, name, j)
            if m[i] < 0 and sound and not signed:
                return Event("pulse-negative", t, name, j)
            logged[i] = s[i] != 0 and m[i] > 0 and not signed
            after[i] = math.log(m[i]) + s[i] if logged[i] else size
        return after, logged

    def _source(self, probe: Probe, y: Floats) -> tuple[Probe, Floats]:
        """The state from which the first in the queue, which hereby leaves it, takes its values."""
        for waiting in self._queue:
            waiting.state = waiting.state or (probe, y.copy())
        first = self._queue.pop(0)
        source = first.state if first.state and first.rules.early else (probe, y)
        used = frozenset().union(*(value.names for _, value in self._equations.pulses[first.pulse].jumps))
        self.outdated = any(self._equations.states[i] in used for i in np.flatnonzero(source[1] != y))
        return source


def logged_names(equations: Equations, system: CompiledSystem) -> Names:
    return frozenset(x for x, kind in zip(equations.states, system.kinds, strict=True) if kind == "log")


def _conditions(equations: Equations) -> Mapping[int, Expr]:
    return {j: p.condition for j, p in enumerate(equations.pulses) if isinstance(p, ThresholdPulse)}


def comparisons(equations: Equations) -> tuple[Comparison, ...]:
    conditions = _conditions(equations).values()
    return tuple(dict.fromkeys(c for whole in conditions for c in comparisons_in(whole)))


def _holds(condition: Expr, sign_of: Mapping[Comparison, float]) -> bool:
    if isinstance(condition, Comparison):
        return sign_of[condition] in SIGNS_OF[condition.relation]
    assert isinstance(condition, Logic)
    return (all if condition.connective == "and" else any)(_holds(c, sign_of) for c in condition.operands)


@lru_cache(maxsize=256)
def _signs(equations: Equations, logged: Names) -> tuple[Expr, ...]:
    """Formulas for the sign of left - right in each comparison. They give 2 where that is undefined."""

    def sign(c: Comparison) -> Expr:
        above, below, level = (compare(c.left, relation, c.right) for relation in (">", "<", "="))
        return call("piecewise", ONE, above, number(-1), below, ZERO, level, number(2))

    return tuple(in_logarithms(sign(c), logged, dict(equations.decisive)) for c in comparisons(equations))


@lru_cache(maxsize=256)
def watching(equations: Equations, system: CompiledSystem) -> CompiledSystem:
    """The system that exits where a comparison leaves its side. The sides are further parameters."""
    if not (watched := comparisons(equations)):
        return system
    sides = tuple(f"side {k}" for k in range(len(watched)))
    signs = _signs(equations, logged_names(equations, system))
    changed = (compare(sign, "!=", Symbol(side)) for sign, side in zip(signs, sides, strict=True))
    _, switches = hold_switches(watched, equations.time, set(equations.states))
    landmarks = (replace(s, name=f"watched {s.name}") for s in switches if s.timed)
    return replace(
        system,
        parameters=(*system.parameters, *sides),
        switches=(*system.switches, *landmarks),
        exit=join("or", *changed),
    )


def prepared(equations: Equations, exprs: Sequence[Expr], zeros: Names) -> list[Expr]:
    """The formulas without the terms that are zero, and with no difference that loses a rare population."""
    values, living = dict(equations.decisive), set(equations.states) - equations.signed
    kept = (without(substitute(expr, values), zeros, values) for expr in exprs)
    return [write_out_ratios(factor_small_arguments(expr, living)) for expr in kept]


@lru_cache(maxsize=256)
def _jump_systems(
    equations: Equations, j: int, system: CompiledSystem, zeros: Names
) -> tuple[CompiledSystem, CompiledSystem]:
    """Two systems whose "rates" are m and s, where m e^s is a population's value after pulse j."""
    jumps, logged = dict(equations.pulses[j].jumps), logged_names(equations, system)
    new = prepared(equations, [jumps.get(x, ZERO) for x in equations.states], zeros)
    kinds = tuple[VariableKind, ...]("signed" for _ in new)
    parts = [mantissa_and_scale(expr, logged, dict(equations.decisive)) for expr in new]
    mantissas, scales = (
        CompiledSystem(system.time, system.variables, kinds, system.parameters, half)
        for half in zip(*parts, strict=True)
    )
    return mantissas, scales

"""Guesses at the stable points: where runs come to rest, from spread starts and from invasions."""

from __future__ import annotations

import random
import warnings
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA

from ecoepi.analysis.equilibria.layered import Layered
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.dynamics.kinds import kind_of
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget, OutOfBudget, spend
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.trace import gave_up, giving_up

# These are shares of a population's scale. None falls below the floor, so each returns when it can invade.
_FLOOR, _ABSENT, _RARE, _INVADING = 1e-18, 1e-14, 1e-6, 1e-2
_TOLERANCE = 1e-4
_MOST_STEPS, _STEPS_BETWEEN_LOOKS = 1500, 40
_MOST_SPREADS = 500  # a periodic rate may have no end of stable points
_NEWTON_STEPS = 25
_FOR_EVER = 1e30
_SAME = 1e-6  # two states that agree to this share are one guess


@dataclass(frozen=True)
class _Start:
    state: Floats
    held: Flags  # kept absent
    steps: int = _MOST_STEPS


class Runs:
    """Guesses equilibria by integrating the model until it rests.

    The first runs are from the model's start, with and without the disease. Then random starts and invasions
    of known equilibria take turns.
    """

    def __init__(self, problem: EquilibriumProblem) -> None:
        model, laws = problem.model, problem.fixed_laws
        self._kind = kind_of(model)
        self._names = names = model.states
        self._rates = Layered(list(problem.rates.values()), names)
        self._signed = self._among(model.signed)
        weights = [[float(law.weights.get(name, 0)) for name in names] for law in laws]
        self._weights = np.array(weights).reshape(len(laws), len(names))
        self._totals = np.array([approximate(law.total) for law in laws if law.total])
        self._pivots = [names.index(law.pivot) for law in laws]

        given = np.full(len(names), np.nan)
        with suppress(InputError):  # a start may lack a value that the rates do not need
            given[:] = [approximate(model.starts[x]) if x in model.starts else np.nan for x in names]
        sized = abs(given) > 0
        self._scale = np.where(sized, abs(given), np.median(abs(given[sized])) if sized.any() else 1.0)
        self._floor = np.where(self._signed, -np.inf, _FLOOR * self._scale)
        self._size = self._scale  # of the states seen so far
        self._nobody = self._among(())
        start = np.where(sized, given, np.where(given == 0, _RARE, 1) * self._scale)
        self._starts = deque([_Start(start, self._nobody)])
        if problem.infected:
            self._starts.append(_Start(start, self._among(problem.infected)))
        self._invasions: deque[tuple[Floats, list[Flags]]] = deque()
        self._known: dict[bytes, list[Floats]] = {}  # by face
        self._random = random.Random(0)
        self._patience = min(12 + 4 * len(names), 60)  # spread starts in a row that lead to nothing new
        self._spreads, self._spreads_left = 0, self._patience
        self._planned = False

    def _among(self, names: Collection[str]) -> Flags:
        return np.array([name in names for name in self._names])

    @property
    def exhausted(self) -> bool:
        return not (self._starts or self._invasions or self._spreads_left)

    @property
    def opening(self) -> bool:
        """Whether a run from the model's own start is still to come."""
        return bool(self._starts) and not self._planned

    def note(self, state: Mapping[str, float], invaders: Sequence[Collection[str]]) -> None:
        """Records a known equilibrium, and plans a run for each group of `invaders` that can grow there."""
        x = np.array([state[name] for name in self._names])
        self._known.setdefault(self._face(x), []).append(x)
        if invaders:
            self._invasions.append((x, list(map(self._among, invaders))))

    def encourage(self, state: Mapping[str, float]) -> None:
        """Allows more random starts, at the scale of this state, since a guess has been proved."""
        self._size = np.maximum(self._size, [abs(state[name]) for name in self._names])
        self._spreads_left = min(self._patience, _MOST_SPREADS - self._spreads)

    def guess(self, budget: Budget) -> dict[str, float] | None:
        """Where the next run rests, if that is new. If the budget ends it, the next call goes on with it."""
        budget.check()
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            if not self._starts:
                self._plan()
            rest = self._run(self._starts.popleft(), budget) if self._starts else None
            if rest is None:
                return None
            rest = self._without_traces(rest)
        known = self._known.setdefault(self._face(rest), [])
        slack = _SAME * (abs(rest) + self._signed * _SAME * self._scale)
        if known and (abs(np.array(known) - rest) <= slack).all(axis=1).any():
            return None
        known.append(rest)
        return dict(zip(self._names, rest.tolist(), strict=True))

    def _face(self, x: Floats) -> bytes:
        return bytes((self._signed | (x != 0)).tobytes())

    def _without_traces(self, x: Floats) -> Floats:
        """With zero for each population that has all but gone, unless something feeds it."""
        gone = ~self._signed & (x < _ABSENT * self._scale)
        while (fed := gone & (self._rates(np.where(gone, 0, x)[:, None])[:, 0] > 0)).any():
            gone &= ~fed
        return np.where(gone, 0, x)

    def _plan(self) -> None:
        self._planned = True
        if self._spreads_left:
            self._spreads, self._spreads_left = self._spreads + 1, self._spreads_left - 1
            self._starts.append(_Start(self._spread(), self._nobody))
        if self._invasions:
            x, groups = self._invasions.popleft()
            absent = ~self._signed & (x == 0)
            if self._attracts(np.maximum(x, self._floor), absent):
                arrival = np.where(absent & groups[0], _INVADING * self._scale, x)
                self._starts.append(_Start(arrival, self._nobody))
                self._invasions += [(x, groups[1:])] if groups[1:] else []

    def _spread(self) -> Floats:
        """A random start: even, or spread over several decades, or with a few populations far ahead."""
        u, v = (np.array([self._random.random() for _ in self._names]) for _ in range(2))
        overall = 10 ** self._random.uniform(-2, 1.5)
        shares = self._random.choice([2 * u, overall * 10 ** (1 - 2 * u), 10 ** (1 - 4 * u), 2 * u**12])
        state: Floats = self._size * shares * np.where(self._signed & (v < 0.5), -1, 1)
        return state

    def _at_totals(self, start: _Start) -> Floats:
        """The start, moved so that each conserved total has its value."""
        x = np.where(start.held, self._floor, np.maximum(start.state, self._floor))
        for _ in range(_NEWTON_STEPS if self._pivots else 0):
            moves = self._weights * abs(x)
            gaps = self._totals - self._weights @ x
            if not (abs(gaps) > 1e-12 * abs(moves).sum(axis=1)).any():
                break
            moved = x + np.linalg.lstsq(moves @ self._weights.T, gaps, rcond=None)[0] @ moves
            x = np.where(self._signed, moved, np.maximum(moved, x / 10))
        return x

    def _run(self, start: _Start, budget: Budget) -> Floats | None:
        def motion(points: Floats) -> Floats:
            floor = self._floor[:, None]
            above = np.maximum(points, floor)
            rates = self._rates(above)
            braked = ~self._signed[:, None] & (rates < 0)
            rates = np.where(braked, rates * (points - floor) / above, rates)
            return np.where(start.held[:, None] | ~np.isfinite(rates), 0, rates)

        def slopes(_: float, x: Floats) -> Floats:
            spend(len(x) ** 3 / 5000)
            nudges = 1e-7 * np.maximum(abs(x), np.where(self._signed, _RARE, _FLOOR) * self._scale)
            values = motion(np.column_stack([x, x[:, None] + np.diag(nudges)]))
            return np.asarray((values[:, 1:] - values[:, :1]) / nudges)

        with giving_up("a run that guesses a stable point", np.linalg.LinAlgError):
            if not np.isfinite(x := self._at_totals(start)).all():
                return None
            least = np.where(self._signed, _RARE * _TOLERANCE, _FLOOR / 10) * self._scale
            solver = LSODA(
                lambda _, y: motion(y[:, None])[:, 0],
                0,
                x,
                _FOR_EVER,
                rtol=_TOLERANCE,
                atol=least,
                jac=slopes,
            )
            for step in range(1, start.steps + 1):
                spend(60)
                if not budget.remaining:
                    self._starts.appendleft(_Start(x, start.held, start.steps - step + 1))
                    raise OutOfBudget
                solver.step()
                if not (abs(solver.y) < _FOR_EVER * self._scale).all():
                    return None
                x = np.maximum(solver.y, self._floor)
                if solver.status != "running":
                    break
                if not step % _STEPS_BETWEEN_LOOKS:
                    rest = self._root(x, start.held, reach=0.02)
                    if rest is not None and self._attracts(rest, start.held):
                        return rest
            # The run may be spiralling in slowly.
            return self._root(x, start.held, reach=np.inf)
        return None

    def _linearised(self, x: Floats) -> tuple[Floats, Floats]:
        spend(100 + len(x) ** 3 / 1000)
        nudges = 1e-7 * np.maximum(abs(x), _INVADING * self._scale)
        values = self._rates(np.column_stack([x, x[:, None] + np.diag(nudges)]))
        return values[:, 0], (values[:, 1:] - values[:, :1]) / nudges

    def _root(self, x: Floats, held: Flags, reach: float) -> Floats | None:
        """The equilibrium near `x` by Newton's method. None if a step exceeds the share `reach` of it."""
        for _ in range(_NEWTON_STEPS):
            values, slopes = self._linearised(x)
            values[self._pivots], slopes[self._pivots] = self._weights @ x - self._totals, self._weights
            values[held], slopes[held] = 0, np.eye(len(x))[held]
            try:
                step = np.linalg.solve(slopes, values)
            except np.linalg.LinAlgError as error:
                gave_up("Newton's method at the end of a run", error)
                return None
            if not (abs(step) < reach * (abs(x) + _INVADING * self._scale)).all():
                return None
            x = np.maximum(x - step, self._floor)
            if (abs(step) <= 1e-9 * abs(x) + np.where(self._signed, 1e-12, _ABSENT / 10) * self._scale).all():
                return x
        return None

    def _attracts(self, x: Floats, held: Flags) -> bool:
        """Whether no eigenvalue grows, in floats. The zeros of conserved totals do not count."""
        slopes = self._linearised(x)[1][np.ix_(~held, ~held)]
        return bool(np.isfinite(slopes).all()) and self._kind.none_grows(np.linalg.eigvals(slopes), 1e-6)

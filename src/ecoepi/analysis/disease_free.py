"""The run from the start with the infected made susceptible, and the state that it approaches."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.parametric_laws import parametric_laws
from ecoepi.algebra.polynomials.rational import cancels
from ecoepi.analysis.equations import equations_only
from ecoepi.analysis.one_sided import without
from ecoepi.analysis.reproduction import NextGeneration
from ecoepi.dynamics.kinds import kind_of
from ecoepi.model.arithmetic import Undefined, add, multiply, number, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import derivative, jacobian
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.model import Model, Population
from ecoepi.model.trace import giving_up

_GROWTH, _LOOKS = 4, 40  # of the time from one look at the run to the next, and their number
_MOST_STEPS = 100_000  # a run that needs more is taken never to rest
_SLOWED, _NEAR, _GONE, _ROUNDING = 1e-3, 1e-7, 1e-9, 1e-12  # shares of a population's size
_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Rest:
    """A state that the run approaches. It is found, not proved."""

    state: Mapping[str, Expr]  # constants, for the populations that R0 depends on
    time: float = 0.0  # by which the run is there


@dataclass(frozen=True)
class DiseaseFree:
    """The uninfected populations that the infected depend on, directly or through others."""

    model: Model
    infected: frozenset[str]
    start: Mapping[str, Expr]
    rates: Mapping[str, Expr]  # of those that move; the starts of the others are written in

    @staticmethod
    def of(model: Model, split: NextGeneration, *, generic: bool = False) -> DiseaseFree | None:
        """The disease-free run of a model, or None where a start or a rate has no value.

        `generic` takes parameters that are zero as positive.
        """
        zeros = frozenset(() if generic else (p.name for p in model.parameters if p.value == ZERO))
        infected, written = frozenset(split.infected), dict(zip(model.states, model.rates, strict=True))
        given = {p.name: model.expand(p.start or Symbol(f"{p.name}(0)")) for p in model.populations}
        with giving_up("the disease-free run", Undefined):
            rates = {x: without(written[x], infected | zeros) for x in split.involved if x not in infected}
            start = {x: without(at, zeros) for x, at in split.made_susceptible(given).items() if x in rates}
            if not any(name.endswith("(0)") for at in start.values() for name in at.names):
                still = _staying(rates, start)
                moving = {x: substitute(rate, still) for x, rate in rates.items() if x not in still}
                return DiseaseFree(model, infected, start, moving)
        return None

    @cached_property
    def laws(self) -> dict[str, Expr]:
        """The totals that this run conserves, each under a population of weight 1 that is in no other."""
        with giving_up("the conserved totals of the disease-free run", OutOfBudget, Undefined):
            return parametric_laws(self.rates)
        return {}

    @cached_property
    def alone(self) -> Model:
        """A model of just the populations that change in this run."""
        return self._as_model(self.rates, self.start)

    def pinned(self) -> dict[str, Expr]:
        """Rates for all populations, at whose equilibria the totals are those of the start."""
        solved = {
            x: subtract(substitute(law, self.start), substitute(law, {x: ZERO}))
            for x, law in self.laws.items()
        }
        held = {x: self.start.get(x, ZERO) for x in self.model.states if x not in self.rates} | solved
        return {
            x: subtract(held[x], Symbol(x)) if x in held else substitute(self.rates[x], solved)
            for x in self.model.states
        }

    def rest(self, budget: Budget) -> Rest | None:
        """Where the run ends, at the model's values. None if it cycles, grows for ever or breaks down."""
        start = {x: self.model.bind(at) for x, at in self.start.items()}
        rates = [self.model.bind(rate) for rate in self.rates.values()]
        if _all_vanish(rates, start):
            return Rest(start)
        totals = [law for x, law in self.laws.items() if self._has_value(law)]
        laws = [self.model.bind(subtract(law, substitute(law, self.start))) for law in totals]
        with (
            giving_up("the end of the disease-free run", Undefined, OverflowError),
            np.errstate(all="ignore"),
        ):
            if reached := _approach(self.alone, [*rates, *laws], budget):
                state = _exact(dict(zip(self.rates, reached[0].tolist(), strict=True)), [*rates, *laws])
                return Rest(start | state, reached[1])
        return None

    def dies_out(self, rest: Rest) -> bool:
        """Whether a population vanishes, other than into one that a conserved total joins to it."""
        lost = {x for x in self.rates if rest.state[x] == ZERO != self.model.bind(self.start[x])}
        rates = zip(self.model.states, self.model.bound_rates, strict=True)
        with giving_up("the conserved totals without the disease", OutOfBudget, Undefined):
            healthy = {x: without(rate, self.infected) for x, rate in rates if x not in self.infected}
            lost = lost.difference(*(law.names for law in parametric_laws(healthy).values()))
        return bool(lost)

    def drift(self, parameter: str, rest: Rest, budget: Budget) -> dict[str, float] | None:
        """p d/dp of the state, from the variational equations, which hold where no rate jumps."""
        from ecoepi.analysis.simulation.integrator import Integrator
        from ecoepi.analysis.simulation.problem import InitialValueProblem

        shifts = {x: Symbol(f"#{x}") for x in self.start}
        rates: dict[str, Expr] = {x: self.rates.get(x, ZERO) for x in self.start}
        start = dict(self.start)
        for x, shift in shifts.items():
            direct, start[shift.name] = (
                multiply(Symbol(parameter), derivative(e, parameter)) for e in (rates[x], start[x])
            )
            rates[shift.name] = add(
                direct, *(multiply(derivative(rates[x], y), s) for y, s in shifts.items())
            )
        run = Integrator(InitialValueProblem.of(self._as_model(rates, start)), budget)
        run.advance(rest.time)
        if run.stop or not run.t:
            return None
        return dict(zip(shifts, run.trajectory([run.t])[0, len(shifts) :].tolist(), strict=True))

    def _has_value(self, law: Expr) -> bool:
        with suppress(Undefined):
            substitute(law, {p.name: p.value for p in self.model.parameters if p.value})
            return True
        return False

    def _as_model(self, rates: Mapping[str, Expr], start: Mapping[str, Expr]) -> Model:
        model = self.model
        populations = tuple(Population(x, rate, start[x]) for x, rate in rates.items())
        signed = model.signed | (rates.keys() - set(model.states))
        return replace(
            equations_only(model), populations=populations, definitions=(), pulses=(), signed=signed
        )


def _staying(rates: Mapping[str, Expr], start: Mapping[str, Expr]) -> dict[str, Expr]:
    """The largest set of populations whose rates are zero while all of them keep their starts."""

    def stays(rate: Expr) -> bool:
        with suppress(Undefined):
            return _cancels(substitute(rate, still))
        return False

    still = dict(start)
    while moving := [x for x in still if not stays(rates[x])]:
        still = {x: at for x, at in still.items() if x not in moving}
    return still


_cancels = lru_cache(maxsize=1024)(cancels)


def _all_vanish(exprs: Iterable[Expr], state: Mapping[str, Expr]) -> bool:
    point = Point.at({}).extended(state)
    with suppress(Undefined):
        return all(point.sign(expr) == 0 for expr in exprs)
    return False


def _exact(state: Mapping[str, float], equations: Sequence[Expr]) -> dict[str, Expr]:
    """The state in simple fractions if those solve the equations, so that a tie with a switch is seen."""
    simple = {x: Fraction(value).limit_denominator(10**6) for x, value in state.items()}
    if all(abs(simple[x] - value) <= _ROUNDING * abs(value) for x, value in state.items()):
        guess: dict[str, Expr] = {x: number(value) for x, value in simple.items()}
        if _all_vanish(equations, guess):
            return guess
    return {x: number(Fraction(value)) for x, value in state.items()}


def _approach(model: Model, equations: Sequence[Expr], budget: Budget) -> tuple[Floats, float] | None:
    """A root of the equations that the run is close to at two looks in a row, and the later time."""
    from ecoepi.analysis.simulation.integrator import Integrator
    from ecoepi.analysis.simulation.problem import InitialValueProblem
    from ecoepi.analysis.simulation.state import TooManySteps

    roots, run = _Roots(model, equations), Integrator(InitialValueProblem.of(model), budget)
    last = run.problem.start
    peak, was_close = abs(last), False
    with giving_up("the disease-free run", TooManySteps):
        for look in range(-3, _LOOKS):
            until = float(_GROWTH**look)
            run.advance(until, lambda: run.trajectory.steps > _MOST_STEPS)
            if run.stop or run.t < until:
                break
            x = run.trajectory([until])[0]
            peak = np.maximum(peak, abs(x))
            root = roots.near(x, peak) if (abs(x - last) <= _SLOWED * peak).all() else None
            if root is not None and was_close:
                return root, until
            last, was_close = x, root is not None
    return None


class _Roots:
    """Finds roots of the equations, which are the model's rates and then its conserved totals."""

    def __init__(self, model: Model, equations: Sequence[Expr]) -> None:
        self._names, self._kind = model.states, kind_of(model)
        self._equations, self._slopes = equations, jacobian(equations, model.states)

    def _at(self, x: Floats) -> tuple[Floats, Floats]:
        values = dict(zip(self._names, x.tolist(), strict=True))
        rows = [[approximate(e, values) if e is not ZERO else 0.0 for e in row] for row in self._slopes]
        return np.array([approximate(e, values) for e in self._equations]), np.array(rows)

    def near(self, x: Floats, peak: Floats) -> Floats | None:
        """The root that `x` has all but reached. None if there is none, or it repels the run."""
        with giving_up("a root near the disease-free run", Undefined, OverflowError, np.linalg.LinAlgError):
            # Those that seem to be dying out are tried at zero, and then as they are.
            for gone in (abs(x) <= _GONE * peak, x == 0):
                root = self._polished(np.where(gone, 0.0, x))
                values, slopes = self._at(root)
                eigenvalues = np.linalg.eigvals(slopes[: len(x)])
                if (
                    (gone | (abs(root - x) <= _NEAR * abs(x))).all()
                    and (abs(values) <= _ROUNDING * abs(slopes) @ abs(root)).all()
                    and self._kind.none_grows(eigenvalues, _ROUNDING)
                ):
                    return root
        return None

    def _polished(self, x: Floats) -> Floats:
        """`x` after Newton's method in relative changes, by least squares. Its zeros stay zero."""
        for _ in range(_NEWTON_STEPS):
            values, slopes = self._at(x)
            slopes = slopes * x
            sizes = abs(slopes).max(axis=1)
            sizes[sizes == 0] = np.inf
            step = np.linalg.lstsq(slopes / sizes[:, None], values / sizes, rcond=1e-13)[0]
            x = x - x * step
            if not _ROUNDING < abs(step).max() < _SLOWED:
                break
        return x

"""A periodic orbit from a point near it, by Newton's method on the return map, and its multipliers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ecoepi.analysis import totals
from ecoepi.analysis.newton import Diverged, Newton
from ecoepi.analysis.periodic.result import Orbit, OrbitInvasion, OrbitStability
from ecoepi.analysis.simulation.grid import both_sides
from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.problem import Equations, InitialValueProblem, Names
from ecoepi.analysis.simulation.tangent import Tangent, TangentState
from ecoepi.analysis.simulation.trajectory import logarithms, populations
from ecoepi.analysis.simulation.variational import Variational, variational
from ecoepi.model.arithmetic import add, multiply, substitute, subtract
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.budget import Budget
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.trace import giving_up

_NEWTON = Newton(iterations=16, tolerance=1e-10, noise=1e-6, shrinking=3)  # the noise is the integrator's
_LONGEST_STEP = 1.5  # in a logarithm, or as a share of a population's size
_NEUTRAL = 1e-7  # a multiplier so near the unit circle decides nothing


@dataclass(frozen=True, eq=False)
class ShootingCoordinates:
    """Coordinates z on a face: log x for the `relative` populations, and x over its `size` for the others."""

    problem: InitialValueProblem
    weights: Floats  # as `laws_of` gives them
    absent: Names
    relative: Names
    sizes: Floats

    @cached_property
    def system(self) -> Variational:
        return variational(self.problem.equations, self.absent, self.relative)

    @cached_property
    def logged(self) -> Flags:
        return np.array([x in self.relative for x in self.problem.equations.states])

    @cached_property
    def scale(self) -> Floats:
        return np.where(self.logged, 1, self.sizes)

    @cached_property
    def laws(self) -> Floats:
        """The weights of the conserved totals in which someone is present, scaled to make each near 1."""
        weights = self.weights[self.weights[:, [*self.system.present]].any(axis=1)]
        return np.asarray(weights / (np.abs(weights) @ self.sizes)[:, None])

    def normals(self, z: Floats) -> Floats:
        """The gradients of the conserved totals."""
        slopes = np.where(self.logged, populations(*self.state(z)), self.scale)
        return (self.laws * slopes)[:, [*self.system.present]]

    def coordinates(self, y: Floats, logged: Flags) -> Floats:
        z = np.where(self.logged, logarithms(y, logged), populations(y, logged) / self.scale)
        return z[..., [*self.system.present]]

    def state(self, z: Floats) -> TangentState:
        equations, y = self.problem.equations, np.zeros(len(self.scale))
        y[[*self.system.present]] = z
        free = self.logged | [x in equations.signed for x in equations.states]
        return np.where(free, y, np.maximum(y, 0)) * self.scale, self.logged


@dataclass(frozen=True, eq=False)
class Guess:
    face: ShootingCoordinates
    t: float  # a time away from any pulse
    z: Floats
    period: float
    multiple: int | None  # None where the period is unknown too


@lru_cache(maxsize=64)
def laws_of(equations: Equations, assumptions: tuple[Expr, ...] = ()) -> Floats:
    """A row of weights for each total that both the rates and the pulses conserve, or keep as assumed."""
    values = dict(equations.decisive)

    def change(x: str) -> list[Expr]:
        jumps = (dict(pulse.jumps).get(x, Symbol(x)) for pulse in equations.pulses)
        return [multiply(Symbol(f"pulse {j}"), subtract(new, Symbol(x))) for j, new in enumerate(jumps)]

    pairs = zip(equations.states, equations.rates, strict=True)
    changes = {x: substitute(add(rate, *change(x)), values) for x, rate in pairs}
    laws = totals.laws_of(changes, assumptions, {})
    weights = [[law.weights.get(x, 0) for x in equations.states] for law in laws]
    return np.array(weights, dtype=np.float64).reshape(-1, len(equations.states))


def refine(guess: Guess, budget: Budget) -> tuple[Guess, Tangent] | None:
    """The point on the orbit and one turn from it, or None where Newton's method does not converge."""
    face = guess.face
    problem, present = replace(face.problem, resting=frozenset()), [*face.system.present]

    def step(guess: Guess) -> tuple[Guess, float, tuple[Guess, Tangent] | None]:
        turn = Tangent(problem, face.system, face.scale, guess.t, face.state(guess.z), budget)
        heading = turn.velocity[present]
        turn.advance(guess.t + guess.period)
        if turn.stop or turn.sliding_from is not None:
            raise Diverged
        if not present:
            return guess, 0, (guess, turn)
        matrix, residual = _linearised(guess, turn, heading)
        if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
            raise Diverged
        correction = np.linalg.lstsq(matrix, -residual, rcond=1e-10)[0]
        size = np.abs(correction).max()
        correction *= _LONGEST_STEP / max(size, _LONGEST_STEP)
        period = guess.period * (math.exp(correction[-1]) if guess.multiple is None else 1)
        moved = replace(guess, z=guess.z + correction[: len(present)], period=period)
        return moved, size, (guess, turn) if np.abs(residual).max() < 1e-7 else None

    with giving_up("a guess at a periodic orbit", Diverged):
        return _NEWTON.solve(step, guess)
    return None


def _linearised(guess: Guess, turn: Tangent, heading: Floats) -> tuple[Floats, Floats]:
    """Newton's matrix and residual, for an orbit that closes and keeps each conserved total.

    An unknown period adds its logarithm as an unknown, and an equation that fixes the phase.
    """
    face, present = guess.face, [*guess.face.system.present]
    missing = face.laws @ (populations(*face.state(guess.z)) - face.problem.start)
    matrix = np.vstack((_monodromy(face, turn) - np.eye(len(present)), face.normals(guess.z)))
    residual = np.append(face.coordinates(*turn.state) - guess.z, missing)
    if guess.multiple is None:
        by_period = np.append(guess.period * turn.velocity[present], np.zeros(len(missing)))
        matrix = np.vstack((np.column_stack((matrix, by_period)), np.append(guess.period * heading, 0)))
        residual = np.append(residual, 0)
    return matrix, residual


def _monodromy(face: ShootingCoordinates, turn: Tangent) -> Floats:
    matrix, size = turn.propagator(face.system.present)
    return matrix * math.exp(min(size, 700))


def invasions(guess: Guess, turn: Tangent) -> tuple[OrbitInvasion, ...]:
    def rate(block: tuple[int, ...]) -> float:
        matrix, size = turn.propagator(block)
        radius = np.abs(np.linalg.eigvals(matrix)).max()
        return (math.log(radius) + size) / guess.period if radius else -math.inf

    names = guess.face.problem.equations.states
    return tuple(OrbitInvasion(tuple(names[i] for i in b), rate(b)) for b in guess.face.system.invaders)


def multipliers(guess: Guess, turn: Tangent) -> tuple[complex, ...]:
    face = guess.face
    if not face.system.present:
        return ()
    monodromy, normals = _monodromy(face, turn), face.normals(guess.z)
    # Only changes that keep the totals count.
    level = (
        np.linalg.svd(normals)[2][np.linalg.matrix_rank(normals) :]
        if len(normals)
        else np.eye(len(monodromy))
    )
    found = sorted(map(complex, np.linalg.eigvals(level @ monodromy @ level.T)), key=lambda m: abs(m - 1))
    noise = 1e-12 * max(map(abs, np.linalg.eigvals(monodromy)))
    kept = (m if abs(m) > noise else 0j for m in found[guess.multiple is None :])
    return tuple(sorted(kept, key=lambda m: (-abs(m), -m.imag)))


def stability(
    multipliers: tuple[complex, ...], invasions: tuple[OrbitInvasion, ...], period: float
) -> OrbitStability:
    excess = [*(abs(m) - 1 for m in multipliers), *(each.rate * period for each in invasions)]
    worst = max(excess, default=-1)
    return "unstable" if worst > _NEUTRAL else "stable" if worst < -_NEUTRAL else "nonhyperbolic"


def orbit_of(guess: Guess, turn: Tangent, budget: Budget) -> Orbit | None:
    """The orbit over one period, from a multiple of the model's period or from a threshold's pulse."""
    face, names = guess.face, guess.face.problem.equations.states
    run = Integrator(replace(face.problem, resting=frozenset()), budget, (guess.t, *face.state(guess.z)))
    if guess.multiple is not None:
        start = guess.period * math.ceil(guess.t / guess.period)
        run.advance(start)
        run.advance(end := start + guess.period)
    else:
        run.advance(guess.t + 2 * guess.period)
        fired = [each.time for each in run.pulses.firings]
        if not fired or len(fired) % 2:
            return None
        start, end = fired[0], fired[len(fired) // 2]
    if run.stop:
        return None
    jumps = [each.time for each in run.pulses.firings if start < each.time <= end]
    t, read = both_sides(run.trajectory, start, end, np.unique(jumps))
    floor = np.where([name in face.problem.equations.signed for name in names], -np.inf, 0)
    x = np.maximum(run.trajectory(read), floor)
    # These times are dense enough for a picture, but an extreme lies between two of them.
    extremes = np.append(x.argmin(axis=0), x.argmax(axis=0))
    places = (extremes[:, None] + np.linspace(-1, 1, 201)).ravel()
    fine = np.maximum(run.trajectory(np.interp(places, np.arange(len(read)), read)), floor)
    inside, outside = multipliers(guess, turn), invasions(guess, turn)
    seen = np.isfinite(run.trajectory.logarithms(read).max(axis=0))
    return Orbit(
        present=tuple(name for name, there in zip(names, seen, strict=True) if there),
        period=guess.period,
        multiple=guess.multiple,
        pulses=len(jumps),
        t=t - start,
        states=dict(zip(names, x.T, strict=True)),
        min=dict(zip(names, fine.min(axis=0).tolist(), strict=True)),
        mean=dict(zip(names, run.trajectory.mean(start, end).tolist(), strict=True)),
        max=dict(zip(names, fine.max(axis=0).tolist(), strict=True)),
        multipliers=inside,
        invasions=outside,
        stability=stability(inside, outside, guess.period),
    )

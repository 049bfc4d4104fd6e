"""Where branches of cycles are born, and the direction in which each leaves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.bifurcation.cycles import floquet
from ecoepi.analysis.bifurcation.cycles.collocation import (
    CollocationSystem,
    OrbitSpace,
    joined,
    phase_condition,
)
from ecoepi.analysis.bifurcation.cycles.cycle import Cycle, Summary
from ecoepi.analysis.bifurcation.cycles.face import CycleCoordinates
from ecoepi.analysis.bifurcation.cycles.mesh import END, FEWEST_INTERVALS, Mesh
from ecoepi.analysis.bifurcation.cycles.varied import VariedModel
from ecoepi.analysis.newton import Diverged
from ecoepi.model.arrays import Flags, Floats

FIRST_STEP = 3e-3
NUDGE = 1e-5  # the first step from a start that is already on the branch
RARE = 1e-4  # an invader enters at a size that changes the rates by this much, over a period


@dataclass(frozen=True)
class Seed:
    birth: Summary
    grid: OrbitSpace
    orbit: Floats
    direction: Floats
    step: float = FIRST_STEP


def resting(face: CycleCoordinates, state: Floats, value: float, frequency: float) -> tuple[Summary, Floats]:
    """An equilibrium as a cycle of no amplitude, and the eigenvector of its rotation."""
    _, _, inner, outer = face.evaluate(face.coordinates(state), value)
    rates, vectors = np.linalg.eig(inner)
    k = int(np.argmin(np.abs(rates - 1j * frequency)))
    period = 2 * math.pi / frequency
    exponents = np.concatenate([np.delete(rates, k), np.linalg.eigvals(outer)]) * period
    return Summary(value, period, state, state, state, floquet.from_exponents(exponents)), vectors[:, k]


def at_hopf(varied: VariedModel, value: float, state: Floats) -> Seed:
    """The start of the branch that is born at a Hopf point. Raises `Diverged` if no pair is on the axis."""
    present = varied.present(state)
    if len(present) < 2:
        raise Diverged
    face = CycleCoordinates(varied, present, state)
    if len(face.free) < 2:
        raise Diverged
    centre = face.coordinates(state)
    rates = np.linalg.eigvals(face.evaluate(centre, value)[2])
    turning = [rate for rate in rates if abs(rate.real) < 1e-4 * rate.imag]
    if not turning:
        raise Diverged
    birth, vector = resting(face, state, value, min(turning, key=lambda r: abs(r.real) / r.imag).imag)
    mesh = Mesh(np.linspace(0, 1, FEWEST_INTERVALS + 1))
    wave = (np.exp(2j * math.pi * mesh.phases)[..., None] * vector).real
    orbit = joined(np.broadcast_to(centre, wave.shape), math.log(birth.period), value)
    return Seed(birth, OrbitSpace(face, mesh), orbit, joined(wave, 0, 0))


def doubled(cycle: Cycle) -> Seed:
    """The cycle run twice, to be disturbed by the solution that changes sign after one turn."""
    grid = OrbitSpace(cycle.grid.face, cycle.grid.mesh.twice())

    def twice(orbit: Floats, sign: int = 1) -> Floats:
        return np.concatenate([orbit[:-2], sign * orbit[:-2], orbit[-2:]])

    orbit = twice(cycle.orbit)
    orbit[-2] += math.log(2)
    metric, linear = grid.metric(orbit), CollocationSystem(grid, orbit)
    # The matrix is all but singular here, so its response to almost any push is its null vector.
    push = np.cos(np.arange(linear.gaps.size // 2) ** 2).reshape(len(cycle.grid.mesh), -1)
    conditions = np.array([phase_condition(grid, orbit, metric), metric * twice(cycle.tangent)])
    first, second = linear.solve(conditions, np.concatenate([push, -push]))[0][:-2].reshape(2, -1)
    return Seed(run_twice(cycle.summary), grid, orbit, twice(joined(first - second, 0, 0), -1))


def run_twice(row: Summary) -> Summary:
    return replace(row, period=2 * row.period, multipliers=row.multipliers**2)


def invaded(cycle: Cycle, invaders: tuple[str, ...]) -> Seed:
    """The cycle with a trace of the invaders, which rise and fall as the linearised equations say."""
    old, varied = cycle.grid.face, cycle.grid.face.varied
    present = varied.closure([*old.present, *invaders])
    added = [name for name in present if name not in old.present]
    group = tuple(map(old.absent.index, added))
    grid, (orbit,) = cycle.grid.divided(np.clip(cycle.stiffness(group), 1, 16), cycle.orbit)
    profile = _log_profile(floquet.outer_growth(CollocationSystem(grid, orbit), group))

    states = old.states(grid.values(orbit), cycle.parameter)
    face = CycleCoordinates(varied, present, states)
    entering = np.array([name in added for name in face.free])
    if len(face.free) != len(old.free) + len(added) or not face.logged[entering].all():
        raise Diverged
    values = face.coordinates(states)
    values[..., entering] = profile + math.log(1e-12 * np.abs(states).max())
    for _ in range(2):
        effect = influence(face.evaluate(values, cycle.parameter)[2], entering, grid.mesh) * cycle.period
        values[..., entering] += math.log(RARE / max(effect, RARE * 1e-8))
    direction = joined(np.broadcast_to(entering, values.shape).astype(float), 0, 0)
    orbit = joined(values, *cycle.orbit[-2:])
    return Seed(cycle.summary, OrbitSpace(face, grid.mesh), orbit, direction, NUDGE)


def _log_profile(growth: Floats) -> Floats:
    """The logarithm of the positive periodic solution, with a peak of 0, by the power method."""
    shape, level, logs = np.ones(growth.shape[-1]), 0.0, []
    for matrices in [*growth] * 8:
        sizes = matrices @ shape
        logs.append(level + np.log(np.abs(sizes) + 1e-300))
        shape = np.abs(END @ sizes) + 1e-300
        level += math.log(shape.max())
        shape /= shape.max()
    profile = np.array(logs[-len(growth) :])
    return np.asarray(profile - float(profile.max()))


def influence(jacobian: Floats, group: Flags, mesh: Mesh) -> float:
    """How much the rates change, on average, when a group of populations grows by a factor e."""
    return float(mesh.mean(np.abs(jacobian @ group)).max())


def onward(cycle: Cycle, sign: int = 1) -> Seed:
    """A start from a cycle that is already on the branch."""
    return Seed(cycle.summary, cycle.grid, cycle.orbit, sign * cycle.tangent, NUDGE)


def survivor(cycle: Cycle, limit: Floats, fading: tuple[str, ...]) -> Cycle:
    """The cycle without the fading populations, which the branch of `cycle` approaches at `limit`."""
    old, mesh, value = cycle.grid.face, cycle.grid.mesh, float(limit[-1])
    values = cycle.grid.values(limit).copy()
    values[..., [name in fading for name in old.free]] = -np.inf
    states = old.states(values, value)
    present = tuple(name for name in old.present if name not in fading)
    face = CycleCoordinates(old.varied, present, states)
    return at_its_parameter(OrbitSpace(face, mesh), joined(face.coordinates(states), *limit[-2:]))


def halved(cycle: Cycle, limit: Floats) -> Cycle:
    """The cycle of half the period, which the branch of `cycle` approaches at `limit`."""
    whole = cycle.grid.mesh
    mesh = Mesh(np.append(2 * whole.edges[whole.edges < 0.5 - 1e-6], 1))
    values = sum(whole.at(cycle.grid.values(limit), (mesh.phases + turn) / 2) for turn in (0, 1))
    orbit = joined(np.asarray(values) / 2, limit[-2] - math.log(2), limit[-1])
    return at_its_parameter(OrbitSpace(cycle.grid.face, mesh), orbit)


def at_its_parameter(grid: OrbitSpace, guess: Floats) -> Cycle:
    """The cycle near a guess, with the parameter held at the guess's value."""
    return Cycle(grid, guess, joined(np.zeros(len(guess) - 2), 0, 1), grid.metric(guess), 1e-10)

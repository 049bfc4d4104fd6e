"""Cycles that attract runs from around an equilibrium. No Hopf point in the range need lead to them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecoepi.analysis.bifurcation.cycles.collocation import OrbitSpace, joined
from ecoepi.analysis.bifurcation.cycles.cycle import DEFECT, Cycle
from ecoepi.analysis.bifurcation.cycles.face import CycleCoordinates
from ecoepi.analysis.bifurcation.cycles.mesh import Mesh
from ecoepi.analysis.bifurcation.cycles.seeds import at_its_parameter
from ecoepi.analysis.bifurcation.cycles.varied import VariedModel
from ecoepi.analysis.newton import Diverged
from ecoepi.analysis.periodic.starts import pushed, smallest, with_totals
from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.problem import InitialValueProblem
from ecoepi.analysis.simulation.trajectory import Trajectory
from ecoepi.analysis.starts import started
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget, spend
from ecoepi.model.errors import EcoepiError
from ecoepi.model.trace import gave_up, giving_up

_NEAR, _FAR = 0.05, (0.7, -2.5)  # pushes away from the equilibrium, in logarithms
_FEW = 1e-3  # invaders, as a share of the smallest resident
_FIRST_TURNS = 10  # the length of a run when it is first looked at, in the equilibrium's slowest time scale
_LOOKS, _MOST_STEPS = 5, 12_000  # each look comes after three times as long
_STILL = 5e-3  # a swing in a logarithm
_GONE = 15.0  # a population is dying out if its logarithm stays this far below its peak
_REPEATS = 1e-2  # of the swing
_MOST_LOOPS = 8  # in one period
_INTERVALS = 40  # for each loop
_MOST_MESHES = 12
_ATTRACTS = 0.999  # a bound on the multipliers


class _RoughIntegrator(Integrator):
    """Its run is only a first guess for Newton's method, so its costly stiff stretches may be rougher."""

    stiff_tolerance = 1e-7


def cycles_from_runs(varied: VariedModel, value: float, state: Floats, budget: Budget) -> Iterator[Cycle]:
    """The cycles that runs from around this equilibrium approach.

    Each attracts within its own face, though absent populations may invade it. Two runs may give the same
    cycle.
    """
    budget.check()
    model = replace(varied.model, assumptions=())
    try:
        model = started(model, dict.fromkeys(model.states, 1)).set({varied.parameter: value})
        problem = replace(InitialValueProblem.of(model), resting=frozenset())
    except EcoepiError as error:  # the model may have no meaning at an end of the range
        gave_up("the runs around an equilibrium", error)
        return
    jacobian = np.nan_to_num(varied.jacobian(state, value), posinf=0, neginf=0)
    speeds = np.abs(np.linalg.eigvals(jacobian))
    slowest = min(speeds[speeds > 1e-9 * speeds.max()], default=1)
    weights = np.array([[float(law.weights.get(x, 0)) for x in model.states] for law in varied.laws])
    for wanted in _starts(varied, state, jacobian):
        budget.check()
        if (start := with_totals(wanted, weights.reshape(-1, len(state)), state)) is not None:
            run = _RoughIntegrator(replace(problem, start=start), budget.share(0.25))
            if cycle := _approached(varied, value, run, _FIRST_TURNS * 2 * math.pi / slowest):
                yield cycle


def _starts(varied: VariedModel, state: Floats, jacobian: Floats) -> Iterator[Floats]:
    """The starts of the runs: beside an equilibrium that repels, and far from one that attracts.

    The first may lie within its face. The others have a few of each absent population.
    """
    present = varied.signed | (state != 0)
    if not present.any():
        return

    def repelling(matrix: Floats) -> int:
        return int((varied.kind.growth(np.linalg.eigvals(matrix)) > 1e-9 * np.abs(matrix).max()).sum())

    within = repelling(jacobian[np.ix_(present, present)])
    if within > 1 and not present.all():
        yield pushed(state, varied.signed, _NEAR)
    pushes = (_NEAR, -_NEAR) if within == 1 else (_NEAR,) if repelling(jacobian) else ()
    for push in (*pushes, *(_FAR if present.sum() > 1 and within != 1 else ())):
        yield np.where(present, pushed(state, varied.signed, push), _FEW * smallest(state))


def _approached(varied: VariedModel, value: float, run: Integrator, until: float) -> Cycle | None:
    """The cycle that the run approaches. None if it comes to rest, or is not seen to repeat."""
    path, names, signed = run.trajectory, np.array(varied.model.states), varied.signed
    for look in range(_LOOKS):
        run.advance(until * 3**look, lambda: path.steps > _MOST_STEPS)
        if run.stop or run.sliding_from is not None:
            return None
        steps = np.append(path.times[1:], run.t)
        t = np.quantile([run.t / 2, *steps[steps > run.t / 2]], np.linspace(0, 1, 2 * len(steps)))
        spend(len(steps) * (4 + len(names)) / 3)
        sizes = path.logarithms(steps).max(axis=0)
        levels = np.where(signed, path(t) / (np.exp(sizes) + 1e-300), path.logarithms(t))
        kept = signed | (levels.max(axis=0) > sizes - _GONE)
        if np.ptp(levels[:, kept], axis=0).max(initial=0) < _STILL:
            if not (levels[-1] > levels[0] + _STILL).any():  # nor is anyone on the way back
                return None
            continue
        for begin, loops, end in _returns(t, levels[:, kept]):
            turn = np.unique(t.clip(begin, end))
            face = CycleCoordinates(varied, varied.closure(names[kept].tolist()), path(turn))
            with giving_up("a cycle that a run suggested", Diverged):
                return _closed(face, value, path, turn, loops)
        if path.steps > _MOST_STEPS:
            break
    return None


def _returns(t: Floats, levels: Floats) -> Iterator[tuple[float, int, float]]:
    """The last stretches of the run that end as they began: the start, the number of loops, and the end."""
    swings = np.ptp(levels, axis=0)
    leader = levels[:, swings.argmax()]
    height = leader - (leader.max() - swings.max() / 4)
    ups = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))[::-1][: _MOST_LOOPS + 1]
    shares = height[ups] / (height[ups] - height[ups + 1])
    crossings = levels[ups] + shares[:, None] * (levels[ups + 1] - levels[ups])
    times = t[ups] + shares * (t[ups + 1] - t[ups])
    allowed = _REPEATS * min(swings.max(), 10)
    for loops in range(1, len(ups)):
        if (miss := np.abs(crossings[loops] - crossings[0]).max()) < allowed:
            allowed = miss / 4
            yield times[loops], loops, times[0]


def _closed(face: CycleCoordinates, value: float, path: Trajectory, t: Floats, loops: int) -> Cycle:
    """The attracting cycle near this stretch of the run. Raises `Diverged` where there is none."""
    if len(face.free) < 2:
        raise Diverged
    # The run's own times are dense where it moves fast, and so the mesh is too.
    period = t[-1] - t[0]
    mesh = Mesh(np.quantile((t - t[0]) / period, np.linspace(0, 1, loops * _INTERVALS + 1)))
    times = t[0] + period * mesh.phases.ravel()
    guess = np.where(face.logged, path.logarithms(times)[:, face.columns], face.coordinates(path(times)))
    cycle = at_its_parameter(OrbitSpace(face, mesh), joined(guess, math.log(period), value))
    # Newton's method may end on an equilibrium, or on a shorter cycle taken several times.
    values, swing = cycle.grid.values(cycle.orbit), np.ptp(guess, axis=0).max()
    shifted = (mesh.at(values, mesh.phases + 1 / k) for k in range(2, max(2, loops) + 1))
    if min(np.abs(other - values).max() for other in shifted) < 1e-4 * swing:
        raise Diverged
    if np.abs(cycle.inner).max() > _ATTRACTS or face.varied.objection(cycle.samples, value):
        raise Diverged
    return _resolved(cycle)


def _resolved(cycle: Cycle) -> Cycle:
    """The cycle on a mesh that is fine enough, since a later change of mesh would move its parameter."""
    for _ in range(_MOST_MESHES):
        if cycle.defects.max() < 10 * DEFECT:
            return cycle
        grid, (orbit,) = cycle.grid.divided(np.clip(cycle.divisions, 1, 4), cycle.orbit)
        cycle = at_its_parameter(grid, orbit)
    raise Diverged

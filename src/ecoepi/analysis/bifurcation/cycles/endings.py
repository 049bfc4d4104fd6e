"""How to tell that a branch of cycles is coming to an end, and to which."""

from __future__ import annotations

import math

import numpy as np

from ecoepi.analysis.bifurcation.cycles.collocation import joined
from ecoepi.analysis.bifurcation.cycles.cycle import Cycle, Summary
from ecoepi.analysis.bifurcation.cycles.result import Ending
from ecoepi.analysis.bifurcation.cycles.seeds import RARE, influence
from ecoepi.analysis.bifurcation.cycles.stepping import FLAT, Stepper
from ecoepi.analysis.newton import Diverged
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.trace import gave_up

_STEPS_AHEAD, _PERIODS_AHEAD = 300, 30
_SLOW = 1e-2  # at this speed, a whole period would cover this share of the cycle's extent
_LULL = 0.3
_SCARCE = 1e-6  # as a share of the cycle's extent


def distance_to_collapse(cycle: Cycle) -> tuple[float, Ending]:
    """The arclength to where the cycle would be a point, or one of half the period run twice."""
    grid = cycle.grid
    values = grid.values(cycle.orbit)
    metric = cycle.metric[:-2]
    pull = metric * cycle.tangent[:-2]

    def distance(excess: Floats) -> float:
        flat = excess.ravel()
        size, approach = math.sqrt(flat**2 @ metric), -float(flat @ pull)
        return size**2 / approach if approach > 0.1 * size else math.inf

    to_point = distance(values - grid.mesh.mean(values))
    to_half = distance((values - grid.mesh.at(values, grid.mesh.phases + 0.5)) / 2)
    # A small cycle is a sine wave, for which the two agree.
    return (to_point, "hopf") if to_point < 2 * to_half else (to_half, "period-doubling")


def dying_out(cycle: Cycle) -> tuple[tuple[str, ...], Floats] | None:
    """The populations that are fading from the cycle, and the orbit that the branch tends to."""
    grid, face = cycle.grid, cycle.grid.face
    if abs(cycle.drift) > 1e-2 or abs(cycle.tangent[-2]) > 1e-2:
        return None
    tangent = grid.values(cycle.tangent)
    shift = grid.mesh.mean(tangent)
    fading = face.logged & (shift < 0.5 * shift.min())
    if not fading.any() or np.abs(tangent - fading * shift.min()).max() > 1e-2 * -shift.min():
        return None
    if influence(cycle.linear.jacobian, fading, grid.mesh) * cycle.period > RARE:
        return None
    # All else is linear in the size of the rare, which is e^u. So it has one unit of u still to go.
    limit = cycle.orbit + joined(tangent * ~fading, *cycle.tangent[-2:]) / -shift[fading].mean()
    return tuple(name for name, fades in zip(face.free, fading, strict=True) if fades), limit


def only_slows(before: Summary, after: Summary) -> bool:
    """Whether the period grows while the cycle keeps its size. In a canard explosion the size changes."""
    change = np.abs(after.maximum - before.maximum) + np.abs(after.minimum - before.minimum)
    room = 0.01 * math.log(after.period / before.period) * (after.maximum - after.minimum)
    return after.period > before.period and bool((change <= room + 1e-12 * np.abs(after.maximum)).all())


def moves_on(cycle: Cycle, budget: Budget) -> bool:
    """Whether the parameter starts to change again further along the branch, at far longer periods.

    A canard that comes close to extinction lingers by saddles on the boundary, just as if it joined them.
    """
    row = cycle.summary
    if not ((row.minimum >= 0) & (row.minimum < 0.01 * row.maximum)).any():
        return False
    stepper = Stepper(cycle, budget)
    for _ in range(_STEPS_AHEAD):
        try:
            stepper.accept(stepper.attempt(math.inf))
        except Diverged as error:
            gave_up("the look ahead along a branch of cycles", error)
            break
        if abs(stepper.cycle.drift) > 100 * FLAT:
            return True
        if stepper.cycle.period > _PERIODS_AHEAD * cycle.period:
            break
    return False


def lingering(cycle: Cycle) -> Ending | None:
    """What kind of closed path the cycle is near, from the places where it all but stops."""
    face, states = cycle.grid.face, cycle.samples
    rates, jacobians = face.plain(states, cycle.parameter)
    extent = np.maximum(np.ptp(states[:, face.columns], axis=0), 1e-300)
    # The rates can be 0/0 where populations underflow, and the cycle is then at rest.
    speed = np.nan_to_num(np.abs(rates) / extent).max(axis=1) * cycle.period
    places = states[:, face.columns] / extent
    stops: list[int] = []
    speed[(speed > np.roll(speed, 1)) | (speed > np.roll(speed, -1))] = math.inf
    # The saddles of one loop are passed at very different distances, so after the first a lull counts too.
    while speed.min() < (_LULL if stops else _SLOW):
        stops.append(k := int(speed.argmin()))
        speed[np.abs(places - places[k]).max(axis=1) < 0.05] = math.inf
    if not stops:
        return None
    # Passing a saddle takes many times its slowest time scale. A fold has no such scale.
    jacobian = jacobians[stops[0]]
    fold = np.isfinite(jacobian).all() and np.abs(np.linalg.eigvals(jacobian)).min() * cycle.period <= 3
    if len(stops) == 1:
        return "saddle-node" if fold else "homoclinic"
    # Nor has a degenerate saddle at which a population is absent.
    return "saddle-node" if fold and (places[stops[0], face.logged] > _SCARCE).all() else "heteroclinic"

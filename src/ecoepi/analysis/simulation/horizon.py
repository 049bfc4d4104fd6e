"""How long to run when nobody has said."""

from __future__ import annotations

import numpy as np

from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.oscillation import QUIET, SUSTAINED, amplitude, between
from ecoepi.analysis.simulation.pulses import TooManyPulses
from ecoepi.analysis.simulation.result import Horizon
from ecoepi.analysis.simulation.state import TooManySteps
from ecoepi.analysis.simulation.trajectory import Trajectory
from ecoepi.model.arrays import Floats
from ecoepi.model.trace import gave_up

_LADDER = [float(f"{digit}e{power}") for power in range(-3, 6) for digit in (1, 2, 5)] + [1e6]
_AT_REST = 100.0  # for a run in which nothing ever happens
_SWINGS = 4  # in the second half of the run
_DAMPED_SWINGS = 30  # swings that shrink are followed further, lest they pass for a cycle
_ENOUGH_PULSES = 100  # to wait for a drift to end
_ENOUGH_STEPS = 20_000  # to wait for switches in time that keep coming and change nothing


def choose_horizon(run: Integrator) -> tuple[float, Horizon]:
    """The first round time by which the run has swung several times, or has settled and then stayed so."""
    settled: list[float] = []
    for until in _LADDER:
        try:
            run.advance(until)
        except (TooManySteps, TooManyPulses) as error:
            gave_up("the search for a horizon", error)
            return max((time for time in _LADDER if time < run.t), default=run.t / 2), "open"
        if run.stop:
            return (until if run.t else _AT_REST), "open"
        t = np.sort(np.append(np.linspace(0, until, 201), run.trajectory.times))
        x = np.asfortranarray(run.trajectory(t))  # far quicker to reduce by population
        span = np.ptp(x, axis=0)
        moved = (span > 1e-9 * np.abs(x[0])).any()
        if not moved or until < _SWINGS * run.pulses.longest_period:
            continue
        if _swings(t, x, span):
            if 0 < len(run.pulses.firings) < _ENOUGH_PULSES and _drifts(t, x, span):
                continue
            return until, "cycles"
        settled = [*settled, until] if _has_settled(run.trajectory, t, x, span) else []
        if len(settled) > 2 and (
            run.trajectory.steps > _ENOUGH_STEPS or not run.switches_before(_LADDER[-1])
        ):
            break
    if settled:
        return settled[0], "settled"
    return (until, "open") if moved else (_AT_REST, "settled")


def _swings(t: Floats, x: Floats, span: Floats) -> bool:
    """Whether some population oscillates in the second half of the run, and is not soon damped."""
    late = between(t, x, 0.5)
    low, high = late.min(axis=0), late.max(axis=0)
    above, size = late > (low + high) / 2, high - low
    rises = (above[1:] & ~above[:-1]).sum(axis=0)
    if rises.max() < _SWINGS:
        return False
    swinging = (rises >= _SWINGS) & (size > QUIET * span) & (size > 1e-7 * np.abs(late[-1]))
    lasting = amplitude(t, x, 0.75) > SUSTAINED * size
    return bool((swinging & (lasting | (rises >= _DAMPED_SWINGS))).any())


def _drifts(t: Floats, x: Floats, span: Floats) -> bool:
    """Whether some peaks still rise or fall. Pulses make swings at once, long before the fate shows."""
    earlier, later = (between(t, x, low, low + 0.25).max(axis=0) for low in (0.5, 0.75))
    return bool((np.abs(later - earlier) > 0.01 * span).any())


def _has_settled(trajectory: Trajectory, t: Floats, x: Floats, span: Floats) -> bool:
    """Whether the second half moves little, and less than before, with no rare population coming back."""
    before, late = amplitude(t, x, 0.25, 0.5), amplitude(t, x, 0.5)
    still = late <= 1e-8 * np.abs(x[-1])
    slowing = (late <= QUIET * span) & (late <= 0.9 * before)
    if not (still | slowing).all():
        return False
    earlier, last = trajectory.logarithms([0.9 * t[-1], t[-1]])
    return not (trajectory.ever_logged & (last > earlier + 0.01)).any()

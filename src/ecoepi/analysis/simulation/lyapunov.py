"""The Lyapunov spectrum of a run, by the QR method of Benettin, Galgani, Giorgilli and Strelcyn (1980)."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ecoepi.analysis.simulation.integrator import Integrator
from ecoepi.analysis.simulation.problem import Names, absent_for_ever, named
from ecoepi.analysis.simulation.pulses import MOST_PULSES, TooManyPulses
from ecoepi.analysis.simulation.result import LyapunovSpectrum, SpectrumObstacle
from ecoepi.analysis.simulation.tangent import Tangent
from ecoepi.analysis.simulation.trajectory import logarithms
from ecoepi.analysis.simulation.variational import variational
from ecoepi.model.arrays import Floats
from ecoepi.model.trace import gave_up

_SKIPPED = 1 / 8  # of the run as its transient, and as much again while the directions settle
_PARTS = 8  # of the averaging time, whose scatter gives the error
_SAMPLES = 256  # at least so many factorisations in each stage
_DEEP = 3.0  # a population whose logarithm rises by this much is measured in its logarithm
_WANTED = 0.01  # the relative error at which a chosen horizon ends
_ENOUGH_STEPS = 250_000
_DOUBLINGS = 14


def spectrum(run: Integrator, *, extend: bool) -> LyapunovSpectrum:
    """The exponents over the time of the `run`, or with `extend` from its end on, as long as they need."""
    if run.stop or run.sliding_from is not None:
        return LyapunovSpectrum((), (), None, "stopped" if run.stop else "sliding")
    problem, names, start = run.problem, run.names, run.t if extend else _SKIPPED * run.t
    y, logged = (row[0] for row in run.trajectory.coordinates(start))
    absent = absent_for_ever(problem.equations, named(names, ~logged & (y == 0)))
    relative, sizes = _measures(run)
    while True:
        system = variational(problem.equations, absent, relative)
        scale = np.where([x in relative for x in names], 1, sizes)
        tangent = Tangent(problem, system, scale, start, (y, logged), run.budget)
        found, drifting = _follow(tangent, start, 4 * run.t if extend else run.t, extend=extend)
        if extend and not found.exponents:
            return spectrum(run, extend=False)
        # A logarithm would hide the very rate at which its population dies out, or grows without end.
        if not (lost := relative & {names[i] for i in drifting}):
            return found
        relative -= lost


def _measures(run: Integrator) -> tuple[Names, Floats]:
    """The populations that come back from deep troughs, and the size of each."""
    trajectory, start, end = run.trajectory, _SKIPPED * run.t, run.t
    t = np.sort(np.append(trajectory.times[trajectory.times >= start], (start, end)))
    logs = trajectory.logarithms(t)
    positive = np.isfinite(logs).all(axis=0)
    late = np.where(positive, logs, 0)[t >= end / 2]
    returns = (late - np.minimum.accumulate(late)).max(axis=0) > _DEEP
    sizes = np.abs(trajectory(trajectory.times)).max(axis=0)
    return named(run.names, returns) - run.problem.equations.signed, np.where(sizes > 1e-100, sizes, 1)


def _stages(start: float, end: float, count: int) -> Iterator[Floats]:
    """The sampling times of each stage of the average. Each stage ends at twice the time of the last."""
    for _ in range(count):
        yield np.linspace(start, end, _SAMPLES + 1)[1:]
        start, end = end, 2 * end


def _follow(
    tangent: Tangent, start: float, end: float, *, extend: bool
) -> tuple[LyapunovSpectrum, list[int]]:
    """The spectrum along the tangent run, and the indices of the populations whose logarithms drift."""
    times, logs = [start], [logarithms(*tangent.state)]

    def spent() -> bool:
        plenty = tangent.steps > _ENOUGH_STEPS or len(tangent.pulses.firings) > MOST_PULSES / 20
        return bool(tangent.stop) or (extend and plenty)

    good_stages, full = 0, False
    for stage in _stages(start, end, _DOUBLINGS if extend else 1):
        for time in stage:
            try:
                tangent.advance(float(time), pause=spent)
            except TooManyPulses as error:
                gave_up("a longer average for the Lyapunov exponents", error)
                full = True
            times.append(tangent.t)
            logs.append(logarithms(*tangent.state))
            if full or spent():
                break
        if tangent.t == start or (tangent.stop and tangent.stop.cause != "time-limit"):
            undefined = not tangent.stop or tangent.stop.cause in ("undefined", "stalled")
            return LyapunovSpectrum((), (), None, "undefined" if undefined else "stopped"), []
        span = (start + _SKIPPED * (tangent.t - start), tangent.t)
        rates, errors = _mean_rates(np.array(tangent.times), np.array(tangent.stretches), *span)
        good_stages = good_stages + 1 if _accurate(rates, errors, span[1] - span[0]) else 0
        if full or spent() or good_stages > 1:
            break
    order = np.argsort(-rates)
    obstacle: SpectrumObstacle | None = "time-limit" if tangent.stop else None
    found = LyapunovSpectrum(tuple(rates[order].tolist()), tuple(errors[order].tolist()), span, obstacle)
    rises = np.diff(np.nan_to_num(logs, neginf=0), axis=0)
    drift, doubt = _mean_rates(np.array(times), rises, *span)
    ranges = np.nan_to_num(logs, neginf=0)[np.array(times) >= span[0]]
    halves = [half.max(axis=0, initial=-math.inf) for half in np.array_split(ranges, 2)]
    moved = (np.abs(drift) > 2 * doubt) | (np.abs(halves[1] - halves[0]) > _DEEP)
    return found, np.flatnonzero(moved).tolist()


def _accurate(rates: Floats, errors: Floats, duration: float) -> bool:
    """Whether the errors are small. An exponent that may be zero is judged by the least that is not."""
    clear = np.abs(rates[np.abs(rates) > 3 * errors])
    least = clear.min() if len(clear) else 1 / duration
    return bool((errors <= _WANTED * np.maximum(np.abs(rates), least)).all())


def _mean_rates(times: Floats, rises: Floats, start: float, end: float) -> tuple[Floats, Floats]:
    """Each column's mean rise a unit of time, and twice its standard error over the parts of the span.

    The weights fade smoothly at both ends, which on cycles and tori removes the error of order 1/T
    (the weighted Birkhoff average of Das, Saiki, Sander and Yorke).
    """
    middles, durations = (times[1:] + times[:-1]) / 2, np.diff(times)
    wiped = np.isinf(rises[middles >= start]).any(axis=0)
    finite = np.where(np.isinf(rises), 0, rises)

    def mean(low: float, high: float) -> Floats:
        share = np.clip((middles - low) / (high - low), 2e-3, 1 - 2e-3)
        weights = np.exp(-1 / (share * (1 - share)))
        return weights @ finite / (weights @ durations)  # type: ignore[no-any-return]

    edges = np.linspace(start, end, _PARTS + 1)
    rates, parts = mean(start, end), np.array([mean(*edges[k : k + 2]) for k in range(_PARTS)])
    scatter = np.sqrt(((parts - rates) ** 2).sum(axis=0) / (_PARTS - 1))
    errors = 2 * scatter / math.sqrt(_PARTS) + 1e-9 * np.abs(rates).max()
    return np.where(wiped, -math.inf, rates), np.where(wiped, 0, errors)

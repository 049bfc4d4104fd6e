"""The periodic orbit that a pulsed or seasonal model approaches, and those on its invariant faces."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ecoepi.analysis.periodic.period import NoPeriod, common_period
from ecoepi.analysis.periodic.result import Orbit, Periodic, PeriodicCaveat
from ecoepi.analysis.periodic.settling import Settling
from ecoepi.analysis.periodic.shooting import laws_of
from ecoepi.analysis.periodic.starts import pushed, with_totals
from ecoepi.analysis.simulation.problem import Equations, InitialValueProblem, Names, absent_for_ever
from ecoepi.analysis.simulation.tangent import refuse_too_large
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import substitute
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget
from ecoepi.model.errors import InputError
from ecoepi.model.expr import TRUE
from ecoepi.model.model import Model
from ecoepi.model.running_totals import leaving_out, running_totals
from ecoepi.model.structure import conjuncts

_ROUNDS, _ROUNDS_ON_FACES = 11, 8  # up to 6144 periods, and 768
_MOST_FACES = 64
_PUSHES = (1.0, 3.0, -3.0)  # from the start to those of other runs, in logarithms


def periodic_orbits(model: Model, budget: Budget) -> Periodic:
    """The periodic orbits found in a model with pulses or with rates that depend on time."""
    kind_for(model, "periodic")
    running = _left_out(model)
    model = leaving_out(model, running)
    problem = _problem(model)
    try:
        period = common_period(model, problem)
    except NoPeriod:
        return Periodic(model, None, "no-period", 0.0, None, (), running)
    first = Settling(problem, period, _weights(model, problem), share := budget.share(0.6))
    attractor, outcome = first.attractor(_ROUNDS)
    cut_short = int(not (attractor or share.remaining))
    orbits = [attractor] if attractor else []
    faces = list(islice(absences(problem.equations), _MOST_FACES + 1))
    all_faces = len(faces) <= _MOST_FACES
    for k, absent in enumerate(faces[:_MOST_FACES]):
        if attractor and attractor.multiple in (1, None) and _absent(model, attractor) == absent:
            continue
        share = budget.share(min(1, 3 / (len(faces) - k)))
        orbits += _on_face(model, problem, period, absent, share) if budget.remaining else ()
        all_faces &= bool(share.remaining)
        cut_short += not share.remaining
    orbits += _rivals(model, problem, period, budget.share(0.5))
    orbits = [orbit for k, orbit in enumerate(orbits) if not any(_same(orbit, other) for other in orbits[:k])]
    orbits.sort(
        key=lambda orbit: (len(orbit.present), [*map(model.states.index, orbit.present)], orbit.period)
    )
    warnings = () if all_faces else (PeriodicCaveat("untried-faces"),)
    return Periodic(
        model, period, outcome, first.run.t, attractor, tuple(orbits), running, warnings, cut_short
    )


def orbit_without(model: Model, absent: Collection[str], budget: Budget) -> Orbit | None:
    """The orbit that the others approach when these populations are left out, such as the pest-free one.

    Its `invasions` vary smoothly with the parameters, and models that differ only in values share their code.
    """
    model = leaving_out(model, _left_out(model))
    problem, names = _problem(model), frozenset(absent) & set(model.states)
    if absent_for_ever(problem.equations, names) != names:
        return None
    try:
        period = common_period(model, problem)
    except NoPeriod:
        return None
    return next(_on_face(model, problem, period, names, budget), None)


def _left_out(model: Model) -> tuple[str, ...]:
    """The running totals to leave out: all, unless the pulses and seasons act on them alone."""
    running = running_totals(model)
    return () if leaving_out(model, running).time_invariant else running


def _problem(model: Model) -> InitialValueProblem:
    if model.time_invariant:
        raise InputError(
            "The model has neither pulses nor rates that depend on time.",
            "Use `ecoepi equilibria` or `ecoepi bifurcate` for it.",
        )
    refuse_too_large(len(model.states))
    return InitialValueProblem.of(model)


def _absent(model: Model, orbit: Orbit) -> Names:
    return frozenset(model.states) - model.signed - set(orbit.present)


def absences(equations: Equations) -> Iterator[Names]:
    """Who is absent on each invariant face, the emptiest faces first."""
    found = [absent_for_ever(equations, frozenset(equations.states) - equations.signed)]
    for absent in found:
        yield absent
        fewer = (absent_for_ever(equations, absent - {x}) for x in equations.states if x in absent)
        found += [each for each in dict.fromkeys(fewer) if each not in found]


def _weights(model: Model, problem: InitialValueProblem) -> Floats:
    """The weights of the conserved totals. An assumed total counts only if the start has it."""
    lines = (line for whole in model.assumptions for line in conjuncts(model.expand(whole)))
    met = (line for line in lines if substitute(model.bind(line), model.starts) == TRUE)
    return laws_of(problem.equations, tuple(met))


def _start_on_face(problem: InitialValueProblem, absent: Names) -> Floats:
    """The model's start without the absent, and with a few of any other that would stay at zero."""
    names = np.array(problem.equations.states)
    start = np.where(np.isin(names, [*absent]), 0, problem.start)
    stranded = absent_for_ever(problem.equations, frozenset(names[start == 0].tolist())) - absent
    start[np.isin(names, [*stranded])] = 0.01 * (np.abs(problem.start).max() or 1)
    return start


def _settling(
    model: Model, problem: InitialValueProblem, period: float | None, start: Floats, budget: Budget
) -> Settling | None:
    """A run from near this start, with the model's own totals."""
    weights = _weights(model, problem)
    if (level := with_totals(start, weights, problem.start)) is None:
        return None
    return Settling(replace(problem, start=level, resting=frozenset()), period, weights, budget)


def _on_face(
    model: Model, problem: InitialValueProblem, period: float | None, absent: Names, budget: Budget
) -> Iterator[Orbit]:
    """What a run on the face approaches, and then the orbit of one period if that is another."""
    if not (settling := _settling(model, problem, period, _start_on_face(problem, absent), budget)):
        return
    orbit, outcome = settling.attractor(_ROUNDS_ON_FACES)
    if orbit:
        yield orbit
    if (outcome == "unsettled" or (orbit and (orbit.multiple or 1) > 1)) and (other := settling.simplest()):
        yield other


def _rivals(
    model: Model, problem: InitialValueProblem, period: float | None, budget: Budget
) -> Iterator[Orbit]:
    """The stable orbits that runs from far from the model's start approach."""
    signed = np.isin(model.states, [*model.signed])
    for push in _PUSHES:
        start = pushed(_start_on_face(problem, frozenset()), signed, push)
        if budget.remaining and (settling := _settling(model, problem, period, start, budget.share(0.5))):
            orbit, _ = settling.attractor(_ROUNDS_ON_FACES)
            if orbit and orbit.stability == "stable":
                yield orbit


def _same(a: Orbit, b: Orbit) -> bool:
    sizes = [np.abs(series).max() for series in a.states.values()]
    alike = np.abs(np.subtract([*a.mean.values()], [*b.mean.values()])) <= 1e-6 * np.array(sizes) + 1e-12
    return a.present == b.present and bool(np.isclose(a.period, b.period, rtol=1e-6, atol=0) and alike.all())

"""Starting states that the user did not give, at the scale of the equilibria."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from statistics import median_high

import numpy as np

from ecoepi.analysis.equilibria.result import ConservationLaw, Equilibrium
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.analysis.totals import laws_of
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model

_ORBITS = 5
_MOST_BASINS = 4
_HALVINGS = 8
_DRAWS = 2000  # of which `assume:` lines and fixed totals may admit few
_DECADES = (-3, 1)  # of the random starts, about the size of each population
RARE = 1e-9


def started(model: Model, start: Mapping[str, float]) -> Model:
    """The model with these starting values."""
    return model.set({f"{name}(0)": value for name, value in start.items()})


def state_assumptions(model: Model) -> list[Expr]:
    """The conditions of the `assume:` lines that name a population, with the parameters' values put in."""
    return [model.bind(c) for c in model.assumptions if model.expand(c).names & {*model.states}]


def missing_starts(model: Model, points: Sequence[Equilibrium]) -> dict[str, float]:
    """A start for each population that has none, at its scale in the equilibria and within `assume:`."""
    chosen = {}
    for population in model.populations:
        if population.start is None:
            values = [abs(point.state[population.name]) for point in points if point.state[population.name]]
            chosen[population.name] = 0.6 * median_high(values) if values else 1.0
    given = {name: float(evaluate(start, {})) for name, start in model.starts.items()}
    chosen = _admitted(model, chosen, given) or chosen
    short = {name: float(f"{value:.2g}") for name, value in chosen.items()}
    return _on_planes(model, short, given) if short and model.assumptions else short


def _on_planes(model: Model, start: dict[str, float], given: Mapping[str, float]) -> dict[str, float]:
    """The start, scaled to meet each `assume:` line such as `S + I = N`."""
    rates = dict(zip(model.states, model.bound_rates, strict=True))
    for law in laws_of(rates, map(model.bind, model.assumptions), {}):
        own = sum(float(w) * start[name] for name, w in law.weights.items() if name in start)
        if law.total and own:
            others = sum(float(w) * given[name] for name, w in law.weights.items() if name in given)
            if (scale := (float(evaluate(law.total, {})) - others) / own) >= 0:
                start |= {name: float(f"{scale * start[name]:.12g}") for name in law.weights.keys() & start}
    return start


def _admitted(
    model: Model, start: Mapping[str, float], given: Mapping[str, float]
) -> dict[str, float] | None:
    """The start, halved until it meets the `assume:` lines, which mostly bound a total."""
    conditions = state_assumptions(model)
    for k in range(_HALVINGS):
        smaller = {name: value / 2**k for name, value in start.items()}
        if all(evaluate(condition, {model.time: 0.0, **given, **smaller}) for condition in conditions):
            return smaller
    return None


def spread_starts(
    run: Simulation, points: Sequence[Equilibrium], laws: Sequence[ConservationLaw]
) -> Iterator[dict[str, float]]:
    """Starts spread evenly around where the run and the stable points lie, and one in each rival basin."""
    model = run.model
    stable = [np.array([*point.state.values()]) for point in points if point.stability == "stable"]
    early = np.abs([series[: 1 if run.stop else None] for series in run.states.values()])
    size = np.abs([early[:, 0], np.median(early, axis=1), *stable]).max(axis=0)
    size = np.where(size > 0, size, 1.0)
    signed = np.array([name in model.signed for name in model.states])
    spread = _even_points(_ORBITS, len(size))
    starts = list(size * np.where(signed, 2.8 * spread - 1.4, 0.05 + 1.45 * spread))
    if len(stable) > 1:
        starts += [0.85 * point + 0.03 * size for point in stable[:_MOST_BASINS]]
    for values in starts:
        start = dict(zip(model.states, map(float, values), strict=True))
        for law in laws:
            now = float(evaluate(model.bind(law.quantity), start))
            if law.total and now and law.total / now > 0:
                start |= {name: start[name] * law.total / now for name in law.quantity.names & {*start}}
        if admitted := _admitted(model, start, {}):
            yield admitted


def trial_shares(signed: Flags, turns: list[int]) -> Floats:
    """Starts that may lead to different attractors, as shares of each population's size.

    All rare; all abundant; each of `turns` rare among the others; then at random, alike on each call.
    """
    n, random = len(signed), np.random.default_rng(0)
    one_rare = np.where(np.eye(n, dtype=np.bool_), RARE, 0.6)[turns]
    drawn = random.uniform(0.02, 1, (_DRAWS, n))
    drawn[::2] = 10 ** random.uniform(*_DECADES, (_DRAWS // 2, n))
    shares = np.vstack((np.full(n, RARE), np.full(n, 10.0 ** _DECADES[1]), one_rare, drawn))
    return np.where(np.logical_and(signed, random.random(shares.shape) < 0.5), -shares, shares)


def _even_points(count: int, dimension: int) -> Floats:
    """A Latin hypercube in the unit cube: along each axis every level occurs once, in a fixed order."""
    levels = np.linspace(0, 1, count)
    return np.array(
        [levels[(np.arange(count) * (1 + k % (count - 1)) + 2 * k) % count] for k in range(dimension)]
    ).T

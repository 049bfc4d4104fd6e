"""Every attractor that any part of a report found at one set of values, in one list."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.analysis.basins.ends import (
    ENDLESS,
    SWINGING,
    LimitKind,
    LimitSet,
    joined,
    limit_kind,
    merged,
    placed,
)
from ecoepi.analysis.basins.rivals import sizes_of
from ecoepi.analysis.bifurcation.cycles.between import stable_cycles
from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.fate import Fate, fate_of
from ecoepi.overview.coverage import EDGE, counterexamples, is_positive, value_along
from ecoepi.overview.result import Analysis, ScenarioReport

if TYPE_CHECKING:
    from ecoepi.analysis.basins.result import Basins
    from ecoepi.analysis.bifurcation.result import Bifurcations
    from ecoepi.analysis.periodic.result import Periodic
    from ecoepi.management.advice.result import Advice

_CLOSE = 0.02
_LEAST_SWING = 1e-3  # of a cycle, as a share of its peak


def leads(analysis: Analysis, case: ScenarioReport) -> list[Mapping[str, float]]:
    """The starts of all counterexamples, from which to seek other attractors at the scenario's values."""
    starts = (each.start for _, each in counterexamples(analysis, case))
    return [{x: float(v) for x, v in start.items()} for start in starts if {*start} >= {*case.model.states}]


def gathered(analysis: Analysis, case: ScenarioReport) -> tuple[LimitSet, ...]:
    """The limit sets that the parts found at the scenario's values, each once, the equilibria first."""
    if not (found := case.steady):
        return ()
    sizes, points = sizes_of(found, case.simulation), found.equilibria
    seen = [
        *(LimitSet.at(p, k) for k, p in enumerate(points) if p.stability == "stable" or k == case.attractor),
        *(_of_orbits(case.periodic) if case.periodic else ()),
        *(case.rivals.ends if case.rivals else ()),
        *(_of_basins(case.basins) if case.basins else ()),
        *(end for diagram in analysis.bifurcations for end in _of_diagram(diagram, case, found)),
        *(end for advice in analysis.advice for end in _of_advice(advice, case)),
        *_of_runs(case),
        *_of_counterexamples(analysis, case),
    ]
    comparable = (end for end in seen if not end.max or end.max.keys() >= sizes.keys())
    ends = merged(filter(None, (placed(end, points, sizes) for end in comparable)), sizes)
    if found.continua:  # a run that rests does so on one of them
        ends = [end for end in ends if end.kind != "rest" or end.equilibrium is not None]
    ends = _pooled(ends)
    return tuple(sorted(ends, key=lambda end: math.inf if end.equilibrium is None else end.equilibrium))


def _pooled(ends: Sequence[LimitSet]) -> list[LimitSet]:
    """The limit sets, with the unconfirmed ones merged into one of each kind, without extremes."""
    kept = [end for end in ends if end.confirmed or end.equilibrium is not None]
    doubtful = [end for end in ends if end not in kept]
    pools: dict[object, LimitSet] = {}
    for end in sorted(doubtful, key=lambda end: end.kind != "heteroclinic"):
        if end.kind in ("oscillation", "chaos") and (
            near := [k for k, it in enumerate(kept) if _overlap(it, end)]
        ):
            if len(near) == 1:
                kept[near[0]] = joined(kept[near[0]], end)
            continue
        key = "swings" if end.kind in SWINGING else (end.kind, end.present)
        if key == "swings" and end.kind != "heteroclinic":
            end = replace(end, kind="oscillation", present=None, min={}, max={})
        pools[key] = replace(joined(pools[key], end), min={}, max={}) if key in pools else end
    return [*kept, *pools.values()]


def _overlap(known: LimitSet, swings: LimitSet) -> bool:
    """Whether the swings may be those of a run on its way to the known attractor."""
    shared = known.max.keys() & swings.max.keys() & {*(known.present or ())}
    return known.kind in SWINGING and all(
        known.min[x] <= swings.max[x] * (1 + _CLOSE) and swings.min[x] <= known.max[x] * (1 + _CLOSE)
        for x in shared
    )


def _of_runs(case: ScenarioReport) -> Iterator[LimitSet]:
    """What the scenario's own runs show: a blow-up, say, or an oscillation with every population present."""
    # These follow the same start further, so they know better whether its swings last.
    followed = (case.rivals and case.rivals.starts) or (case.periodic and case.periodic.attractor)
    for run in case.runs:
        if run.stop and (kind := limit_kind("", run.stop.cause)):
            yield LimitSet.bare(kind, "runs", confirmed=is_positive(run))
        elif not (followed or run.absent) and fate_of(run, ()) == Fate("oscillates"):
            yield LimitSet.bare("oscillation", "runs")


def _of_orbits(periodic: Periodic) -> Iterator[LimitSet]:
    for orbit in (orbit for orbit in periodic.orbits if orbit.stability == "stable"):
        steady = all(math.isclose(orbit.min[x], orbit.max[x], rel_tol=1e-8) for x in orbit.states)
        kind: LimitKind = "rest" if steady else "cycle"
        yield LimitSet(kind, ("periodic",), True, orbit.present, orbit.min, orbit.max, rough=not steady)


def _of_basins(basins: Basins) -> Iterator[LimitSet]:
    crowded = any(each.outcome == "others" for each in basins.attractors)
    for each in basins.attractors:
        if kind := limit_kind(each.outcome, each.cause):
            confirmed = not crowded and kind not in (*ENDLESS, "heteroclinic") and each.share > _CLOSE
            extent = each.present, each.min, each.max
            yield LimitSet(kind, ("basins",), confirmed, *extent, share=each.share, rough=kind == "chaos")


def _of_diagram(diagram: Bifurcations, case: ScenarioReport, found: Equilibria) -> Iterator[LimitSet]:
    if (value := value_along(diagram.model, diagram.parameter, case)) is None:
        return

    def named(x: Iterable[float]) -> dict[str, float]:
        return dict(zip(diagram.model.states, map(float, x), strict=True))

    about = value * np.array([1, 1 - EDGE, 1 + EDGE])
    for family in diagram.cycles.branches if diagram.cycles else ():
        inside, lows, highs, _ = stable_cycles(family, about)
        for low, high in zip(lows[inside == 0], highs[inside == 0], strict=True):
            # At its very birth or end a cycle is no attractor.
            if {*inside} == {0, 1, 2} and (high - low > _LEAST_SWING * np.abs(high)).any():
                yield LimitSet(
                    "cycle", ("diagram",), True, family.present, named(low), named(high), rough=True
                )
    for branch in () if found.complete else diagram.branches:
        for part in branch.segments:
            if (
                part.stability == "stable"
                and part.values.min() < about.min() <= about.max() < part.values.max()
            ):
                order = np.argsort(part.values)
                state = named(np.interp(value, part.values[order], x[order]) for x in part.states.T)
                yield LimitSet("rest", ("diagram",), False, branch.present, state, state, rough=True)


def _of_advice(advice: Advice, case: ScenarioReport) -> Iterator[LimitSet]:
    """The kinds of attractor, besides equilibria, that the advice found on both sides of the scenario."""
    if (value := value_along(advice.model, advice.lever, case)) is None:
        return
    trials = advice.lines[0].trials
    below, above = [t for t in trials if t.value <= value], [t for t in trials if t.value >= value]
    if not (below and above):
        return
    # A cycle may be born on one side and die on the other, so only a shared kind counts.
    before, after = ({limit_kind(a.outcome, a.cause) for a in t.attractors} for t in (below[-1], above[0]))
    for kind in sorted(filter(None, (before & after) - {"rest"})):
        yield LimitSet.bare("oscillation" if kind in ("cycle", "chaos") else kind, "advice")


def _of_counterexamples(analysis: Analysis, case: ScenarioReport) -> Iterator[LimitSet]:
    """The solutions that counterexamples show to turn negative or grow without bound in the scenario."""
    for here, evidence in counterexamples(analysis, case):
        positive = all(x > 0 or name in case.model.signed for name, x in evidence.start.items())
        if here and (evidence.cause == "leaves" or (evidence.cause == "unbounded" and positive)):
            yield LimitSet.bare("negative" if evidence.cause == "leaves" else "unbounded", "counterexample")

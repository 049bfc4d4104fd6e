"""A diagram in one parameter as data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record, Sheet

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.cycles.result import CycleBranch, CyclePoint
    from ecoepi.analysis.bifurcation.result import Axis, Bifurcations, SpecialPoint
    from ecoepi.model.arrays import Floats

_ENVELOPE = {"min": "minimum", "mean": "mean", "max": "maximum"}  # each key with its field of a branch


def record(found: Bifurcations) -> Record:
    def columns(states: Floats) -> Record:
        return dict(zip(found.model.states, states.T.tolist(), strict=True))

    cycles = found.cycles
    return {
        "complete": found.complete,
        "vary": varied(found.vary),
        "points": [_point(point) for point in found.points],
        "cycle_points": each(cycles.points if cycles else (), "kind parameters state period branch invaders"),
        "regimes": [_span(regime) | pick(regime, "equilibria cycles undecided") for regime in found.regimes],
        "hysteresis": list(map(_span, found.hysteresis)),
        "open": [pick(part, "present cause") | _span(part) for part in found.open],
        "singular": each(found.singular, "present"),
        "warnings": [pick(w, "cause parameters" if w.parameters else "cause") for w in found.warnings],
        "branches": [
            pick(branch, "name present closed")
            | {
                "segments": [
                    pick(part, "stability unstable_eigenvalues")
                    | {"parameters": {found.parameter: part.values.tolist()}, "states": columns(part.states)}
                    for part in branch.segments
                ]
            }
            for branch in found.branches
        ],
        "cycle_branches": [
            pick(branch, "present origin ending doublings")
            | {"parameters": {found.parameter: branch.parameter.tolist()}, "stability": _stability(branch)}
            | {key: getattr(branch, key).tolist() for key in ("period", "multipliers")}
            | {key: columns(getattr(branch, field)) for key, field in _ENVELOPE.items()}
            for branch in (cycles.branches if cycles else ())
        ],
    }


def varied(axes: Iterable[Axis]) -> list[Record]:
    return [{"name": axis.name, **_span(axis), "log": axis.log} for axis in axes]


def _stability(branch: CycleBranch) -> list[str]:
    return ["stable" if stable else "unstable" for stable in branch.stable]


def _span(stretch: object) -> Record:
    return dict(zip(("from", "to"), pick(stretch, "low high").values(), strict=True))


def _point(point: SpecialPoint) -> Record:
    invasion = " invaders invades direction" if point.invaders else ""
    oscillation = " frequency period lyapunov_coefficient criticality" if point.kind == "hopf" else ""
    return pick(point, "kind parameters state present attracting" + invasion + oscillation)


def sheet(found: Bifurcations) -> Sheet:
    head = [
        "branch.number",
        "row.kind",
        found.parameter,
        *found.model.states,
        "row.stability",
        "cycle.period",
    ]
    return head, _rows(found)


def _rows(found: Bifurcations) -> Iterator[list[object]]:
    for number, branch in enumerate(found.branches, 1):
        for part in branch.segments:
            for value, state in zip(part.values.tolist(), part.states.tolist(), strict=True):
                yield [number, "equilibrium", value, *state, part.stability, None]
    for number, cycles in enumerate(found.cycles.branches if found.cycles else (), len(found.branches) + 1):
        stability = _stability(cycles)
        for key, field in _ENVELOPE.items():
            for k, state in enumerate(getattr(cycles, field).tolist()):
                yield [number, f"cycle-{key}", cycles.parameter[k], *state, stability[k], cycles.period[k]]
    points: list[SpecialPoint | CyclePoint] = [*found.points, *(found.cycles.points if found.cycles else ())]
    for point in points:
        yield [None, point.kind, *point.parameters.values(), *point.state.values(), None, point.period]


DATA = Data(record, sheet, eco=None, streams={})

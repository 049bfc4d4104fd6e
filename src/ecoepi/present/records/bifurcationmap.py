"""A map over two parameters as data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ecoepi.present.data import Record, Sheet, each, pick

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.plane.result import BifurcationMap, Curve


def record(found: BifurcationMap) -> Record:
    return {
        **pick(found, "complete ranges doubts samples"),
        "points": each(found.points, "kind parameters state present attracting frequency"),
        "cycle_points": [],
        "regimes": [
            pick(region, "equilibria undecided share example states")
            | {"outline": [_columns(found, ring.T.tolist()) for ring in region.outline]}
            for region in found.regimes
        ],
        "branches": [_curve(found, curve) for curve in found.branches],
    }


def _columns(found: BifurcationMap, columns: list[list[float]]) -> Record:
    return dict(zip(found.ranges, columns, strict=True))


def _curve(found: BifurcationMap, curve: Curve) -> Record:
    return {
        **pick(curve, "kind present invaders ends"),
        "parameters": _columns(found, curve.values.T.tolist()),
        "states": dict(zip(found.model.states, curve.states.T.tolist(), strict=True)),
        "attracting": curve.attracting.tolist(),
        "lyapunov": None if curve.lyapunov is None else curve.lyapunov.tolist(),
    }


def sheet(found: BifurcationMap) -> Sheet:
    def rows() -> Iterator[list[object]]:
        special = {(*p.parameters.values(), *p.state.values()): p.kind for p in found.points}
        for number, curve in enumerate(found.branches, 1):
            about = [number, curve.kind, " ".join(curve.present), " ".join(curve.invaders)]
            for k, attracting in enumerate(curve.attracting.tolist()):
                place = (*curve.values[k].tolist(), *curve.states[k].tolist())
                lyapunov = None if curve.lyapunov is None else float(curve.lyapunov[k])
                yield [*about, *place, int(attracting), lyapunov, special.pop(place, None)]

    head = ["curve", "kind", "present", "invaders", *found.ranges, *found.model.states]
    return [*head, "attracting", "lyapunov", "point"], rows()

"""A map over two parameters as data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record, Sheet
from ecoepi.present.records.bifurcations import varied

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.two_parameters.result import BifurcationMap, MapCurve


def record(found: BifurcationMap) -> Record:
    return {
        "complete": found.complete,
        "vary": varied(found.vary),
        "warnings": each(found.warnings, "cause"),
        "samples": found.samples,
        "points": each(found.points, "kind parameters state present attracting frequency"),
        "cycle_points": [],
        "regimes": [
            pick(region, "equilibria cycles undecided share example states")
            | {"outline": [_columns(found, ring.T.tolist()) for ring in region.outline]}
            for region in found.regimes
        ],
        "branches": [_curve(found, curve) for curve in found.branches],
    }


def _columns(found: BifurcationMap, columns: list[list[float]]) -> Record:
    return {axis.name: column for axis, column in zip(found.vary, columns, strict=True)}


def _curve(found: BifurcationMap, curve: MapCurve) -> Record:
    return {
        **pick(curve, "kind present invaders ends"),
        "parameters": _columns(found, curve.values.T.tolist()),
        "states": dict(zip(found.model.states, curve.states.T.tolist(), strict=True)),
        "attracting": curve.attracting.tolist(),
        "lyapunov_coefficient": curve.lyapunov_coefficient,
    }


def sheet(found: BifurcationMap) -> Sheet:
    def rows() -> Iterator[list[object]]:
        special = {(*p.parameters.values(), *p.state.values()): p.kind for p in found.points}
        for number, curve in enumerate(found.branches, 1):
            about = [number, curve.kind, " ".join(curve.present), " ".join(curve.invaders)]
            places = np.column_stack([curve.values, curve.states]).tolist()
            for k, place in enumerate(places):
                lyapunov = None if curve.lyapunov_coefficient is None else curve.lyapunov_coefficient[k]
                yield [*about, *place, int(curve.attracting[k]), lyapunov, special.pop(tuple(place), None)]

    head = [
        *("curve.number", "curve.kind", "curve.present", "curve.invaders"),
        *(axis.name for axis in found.vary),
        *found.model.states,
        *("curve.attracting", "curve.lyapunov_coefficient", "point.kind"),
    ]
    return head, rows()


DATA = Data(record, sheet, eco=None, streams={})

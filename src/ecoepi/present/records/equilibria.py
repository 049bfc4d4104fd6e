"""Equilibria as data."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record, Sheet

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.result import Equilibria


def record(found: Equilibria) -> Record:
    keys = "name state present stability kind eigenvalues R0 exact enclosure method"
    return {
        **pick(found, "complete not_applicable R0"),
        "equilibria": [
            pick(point, keys) | {"invasions": each(point.invasions, "invaders rate sign")}
            for point in found.equilibria
        ],
        "continua": each(found.continua, "present dimension equations example"),
        "singular": each(found.singular, "name present state"),
        "conservation_laws": each(found.conservation_laws, "quantity total"),
        "open": each(found.open, "present box cause"),
        "without_counters": found.without_counters,
    }


def sheet(found: Equilibria) -> Sheet:
    states = found.model.states
    return (
        ["point.name", *states, "point.stability", "point.kind", "point.largest_real_part", "list.complete"],
        (
            [
                point.name,
                *(point.state[name] for name in states),
                point.stability,
                point.kind,
                point.eigenvalues[0].real if point.eigenvalues else None,
                json.dumps(found.complete),
            ]
            for point in found.equilibria
        ),
    )


DATA = Data(record, sheet, eco=None, streams={})

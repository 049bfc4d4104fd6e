"""Elasticities and sampled indices as data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ecoepi.model.notation import to_text
from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record, Sheet

if TYPE_CHECKING:
    from ecoepi.management.sensitivity.result import SampledIndices, Sensitivity

_COLUMNS = "index kind quantity quantity_value present parameter value from to formula failed_runs"
_INDICES = ("prcc", "first", "total")


def record(result: Sensitivity) -> Record:
    sampling = result.sampling
    keys = "kind name value present point attracting bifurcation invaders by_parameter formulas"
    return {
        "elasticities": each(result.elasticities, keys),
        "sampling": sampling
        and {
            **pick(sampling, "samples seed until spread"),
            "vary": [
                {"name": s.name, "from": s.low, "to": s.high, "origin": s.origin} for s in sampling.vary
            ],
            "indices": [*map(_indices, sampling.indices)],
        },
        "warnings": each(result.warnings, "cause"),
    }


def _indices(indices: SampledIndices) -> Record:
    estimates = {
        key: {p: pick(estimate, "value interval") for p, estimate in getattr(indices, key).items()}
        for key in _INDICES
    }
    return pick(indices, "output at_end runs failures example constant oscillates") | estimates


def sheet(result: Sensitivity) -> Sheet:
    def rows() -> Iterator[Sequence[object]]:
        for e in result.elasticities:
            for p, value in e.by_parameter.items():
                formula = to_text(e.formulas[p]) if p in e.formulas else None
                about = e.bifurcation or e.kind, e.name, e.value, " ".join(e.present)
                yield "elasticity", *about, p, value, None, None, formula, None
        for indices in result.sampling.indices if result.sampling else ():
            output, failed = ("output", to_text(indices.output), None, None), sum(indices.failures.values())
            for key in _INDICES:
                for p, estimate in getattr(indices, key).items():
                    yield key, *output, p, estimate.value, *estimate.interval, None, failed

    return _COLUMNS.split(), rows()


DATA = Data(record, sheet, eco=None, streams={})

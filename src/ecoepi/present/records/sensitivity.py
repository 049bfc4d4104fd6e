"""Elasticities and sampled indices as data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from ecoepi.model.notation import to_text
from ecoepi.present.data import Record, Sheet, each, pick

if TYPE_CHECKING:
    from ecoepi.management.sensitivity.result import Indices, Sensitivity

_COLUMNS = "index kind quantity at present parameter value low high formula failed_runs"
_INDICES = ("prcc", "first", "total")


def record(result: Sensitivity) -> Record:
    sampling = result.sampling
    keys = "kind name value present point stable bifurcation invaders by_parameter formulas"
    return {
        "elasticities": each(result.elasticities, keys),
        "sampling": sampling
        and {
            **pick(sampling, "samples seed until spread held"),
            "ranges": _each_of(sampling.ranges, "low high origin"),
            "indices": [*map(_indices, sampling.indices)],
        },
        "gaps": result.gaps,
    }


def _each_of(values: Mapping[str, object], keys: str) -> Record:
    return {name: pick(value, keys) for name, value in values.items()}


def _indices(indices: Indices) -> Record:
    estimates = {key: _each_of(getattr(indices, key), "value low high") for key in _INDICES}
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
                    yield key, *output, p, estimate.value, estimate.low, estimate.high, None, failed

    return _COLUMNS.split(), rows()

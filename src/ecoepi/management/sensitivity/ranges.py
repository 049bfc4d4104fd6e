"""The values over which parameters and starts are sampled."""

from __future__ import annotations

from ecoepi.analysis.ranges import Span, Vary, read_range, spans, written_range
from ecoepi.management.sensitivity.result import Sampled
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, Negative, Sum, Symbol
from ecoepi.model.model import Model


def sampled_ranges(
    model: Model, vary: Vary | None, acting: frozenset[str], spread: float
) -> tuple[dict[str, Sampled], tuple[str, ...]]:
    """The ranges of `vary`, or else of every `acting` parameter; and the parameters that are held at zero."""
    if vary is None:
        usual = {p.name: _unasked(model, p.name, spread) for p in model.parameters if p.name in acting}
        wide = {name: span for name, span in usual.items() if span.low < span.high}
        return wide, tuple(name for name in usual if name not in wide)
    return {key: _asked(model, key, span, spread) for key, span in spans(model, vary).items()}, ()


def _asked(model: Model, key: str, span: Span, spread: float) -> Sampled:
    if span is None and (usual := _unasked(model, key, spread)).low < usual.high:
        return usual
    varied = read_range(model, key, span)
    return Sampled(key, float(varied.low), float(varied.high), "asked")


def _unasked(model: Model, key: str, spread: float) -> Sampled:
    if ends := written_range(model, key):
        return Sampled(key, float(ends[0]), float(ends[1]), "model")
    if key.endswith("(0)"):
        model.require_starts()
    value = approximate(model.starts[key[:-3]] if key.endswith("(0)") else model.bind(Symbol(key)))
    low, high = sorted((value * (1 - spread), value * (1 + spread)))
    # What stands in `1 - p` is a share.
    taken = Negative(Symbol(key))
    sums = (node for rate in model.rates for node in rate.walk() if isinstance(node, Sum))
    share = value <= 1 and any(ONE in node.terms and taken in node.terms for node in sums)
    return Sampled(key, low, min(high, 1.0) if share else high, "default")

"""The values over which parameters and starts are sampled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ecoepi.management.sensitivity.result import Span
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ONE, Negative, Sum, Symbol
from ecoepi.model.model import Model
from ecoepi.model.values import Value, as_tree

Vary = str | Sequence[str] | Mapping[str, tuple[Value, Value] | None]


def sampled_ranges(
    model: Model, vary: Vary | None, acting: frozenset[str], spread: float
) -> tuple[dict[str, Span], tuple[str, ...]]:
    """Those of `vary`, or of every acting parameter. Also the parameters that are zero and have no range."""
    if vary is None:
        spans = {p.name: _unasked(model, p.name, spread) for p in model.parameters if p.name in acting}
        wide = {name: span for name, span in spans.items() if span.low < span.high}
        return wide, tuple(name for name in spans if name not in wide)
    asked = vary if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
    spans = {}
    for typed, ends in asked.items():
        key = model.key(str(typed))
        if key in spans:
            raise InputError("`{name}` is varied twice.", "Give it one range.", name=key)
        spans[key] = span = _unasked(model, key, spread) if ends is None else _asked(model, key, ends)
        if not span.low < span.high:
            raise InputError(
                "The range of `{name}`, from {low:g} to {high:g}, is empty.",
                "Give one as in `--vary {name}=0.1:2`, the lower end first.",
                name=key,
                low=span.low,
                high=span.high,
            )
    return spans, ()


def _asked(model: Model, key: str, ends: tuple[Value, Value]) -> Span:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(
            "`{name}` needs a range of two numbers.", "Give its lowest and highest value.", name=key
        )
    low, high = (approximate(model.bind(as_tree(key, end))) for end in ends)
    model.set({key: low})  # refuses a negative start
    return Span(low, high, "asked")


def _unasked(model: Model, key: str, spread: float) -> Span:
    written = {p.name: p.range for p in model.parameters} | {
        f"{p.name}(0)": p.start_range for p in model.populations
    }
    if ends := written[key]:
        return Span(float(ends[0]), float(ends[1]), "model")
    if key.endswith("(0)"):
        model.require_starts()
    value = approximate(model.starts[key[:-3]] if key.endswith("(0)") else model.bind(Symbol(key)))
    low, high = sorted((value * (1 - spread), value * (1 + spread)))
    # What stands in `1 - p` is a share.
    taken = Negative(Symbol(key))
    sums = (node for rate in model.rates for node in rate.walk() if isinstance(node, Sum))
    share = value <= 1 and any(ONE in node.terms and taken in node.terms for node in sums)
    return Span(low, min(high, 1.0) if share else high, "default")

"""The starts that are tried: a box, less what the model's assumptions and fixed totals rule out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.ranges import Span, Vary, as_typed, spans
from ecoepi.analysis.starts import missing_starts, started, state_assumptions
from ecoepi.analysis.sweep.grid import GridAxis, axes_of
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model


@dataclass(frozen=True)
class StartBox:
    model: Model  # with a start for each population
    axes: tuple[GridAxis, ...]
    remainders: Mapping[str, tuple[Expr, float]]  # populations that make up a conserved total
    chosen: bool  # by the model or its equilibria, not by the caller

    @classmethod
    def of(cls, model: Model, vary: Vary | None, found: Equilibria, count: int) -> StartBox:
        model = started(model, missing_starts(model, found.equilibria))
        asked = asked_starts(model, vary)
        if others := [key for key in asked if not key.endswith("(0)")]:
            raise InputError(
                "`{name}` is a parameter, and basins vary the starts.",
                "Name a start such as `{start}(0)`, or use `sweep`.",
                name=others[0],
                start=model.states[0],
            )
        remainders = {}
        for law in found.conservation_laws:
            shared = {
                x for other in found.conservation_laws if other is not law for x in other.quantity.names
            }
            free = [x for x in model.states if x in law.quantity.names - shared and f"{x}(0)" not in asked]
            if free:
                quantity = model.bind(law.quantity)
                remainders[free[-1]] = quantity, float(evaluate(quantity, _start(model)))
        populations = [p for p in model.populations if p.name not in remainders]
        ranged = [p for p in populations if p.start_range]
        wanted = asked or {f"{p.name}(0)": None for p in (ranged if len(ranged) > 1 else populations)}
        filled = {
            key: _usual_span(model, key.removesuffix("(0)"), found) if span is None else span
            for key, span in wanted.items()
        }
        return cls(model, axes_of(model, filled, count), remainders, not asked)

    def usual(self, axis: GridAxis) -> float:
        """The model's own start, if that is inside the box and not on its edge."""
        value = _start(self.model)[axis.name.removesuffix("(0)")]
        return value if axis.low < value < axis.high else float(along(axis, np.array(0.5)))

    def completed(self, varied: Mapping[str, Floats]) -> tuple[dict[str, Floats], Flags]:
        """Each population's starts, and which of them are admitted."""
        model, count = self.model, len(next(iter(varied.values())))
        x = {name: varied.get(f"{name}(0)", np.full(count, value)) for name, value in _start(model).items()}
        admitted = np.ones(count, dtype=np.bool_)
        for name, (quantity, total) in self.remainders.items():
            without, with_one = (evaluate(quantity, {**x, name: value}) for value in (0.0, 1.0))
            x[name] = (total - without) / (with_one - without)
            admitted &= (x[name] >= 0) | (name in model.signed)
        for condition in state_assumptions(model):
            admitted &= evaluate(condition, {**x, model.time: 0.0}) > 0
        return x, admitted


def asked_starts(model: Model, vary: Vary | None) -> Mapping[str, Span]:
    """The range asked for each start. A population's name stands for its start."""
    typed = as_typed(vary or {}).items()
    return spans(model, {f"{name}(0)" if name in model.states else name: span for name, span in typed})


def along(axis: GridAxis, shares: Floats) -> Floats:
    """The values at these shares of the way along the axis."""
    if axis.log:
        return np.asarray(axis.low * (axis.high / axis.low) ** shares)
    return axis.low + (axis.high - axis.low) * shares


def _start(model: Model) -> dict[str, float]:
    return {name: float(evaluate(model.starts[name], {})) for name in model.states}


def _usual_span(model: Model, name: str, found: Equilibria) -> Span:
    """The model's own range, or half as far again as its start and its equilibria reach."""
    if model.populations[model.states.index(name)].start_range:
        return None
    reach = max(abs(value) for value in (_start(model)[name], *(p.state[name] for p in found.equilibria)))
    high = float(f"{1.5 * reach or 1:.2g}")
    return (-high if name in model.signed else 0.0, high)

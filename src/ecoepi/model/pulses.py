"""Sudden changes of the populations, such as spraying and release."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ecoepi.model.errors import Place
from ecoepi.model.expr import Expr

# Each population with its new value, in terms of the values before the pulse.
Jumps = tuple[tuple[str, Expr], ...]


@dataclass(frozen=True)
class PeriodicPulse:
    """Comes first after one period."""

    period: Expr
    jumps: Jumps
    label: str = ""
    place: Place | None = None


@dataclass(frozen=True)
class ThresholdPulse:
    """Comes as the condition turns from false to true."""

    condition: Expr
    jumps: Jumps
    label: str = ""
    place: Place | None = None


Pulse = PeriodicPulse | ThresholdPulse


def pulse_formulas(pulse: Pulse) -> list[Expr]:
    """All that may depend on the state or on time."""
    return [*([pulse.condition] if isinstance(pulse, ThresholdPulse) else []), *dict(pulse.jumps).values()]


def rewritten(pulse: Pulse, change: Callable[[Expr], Expr]) -> Pulse:
    """With no label or place, so that pulses that act alike are equal and share their code."""
    jumps = tuple((name, change(value)) for name, value in pulse.jumps)
    if isinstance(pulse, ThresholdPulse):
        return ThresholdPulse(change(pulse.condition), jumps)
    return PeriodicPulse(change(pulse.period), jumps)

"""Sudden changes of the populations, such as spraying and release."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ecoepi.model.errors import Place
from ecoepi.model.expr import Expr

# Each population with its new value, in terms of the values before the pulse.
Jumps = tuple[tuple[str, Expr], ...]


@dataclass(frozen=True)
class Queueing:
    """SBML's rules for events of the same moment. A model's pulses all have them, or none has."""

    early: bool = False  # its values are those of the state that triggered it
    persistent: bool = True  # it comes even if another has made its condition false again
    priority: float | None = None  # the highest comes first

    @property
    def rank(self) -> float:
        return -math.inf if self.priority is None else self.priority


@dataclass(frozen=True)
class PeriodicPulse:
    """A pulse that comes every `period`, for the first time after one period."""

    period: Expr
    jumps: Jumps
    label: str = ""
    place: Place | None = None
    queueing: Queueing | None = None


@dataclass(frozen=True)
class ThresholdPulse:
    """A pulse that comes whenever `condition` turns from false to true."""

    condition: Expr
    jumps: Jumps
    label: str = ""
    place: Place | None = None
    queueing: Queueing | None = None


Pulse = PeriodicPulse | ThresholdPulse


def pulse_formulas(pulse: Pulse) -> list[Expr]:
    """The pulse's condition, if it has one, and its new values."""
    return [*([pulse.condition] if isinstance(pulse, ThresholdPulse) else []), *dict(pulse.jumps).values()]


def rewritten(pulse: Pulse, change: Callable[[Expr], Expr]) -> Pulse:
    """The pulse with `change` applied to its formulas.

    Its label and place are dropped, so that pulses that act alike are equal and share their code.
    """
    jumps = tuple((name, change(value)) for name, value in pulse.jumps)
    if isinstance(pulse, ThresholdPulse):
        return ThresholdPulse(change(pulse.condition), jumps, queueing=pulse.queueing)
    return PeriodicPulse(change(pulse.period), jumps, queueing=pulse.queueing)

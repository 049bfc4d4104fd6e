"""`bifurcate`: check what is asked, and hand it to the search in one parameter or in two."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from ecoepi.analysis.bifurcation.diagram import one_parameter, with_cycles
from ecoepi.analysis.bifurcation.result import Bifurcations
from ecoepi.model.budget import Budget
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Number
from ecoepi.model.model import Model, Range
from ecoepi.model.values import Value

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.plane.result import BifurcationMap

Vary = str | Sequence[str] | Mapping[str, tuple[Value, Value] | None]

_NARROWEST = 1e-9  # of a range's ends
_LEAST_SECONDS = 0.15  # in which a diagram is worth starting
_CYCLE_SECONDS = 2.0


def bifurcate(
    model: Model, vary: Vary, *, cycles: bool = True, log: bool = False, time_limit: float = 60.0
) -> Bifurcations | BifurcationMap:
    """The whole bifurcation diagram in one parameter, or the map of two: `vary={"c": (0.05, 1)}`.

    A name alone takes its range from the model. `log` gives each range above zero a logarithmic axis. After
    `time_limit` seconds the result holds what was found, and `complete` is false if anything is left open.
    """
    if not model.time_invariant:
        raise InputError(
            "A model with pulses, or with rates that depend on time, has no equilibria to follow.",
            "Use `sweep` to see how its runs change with a parameter.",
        )
    ranges = ranges_of(model, vary)
    if log and all(low <= 0 for low, _ in ranges.values()):
        raise InputError(
            "A logarithmic axis needs one parameter, whose range lies above zero.",
            "Vary one parameter from a small positive value, or leave the axis linear.",
        )
    if len(ranges) == 2:
        from ecoepi.analysis.bifurcation.plane.search import two_parameters

        sides = {name: (float(low), float(high)) for name, (low, high) in ranges.items()}
        return two_parameters(model, sides, log=log, time_limit=time_limit)
    ((name, span),) = ranges.items()
    return replace(one_parameter(model, name, *span, cycles=cycles, time_limit=time_limit), logarithmic=log)


def ranged_diagrams(model: Model, time_limit: float) -> tuple[Bifurcations, ...]:
    """A diagram for each parameter that has a range and acts on the rates, as far as the time goes."""
    if not model.time_invariant:
        return ()
    budget = Budget(time_limit)
    acting = frozenset().union(*(rate.names for rate in model.rates))
    ranged = [(p.name, p.range) for p in model.parameters if p.range and p.name in acting]
    found: list[Bifurcations] = []
    for done, (name, (low, high)) in enumerate(ranged):
        if low < high and (not found or budget.remaining > _LEAST_SECONDS):
            seconds = max(budget.remaining / min(len(ranged) - done, 3), _LEAST_SECONDS)
            with suppress(InputError):  # an assumption may forbid the whole range
                diagram = one_parameter(model, name, low, high, cycles=False, time_limit=seconds)
                if budget.remaining > _LEAST_SECONDS:
                    diagram = with_cycles(diagram, min(seconds, budget.remaining, _CYCLE_SECONDS))
                found.append(replace(diagram, logarithmic=0 < 10_000 * low <= high))
    return tuple(found)


def ranges_of(model: Model, vary: Vary) -> dict[str, Range]:
    asked = vary if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
    ranges = {(name := model.key(str(typed))): _range(model, name, ends) for typed, ends in asked.items()}
    if not 1 <= len(ranges) == len(asked) <= 2:
        raise InputError(
            "One parameter must vary, or two different ones.",
            "Name each with its range, as in `--vary c=0.1:2`.",
        )
    return ranges


def _range(model: Model, name: str, ends: tuple[Value, Value] | None) -> Range:
    parameter = next((p for p in model.parameters if p.name == name), None)
    if parameter is None:
        raise InputError(
            "`{name}` is a starting value, and only a parameter can vary here.",
            "Write it as a parameter, as in `{name} = n`, and vary that; or use `basins`.",
            name=name,
        )
    span = parameter.range if ends is None else ends
    if span is None or isinstance(span, str) or not hasattr(span, "__len__") or len(span) != 2:
        raise InputError(
            "`{name}` needs a range: its lowest value and its highest.",
            "Give one as in `--vary {name}=0.1:2`, or in the model as in `{name} = 1 in [0.1, 2]`.",
            name=name,
        )
    low, high = (_exact(model, name, end) for end in span)
    if high - low <= _NARROWEST * max(abs(low), abs(high)):
        raise InputError(
            "The range of `{name}`, from {low:.12g} to {high:.12g}, is empty or too narrow to follow.",
            "Give the lower end first, and a higher end after it.",
            name=name,
            low=float(low),
            high=float(high),
        )
    return low, high


def _exact(model: Model, name: str, end: Value) -> Fraction:
    value = next(p.value for p in model.set({name: end}).parameters if p.name == name)
    assert value is not None
    return value.value if isinstance(value, Number) else Fraction(repr(approximate(value)))

"""What `vary` asks for, in every verb that takes it: names, each with a range."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Number
from ecoepi.model.model import Model, Range
from ecoepi.model.values import Value

# Low and high, then perhaps a count, then perhaps "log". None stands for the model's own range.
Span = Collection[Value] | None
Vary = str | Iterable[str] | Mapping[str, Span]

MOST_VALUES = 1_000_000
_NARROWEST = Fraction(1, 10**9)  # of a range's ends


@dataclass(frozen=True)
class Varied:
    name: str  # a parameter, or a start such as `X(0)`
    low: Fraction
    high: Fraction
    count: int | None = None
    logarithmic: bool = False


def as_typed(vary: Vary) -> Mapping[str, Span]:
    return vary if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)


def spans(model: Model, vary: Vary) -> dict[str, Span]:
    """The range that `vary` gives each name, under the model's own spelling of that name."""
    found: dict[str, Span] = {}
    for typed, span in as_typed(vary).items():
        name = model.key(str(typed))
        if name in found:
            raise varied_twice(name)
        found[name] = span
    return found


def varied_twice(name: str) -> InputError:
    return InputError("`{name}` is varied twice.", "Give it one range.", name=name)


def written_range(model: Model, name: str) -> Range | None:
    """The range that the model gives a name, as in the line `c = 0.8 in [0.05, 1]`."""
    starts = {f"{p.name}(0)": p.start_range for p in model.populations}
    return (starts | {p.name: p.range for p in model.parameters})[name]


def read_range(model: Model, name: str, span: Span, *, counted: bool = False, log: bool = False) -> Varied:
    """The checked range of one name. `counted` and `log` allow a count and "log" after its two ends."""
    span = written_range(model, name) if span is None else span
    if span is None:
        raise InputError(
            "`{name}` needs a range: its lowest value and its highest.",
            "Give one as in `--vary {name}=0.1:2`, or in the model as in `{name} = 1 in [0.1, 2]`.",
            name=name,
        )
    parts = [*span] if isinstance(span, Iterable) and not isinstance(span, str) else []
    logarithmic = log and len(parts) > 2 and str(parts[-1]) == "log"
    ends, counts = parts[:2], parts[2 : len(parts) - logarithmic]
    if len(ends) < 2 or len(counts) > counted:
        raise InputError(
            "The range of `{name}` cannot be read.",
            "Here a range has the form `--vary {name}={form}`.",
            name=name,
            form="LO:HI" + "[:N]" * counted + "[:log]" * log,
        )
    low, high = (_exact(model, name, end) for end in ends)
    if high - low <= _NARROWEST * max(abs(low), abs(high)):
        raise InputError(
            "The range of `{name}`, from {low:.12g} to {high:.12g}, is empty or too narrow to follow.",
            "Give the lower end first, and a higher end after it.",
            name=name,
            low=float(low),
            high=float(high),
        )
    if logarithmic and low <= 0:
        raise InputError(
            "A logarithmic range must lie above zero.", "Raise the low end of `{name}`.", name=name
        )
    return Varied(name, low, high, _count(name, str(counts[0])) if counts else None, logarithmic)


def parameter_ranges(model: Model, vary: Vary, *, log: bool = False) -> tuple[Varied, ...]:
    """One parameter or two, for a diagram or a map."""
    asked = spans(model, vary)
    if start := next((name for name in asked if name.endswith("(0)")), None):
        raise InputError(
            "`{name}` is a starting value, and only a parameter can vary here.",
            "Write it as a parameter, as in `{name} = n`, and vary that; or use `basins`.",
            name=start,
        )
    if not 1 <= len(asked) <= 2:
        raise InputError(
            "One parameter must vary, or two different ones.",
            "Name each with its range, as in `--vary c=0.1:2`.",
        )
    return tuple(read_range(model, name, span, log=log) for name, span in asked.items())


def _exact(model: Model, name: str, end: Value) -> Fraction:
    """One end of a range as a fraction. It is read as `set` reads it, which refuses a negative start."""
    changed = model.set({name: end})
    starts = {f"{p.name}(0)": p.start for p in changed.populations}
    tree = (starts | {p.name: p.value for p in changed.parameters})[name]
    assert tree is not None
    value = changed.bind(tree)
    return value.value if isinstance(value, Number) else Fraction(repr(approximate(value)))


def _count(name: str, text: str) -> int:
    if not (re.fullmatch("[0-9]{1,9}", text) and 2 <= int(text) <= MOST_VALUES):
        raise InputError(
            "`{name}` cannot take {count} values.",
            "Give a whole number from 2 to {most}.",
            name=name,
            count=text[:30],
            most=MOST_VALUES,
        )
    return int(text)

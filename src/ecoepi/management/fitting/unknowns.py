"""What is estimated, and the coordinates in which it is sought: logarithms, or asinh where it has a sign."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecoepi.management.checks import dynamics
from ecoepi.model.arrays import Flags, Floats
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.model import Model
from ecoepi.model.values import Value, as_tree

GivenBounds = tuple[Value, Value]
Free = str | Iterable[str] | Mapping[str, GivenBounds | None]
MOST_FREE = 40
REACH = 25.0  # in the coordinates, beyond the guess and the natural size: a factor of 7e10


@dataclass(frozen=True, eq=False)
class Unknowns:
    keys: tuple[str, ...]
    signed: Flags
    balances: Floats  # natural sizes, by balance and key
    guess: Floats  # values, and NaN where the model gives none
    bounds: Floats  # values, by side and key

    @property
    def sizes(self) -> Floats:
        """The size of each unknown, against which its coordinate is measured."""
        return np.asarray(self.balances[0])

    def values(self, u: Floats) -> Floats:
        return self.sizes * np.where(self.signed, np.sinh(u), np.exp(u))

    def paces(self, u: Floats) -> Floats:
        """The derivative of each value by its coordinate."""
        return self.sizes * np.where(self.signed, np.cosh(u), np.exp(u))

    def coordinates(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.signed, np.arcsinh(values / self.sizes), np.log(values / self.sizes))

    @cached_property
    def centres(self) -> Floats:
        """The balances' coordinates. A value with a sign may as well be negative, so its centre is zero."""
        return np.where(self.signed, 0.0, self.coordinates(self.balances))

    def box(self, reach: float = REACH) -> Floats:
        """The least and the greatest coordinates."""
        given = self.coordinates(self.bounds)
        marks = np.nan_to_num([self.coordinates(self.guess), *given, *self.centres], posinf=0, neginf=0)
        return np.where(np.isfinite(given), given, [marks.min(axis=0) - reach, marks.max(axis=0) + reach])


def written_out(model: Model, keys: Iterable[str], expr: Expr) -> Expr:
    """The formula with its definitions and starts written out, but for the starts that are estimated."""
    populations = (replace(p, start=None) if f"{p.name}(0)" in keys else p for p in model.populations)
    held = replace(model, populations=tuple(populations))
    start = held.formulas.get(expr.name) if isinstance(expr, Symbol) else None
    return held.expand(start.body if start else expr)


def unknowns(model: Model, free: Free, observed: Iterable[Expr]) -> Unknowns:
    """What `free` asks to estimate, checked against the model. Each is given the size 1 until it is sized."""
    asked = _asked(free)
    keys = tuple(model.key(name) for name, _ in asked)
    if not 0 < len(keys) <= MOST_FREE:
        raise InputError(
            "From 1 to {most} values can be estimated.", 'Name them like `--free "r,K,X(0)"`.', most=MOST_FREE
        )
    starts = [Symbol(f"{name}(0)") for name in model.states]
    used = {
        name for e in (*dynamics(model), *starts, *observed) for name in written_out(model, keys, e).names
    }
    for key in keys:
        if keys.count(key) > 1:
            raise InputError("`{key}` is named twice in `--free`.", "Keep one of them.", key=key)
        if key not in used:
            raise InputError(
                "`{key}` is in no rate, start, pulse or observed formula, so the counts say nothing of it.",
                "Leave it out of `--free`.",
                key=key,
            )
    signed = np.array([model.sign(key.removesuffix("(0)")) == "any" for key in keys])
    bounds = np.array(
        [_bounds(key, span, sign) for key, (_, span), sign in zip(keys, asked, signed, strict=True)]
    )
    return Unknowns(
        keys, signed, np.ones((1, len(keys))), np.array([_guess(model, key) for key in keys]), bounds.T
    )


def _asked(free: Free) -> list[tuple[str, GivenBounds | None]]:
    if isinstance(free, Mapping):
        return list(free.items())
    asked: list[tuple[str, GivenBounds | None]] = []
    for text in [free] if isinstance(free, str) else free:
        for part in filter(str.strip, text.split(",")):
            name, equals, span = part.partition("=")
            low, colon, high = span.partition(":")
            if equals and not colon:
                raise InputError(
                    "`{text}` does not give a name and two bounds.",
                    "Write `--free p`, or `--free p=0:0.5`. A first guess is given with `--set`.",
                    text=part[:60],
                )
            asked.append((name, (low, high) if equals else None))
    return asked


def _bounds(key: str, span: GivenBounds | None, signed: bool) -> tuple[float, float]:
    if span is None:
        return -math.inf if signed else 0.0, math.inf
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(
            "`{key}` is not given two bounds.", "Give a pair such as (0, 1), or None for no bounds.", key=key
        )
    low, high = (approximate(as_tree(key, end)) for end in span)
    if low >= high or (low < 0 and not signed):
        raise InputError(
            "`{key}` cannot lie between {low:g} and {high:g}.",
            "Put the smaller bound first. If it may be negative, name it in the model's `signed:` line.",
            key=key,
            low=low,
            high=high,
        )
    return low, high


def _guess(model: Model, key: str) -> float:
    with suppress(InputError):
        return approximate(model.bind(written_out(model, (), Symbol(key))))
    return math.nan

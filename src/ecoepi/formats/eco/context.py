"""Syntax trees to formulas, each held to what it may depend on in its statement."""

from __future__ import annotations

from ecoepi.formats.common.checks import (
    ModelChecker,
    is_total,
)
from ecoepi.formats.common.names import once
from ecoepi.formats.common.syntax import SyntaxPart, items, leaves, place_of, token
from ecoepi.formats.eco.expressions import Builder, arguments
from ecoepi.model.arithmetic import rewrite
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Expr, Symbol


def interval(span: SyntaxPart) -> list[SyntaxPart]:
    """The two ends of a `range`."""
    ends = arguments(items(span)[1], 2)
    if token(items(span)[0]).text == "{":
        raise InputError(
            "Curly brackets make a set, not a range.", "Write it like `in [0.05, 1]`.", place_of(span)
        )
    if len(ends) != 2:
        raise InputError("A range has two ends.", "Write it like `in [0.05, 1]`.", place_of(span))
    return ends


class Context(ModelChecker):
    def quantity(self, part: SyntaxPart, build: Builder) -> Expr:
        expr = build.quantity(part)
        self.check(expr, place_of(part))
        return expr

    def condition(self, part: SyntaxPart, build: Builder) -> Expr:
        expr = build.condition(part)
        self.check(expr, place_of(part))
        return expr

    def fixed(self, part: SyntaxPart, build: Builder) -> Expr:
        """A formula in parameters alone. A constant is folded."""
        expr = build.quantity(part)
        expanded = self.check(expr, place_of(part))
        if moving := expanded.names & self.moving:
            raise InputError(
                "This value depends on `{name}`, which changes with time.",
                "Use only numbers and parameters here.",
                _place_of_name(part, min(moving)),
                name=min(moving),
            )
        return expr if expanded.names else expanded

    def value(self, fixed: Expr) -> float | None:
        """The number that a formula from `fixed` comes to, or None where it holds a name."""
        return None if self.model.expand(fixed).names else approximate(fixed)

    def start(self, name: str, part: SyntaxPart, build: Builder) -> Expr:
        start = self.fixed(part, build)
        if self.value(start) is not None:
            self.model.check_start(name, start, place_of(part))
        return start

    def cost(self, part: SyntaxPart, build: Builder) -> Expr:
        cost = build.quantity(part)
        outside = rewrite(self.check(cost, place_of(part)), lambda n, _: Symbol("") if is_total(n) else None)
        if moving := outside.names & self.moving:
            raise InputError(
                "`{name}` changes with time, so the cost must say when it counts.",
                "Put it inside `integral(...)` or `final(...)`.",
                _place_of_name(part, min(moving)),
                name=min(moving),
            )
        return cost

    def changes(self, listing: SyntaxPart, build: Builder) -> tuple[tuple[str, Expr], ...]:
        """New values, keyed as `Model.set` takes them."""
        changes: dict[str, Expr] = {}
        seen: dict[str, Place] = {}
        for word, _, time, _, _, right in map(items, items(listing) if listing else ()):
            name, place = token(word).text, place_of(word)
            if time and token(time).text.strip("0."):
                raise InputError("A starting value is given at time 0.", "Write it like `X(0) = 0.4`.", place)
            key = self.model.key(f"{name}(0)" if time else token(word).typed, place)
            once(seen, key, place)
            changes[key] = self.start(name, right, build) if time else self.fixed(right, build)
        # A value that the file lacks may come later, by `--set` or a scenario.
        unset = {p.name for p in self.model.parameters if p.value is None}
        used = {name for value in changes.values() for name in self.model.expand(value).names}
        if any(value.names for value in changes.values()) and used.isdisjoint(unset):
            try:
                self.model.set(changes)
            except InputError as error:
                error.place = place_of(listing)
                raise
        return tuple(changes.items())


def _place_of_name(part: SyntaxPart, name: str) -> Place:
    return next((leaf.place for leaf in leaves(part) if leaf.text == name), place_of(part))

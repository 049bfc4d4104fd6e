"""Checks of a formula that need the model's definitions: cycles, size, and what it may depend on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from ecoepi.formats.expressions import Builder, arguments, items, place_of, token
from ecoepi.formats.extent import Extent
from ecoepi.formats.scope import TOTALS, once
from ecoepi.formats.syntax import Part, leaves
from ecoepi.model import limits
from ecoepi.model.arithmetic import rewrite
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Apply, Call, Expr, Symbol
from ecoepi.model.model import Definition, Model


def constant(expr: Expr, place: Place | None) -> Expr:
    value = limits.fold(expr, {}, place)
    limits.check_constants(value, place)
    return value


def check_counts(
    populations: Sequence[Place | None], parameters: Sequence[Place | None], scenarios: Sequence[Place] = ()
) -> None:
    """Each is given by the place where it is declared."""
    for what, places, most in (
        ("populations", populations, limits.POPULATIONS),
        ("parameters", parameters, limits.PARAMETERS),
        ("scenarios", scenarios, limits.SCENARIOS),
    ):
        if len(places) > most:
            raise limits.past_limit(what, most, places[most])


def is_constant(expr: Expr) -> bool:
    return not expr.names and not any(isinstance(node, Apply) for node in expr.walk())


def interval(span: Part) -> list[Part]:
    """The two ends of a `range`."""
    ends = arguments(items(span)[1], 2)
    if len(ends) != 2:
        raise InputError("A range has two ends.", "Write it like `in [0.05, 1]`.", place_of(span))
    return ends


def in_order(definitions: Mapping[str, Definition]) -> list[str]:
    """Each after those that it uses."""
    uses = {
        name: sorted(
            ((d.body.names - set(d.arguments)) & definitions.keys())
            | {node.function for node in d.body.walk() if isinstance(node, Apply)}
        )
        for name, d in definitions.items()
    }
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            "`{name}` is defined in terms of itself: {cycle}.",
            "Give one of them a number, or a formula that does not lead back.",
            definitions[cycle[0]].place,
            name=cycle[0],
            cycle=" uses ".join(cycle if len(cycle) < 12 else [*cycle[:10], "...", cycle[0]]),
        ) from None


def check_definitions(context: Context) -> None:
    definitions = context.extent.definitions
    for name in in_order(definitions):
        definition = definitions[name]
        # An argument may share its name with a definition, so it is tried under one that none has.
        stand_ins = (own if own == context.model.time else f"_{own}" for own in definition.arguments)
        use = Apply(name, tuple(map(Symbol, stand_ins))) if definition.arguments else Symbol(name)
        context.check(use, definition.place)
        context.check_delays(definition.body, definition.place)


class Context:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.extent = Extent(model.formulas)
        self.moving = {*model.states, model.time}

    def check(self, expr: Expr, place: Place | None) -> Expr:
        """The formula written out, if it is sound and within the limits."""
        self.extent.check(expr, place)
        try:
            with limits.defined(place):
                expanded = self.model.expand(expr)
        except InputError as error:
            error.place = place
            raise
        expanded = limits.fold(expanded, {}, place)
        totals = [node for node in expanded.walk() if _is_total(node)]
        if any(_is_total(node) for total in totals for node in total.children[0].walk()):
            raise InputError(
                "`integral` and `final` cannot stand inside one another.",
                "Write them as separate terms.",
                place,
            )
        for part in [total.children[0] for total in totals] or [expanded]:
            limits.check_constants(part, place)
        self.check_delays(expr, place)
        return expanded

    def check_delays(self, expr: Expr, place: Place | None) -> None:
        """With `N(t) = S + I`, the use `N(t - tau)` is a delay, though it has the form of a call."""
        now = (Symbol(self.model.time),)
        for node in expr.walk():
            if not isinstance(node, Apply) or node.arguments == now:
                continue
            function = self.extent.definitions[node.function]
            if function.arguments == (self.model.time,):
                hidden = self.model.expand(Apply(node.function, (Symbol("_"),))).names & self.moving
                if hidden:
                    raise InputError(
                        "`{name}` depends on `{hidden}`, so its value at another time is a delay. "
                        "Delays are not supported.",
                        "Write `{name}({time})`. If a product is meant, put `*` before the bracket.",
                        place,
                        name=node.function,
                        hidden=min(hidden),
                        time=self.model.time,
                    )

    def quantity(self, part: Part, build: Builder) -> Expr:
        expr = build.quantity(part)
        self.check(expr, place_of(part))
        return expr

    def condition(self, part: Part, build: Builder) -> Expr:
        expr = build.condition(part)
        self.check(expr, place_of(part))
        return expr

    def fixed(self, part: Part, build: Builder) -> Expr:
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
        """Of what `fixed` gave, where it is a constant."""
        return None if self.model.expand(fixed).names else approximate(fixed)

    def start(self, name: str, part: Part, build: Builder) -> Expr:
        start = self.fixed(part, build)
        if self.value(start) is not None:
            self.model.check_start(name, start, place_of(part))
        return start

    def cost(self, part: Part, build: Builder) -> Expr:
        cost = build.quantity(part)
        outside = rewrite(self.check(cost, place_of(part)), lambda n, _: Symbol("") if _is_total(n) else None)
        if moving := outside.names & self.moving:
            raise InputError(
                "`{name}` changes with time, so the cost must say when it counts.",
                "Put it inside `integral(...)` or `final(...)`.",
                _place_of_name(part, min(moving)),
                name=min(moving),
            )
        return cost

    def changes(self, listing: Part, build: Builder) -> tuple[tuple[str, Expr], ...]:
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
        if any(value.names for value in changes.values()):
            try:
                self.model.set(changes)
            except InputError as error:
                error.place = place_of(listing)
                raise
        return tuple(changes.items())


def _is_total(node: Expr) -> bool:
    return isinstance(node, Call) and node.function in TOTALS


def _place_of_name(part: Part, name: str) -> Place:
    return next((leaf.place for leaf in leaves(part) if leaf.text == name), place_of(part))

"""Checks of a formula that need the model's definitions: cycles, size, and delays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from ecoepi.formats.common.extent import Extent
from ecoepi.formats.common.names import TOTALS
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Apply, Call, Expr, Symbol
from ecoepi.model.model import Definition, Model


def constant(expr: Expr, place: Place | None) -> Expr:
    value = limits.fold(expr, {}, place)
    limits.check_constants(value, place)
    return value


def is_constant(expr: Expr) -> bool:
    return not expr.names and not any(isinstance(node, Apply) for node in expr.walk())


def check_counts(
    populations: Sequence[Place | None], parameters: Sequence[Place | None], scenarios: Sequence[Place] = ()
) -> None:
    """Refuses too many populations, parameters or scenarios. Each is given by where it is declared."""
    for what, places, most in (
        ("populations", populations, limits.POPULATIONS),
        ("parameters", parameters, limits.PARAMETERS),
        ("scenarios", scenarios, limits.SCENARIOS),
    ):
        if len(places) > most:
            raise limits.past_limit(what, most, places[most])


def in_order(definitions: Mapping[str, Definition]) -> list[str]:
    """The definitions' names, each after those that it uses. A circle of definitions is an error."""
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


class ModelChecker:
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
        totals = [node for node in expanded.walk() if is_total(node)]
        if any(is_total(node) for total in totals for node in total.children[0].walk()):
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
        """Refuses a delay that looks like a call, as `N(t - tau)` does with `N(t) = S + I`."""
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


def check_definitions(checker: ModelChecker) -> None:
    definitions = checker.extent.definitions
    for name in in_order(definitions):
        definition = definitions[name]
        # An argument may share its name with a definition, so it is tried under one that none has.
        stand_ins = (own if own == checker.model.time else f"_{own}" for own in definition.arguments)
        use = Apply(name, tuple(map(Symbol, stand_ins))) if definition.arguments else Symbol(name)
        checker.check(use, definition.place)
        checker.check_delays(definition.body, definition.place)


def is_total(node: Expr) -> bool:
    return isinstance(node, Call) and node.function in TOTALS

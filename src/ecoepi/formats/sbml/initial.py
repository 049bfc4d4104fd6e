"""Initial assignments. In them, each name stands for its value at time 0."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from ecoepi.formats.common.checks import in_order
from ecoepi.formats.common.draft import Draft, unsupported
from ecoepi.formats.common.extent import Extent
from ecoepi.formats.common.reshaping import transformed
from ecoepi.model import limits
from ecoepi.model.constants import approximate
from ecoepi.model.errors import Place
from ecoepi.model.expr import ZERO, Expr, Symbol
from ecoepi.model.model import Definition, Model


def resolve(draft: Draft, ruled: Collection[str], firsts: Mapping[str, Expr]) -> None:
    """Puts the values at time 0 into the starts, and into the definitions that are not `ruled` at all times.

    `firsts` holds those values for ruled names whose own formulas would lead back to a start.
    """
    states = {p.name for p in draft.populations}
    formulas = {d.name: d for d in draft.definitions}
    formulas |= {p.name: Definition(p.name, (), p.start, place=p.place) for p in draft.populations if p.start}
    formulas |= {name: replace(formulas[name], body=first) for name, first in firsts.items()}
    moving = {*states, draft.time, *firsts}
    for name in in_order(formulas):
        if name in ruled and not formulas[name].body.names.isdisjoint(moving):
            moving.add(name)
    extent = Extent(formulas)

    def at_start(expr: Expr, place: Place | None, linked: Collection[str]) -> Expr:
        def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
            if not isinstance(node, Symbol) or node.name not in moving:
                return None
            if node.name == draft.time:
                return ZERO
            if node.name not in formulas:
                raise unsupported(f"the initial value of `{node.name}` without giving it", place)
            return Symbol(f"{node.name}(0)") if node.name in linked else visit(formulas[node.name].body)

        extent.check(expr, place)
        return transformed(expr, rule)

    draft.populations = [
        replace(p, start=p.start and at_start(p.start, p.place, states)) for p in draft.populations
    ]
    definitions, draft.definitions = draft.definitions, []
    for d in definitions:
        if d.name in ruled or d.arguments:
            draft.definitions.append(d)
        else:
            draft.define(d.name, at_start(d.body, d.place, ()), d.place, d.label)


def holds_at_start(condition: Expr, model: Model) -> bool:
    """Whether the condition is true at time 0. True also where a missing start leaves it open."""
    value = limits.fold(model.bind(condition), {**model.starts, model.time: ZERO}, None)
    return bool(value.names or approximate(value))

"""An optimal schedule: what to do when, the conditions that it meets, and the strategies compared."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.present.document import Block, Caution, Figure, Paragraph, Section, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections import pontryagin
from ecoepi.present.sections.naming import assignment, titled
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.management.control.result import OptimalControl, Strategy, StrategyComparison
    from ecoepi.present.figures.canvas import Drawing

_MOST_ARCS = 8


def blocks(result: OptimalControl, say: Words, medium: Medium) -> Iterator[Block]:
    nothing = result.comparison.strategies[0].objective if result.comparison else None
    end = assignment(result.model.time, say.number(result.t[-1]))
    found = say("control.found", end=end, objective=say.number(result.objective))
    without = "" if nothing is None else say("control.without", objective=say.number(nothing))
    yield Paragraph(joined([found, without]))
    yield _schedules(result, say)
    if result.limits:
        yield from _limits(result, say)
    if medium == "html":
        yield Figure(drawing(result, say), say("control.caption"))
    gap = max(abs(result.objective - result.collocated), 1e-10 * abs(result.objective))
    change = say.number(result.mesh_change, 1)
    yield Paragraph(say("control.confirmed", gap=say.number(gap, 1), count=len(result.t) - 1, change=change))
    yield from map(Caution, warnings(result, say))
    if result.comparison:
        yield Section(say("control.compare.title"), list(_comparison(result.comparison, say)))
    yield Section(say("control.principle.title"), list(pontryagin.blocks(result, say)))


def warnings(result: OptimalControl, say: Words) -> Iterator[Text]:
    yield from (say(f"control.{warning.cause}") for warning in result.warnings)
    for strategy in result.comparison.strategies if result.comparison else ():
        if strategy.failure:
            yield say(
                "control.failed", strategy=_name(strategy, say), cause=say.explained(strategy.failure)[0]
            )


def _schedules(result: OptimalControl, say: Words) -> Block:
    model = result.model
    labels = {c.name: c.label for c in model.controls if len(model.controls) == 1}
    labels |= {p.name: p.label for p in model.parameters if p.label}

    def story(name: str) -> Text:
        arcs, (low, high) = result.arcs[name], result.bounds[name]
        if len(arcs) > _MOST_ARCS:
            return say("control.chatters", count=len(arcs) - 1)
        stretches = (
            say(
                "control.stretch",
                kind=say(f"control.arc.{arc.kind}", value=say.number(low if arc.kind == "low" else high)),
                start=say.number(arc.low, 3),
                end=say.number(arc.high, 3),
            )
            for arc in arcs
        )
        return joined(stretches, "; ")

    head = [say(f"control.head.{key}") for key in ("control", "meaning", "schedule")]
    return table(head, [[symbol(name), labels.get(name, ""), story(name)] for name in result.controls])


def _limits(result: OptimalControl, say: Words) -> Iterator[Block]:
    rows: list[list[Text]] = [
        [
            Typesetter(say).math(limit.condition),
            say.number(limit.value, 5),
            say("control.binding" if limit.binding else "control.slack"),
            "" if limit.price is None else say.number(limit.price, 3),
        ]
        for limit in result.limits
    ]
    yield table([say(f"control.head.{key}") for key in ("limit", "value", "state", "price")], rows)
    if any(limit.price for limit in result.limits):
        yield Paragraph(say("control.prices"))


def _name(strategy: Strategy, say: Words) -> Text:
    return joined(map(symbol, strategy.controls), " + ") or say("control.compare.nothing")


def _comparison(comparison: StrategyComparison, say: Words) -> Iterator[Block]:
    math, strategies = Typesetter(say).math, comparison.strategies
    held = [assignment(name, say.number(value)) for name, value in comparison.idle.items() if value]
    method = say("control.compare.method", burden=math(comparison.burden), cost=math(comparison.cost))
    yield Paragraph(joined([method, say("control.compare.idle", values=say.listed(held)) if held else ""]))

    def row(s: Strategy) -> list[Text]:
        remark = "none" if s.failure else s.dominance if s.within_limits else "outside"
        numbers = (s.objective, s.averted, s.cost, s.acer, s.icer)
        cells = ("" if value is None else say.number(value, 4) for value in numbers)
        return [_name(s, say), *cells, say(f"control.compare.{remark}") if remark else ""]

    keys = ("strategy", "objective", "averted", "cost", "acer", "icer", "remark")
    yield table([say(f"control.head.{key}") for key in keys], [*map(row, strategies)])
    standing = [s for s in strategies if s.acer is not None and not s.dominance]
    notes = [say("control.compare.dominance")] if any(s.dominance for s in strategies) else []
    if len(strategies) > 2 and standing:
        cheapest = min(standing, key=lambda s: s.acer or 0.0)
        notes.append(say("control.compare.best", strategy=_name(cheapest, say)))
    if notes:
        yield Paragraph(joined(notes))


def drawing(result: OptimalControl, say: Words) -> Drawing:
    from ecoepi.present.figures.schedule import draw_schedule

    return partial(draw_schedule, result, say)


WORDING = Wording(titled(blocks), warnings, drawing)

"""The model as it was understood, in the user's own order."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.analysis.flows import Flow, flows
from ecoepi.model.display import Medium
from ecoepi.model.expr import Expr, Number
from ecoepi.model.model import Definition, Model, Range
from ecoepi.model.pulses import PeriodicPulse, Pulse
from ecoepi.present.document import (
    Block,
    Bullets,
    Document,
    Figure,
    FormulaList,
    Math,
    Numeral,
    Paragraph,
    Section,
    Text,
    table,
)
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import LINE, Typesetter, short_decimal, symbol
from ecoepi.present.sections.naming import assignment, symbols, title_of
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.present.figures.canvas import Drawing

_MOST_DRAWN = 16
_CELL = 16.0  # em


def document(model: Model, say: Words, medium: Medium) -> Document:
    changes = [
        say("model.scenario", name=each.name, changes=changes_text(model, model.scenario(each.name), say))
        for each in model.scenarios
    ]
    return Document(
        title_of(model), [*blocks(model, say), *([Bullets(changes)] if changes else [])], model.source
    )


def differences(base: Model, changed: Model) -> Iterator[tuple[str, Expr]]:
    """The values in which `changed` differs, keyed as `Model.set` is."""
    for old, new in zip(base.parameters, changed.parameters, strict=True):
        if new.value and new.value != old.value:
            yield new.name, new.value
    for before, after in zip(base.populations, changed.populations, strict=True):
        if after.start and after.start != before.start:
            yield f"{after.name}(0)", after.start


def changes_text(base: Model, changed: Model, say: Words) -> Text:
    return say.series(assignment(key, _value(value, say)) for key, value in differences(base, changed))


def _value(value: Expr | None, say: Words) -> Text:
    if isinstance(value, Number):
        return Numeral((short_decimal(value.value) or str(value.value)).replace(".", say.decimal))
    return Typesetter(say).math(value, _CELL) if value else ""


def _range(bounds: Range | None, say: Words) -> Text:
    if not bounds:
        return ""
    return say("model.range", low=_value(Number(bounds[0]), say), high=_value(Number(bounds[1]), say))


def rate_of(name: str, time: str) -> Math:
    x, t = symbol(name), symbol(time)
    return Math(rf"\frac{{d{x.latex}}}{{d{t.latex}}}", f"d{name}/d{time}", x.width + 1)


def _defined(definition: Definition) -> Math:
    name = symbol(definition.name)
    if not definition.arguments:
        return name
    arguments = [symbol(argument) for argument in definition.arguments]
    return Math(
        f"{name.latex}({', '.join(a.latex for a in arguments)})",
        f"{name.plain}({', '.join(definition.arguments)})",
        name.width + sum(a.width + 0.6 for a in arguments),
    )


def pulse_text(pulse: Pulse, say: Words) -> Text:
    typeset = Typesetter(say)
    jumps = [(symbol(name), typeset.math(value)) for name, value in pulse.jumps]
    changes = say.series(Math(rf"{x.latex} \to {new.latex}", f"{x.plain} -> {new.plain}") for x, new in jumps)
    if isinstance(pulse, PeriodicPulse):
        return say("model.every", period=typeset.math(pulse.period), changes=changes)
    return say("model.when", condition=typeset.math(pulse.condition), changes=changes)


def blocks(model: Model, say: Words) -> Iterator[Block]:
    typeset = Typesetter(say)
    yield FormulaList(
        [(typeset.equation(rate_of(p.name, model.time), p.rate), "") for p in model.populations]
    )
    if model.definitions:
        yield Paragraph(say("formulas.where"))
        yield FormulaList([(typeset.equation(_defined(d), d.body, LINE), d.label) for d in model.definitions])
    if model.pulses:
        yield Bullets([pulse_text(pulse, say) for pulse in model.pulses])
    remarks = []
    if model.infected:
        remarks.append(say("model.infected", names=symbols(model.infected, say)))
    if model.signed:
        remarks.append(say("model.signed", names=symbols(sorted(model.signed), say)))
    if model.assumptions:
        remarks.append(say("model.assumed", conditions=say.listed(map(typeset.math, model.assumptions))))
    if remarks:
        yield Paragraph(joined(remarks))
    if any(p.label or p.unit or p.start for p in model.populations):
        yield table(
            [say(f"head.{key}") for key in ("population", "meaning", "start", "unit")],
            [[symbol(p.name), p.label, _value(p.start, say), p.unit] for p in model.populations],
        )
    if any(p.label or p.unit or p.value or p.range for p in model.parameters):
        yield table(
            [say(f"head.{key}") for key in ("parameter", "meaning", "value", "unit", "range")],
            [
                [
                    symbol(p.name),
                    p.label,
                    _value(p.value, say) or say("model.no-value"),
                    p.unit,
                    _range(p.range, say),
                ]
                for p in model.parameters
            ],
        )
    elif model.parameters:
        yield Paragraph(say("model.valueless", names=symbols((p.name for p in model.parameters), say)))


def diagram(model: Model, say: Words) -> Iterator[Block]:
    from ecoepi.present.figures.diagram import draw_diagram, term_labels

    if len(model.states) > _MOST_DRAWN or not (found := flows(model)):
        return
    numbered = term_labels(model, found) is None
    kinds = {flow.kind if flow.source and flow.target else "outside" for flow in found}
    notes = [say(f"figure.arrows.{kind}") for kind in ("transfer", "conversion", "outside") if kind in kinds]
    if numbered:
        notes.append(say("figure.numbered"))
    elif any(flow.kind == "conversion" and flow.loss for flow in found):
        notes.append(say("figure.converted"))
    caption = joined([say("figure.diagram"), *notes])
    figure = Figure(partial(draw_diagram, model, found, say), caption)
    yield Section(say("report.diagram"), [figure, _key(found, say)] if numbered else [figure])


def _key(found: list[Flow], say: Words) -> Block:
    def term(expr: Expr | None) -> Text:
        return Typesetter(say).math(expr, _CELL) if expr else ""

    return table(
        [say(f"head.{key}") for key in ("arrow", "source", "target", "loss", "gain")],
        [
            [
                str(k),
                *(symbol(end) if end else "" for end in (flow.source, flow.target)),
                term(flow.loss),
                term(flow.gain),
            ]
            for k, flow in enumerate(found, 1)
        ],
    )


def drawing(model: Model, say: Words) -> Drawing:
    from ecoepi.present.figures.diagram import draw_diagram

    return partial(draw_diagram, model, flows(model), say)


WORDING = Wording(document, warnings=None, drawing=drawing)

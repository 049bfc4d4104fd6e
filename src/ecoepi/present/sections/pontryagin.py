"""The Hamiltonian, the adjoint equations and each control's characterisation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ecoepi.model.expr import Call
from ecoepi.present.document import Block, FormulaList, Math, Paragraph, Text
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.model import rate_of
from ecoepi.present.sections.naming import free_name
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.management.control.result import OptimalControl


def blocks(result: OptimalControl, say: Words) -> Iterator[Block]:
    model, conditions, setter = result.model, result.conditions, Typesetter(say)
    H = symbol(free_name(model, ["H", "Ham"]))

    def slope(name: str) -> Math:
        x = symbol(name)
        return Math(rf"\frac{{\partial {H.latex}}}{{\partial {x.latex}}}", f"d{H.plain}/d{name}", x.width + 1)

    yield Paragraph(say("control.principle.hamiltonian"))
    yield FormulaList([(setter.equation(H, conditions.hamiltonian), "")])
    if notes := list(_notes(result, say)):
        yield Paragraph(joined(notes))

    def adjoint_rate(x: str, name: str) -> Math:
        rate, by = rate_of(name, model.time), slope(x)
        left = Math(f"{rate.latex} = -{by.latex}", f"{rate.plain} = -{by.plain}", rate.width + by.width + 2)
        return setter.equation(left, conditions.rates[name])

    def at_end(name: str) -> Math:
        adjoint, end = symbol(name), say.number(result.t[-1]).plain
        left = Math(rf"{adjoint.latex}(\text{{{end}}})", f"{name}({end})", adjoint.width + 0.5 * len(end) + 1)
        return setter.equation(left, conditions.transversality[name])

    yield Paragraph(say("control.principle.adjoints"))
    yield FormulaList([(adjoint_rate(x, name), "") for x, name in conditions.adjoints.items()])
    yield Paragraph(say("control.principle.transversality"))
    yield FormulaList([(at_end(name), "") for name in conditions.adjoints.values()])

    for control in model.controls:
        law, name, best = conditions.laws[control.name], symbol(control.name), symbol(f"{control.name}*")
        switching = slope(control.name)
        if law.kind == "clipped":
            yield Paragraph(say("control.principle.clipped", slope=switching))
        else:
            yield Paragraph(say(f"control.principle.{law.kind}", name=name))
            yield FormulaList([(setter.equation(switching, law.slope), "")])
        if law.kind == "switching":
            low, high = setter.math(control.low), setter.math(control.high)
            bang = say("control.principle.bang", name=best, low=low, high=high, switching=switching)
            yield Paragraph(joined([bang, say("control.principle.singular") if law.formula else ""]))
        if law.formula:
            yield FormulaList([(setter.equation(best, law.formula), "")])


def _notes(result: OptimalControl, say: Words) -> Iterator[Text]:
    conditions, math = result.conditions, Typesetter(say).math
    for name, limit in zip(conditions.multipliers, result.limits, strict=True):
        yield say(f"control.principle.{limit.kind}", name=symbol(name), limit=math(limit.condition))
    if result.limits:
        yield say("control.principle.slackness")
    for name, total in conditions.constants.items():
        yield say("control.principle.constant", name=symbol(name), total=math(total))
    if any(
        isinstance(n, Call) and n.function in ("min", "max", "abs") for n in conditions.hamiltonian.walk()
    ):
        yield say("control.principle.kinks")

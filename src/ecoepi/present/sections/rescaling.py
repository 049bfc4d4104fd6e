"""The rescaled model: its variables, equations and parameters, the symmetries, and the check of units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

from ecoepi.analysis.rescaling.monomials import PowerProduct
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.constants import approximate
from ecoepi.model.display import Medium
from ecoepi.model.expr import ZERO, Comparison, Expr, Symbol
from ecoepi.model.notation import to_text
from ecoepi.present.document import (
    Block,
    Bullets,
    Caution,
    Document,
    FormulaList,
    Math,
    Paragraph,
    Section,
    Text,
    Unbroken,
    table,
)
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections import model as models
from ecoepi.present.sections.naming import free_name, symbols, title_of
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.rescaling.result import Rescaling


def document(result: Rescaling, say: Words, medium: Medium) -> Document:
    hint = [Paragraph(say("rescaling.save"))] if medium == "text" else []
    return Document(title_of(result.model), [*blocks(result, say), *hint], result.model.source)


def warnings(result: Rescaling, say: Words) -> Iterator[Text]:
    for each in result.warnings:
        term, excess = Typesetter(say).math(each.term), to_text(each.excess, " ")
        yield say("rescaling.units.mismatch", name=symbol(each.population), term=term, excess=excess)
    if result.units.unread:
        yield say("rescaling.units.unread", names=symbols(result.units.unread, say))


def blocks(result: Rescaling, say: Words) -> Iterator[Block]:
    typeset, new = Typesetter(say), result.rescaled
    summary = say("rescaling.summary", count=len(new.parameters), old=len(result.model.parameters))
    yield Paragraph(joined([summary, say("rescaling.variables")]))
    labels = [*(p.label for p in result.model.populations), ""]
    pairs = zip(result.variables.items(), labels, strict=True)
    yield FormulaList([(typeset.equation(symbol(name), tree), label) for (name, tree), label in pairs])
    yield Paragraph(say("rescaling.equations"))
    yield FormulaList(
        [(typeset.equation(models.rate_of(p.name, new.time), p.rate), "") for p in new.populations]
    )
    yield from [Bullets([models.pulse_text(pulse, say) for pulse in new.pulses])] if new.pulses else []
    if new.parameters:
        rows = [
            [symbol(p.name), typeset.math(result.parameters[p.name]), _value(p.value, say)]
            for p in new.parameters
        ]
        yield table([say(f"rescaling.head.{key}") for key in ("parameter", "formula", "value")], rows)
    remarks = [say(f"rescaling.verified.{result.verified}")]
    if result.positive:
        conditions = (typeset.math(Comparison(tree, ">", ZERO)) for tree in result.positive)
        remarks.append(say("rescaling.positive", conditions=say.listed(conditions)))
    if result.left_out:
        statements = (say(f"rescaling.statement.{each}") for each in result.left_out)
        remarks.append(say("rescaling.left-out", statements=say.listed(statements)))
    yield Paragraph(joined(remarks))
    yield Section(say("rescaling.symmetries"), _symmetries(result, say))
    agree: list[Block] = [Paragraph(say("rescaling.units.agree"))] * (
        bool(result.units.checked) and not result.warnings
    )
    if units := [*agree, *map(Caution, warnings(result, say))]:
        yield Section(say("rescaling.units.title"), units)


def _value(value: Expr | None, say: Words) -> Text:
    with suppress(Undefined, OverflowError):
        return say.number(approximate(value)) if value else ""
    return ""


def _symmetries(result: Rescaling, say: Words) -> list[Block]:
    if not result.symmetries:
        return [Paragraph(say("rescaling.rigid"))]
    typeset, factor = Typesetter(say), Symbol(free_name(result.model, ("lambda", "kappa", "zeta", "chi")))

    def changes(powers: Mapping[Expr, Fraction]) -> Iterator[Text]:
        for base, n in powers.items():
            old, new = (
                typeset.math(base),
                typeset.math((PowerProduct.of(factor) ** n * PowerProduct.of(base)).tree()),
            )
            yield Unbroken(Math(rf"{old.latex} \to {new.latex}", f"{old.plain} -> {new.plain}"))

    return [
        Paragraph(say("rescaling.symmetry", factor=symbol(factor.name))),
        Bullets([say.series(changes(powers)) for powers in result.symmetries]),
    ]


WORDING = Wording(document, warnings, drawing=None)

"""Which parameters matter: tables of elasticities, and of sampled indices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.model.model import Model
from ecoepi.present.document import (
    Block,
    Caution,
    Figure,
    FormulaList,
    Math,
    Paragraph,
    Section,
    Table,
    Text,
    Unbroken,
    table,
)
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.naming import assignment, symbols, titled, who
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.management.sensitivity.result import (
        Elasticities,
        Estimate,
        SampledIndices,
        Sampling,
        Sensitivity,
    )
    from ecoepi.present.figures.canvas import Drawing

_MOST_COLUMNS = 5
_BRIEF = 16  # nodes of a formula for an equilibrium, which has many
_SLIGHT, _ROUGH = 0.01, 0.3  # a total index, and the width of its interval


def blocks(result: Sensitivity, say: Words, medium: Medium) -> Iterator[Block]:
    if medium == "html" and (draw := drawing(result, say)):
        yield Figure(draw, say("sensitivity.caption" if result.sampling else "sensitivity.exact"))
    exact = list(_exact(result, say)) if result.elasticities else []
    if result.sampling:
        yield from [Section(say("sensitivity.exact"), exact)] if exact else ()
        yield Section(say("sensitivity.sampled"), list(_sampled(result.model, result.sampling, say)))
    else:
        yield from exact
    yield from map(Caution, warnings(result, say))


def warnings(result: Sensitivity, say: Words) -> Iterator[Text]:
    yield from (say(f"sensitivity.warning.{warning.cause}") for warning in result.warnings)
    if any(math.isnan(value) for e in leading(result) for value in e.by_parameter.values()):
        yield say("sensitivity.missing")
    outputs, math_of = result.sampling.indices if result.sampling else (), Typesetter(say).math
    for _, group in groupby((i for i in outputs if i.failures), lambda i: (i.failures, i.example)):
        alike = list(group)
        failures, example = alike[0].failures, alike[0].example
        yield say(
            "sensitivity.failed",
            output=say.listed(math_of(each.output) for each in alike),
            count=sum(failures.values()),
            runs=alike[0].runs,
            causes=say.series((say(f"regime.{cause}"), f": {n}") for cause, n in failures.items()),
            example=say.series(assignment(key, say.number(value, 4)) for key, value in example.items()),
        )
    if swinging := [math_of(each.output) for each in outputs if each.oscillates]:
        yield say("sensitivity.phase", names=say.listed(swinging))
    if rough := [i for i in outputs if any(_is_rough(e) for e in (*i.first.values(), *i.total.values()))]:
        yield say("sensitivity.rough", names=say.listed(math_of(each.output) for each in rough))


def _is_rough(estimate: Estimate) -> bool:
    low, high = estimate.interval
    return high - low > _ROUGH


def leading(result: Sensitivity) -> list[Elasticities]:
    """R0, and what concerns stable states. Where no equilibrium is stable, the fullest one stands in."""
    at_points = [e for e in result.elasticities if e.point is not None]
    fullest = max(at_points, key=lambda e: (e.attracting, len(e.present)), default=None)
    return [
        e
        for e in result.elasticities
        if e.kind == "R0" or e.attracting or (fullest and e.point == fullest.point)
    ]


def _exact(result: Sensitivity, say: Words) -> Iterator[Block]:
    model, shown = result.model, leading(result)
    yield Paragraph(say("sensitivity.elasticity"))
    for _, members in groupby(shown, lambda e: e if e.point is None else e.point):
        group = list(members)
        yield Paragraph(_introduction(model, group[0], say))
        if len(group) == 1:
            yield _single(model, group[0], say)
            continue
        for k in range(0, len(group), _MOST_COLUMNS):
            yield _several(group[k : k + _MOST_COLUMNS], say)
        for e in group:
            if e.kind == "equilibrium" and (
                forms := {p: f for p, f in e.formulas.items() if f.names and f.size <= _BRIEF}
            ):
                lines = [(Typesetter(say).equation(_index(e.name, p), form), "") for p, form in forms.items()]
                yield FormulaList(lines)
    notes = [say("sensitivity.invasion")] if any(e.kind == "invasion" for e in shown) else []
    if rest := {id(e) if e.point is None else e.point for e in result.elasticities if e not in shown}:
        notes.append(say("sensitivity.others", count=len(rest)))
    if notes:
        yield Paragraph(joined(notes))


def _index(name: str, p: str) -> Math:
    """As papers write the normalised forward sensitivity index."""
    return Math(rf"\Upsilon^{{{symbol(name).latex}}}_{{{symbol(p).latex}}}", f"Upsilon({name}, {p})", 2.5)


def _introduction(model: Model, e: Elasticities, say: Words) -> Text:
    present, value = who(model, e.present, say), say.number(e.value)
    if e.kind == "R0":
        sizes = {p: abs(x) for p, x in e.by_parameter.items() if not math.isnan(x)}
        most = [p for p, size in sizes.items() if size and size >= 0.999 * max(sizes.values())]
        return (
            say("sensitivity.reproduction", value=value, names=symbols(most, say))
            if most
            else assignment(e.name, value)
        )
    if e.kind != "threshold":
        return say("sensitivity.stable" if e.attracting else "sensitivity.unstable", who=present)
    if e.invaders:
        return say(
            "sensitivity.invaded",
            value=assignment(e.name, value),
            names=symbols(e.invaders, say),
            who=present,
        )
    kind = say(f"bifurcations.kind.{e.bifurcation}")
    return say("sensitivity.threshold", value=assignment(e.name, value), kind=kind, who=present)


def _cell(value: float, say: Words) -> Text:
    return say("sensitivity.none") if math.isnan(value) else say.number(value, 4) if value else ""


def _heads(say: Words, *keys: str) -> list[Text]:
    return [say(f"sensitivity.head.{key}") for key in keys]


def _single(model: Model, e: Elasticities, say: Words) -> Block:
    labels = {p.name: p.label for p in model.parameters}
    order = sorted(
        (p for p, x in e.by_parameter.items() if x), key=lambda p: -round(abs(e.by_parameter[p]), 9)
    )
    if not order:
        return Paragraph(say("sensitivity.constant", output=_column(e, say)))
    forms = {p: Typesetter(say).math(formula) for p, formula in e.formulas.items() if formula.names}
    rows = [[symbol(p), labels[p], _cell(e.by_parameter[p], say), forms.get(p, "")] for p in order]
    head = _heads(say, "parameter", "meaning", "elasticity", "formula")
    return table(head if e.point is None else [*head[:2], _column(e, say), head[3]], rows)


def _column(e: Elasticities, say: Words) -> Text:
    name = (
        say("sensitivity.invader", names=symbols(e.invaders, say)) if e.kind == "invasion" else symbol(e.name)
    )
    return name, " (", say.number(e.value, 4), ")"


def _several(group: Sequence[Elasticities], say: Words) -> Block:
    acting = [p for p in group[0].by_parameter if any(e.by_parameter[p] for e in group)]
    rows = [[symbol(p), *(_cell(e.by_parameter[p], say) for e in group)] for p in acting]
    return Table([*_heads(say, "parameter"), *(_column(e, say) for e in group)], rows)


def _sampled(model: Model, sampling: Sampling, say: Words) -> Iterator[Block]:
    yield Paragraph(say("sensitivity.method", runs=sampling.indices[0].runs, seed=sampling.seed))
    labels = {p.name: p.label for p in model.parameters}
    rows: list[list[Text]] = [
        [
            symbol(s.name),
            labels.get(s.name, ""),
            say.number(s.low, 4),
            say.number(s.high, 4),
            say(f"sensitivity.origin.{s.origin}"),
        ]
        for s in sampling.vary
    ]
    yield table(_heads(say, "parameter", "meaning", "low", "high", "origin"), rows)
    if any(span.origin == "default" for span in sampling.vary):
        yield Paragraph(say("sensitivity.default", spread=say.number(100 * sampling.spread)))
    if sampling.held:
        yield Paragraph(say("sensitivity.held", names=symbols(sampling.held, say)))
    for indices in sampling.indices:
        name: Text = Typesetter(say).math(indices.output)
        if indices.at_end and sampling.until:
            name = say(
                "sensitivity.at-end", output=name, time=assignment(model.time, say.number(sampling.until))
            )
        if indices.constant:
            yield Paragraph(say("sensitivity.constant", output=name))
        elif indices.prcc:
            yield Section(name, list(_indices(indices, say)))


def _indices(indices: SampledIndices, say: Words) -> Iterator[Block]:
    def cell(e: Estimate | None) -> Text:
        if e is None:
            return ""
        value, low, high = (say.number(round(x, 2)) for x in (e.value, *e.interval))
        return Unbroken((value, " [", say.series([low, high]), "]"))

    prcc, total = indices.prcc, indices.total
    slight = [p for p, e in total.items() if e.interval[1] < _SLIGHT and math.prod(prcc[p].interval) <= 0]
    order = sorted((p for p in prcc if p not in slight), key=lambda p: -abs((total or prcc)[p].value))
    rows = [[symbol(p), *(cell(each.get(p)) for each in (prcc, indices.first, total))] for p in order]
    if rows:
        yield table(_heads(say, "parameter", "prcc", "first", "total"), rows)
    if slight:
        yield Paragraph(say("sensitivity.slight", names=symbols(slight, say)))


def drawing(result: Sensitivity, say: Words) -> Drawing | None:
    from ecoepi.present.figures.tornado import draw_tornado

    exact = [e for e in leading(result) if any(x and not math.isnan(x) for x in e.by_parameter.values())]
    sampled = [each for each in result.sampling.indices if each.prcc] if result.sampling else []
    return partial(draw_tornado, result, exact, sampled, say) if exact or sampled else None


WORDING = Wording(titled(blocks), warnings, drawing)

"""Advice: where the goal is met, what limits that, and what to beware of."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.model.expr import Expr, Symbol
from ecoepi.present.document import Block, Bullets, Caution, Figure, Paragraph, Table, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.naming import assignment, labelled, some, titled, who
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.management.advice.result import (
        Advice,
        Backfire,
        GoalVerdict,
        JudgedAttractor,
        LeverLine,
        Stretch,
    )
    from ecoepi.present.figures.canvas import Drawing

_MOST_NAMED = 3


def blocks(found: Advice, say: Words, medium: Medium) -> list[Block]:
    written: list[Block] = [Paragraph(sentence(found, say))]
    if len(found.levers) == 1:
        (line,) = found.lines
        written.append(_stretches(found, line, say))
        notes = [
            *_edges(found, line, say),
            *_starts(found, line, say),
            *(_backfire(found, b, say) for b in line.backfires),
        ]
        written += [Bullets(notes)] if notes else []
        caption = say("advice.caption", lever=symbol(found.lever))
    else:
        lever, second = map(symbol, found.levers)
        written += _map_table(found, say)
        if wrong := dict.fromkeys(b.quantity for line in found.lines for b in line.backfires):
            quantities = say.listed(_quantity(found, each, say) for each in wrong)
            written.append(
                Paragraph(say("advice.backfire.map", lever=lever, second=second, quantities=quantities))
            )
        caption = say("advice.caption-map", second=second)
    written += [*_remedies(found, say), *_evidence(found, say), *map(Caution, warnings(found, say))]
    return [*written, Figure(drawing(found, say), caption)] if medium == "html" else written


def sentence(found: Advice, say: Words) -> Text:
    goal, lever = Typesetter(say).math(found.aim.condition), symbol(found.lever)
    if len(found.levers) > 1:
        second = symbol(found.levers[1])
        return say(
            "advice.map" if found.ranges else "advice.never-map", goal=goal, lever=lever, second=second
        )
    if found.ranges:
        return say("advice.met", goal=goal, lever=lever, ranges=_spans(found.ranges, say))
    key = "advice.unknown" if _judged(found.lines, "undecided") else "advice.never"
    return say(key, goal=goal, lever=lever, span=_span(found.vary[0].low, found.vary[0].high, say))


def warnings(found: Advice, say: Words) -> Iterator[Text]:
    if (undecided := _judged(found.lines, "undecided")) and len(found.levers) > 1:
        yield say("advice.undecided-map")
    elif undecided:
        yield say("advice.undecided", lever=symbol(found.lever), ranges=_spans(undecided, say))
    ends = {a.outcome for line in found.lines for trial in line.trials for a in trial.attractors}
    if ends & {"blows-up", "stops"}:
        yield say("advice.ended")
    trials = (trial for line in found.lines for trial in line.trials)
    if any(a.cause == "deepening" and a.failing for trial in trials for a in trial.attractors):
        yield say("advice.deepening")
    yield from (say(f"advice.{warning.cause}") for warning in found.warnings)


def drawing(found: Advice, say: Words) -> Drawing:
    from ecoepi.present.figures.advice import draw_advice

    return partial(draw_advice, found, say)


def _judged(lines: Iterable[LeverLine], verdict: GoalVerdict) -> list[Stretch]:
    return [stretch for line in lines for stretch in line.stretches if stretch.verdict == verdict]


def _span(low: float, high: float, say: Words, digits: int = 6) -> Text:
    return say("advice.span", low=say.number(low, digits), high=say.number(high, digits))


def _spans(stretches: Iterable[Stretch], say: Words, digits: int = 6) -> Text:
    return say.listed(_span(s.low, s.high, say, digits) for s in stretches)


def _quantity(found: Advice, quantity: Expr, say: Words) -> Text:
    return (
        labelled(found.model, [quantity.name], say)
        if isinstance(quantity, Symbol)
        else Typesetter(say).math(quantity)
    )


def _stretches(found: Advice, line: LeverLine, say: Words) -> Table:
    head = [
        say("advice.head.from", lever=symbol(found.lever)),
        say("head.to"),
        say("advice.head.goal"),
        say("advice.head.failing"),
    ]
    rows = [
        [
            say.number(s.low),
            say.number(s.high),
            say(f"advice.evidence.{s.evidence}")
            if s.verdict == "met"
            else say(f"advice.verdict.{s.verdict}"),
            say.series(map(Typesetter(say).math, s.failing)),
        ]
        for s in line.stretches
    ]
    return table(head, rows, frozenset(k for k, s in enumerate(line.stretches) if s.verdict == "met"))


def _map_table(found: Advice, say: Words) -> list[Block]:
    lever, second = found.levers
    verdicts: tuple[GoalVerdict, ...] = ("met", "depends", "undecided")
    head = [symbol(second), *(say(f"advice.head.{verdict}", lever=symbol(lever)) for verdict in verdicts)]
    rows: list[list[Text]] = []
    for line in found.lines:
        met, *others = (_judged([line], verdict) for verdict in verdicts)
        cells = [_spans(met, say, 4) or say("who.none"), *(_spans(each, say, 4) for each in others)]
        rows.append([say.number(line.held[second]), *cells])
    return [table(head, rows)] if any(_judged(found.lines, verdict) for verdict in verdicts) else []


def _edges(found: Advice, line: LeverLine, say: Words) -> Iterator[Text]:
    for edge, (below, above) in zip(line.edges, pairwise(line.stretches), strict=True):
        verdicts = {below.verdict, above.verdict}
        if "met" not in verdicts or "undecided" in verdicts:
            continue
        side = "above" if below.verdict == "met" else "below"
        cause = f"invades-{edge.invades}" if edge.cause == "invasion" else edge.cause
        yield say(
            f"advice.edge.{side}{'-some' if 'depends' in verdicts else ''}",
            setting=assignment(found.lever, say.number(edge.value)),
            parts=Typesetter(say).math(edge.failing[0])
            if len(edge.failing) == 1
            else say("advice.edge.whole"),
            cause=say(f"advice.cause.{cause}", who=labelled(found.model, edge.invaders, say)),
        )


def _starts(found: Advice, line: LeverLine, say: Words) -> Iterator[Text]:
    for stretch in _judged([line], "depends"):
        middle = (stretch.low + stretch.high) / 2
        trial = min(
            (t for t in line.trials if t.verdict == "depends" and stretch.low <= t.value <= stretch.high),
            key=lambda t: abs(t.value - middle),
        )
        good, bad = (
            some(
                [*dict.fromkeys(_outcome(found, a, say) for a in trial.attractors if a.meets is meets)],
                say,
                _MOST_NAMED,
            )
            for meets in (True, False)
        )
        yield say(
            "advice.depends",
            lever=symbol(found.lever),
            span=_span(stretch.low, stretch.high, say),
            setting=assignment(found.lever, say.number(trial.value, 3)),
            good=good,
            bad=bad,
        )


def _outcome(found: Advice, attractor: JudgedAttractor, say: Words) -> Text:
    if attractor.outcome in ("blows-up", "stops"):
        return say(f"advice.outcome.{attractor.outcome}")
    if attractor.cause == "deepening":
        return say("advice.outcome.deepening")
    if not attractor.present:
        return say("advice.outcome.empty")
    levels = []
    for quantity in dict.fromkeys(part.quantity for part in found.aim.parts):
        k, name = found.aim.quantities.index(quantity), Typesetter(say).math(quantity)
        if math.isnan(attractor.min[k] + attractor.max[k]):
            continue
        low, high = say.number(attractor.min[k], 3), say.number(attractor.max[k], 3)
        levels.append(
            (name, " = ", low)
            if low == high
            else say("advice.outcome.between", quantity=name, low=low, high=high)
        )
    present = who(found.model, attractor.present, say)
    if not levels:
        return present
    return say(f"advice.outcome.{attractor.outcome}", who=present, levels=say.listed(levels))


def _backfire(found: Advice, backfire: Backfire, say: Words) -> Text:
    first, last = backfire.values
    text = say(
        f"advice.backfire.{'rises' if last > first else 'falls'}{'' if backfire.direct else '-first'}",
        lever=symbol(found.lever),
        span=_span(backfire.low, backfire.high, say, 4),
        quantity=_quantity(found, backfire.quantity, say),
        first=say.number(first, 3),
        last=say.number(last, 3),
    )
    if not ((end := backfire.end) and end.invades):
        return text
    key = "advice.backfire.loss" if end.invades == "below" else "advice.backfire.arrival"
    setting = assignment(found.lever, say.number(end.value))
    return joined([text, say(key, setting=setting, who=labelled(found.model, end.invaders, say))])


def _remedies(found: Advice, say: Words) -> list[Block]:
    if not found.remedies:
        return [] if found.remedies is None else [Paragraph(say("advice.no-remedy"))]
    labels = {p.name: p.label for p in found.model.parameters}
    changes = [
        say(
            "advice.remedy",
            change=joined([labels[r.parameter], assignment(r.parameter, say.number(r.value))], ", "),
            now=say.number(r.present_value),
            levers=say.listed(assignment(name, say.number(value)) for name, value in r.held.items()),
        )
        for r in found.remedies
    ]
    return [Paragraph(say("advice.remedies")), Bullets(changes)]


def _evidence(found: Advice, say: Words) -> list[Block]:
    kinds = {stretch.evidence for stretch in found.ranges}
    ends = {a.outcome for line in found.lines for trial in line.trials for a in trial.attractors}
    notes = [
        say("advice.proved") if "proved" in kinds else "",
        say("advice.found", starts=found.starts) if "found" in kinds else "",
        say("advice.worst") if ends & {"cycles", "chaotic"} else "",
    ]
    return [Paragraph(joined(notes))] if any(notes) else []


WORDING = Wording(titled(blocks), warnings, drawing)

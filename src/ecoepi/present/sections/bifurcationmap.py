"""A map over two parameters: its regions in words, its special points and its curves."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.model.model import Model
from ecoepi.present.document import Block, Bullets, Caution, Figure, Paragraph, Section, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import (
    FEW,
    assignment,
    face,
    left_aside,
    state_text,
    symbols,
    titled,
)
from ecoepi.present.sections.outcome import story
from ecoepi.present.wording import Words, capitalised, joined

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.two_parameters.result import BifurcationMap, MapCurve, MapRegion
    from ecoepi.present.figures.canvas import Drawing

_MOST_LISTED = 20  # with more curves, only those that change what is stable


def blocks(found: BifurcationMap, say: Words, medium: Medium) -> list[Block]:
    across, up = found.vary
    left, right, bottom, top = map(say.number, (across.low, across.high, up.low, up.high))
    summary = [
        say(
            "plane.scope",
            first=symbol(across.name),
            second=symbol(up.name),
            left=left,
            right=right,
            bottom=bottom,
            top=top,
        ),
        say("plane.found", count=len(found.branches)) if found.branches else say("plane.no-curve"),
        say("plane.sampled", count=found.samples),
        left_aside(found.counters, say),
    ]
    return [
        Paragraph(joined(summary)),
        *map(Caution, warnings(found, say)),
        *([Figure(drawing(found, say), say("plane.caption"))] if medium == "html" else []),
        *(
            [Section(say("plane.regions"), [_regions(found, say), Paragraph(say("plane.local"))])]
            if found.regimes
            else []
        ),
        Section(say("plane.points"), _points(found, say)),
        *([Section(say("plane.curves"), _curves(found, say))] if found.branches else []),
    ]


def warnings(found: BifurcationMap, say: Words) -> Iterator[Text]:
    return (say(f"plane.doubt.{warning.cause}") for warning in found.warnings)


def drawing(found: BifurcationMap, say: Words) -> Drawing:
    from ecoepi.present.figures.plane import draw_map

    return partial(draw_map, found, [outcome(found.model, region, say) for region in found.regimes], say)


def outcome(model: Model, region: MapRegion, say: Words) -> Text:
    cycles = (say("plane.region.cycle", story=story(model, present, say)) for present in region.cycles)
    return joined([_steady(model, region, say), *cycles])


def _steady(model: Model, region: MapRegion, say: Words) -> Text:
    stories = list(dict.fromkeys(story(model, present, say) for present in region.equilibria))
    match len(region.equilibria), stories:
        case 0, _:
            return say("plane.region.none-shown") if region.undecided else say("plane.region.none")
        case 1, [only]:
            told = capitalised(say("plane.region.one", story=only))
        case 2, [only]:
            told = say("plane.region.levels", story=only)
        case 2, [first, second]:
            told = say("plane.region.two", first=first, second=second)
        case count, _:
            told = say(
                "plane.region.many", count=count, stories=joined(stories, say.plain("plane.region.or"))
            )
    return joined([told, say("plane.region.undecided") if region.undecided else ""])


def _regions(found: BifurcationMap, say: Words) -> Block:
    rows: list[list[Text]] = [
        [
            str(number),
            outcome(found.model, region, say),
            say("plane.share", share=say.number(round(100 * region.share, 1), 2))
            if region.share >= 1e-3
            else say("plane.tiny"),
            say.series(assignment(name, say.number(value, 8)) for name, value in region.example.items()),
        ]
        for number, region in enumerate(found.regimes, 1)
    ]
    return table([say(f"plane.head.{key}") for key in ("region", "outcome", "share", "example")], rows)


def _points(found: BifurcationMap, say: Words) -> list[Block]:
    if not found.points:
        return [Paragraph(say("plane.no-point"))]
    rows: list[list[Text]] = [
        [
            (say(f"plane.point.{point.kind}"), " (", say(f"plane.label.{point.kind}"), ")"),
            *(say.number(value, 8) for value in point.parameters.values()),
            state_text(point.state, say),
        ]
        for point in found.points
    ]
    names = found.model.states
    head = [say("plane.head.kind"), *(symbol(axis.name) for axis in found.vary), _state_heading(names, say)]
    kinds = dict.fromkeys(point.kind for point in found.points)
    return [table(head, rows), Bullets([say(f"plane.meaning.{kind}") for kind in kinds])]


def _state_heading(names: tuple[str, ...], say: Words) -> Text:
    if len(names) > FEW:
        return say("head.state")
    return ("(", say.series(map(symbol, names)), ")") if len(names) > 1 else symbol(names[0])


def _kind(curve: MapCurve, say: Words) -> Text:
    kind = say(f"plane.curve.{curve.kind}")
    if curve.invaders:
        return say("plane.invasion", kind=kind, invaders=symbols(curve.invaders, say))
    if (lyapunov := curve.lyapunov_coefficient) is not None:
        # The coefficient is zero or infinite at an end, and its sign there is round-off.
        gradual, abrupt = (lyapunov[1:-1] < 0).any(), (lyapunov[1:-1] > 0).any()
        if gradual or abrupt:
            manner = "both" if gradual and abrupt else "supercritical" if gradual else "subcritical"
            return say(f"plane.criticality.{manner}")
    return kind


def _curves(found: BifurcationMap, say: Words) -> list[Block]:
    def row(curve: MapCurve) -> list[Text]:
        start, end = (
            state_text(dict(zip(curve.parameters, curve.values[k].tolist(), strict=True)), say)
            for k in (0, -1)
        )
        matters = curve.attracting[:-1] | curve.attracting[1:]
        return [
            _kind(curve, say),
            face(curve.present, say),
            say("plane.closed") if "closed" in curve.ends else say("plane.span", start=start, end=end),
            say("plane.yes") if matters.all() else say("plane.partly") if matters.any() else say("plane.no"),
        ]

    head = [say("plane.head.kind"), say("head.present"), say("plane.head.place"), say("plane.head.matters")]
    few = len(found.branches) <= _MOST_LISTED
    rows = [row(curve) for curve in found.branches if few or curve.attracting.any()]
    unlisted = len(found.branches) - len(rows)
    return [
        *([table(head, rows)] if rows else []),
        *([Paragraph(say("plane.unlisted", count=unlisted))] if unlisted else []),
    ]


WORDING = Wording(titled(blocks), warnings, drawing)

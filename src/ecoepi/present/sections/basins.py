"""Basins: the attractors with their shares, and the picture."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.analysis.basins.attractors import MOST_ATTRACTORS
from ecoepi.analysis.basins.result import Attractor, Basins
from ecoepi.analysis.sweep.result import SweepRegime
from ecoepi.model.display import Medium
from ecoepi.present.document import Block, Caution, Figure, Paragraph, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import assignment, left_aside, titled
from ecoepi.present.sections.sweep import ranges, regime_label
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.present.figures.canvas import Drawing


def blocks(found: Basins, say: Words, medium: Medium) -> list[Block]:
    def row(k: int, attractor: Attractor) -> list[Text]:
        low, high = (_percent(end, say) for end in attractor.interval)
        share = _percent(attractor.share, say)
        return [
            _label(found, k, say),
            _state(attractor, say),
            share,
            say("basins.between", low=low, high=high),
        ]

    head = [say("basins.attractor"), say("basins.state"), say("basins.share"), say("basins.interval")]
    opening = say("basins.samples", total=found.samples, ranges=ranges(found.vary, say))
    written: list[Block] = [
        Paragraph(joined([opening, left_aside(found.counters, say)])),
        table(head, [row(*pair) for pair in enumerate(found.attractors)]),
        *map(Caution, warnings(found, say)),
    ]
    if medium == "html":
        written.append(Figure(drawing(found, say), say("basins.figure")))
    return written


def _percent(share: float, say: Words) -> Text:
    return say("basins.percent", value=say.number(round(100 * share, 2), 3))


def _label(found: Basins, k: int, say: Words) -> Text:
    attractor = found.attractors[k]
    name = ("(", symbol(attractor.name), ")") if attractor.name else ""
    return joined(
        [
            f"{k + 1}.",
            regime_label(
                found.model, SweepRegime(attractor.outcome, attractor.cause, attractor.present), say
            ),
            name,
        ]
    )


def _state(attractor: Attractor, say: Words) -> Text:
    def extent(name: str) -> Text:
        low, high = say.number(attractor.min[name], 4), say.number(attractor.max[name], 4)
        return low if low == high else say("basins.between", low=low, high=high)

    return say.series(assignment(name, extent(name)) for name in attractor.present or ())


def warnings(found: Basins, say: Words) -> Iterator[Text]:
    outcomes = {attractor.outcome for attractor in found.attractors}
    if "others" in outcomes:
        yield say("basins.crowded", most=MOST_ATTRACTORS)
    if any(attractor.outcome == "undecided" and attractor.share for attractor in found.attractors):
        yield say("basins.undecided")


def drawing(found: Basins, say: Words) -> Drawing:
    from ecoepi.present.figures.basins import draw_basins

    held = say.listed(assignment(name, say.number(value, 4)) for name, value in found.held.items())
    note = say("basins.held", values=held) if found.held else ""

    def name(k: int, attractor: Attractor) -> Text:
        """The attractor's label, with its state where nothing else tells it from another."""
        regime = attractor.outcome, attractor.present
        twins = [other for other in found.attractors if (other.outcome, other.present) == regime]
        state = ("(", _state(attractor, say), ")") if attractor.present and len(twins) > 1 else ""
        return joined([_label(found, k, say), state])

    return partial(draw_basins, found, say, [name(*pair) for pair in enumerate(found.attractors)], note)


WORDING = Wording(titled(blocks), warnings, drawing)

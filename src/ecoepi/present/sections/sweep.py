"""A sweep: its regimes, and its picture."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ecoepi.analysis.sweep.grid import GridAxis, size_of
from ecoepi.analysis.sweep.result import Sweep, SweepRegime, regimes_of
from ecoepi.model.display import Medium
from ecoepi.model.model import Model
from ecoepi.present.document import Block, Caution, Document, Figure, Paragraph, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import assignment, left_aside, title_of, who
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.present.figures.canvas import Drawing

_MOST_ROWS = 30
_MOST_DRAWN = 1_000_000


def document(found: Sweep, say: Words, medium: Medium) -> Document:
    opening = say("sweep.runs", total=size_of(found.vary), ranges=ranges(found.vary, say))
    if found.until is None:
        method = say("sweep.long-run")
        caption = say("sweep.orbit-diagram") if len(found.vary) == 1 else say("sweep.regime-map")
    else:
        method = say("sweep.until", end=assignment(found.model.time, say.number(found.until)))
        caption = say("sweep.end-states")
    blocks: list[Block] = [
        Paragraph(joined([opening, method, left_aside(found.counters, say)])),
        _stretches(found, say) or _counts(found, say),
        *map(Caution, warnings(found, say)),
    ]
    if medium == "html" and (draw := drawing(found, say)):
        blocks.append(Figure(draw, caption))
    return Document(title_of(found.model), blocks, found.model.source)


def key_symbol(name: str) -> Text:
    """The symbol of a parameter, or of a start such as `X(0)`."""
    bare = name.removesuffix("(0)")
    return symbol(bare), name[len(bare) :]


def ranges(axes: Iterable[GridAxis], say: Words) -> Text:
    return say.listed(
        say(
            "sweep.axis-log" if axis.log else "sweep.axis",
            name=key_symbol(axis.name),
            low=say.number(axis.low),
            high=say.number(axis.high),
        )
        for axis in axes
    )


def regime_columns(model: Model, regime: SweepRegime, say: Words) -> list[Text]:
    outcome = say(f"regime.{regime.outcome}")
    return [
        say("sweep.because", outcome=outcome, cause=say(f"regime.{regime.cause}"))
        if regime.cause
        else outcome,
        "" if regime.present is None else who(model, regime.present, say),
    ]


def regime_label(model: Model, regime: SweepRegime, say: Words) -> Text:
    outcome, present = regime_columns(model, regime, say)
    present = say("who.nobody") if regime.present == () else present
    return say("sweep.with", outcome=outcome, who=present) if present else outcome


def _stretches(found: Sweep, say: Words) -> Block | None:
    """A table of the ranges with one regime each. None for several axes, or for too many ranges."""
    axis = found.vary[0]
    if len(found.vary) > 1:
        return None
    regimes, labels = regimes_of(found.model, found.cells)
    firsts = np.flatnonzero(np.diff(labels, prepend=-1))
    if len(firsts) > _MOST_ROWS:
        return None
    rows = [
        [
            say.number(axis.values[first]),
            say.number(axis.values[last - 1]),
            *regime_columns(found.model, regimes[labels[first]], say),
        ]
        for first, last in zip(firsts, [*firsts[1:], axis.count], strict=True)
    ]
    head = [
        say("sweep.from", name=key_symbol(axis.name)),
        say("head.to"),
        say("sweep.outcome"),
        say("sweep.present"),
    ]
    return table(head, rows)


def _counts(found: Sweep, say: Words) -> Block:
    rows = [[*regime_columns(found.model, regime, say), str(n)] for regime, n in found.regimes.items()]
    if rarer := sum([*found.regimes.values()][_MOST_ROWS:]):
        rows[_MOST_ROWS:] = [[say("sweep.rarer"), "", str(rarer)]]
    return table([say("sweep.outcome"), say("sweep.present"), say("sweep.count")], rows)


def warnings(found: Sweep, say: Words) -> Iterator[Text]:
    def count(code: str) -> int:
        return sum(n for regime, n in found.regimes.items() if code in (regime.outcome, regime.cause))

    if late := count("time-limit"):
        yield say("sweep.out-of-time", count=late)
    if found.until is None and (undecided := count("undecided") - late):
        yield say("sweep.undecided", count=undecided)
    if found.until is not None and (unfinished := size_of(found.vary) - count("finished")):
        yield say("sweep.unfinished", count=unfinished)


def drawing(found: Sweep, say: Words) -> Drawing | None:
    from ecoepi.present.figures.sweep import draw_sweep

    if len(found.vary) > 2 or size_of(found.vary) > _MOST_DRAWN:
        return None
    return partial(draw_sweep, found, say, partial(regime_label, found.model, say=say))


WORDING = Wording(document, warnings, drawing)

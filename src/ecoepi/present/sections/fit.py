"""A fit: its estimates, what was read, and what to doubt."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.model.notation import to_text
from ecoepi.present.document import Block, Caution, Code, Figure, Paragraph, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import titled
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.management.fitting.result import Fit
    from ecoepi.present.figures.canvas import Drawing

_MOST_LISTED = 6


def blocks(result: Fit, say: Words, medium: Medium) -> Iterator[Block]:
    count, level = sum(len(series.t) for series in result.series), say.number(100 * result.level)
    method = say("fit.method", counts=count, noise=say(f"fit.noise.{result.noise}"), level=level)
    offset = say("fit.offset", offset=say.number(result.offset)) if result.offset else ""
    yield Paragraph(joined([method, offset, timing(result, say)]))
    yield _estimates(result, say)
    yield from map(Caution, warnings(result, say))
    yield _series(result, say)
    yield Paragraph(joined([_quality(result, say), *_left_out(result, say)]))
    if medium == "html":
        yield Figure(drawing(result, say), say("fit.caption", level=level))


def timing(result: Fit, say: Words) -> Text:
    counts = result.counts
    return say("fit.dated" if counts.dated else "fit.timed", column=Code(counts.time), origin=counts.origin)


def _key(key: str) -> Text:
    name = key.removesuffix("(0)")
    return symbol(name), key[len(name) :]


def _few(items: Sequence[Text], say: Words) -> Text:
    return say.series([*items[:_MOST_LISTED], "…"]) if len(items) > _MOST_LISTED else say.listed(items)


def warnings(result: Fit, say: Words) -> Iterator[Text]:
    for warning in result.warnings:
        of_columns = warning.cause in ("pooled", "patterned")
        names = say.listed(map(Code, warning.names) if of_columns else map(_key, warning.names))
        yield say(f"fit.warning.{warning.cause}", names=names)


def _estimates(result: Fit, say: Words) -> Block:
    model = result.model
    labels = {p.name: p.label for p in model.parameters} | {
        f"{p.name}(0)": p.label for p in model.populations
    }

    def row(key: str, estimate: float) -> list[Text]:
        low, high = result.intervals[key]
        # Enough digits to tell the ends apart.
        digits = (
            4
            if not 0 < high - low < abs(estimate) / 100
            else 3 - int(math.log10((high - low) / abs(estimate)))
        )
        ends = (
            say(f"fit.end.{end}", value="" if math.isnan(value) else say.number(value, min(digits, 9)))
            for value, end in zip((low, high), result.ends[key], strict=True)
        )
        return [_key(key), labels[key], say.number(estimate, min(digits, 9)), *ends]

    head = [say(f"fit.head.{key}") for key in ("name", "meaning", "estimate", "low", "high")]
    return table(head, [row(key, estimate) for key, estimate in result.estimates.items()])


def _series(result: Fit, say: Words) -> Block:
    head = [say(f"fit.head.{key}") for key in ("column", "formula", "counts", result.noise)]
    rows: list[list[Text]] = [
        [
            s.column,
            Code(to_text(s.formula)),
            say.number(len(s.t)),
            say.number(s.dispersion, 3) if s.dispersion else "",
        ]
        for s in result.series
    ]
    return table(head, rows)


def _quality(result: Fit, say: Words) -> Text:
    likelihood, aic, aicc = (
        say.number(round(x, 2), 9) for x in (result.log_likelihood, result.aic, result.aicc)
    )
    return joined(
        [
            say("fit.quality", likelihood=likelihood, aic=aic, aicc=aicc),
            say(_search(result), agreeing=result.agreeing, starts=result.starts, seed=result.seed),
            say("fit.differences") if result.derivatives == "differences" else "",
        ]
    )


def _search(result: Fit) -> str:
    """The message's key for how the search went. Equal likelihoods confirm only identifiable estimates."""
    causes = {warning.cause for warning in result.warnings}
    if causes & {"flat", "no-better"}:
        return "fit.stalled"
    return "fit.tied" if causes & {"confounded", "open", "rivals"} else "fit.search"


def _left_out(result: Fit, say: Words) -> Iterator[Text]:
    counts = result.counts
    if counts.blanks:
        yield say("fit.blanks", count=counts.blanks)
    if counts.skipped:
        yield say("fit.skipped", lines=_few([*map(str, counts.skipped)], say))
    if counts.unused:
        yield say("fit.unused", names=_few([*map(Code, counts.unused)], say))


def drawing(result: Fit, say: Words) -> Drawing:
    from ecoepi.present.figures.fit import draw_fit

    return partial(draw_fit, result, say)


WORDING = Wording(titled(blocks), warnings, drawing)

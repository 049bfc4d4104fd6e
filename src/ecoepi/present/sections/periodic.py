"""The periodic orbits of a model with pulses or seasons, and who can invade them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.present.document import Block, Document, Figure, Paragraph, Strong, Text, Unbroken, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import assignment, labelled, symbols, title_of, who
from ecoepi.present.wording import Words, capitalised, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

    from ecoepi.analysis.periodic.result import Orbit, Periodic


def document(found: Periodic, say: Words, medium: Medium) -> Document:
    return Document(title_of(found.model), [Paragraph(outcome(found, say)), *blocks(found, say)])


def warnings(found: Periodic, say: Words) -> Iterator[Text]:
    return (say(f"periodic.{caveat.cause}") for caveat in found.warnings)


def outcome(found: Periodic, say: Words) -> Text:
    """What the run from the start comes to, in plain words."""
    if not (orbit := found.attractor):
        time = assignment(found.model.time, say.number(found.followed_to))
        return say(f"periodic.outcome.{found.outcome}", time=time)
    period = say.number(orbit.period)
    if all(math.isclose(orbit.min[name], orbit.max[name], rel_tol=1e-8) for name in orbit.states):
        pace = say("periodic.steady")
    elif orbit.multiple is None:
        pace = say("periodic.threshold-cycle", period=period, count=orbit.pulses)
    else:
        pace = say("periodic.forced-cycle", period=period, count=orbit.multiple)
    rivals = [o for o in found.orbits if o.stability == "stable" and o is not orbit]
    return joined(
        [
            Strong(pace),
            *_fates(found, orbit, say),
            say("periodic.rivals", count=len(rivals)) if rivals else "",
        ]
    )


def _fates(found: Periodic, orbit: Orbit, say: Words) -> Iterator[Text]:
    model = found.model
    living = [name for name in model.states if name not in model.signed]
    kept, lost = ([name for name in living if (name in orbit.present) == there] for there in (True, False))
    if kept:
        yield capitalised(say("periodic.kept", names=labelled(model, kept, say)))
    if lost:
        yield capitalised(say("periodic.lost", names=labelled(model, lost, say)))
    if able := [name for each in orbit.invasions if each.rate > 0 for name in each.invaders]:
        yield say("periodic.invadable", names=labelled(model, able, say))


def blocks(found: Periodic, say: Words) -> Iterator[Block]:
    """The orbits, and the attractor's ranges and picture."""
    if not found.orbits:
        return
    counters = say("periodic.counters", names=symbols(found.counters, say)) if found.counters else ""
    yield Paragraph(joined([say("periodic.found", count=len(found.orbits)), *warnings(found, say), counters]))
    marked = frozenset(k for k, orbit in enumerate(found.orbits) if orbit is found.attractor)
    head = ("present", "period", "multiplier", "invasion", "stability")
    yield table(
        [say(f"periodic.head.{key}") for key in head], [_row(found, o, say) for o in found.orbits], marked
    )
    yield Paragraph(say("periodic.reading"))
    if orbit := found.attractor:
        yield Paragraph(say("periodic.ranges"))
        yield table(
            [say("head.population"), say("head.lowest"), say("periodic.head.mean"), say("head.highest")],
            [
                [symbol(name), *(say.number(level[name], 4) for level in (orbit.min, orbit.mean, orbit.max))]
                for name in orbit.states
            ],
        )
        if orbit.present:
            yield Figure(partial(_draw, found, orbit, say), say("periodic.figure"))


def _draw(found: Periodic, orbit: Orbit, say: Words, figure: Canvas) -> None:
    from ecoepi.present.figures.series import draw_orbit

    draw_orbit(found.model, orbit, say, figure)


def _row(found: Periodic, orbit: Orbit, say: Words) -> list[Text]:
    rates = (
        Unbroken((say.series(map(symbol, each.invaders)), ": ", say.number(each.rate, 4)))
        for each in orbit.invasions
    )
    return [
        who(found.model, orbit.present, say),
        say.number(orbit.period),
        say.number(abs(orbit.multipliers[0]), 4) if orbit.multipliers else "",
        joined(rates, "; "),
        say(f"stability.{orbit.stability}"),
    ]


WORDING = Wording(document, warnings, drawing=None)

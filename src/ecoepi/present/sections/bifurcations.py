"""A diagram in one parameter: its regimes in words, its special points, and what is left open."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from itertools import groupby, pairwise
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.present.document import Block, Bullets, Caution, Figure, Paragraph, Text, table
from ecoepi.present.figures import MOST_PANELS
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import (
    FEW,
    assignment,
    face,
    left_aside,
    several,
    some,
    state_text,
    symbols,
    titled,
)
from ecoepi.present.sections.outcome import story
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.cycles.result import CyclePoint
    from ecoepi.analysis.bifurcation.result import Bifurcations, Regime, SpecialPoint
    from ecoepi.present.figures.canvas import Drawing

_MOST_CHANGES = 8
_MOST_POINTS = 24
_MOST_CYCLE_POINTS = 10
_MOST_REGIMES = 10
_MOST_OPEN = 6
_UNFINISHED = ("stalled", "time-limit", "step-limit")


def blocks(found: Bifurcations, say: Words, medium: Medium) -> list[Block]:
    """The diagram in words and tables, and unless the medium is "text", as a figure."""
    parameter, number = symbol(found.parameter), partial(say.number, digits=_digits(found))
    low, high = map(say.number, found.range)
    status = "bifurcations.proved" if found.complete else "bifurcations.found"
    hopf = any(point.kind == "hopf" for point in found.points) or (found.cycles and found.cycles.branches)
    cycles = f"bifurcations.cycles.{'skipped' if not found.cycles else 'followed' if hopf else 'no-hopf'}"
    told = _wide_regimes(found)
    lines = [
        say(
            "bifurcations.regime.line",
            parameter=parameter,
            low=number(regime.low),
            high=number(regime.high),
            outcome=_outcome(found, regime, say),
        )
        for regime in told
    ]
    loops = [
        say("bifurcations.hysteresis", parameter=parameter, low=number(loop.low), high=number(loop.high))
        for loop in found.hysteresis
    ]
    narrow = len(found.regimes) - len(told)
    undefined = [part.present for part in found.singular]
    singular = some([face(present, say) for present in undefined if present], say, _MOST_OPEN)
    opening = [say(status, parameter=parameter, low=low, high=high), say("bifurcations.local"), say(cycles)]
    return [
        Paragraph(joined([*opening, left_aside(found.counters, say)])),
        *map(Caution, warnings(found, say)),
        Bullets(lines),
        *([Paragraph(say("bifurcations.more-regimes", count=narrow))] if narrow else []),
        *map(Paragraph, loops),
        *([Paragraph(say("bifurcations.singular-origin"))] if () in undefined else []),
        *([Paragraph(say("bifurcations.singular", faces=singular))] if any(undefined) else []),
        *([Figure(drawing(found, say), _caption(found, say))] if medium == "html" else []),
        *_points(found, say),
        *(Paragraph(text) for text in _endings(found, say, unfinished=False)),
    ]


def sentence(found: Bifurcations, say: Words) -> Text:
    """The values at which what is stable changes, for the outcome of a report. Empty if there are none."""
    key = "report.changes" if found.cycles else "report.changes-of-equilibria"
    values = changes(found, say)
    return (
        say(key, parameter=symbol(found.parameter), values=several(values, say, _MOST_CHANGES))
        if values
        else ""
    )


def warnings(found: Bifurcations, say: Words) -> Iterator[Text]:
    for warning in found.warnings:
        value = _at(found, warning.parameters[found.parameter], say) if warning.parameters else ""
        yield say(f"bifurcations.{warning.cause}", value=value)
    doubts: list[Text] = []
    for part in found.open:
        present = face(part.present, say)
        if part.cause != "continuum":
            doubts.append((present, " (", say(f"bifurcations.doubt.{part.cause}"), ")"))
        elif part.low == part.high:
            yield say("bifurcations.continuum-at", value=_at(found, part.low, say), face=present)
        else:
            yield say("bifurcations.continuum", face=present)
    if doubts:
        parts = some(list(dict.fromkeys(doubts)), say, _MOST_OPEN)
        yield joined([say("bifurcations.incomplete"), say("bifurcations.open", parts=parts)])
    yield from _endings(found, say, unfinished=True)


def drawing(found: Bifurcations, say: Words) -> Drawing:
    from ecoepi.present.figures.branches import draw_branches

    return partial(draw_branches, found, labelled_points(found, say), say)


def changes(found: Bifurcations, say: Words) -> list[Text]:
    """The values between the regimes that are told, less those at which only the search ended."""
    branches = found.cycles.branches if found.cycles else ()
    abandoned = [float(branch.parameter[-1]) for branch in branches if branch.ending in _UNFINISHED]
    told = _wide_regimes(found)

    def is_change(below: Regime, above: Regime) -> bool:
        def among(values: Iterable[float]) -> bool:
            return any(math.isclose(value, above.low, rel_tol=1e-6, abs_tol=1e-15) for value in values)

        if below.equilibria != above.equilibria:
            return found.complete or among(point.value for point in found.points)
        return below.cycles != above.cycles and not among(abandoned)

    digits = _digits(found)
    return [
        say.number(above.low, digits)
        for below, above in pairwise(found.regimes)
        if (below in told or above in told) and is_change(below, above)
    ]


def labelled_points(found: Bifurcations, say: Words) -> dict[str, SpecialPoint | CyclePoint]:
    """The special points with labels, in the parameter's order. Of very many, those that change stability."""
    steady = [point for point in found.points if point.attracting or len(found.points) <= _MOST_POINTS]
    points: list[SpecialPoint | CyclePoint] = [*steady, *_main_cycle_points(found)]
    points.sort(key=lambda point: point.parameters[found.parameter])
    kinds = [point.kind for point in points]
    return {
        say.plain(f"bifurcations.label.{kind}") + str(kinds[: k + 1].count(kind)): points[k]
        for k, kind in enumerate(kinds)
    }


def _main_cycle_points(found: Bifurcations) -> list[CyclePoint]:
    """Of many, the first along the branches that lie nearest to a Hopf point."""
    if not (cycles := found.cycles):
        return []
    ranked = sorted(cycles.points, key=lambda p: (cycles.branches[p.branch].doublings, p.branch, p.row))
    return ranked[:_MOST_CYCLE_POINTS]


def _wide_regimes(found: Bifurcations) -> list[Regime]:
    """A cascade of cycles gives many narrow regimes, which are left out unless the equilibria change too."""
    if len(found.regimes) <= _MOST_REGIMES:
        return list(found.regimes)
    widest = sorted(found.regimes, key=lambda regime: regime.low - regime.high)[:_MOST_REGIMES]
    alike = [list(run) for _, run in groupby(found.regimes, key=lambda regime: regime.equilibria)]
    return [regime for run in alike for regime in run if regime in widest or regime is run[0]]


def _at(found: Bifurcations, value: float, say: Words) -> Text:
    return assignment(found.parameter, say.number(value))


def _digits(found: Bifurcations) -> int:
    """Enough to tell the regimes' ends apart."""
    ends = {end for regime in _wide_regimes(found) for end in (regime.low, regime.high)}
    return next((n for n in range(4, 13) if len({f"{end:.{n}g}" for end in ends}) == len(ends)), 13)


def _outcome(found: Bifurcations, regime: Regime, say: Words) -> Text:
    told = Counter(story(found.model, present, say) for present in regime.equilibria)
    told.update(say("bifurcations.regime.cycle", story=story(found.model, p, say)) for p in regime.cycles)
    if not told:
        if regime.undecided:
            return say("bifurcations.regime.unclear")
        if not found.complete:
            return say("bifurcations.regime.none-found")
        return say("bifurcations.regime.nothing" if found.cycles else "bifurcations.regime.none")
    each = [say("bifurcations.regime.repeated", story=s, count=n) if n > 1 else s for s, n in told.items()]
    outcome = reduce(lambda a, b: say("bifurcations.regime.either", first=a, second=b), each)
    if (count := told.total()) > 1:
        key = "bifurcations.regime.two" if count == 2 else "bifurcations.regime.several"
        outcome = say(key, count=count, outcomes=outcome)
    return say("bifurcations.regime.also-unclear", outcome=outcome) if regime.undecided else outcome


def _caption(found: Bifurcations, say: Words) -> Text:
    banded = found.cycles and any(branch.stable.any() for branch in found.cycles.branches)
    return joined(
        [
            say("bifurcations.caption", parameter=symbol(found.parameter)),
            say("bifurcations.caption-cycles") if banded else "",
            say("bifurcations.caption-some", count=MOST_PANELS)
            if len(found.model.states) > MOST_PANELS
            else "",
        ]
    )


def _points(found: Bifurcations, say: Words) -> Iterator[Block]:
    if not found.points:
        yield Paragraph(say("bifurcations.no-points" if found.complete else "bifurcations.no-points-found"))
    points = labelled_points(found, say)
    steady = {id(point): point for point in found.points}
    rows: list[list[Text]] = [
        [
            label,
            say.number(point.parameters[found.parameter], max(7, _digits(found))),
            say(f"bifurcations.kind.{point.kind}"),
            state_text(point.state, say) if id(point) in steady and len(point.state) <= FEW else "",
            _meaning(steady[id(point)], say) if id(point) in steady else _cycle_meaning(point, say),
        ]
        for label, point in points.items()
    ]
    label, *others = (say(f"bifurcations.head.{key}") for key in ("label", "kind", "state", "meaning"))
    marked = frozenset(k for k, point in enumerate(points.values()) if getattr(point, "attracting", False))
    if rows:
        yield table([label, symbol(found.parameter), *others], rows, marked)
    if left_out := len(found.points) + len(found.cycles.points if found.cycles else ()) - len(points):
        yield Paragraph(say("bifurcations.more-points", count=left_out))


def _meaning(point: SpecialPoint, say: Words) -> Text:
    if point.invaders:
        residents = symbols(point.present, say) if point.present else say("bifurcations.invasion.nobody")
        invaders = symbols(point.invaders, say)
        who = say(f"bifurcations.invasion.{point.invades}", invaders=invaders, residents=residents)
        return joined([who, say(f"bifurcations.invasion.{point.direction}")])
    if point.kind == "hopf":
        period, lyapunov = (
            say.number(value or 0.0, 4) for value in (point.period, point.lyapunov_coefficient)
        )
        return say(f"bifurcations.criticality.{point.criticality}", period=period, lyapunov=lyapunov)
    return say(f"bifurcations.meaning.{point.kind}")


def _cycle_meaning(point: SpecialPoint | CyclePoint, say: Words) -> Text:
    period, invaders = say.number(point.period or 0.0, 4), symbols(point.invaders, say)
    return say(f"bifurcations.meaning.{point.kind}", period=period, invaders=invaders)


def _endings(found: Bifurcations, say: Words, *, unfinished: bool) -> Iterator[Text]:
    """How the undoubled branches of cycles end, unless at a special point or at an end of the range."""
    for branch in found.cycles.branches if found.cycles else ():
        key = f"bifurcations.ending.{branch.ending}"
        if not branch.doublings and key in say.messages and (branch.ending in _UNFINISHED) == unfinished:
            start, end = (_at(found, float(branch.parameter[k]), say) for k in (0, -1))
            yield say(key, start=start, end=end)


WORDING = Wording(titled(blocks), warnings, drawing)

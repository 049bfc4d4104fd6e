"""Equilibria at given values, as tables and remarks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.present.document import (
    Block,
    Bullets,
    Caution,
    Document,
    Numeral,
    Paragraph,
    Text,
    Unbroken,
    table,
)
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.naming import (
    FEW,
    PointNames,
    face,
    in_order,
    lesser_names,
    named_state,
    some,
    state_text,
    symbols,
    title_of,
    who,
)
from ecoepi.present.sections.outcome import OutcomeText
from ecoepi.present.wording import R0, Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium, OpenRegion
    from ecoepi.present.figures.canvas import Drawing

_MOST_REGIONS = 6
_MOST_DETAILED = 32
_MOST_ROWS = 200


def document(found: Equilibria, say: Words, medium: Medium) -> Document:
    names = PointNames(found.model, found.equilibria).numeric(found.equilibria)
    outcome = [] if found.not_applicable else [Paragraph(OutcomeText(found, names, say).text())]
    return Document(title_of(found.model), [*blocks(found, names, say), *outcome], found.model.source)


def warnings(found: Equilibria, say: Words) -> Iterator[Text]:
    if found.not_applicable:
        yield say(f"not-applicable.{found.not_applicable}")
    elif not found.complete:
        yield say("equilibria.incomplete")


def blocks(found: Equilibria, names: Sequence[str], say: Words) -> Iterator[Block]:
    points = found.equilibria
    if not found.not_applicable:
        kind = "isolated" if found.continua else "proved" if found.complete else "found"
        yield Paragraph(
            say(f"equilibria.{kind}", count=len(points)) if points else say(f"equilibria.no-{kind}")
        )
    yield from map(Caution, warnings(found, say))
    if found.complete and found.model.infected and found.R0 is None:
        yield Caution(say("equilibria.no-R0"))
    if found.open:
        regions = [_region(region, say) for region in found.open]
        yield Paragraph(say("equilibria.open", regions=some(regions, say, _MOST_REGIONS)))
    if points:
        order = in_order(points)
        # A search that is cut short may hold more points than there is time to print.
        first = sorted(
            order, key=lambda k: (points[k].stability != "stable", points[k].stability == "unstable")
        )
        shown = {*(order if found.complete else first[:_MOST_ROWS])}
        yield from _tables(found, [(names[k], points[k]) for k in order if k in shown], say)
        if unshown := len(points) - len(shown):
            yield Paragraph(say("equilibria.more-points", number=unshown))
    if remarks := list(_remarks(found, say)):
        yield Bullets(remarks)
    if rest := found.without_counters:
        yield Paragraph(
            say("equilibria.counters", names=symbols(found.counters, say), count=len(found.counters))
        )
        yield from blocks(rest, lesser_names(rest.equilibria), say)


def _tables(found: Equilibria, named: Sequence[tuple[str, Equilibrium]], say: Words) -> Iterator[Block]:
    model = found.model
    few = len(model.states) <= FEW
    worded = (
        len(model.states) > 1
        and any(p.label for p in model.populations)
        and not model.signed & {*model.states}
    )

    def stable(rows: Sequence[tuple[str, Equilibrium]]) -> frozenset[int]:
        return frozenset(k for k, (_, point) in enumerate(rows) if point.stability == "stable")

    def state(point: Equilibrium) -> list[Text]:
        return (
            [say.number(point.state[name]) for name in model.states]
            if few
            else [state_text(point.state, say)]
        )

    yield table(
        [
            say("head.point"),
            *(map(symbol, model.states) if few else [say("head.state")]),
            say("head.present"),
            say("head.stability"),
        ],
        [
            [
                symbol(name),
                *state(point),
                who(model, point.present, say) if worded and few else "",
                say(f"stability.{point.stability}"),
            ]
            for name, point in named
        ],
        stable(named),
    )
    if len(named) > _MOST_DETAILED:
        named = [(name, point) for name, point in named if point.stability != "unstable"]
        yield Paragraph(say("equilibria.shortened"))
    several = sum(point.R0 is not None for _, point in named) > 1
    rows: list[list[Text]] = [
        [
            symbol(name),
            say(f"kind.{point.kind}") if point.kind and len(model.states) > 1 else "",
            say.series(_eigenvalues(point.eigenvalues, say)) or say("equilibria.no-derivative"),
            say.series(
                Unbroken((joined(map(symbol, invasion.invaders), "+"), ": ", say.number(invasion.rate, 4)))
                for invasion in point.invasions
            ),
            say.number(point.R0, 4) if several and point.R0 is not None else "",
        ]
        for name, point in named
    ]
    if rows:
        head = [say("head.point"), say("head.type"), say("head.eigenvalues"), say("head.invasion"), R0]
        yield table(head, rows, stable(named))


def _eigenvalues(values: Sequence[complex], say: Words) -> Iterator[Text]:
    """A conjugate pair is written once."""
    for value in values:
        real = say.number(value.real, 4)
        if value.imag > 0:
            yield Numeral(f"{real.plain} +/- {say.number(value.imag, 4).plain}i")
        elif not value.imag:
            yield real


def _region(region: OpenRegion, say: Words) -> Text:
    bounds = [
        Unbroken((say.number(low, 4), " < ", symbol(name), " < ", say.number(high, 4)))
        for name, (low, high) in region.box.items()
        if name in region.present and (low, high) != (0, float("inf"))
    ]
    place = joined([face(region.present, say), say.series(bounds)])
    return (place, " (", say(f"cause.{region.cause}"), ")")


def _remarks(found: Equilibria, say: Words) -> Iterator[Text]:
    typeset = Typesetter(say)
    for law in found.conservation_laws:
        quantity = typeset.math(law.quantity)
        if law.total is None:
            yield say("equilibria.conserved-free", quantity=quantity)
        else:
            yield say("equilibria.conserved", quantity=quantity, total=say.number(law.total))
    shown = found.continua if found.complete else found.continua[:_MOST_DETAILED]
    for continuum in shown:
        example = named_state(continuum.example, say, 6)
        equations = say.listed(map(typeset.math, continuum.equations))
        key = "equilibria.continuum" if continuum.equations else "equilibria.everywhere"
        yield say(key, equations=equations, dimension=continuum.dimension, example=example)
    if unshown := len(found.continua) - len(shown):
        yield say("equilibria.more-continua", number=unshown)
    for point in found.singular:
        yield say("equilibria.singular", state=state_text(point.state, say))


def drawing(found: Equilibria, say: Words) -> Drawing | None:
    from ecoepi.present.figures.portraits import Portrait

    if found.not_applicable:
        return None
    names = PointNames(found.model, found.equilibria).numeric(found.equilibria)
    return Portrait(found.model, found, names, None, (), say).draw


WORDING = Wording(document, warnings, drawing)

"""One run: how it was made, where it ended, and its picture."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.present.document import Block, Caution, Document, Figure, Paragraph, Text, table
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import assignment, labelled, symbols, title_of
from ecoepi.present.wording import Words, capitalised, joined

if TYPE_CHECKING:
    from ecoepi.analysis.simulation.result import LyapunovSpectrum, Simulation
    from ecoepi.present.figures.canvas import Drawing


def document(run: Simulation, say: Words, medium: Medium) -> Document:
    blocks: list[Block] = [
        Paragraph(_method(run, say)),
        *map(Caution, warnings(run, say)),
        _extremes(run, say),
        *(_exponents(run, run.spectrum, say) if run.spectrum else ()),
    ]
    if medium == "html":
        from ecoepi.present.figures.series import draw_series

        blocks.append(Figure(partial(draw_series, run, say), say("figure.series")))
    return Document(title_of(run.model), blocks, run.model.source)


def moment(run: Simulation, time: float, say: Words) -> Text:
    return assignment(run.model.time, say.number(time))


def warnings(run: Simulation, say: Words) -> Iterator[Text]:
    for event in (*run.warnings, *filter(None, [run.stop])):
        if event.cause == "imprecise":
            yield say("precision.lost", names=symbol(event.population))
            continue
        name = labelled(run.model, [event.population], say) if event.population else say("run.someone")
        time = moment(run, event.time, say)
        if event.pulse is None:
            happened = say(f"event.{event.cause}", name=name, time=time)
        else:
            happened = say(f"pulse-event.{event.cause}", name=name, time=time, number=event.pulse + 1)
        yield joined([capitalised(happened), say("run.stopped") if event is run.stop else ""])
    if run.spectrum and run.spectrum.cause:
        yield say(f"lyapunov.obstacle.{run.spectrum.cause}")


def _exponents(run: Simulation, found: LyapunovSpectrum, say: Words) -> Iterator[Block]:
    if not found.span:
        return
    start, end = (moment(run, time, say) for time in found.span)
    largest, doubt = found.exponents[0], 1.5 * found.errors[0]
    sign = "positive" if largest > doubt else "negative" if largest < -doubt else "zero"
    yield Paragraph(joined([say("lyapunov.span", start=start, end=end), say(f"lyapunov.largest.{sign}")]))

    def row(exponent: float, error: float) -> list[Text]:
        """The exponent, rounded to the second digit of its error, and that error."""
        rounded = round(exponent, 1 - math.floor(math.log10(error))) if error else exponent
        return [say.number(rounded), say.number(error, 2)]

    yield table([say("lyapunov.exponent"), say("lyapunov.error")], [*map(row, found.exponents, found.errors)])


def _method(run: Simulation, say: Words) -> Text:
    sentences = [say("run.span", end=moment(run, float(run.t[-1]), say), solver=solver(run, say))]
    if run.horizon != "given" and not run.stop:
        sentences.append(say(f"run.horizon.{run.horizon}"))
    return joined([*sentences, *remarks(run, say)])


def remarks(run: Simulation, say: Words) -> Iterator[Text]:
    if run.sliding_from is not None:
        yield say("run.sliding", time=moment(run, run.sliding_from, say))
    if run.pulses:
        first, last = (moment(run, run.pulses[k].time, say) for k in (0, -1))
        yield say("pulses.given", count=len(run.pulses), first=first, last=last)
    elif run.model.pulses and not run.stop:
        yield say("pulses.none")
    if run.absent:
        yield say("run.absent", names=symbols(run.absent, say), count=len(run.absent))


def solver(run: Simulation, say: Words) -> Text:
    if run.step is not None:
        return say("solver.rk4", step=say.number(run.step))
    tolerance = say.number(run.tolerance or 0.0)
    if run.stiff_from is not None:
        return say("solver.switched", tolerance=tolerance, time=moment(run, run.stiff_from, say))
    return say(f"solver.{run.method}", tolerance=tolerance)


def _extremes(run: Simulation, say: Words) -> Block:
    def value(name: str, k: int) -> Text:
        number = float(run.states[name][k])
        if (
            run.stop
            and (run.stop.cause, run.stop.population) == ("negative", name)
            and number == run.final[name]
        ):
            return say.number(0)  # all that is left is the round-off in the time of the stop
        if name in run.logarithms and number < 1e-300:  # too small for a float, but not zero
            return say.exponential(float(run.logarithms[name][k]))
        return say.number(number)

    def row(name: str, label: str) -> list[Text]:
        series = run.logarithms.get(name, run.states[name])
        return [
            symbol(name),
            label,
            *(value(name, int(k)) for k in (0, -1, series.argmin(), series.argmax())),
        ]

    head = ("population", "meaning", "start", "end", "lowest", "highest")
    return table([say(f"head.{key}") for key in head], [row(p.name, p.label) for p in run.model.populations])


def drawing(run: Simulation, say: Words) -> Drawing:
    from ecoepi.present.figures.series import draw_series

    return partial(draw_series, run, say)


WORDING = Wording(document, warnings, drawing)

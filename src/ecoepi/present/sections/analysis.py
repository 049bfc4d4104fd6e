"""The report of `analyze`, and its short form for the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ecoepi.model.display import Medium
from ecoepi.overview.result import Analysis, Part
from ecoepi.present.document import (
    Block,
    Caution,
    Document,
    Figure,
    FormulaList,
    Paragraph,
    Section,
    Strong,
    Text,
)
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections import equilibria, finding, formulas, methods, model, simulation
from ecoepi.present.sections.chapters import chapters
from ecoepi.present.sections.naming import FEW, PointNames, several, title_of
from ecoepi.present.sections.scenario import ScenarioText
from ecoepi.present.sections.shortfalls import failures, unfinished
from ecoepi.present.wording import R0, Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.formulas import result as symbolic
    from ecoepi.present.figures.canvas import Drawing

_MOST_LISTED = 8
_MOST_DRAWN = 8  # scenarios, since drawing takes longer than their analysis and has no time limit
_LONGEST_R0 = 80  # nodes, for a formula in the outcome


def document(analysis: Analysis, say: Words, medium: Medium) -> Document:
    subject, scenarios = analysis.model, _scenarios(analysis, say)
    outcome = list(_outcome(analysis, scenarios, say, medium))
    if medium == "text":
        return Document(title_of(subject), outcome)
    understood = [
        Paragraph(say("report.understood")),
        *model.blocks(subject, say),
        *model.diagram(subject, say),
    ]
    sections = [
        Section(say("report.outcome"), outcome),
        Section(say("report.model"), understood),
        Section(say("report.lemmas"), list(_lemmas(analysis, say))),
        Section(say("report.formulas"), list(_formulas(analysis, say))),
        *(_scenario(each, say, drawn=k < _MOST_DRAWN) for k, each in enumerate(scenarios)),
        *(Section(c.title(it, say), [*c.blocks(it, say, "html")]) for c, it in chapters(analysis)),
        Section(say("report.methods"), list(methods.blocks(analysis, scenarios, say))),
    ]
    return Document(title_of(subject), [each for each in sections if each.blocks], subject.source)


def warnings(analysis: Analysis, say: Words) -> Iterator[Text]:
    yield from failures(analysis.failures, say)
    for scenario in _scenarios(analysis, say):
        # With pulses or seasons the report is about runs and orbits, so it lacks nothing without equilibria.
        found = scenario.case.equilibria
        unlisted = equilibria.warnings(found, say) if found and not found.not_applicable else ()
        for warning in (*unlisted, *scenario.warnings()):
            yield (scenario.name(), ": ", warning)
    yield from _reservations(analysis, say)


def drawing(analysis: Analysis, say: Words) -> Drawing | None:
    first = _scenarios(analysis, say)[0]
    if not (run := first.case.simulation):
        return None
    portrait = first.portrait()
    return portrait.draw if portrait.kind else simulation.drawing(run, say)


def _scenarios(analysis: Analysis, say: Words) -> list[ScenarioText]:
    names = PointNames.of(analysis)
    return [ScenarioText(analysis.model, case, names, say) for case in analysis.scenarios]


def _scenario(scenario: ScenarioText, say: Words, *, drawn: bool) -> Section:
    def without_figures(blocks: Iterable[Block]) -> list[Block]:
        kept = (block for block in blocks if not isinstance(block, Figure))
        return [Section(b.title, without_figures(b.blocks)) if isinstance(b, Section) else b for b in kept]

    if drawn:
        return Section(scenario.name(), list(scenario.blocks()))
    note = Paragraph(say("report.no-figures", name=scenario.case.name or ""))
    return Section(scenario.name(), [*without_figures(scenario.blocks()), note])


def _outcome(
    analysis: Analysis, scenarios: list[ScenarioText], say: Words, medium: Medium
) -> Iterator[Block]:
    told: list[Block] = []
    if analysis.formulas and all("values" in case.failures for case in analysis.scenarios):
        told += _in_symbols(analysis.formulas, PointNames.of(analysis), say)
    if len(scenarios) == 1 and not scenarios[0].case.name:
        told += scenarios[0].outcome()
    else:
        told += [Section(each.title(), list(each.outcome())) for each in scenarios]
    if further := list(_further(analysis, say)):
        told.append(Section(say("report.further"), further))
    yield from told
    if any(case.equilibria and case.equilibria.equilibria for case in analysis.scenarios):
        states = analysis.model.states
        names = ("(", say.series(map(symbol, states)), ")")
        order = say("report.order", names=names) if 1 < len(states) <= FEW else ""
        reading = Paragraph(joined([order, say("report.brief" if medium == "text" else "report.local")]))
        headed = medium != "text" and isinstance(told[-1], Section)
        yield Section(say("report.reading"), [reading]) if headed else reading


def _in_symbols(derived: symbolic.Formulas, names: PointNames, say: Words) -> Iterator[Block]:
    """The outcome of a model without values."""
    if not (points := derived.equilibria):
        return
    sentences: list[Text] = [
        Strong(say("formulas.all" if derived.complete else "formulas.found", count=len(points)))
    ]
    labels = names.symbolic(points)
    for verdict in ("always", "conditional", "never"):
        if alike := [label for label, point in zip(labels, points, strict=True) if point.verdict == verdict]:
            sentences.append(
                say(f"outcome.symbolic.{verdict}", points=several(alike, say, _MOST_LISTED), count=len(alike))
            )
    yield Paragraph(joined([*sentences, say("outcome.symbolic.more")]))
    taken = derived.reproduction
    if taken and (value := taken.number.value) and value.full.size <= _LONGEST_R0:
        remark = say("outcome.symbolic.provided") if taken.valid else ""
        yield FormulaList([(Typesetter(say).equation(R0, value.full), remark)])


def _further(analysis: Analysis, say: Words) -> Iterator[Block]:
    """What the later chapters hold that belongs with the outcome."""
    told = (chapter.sentence(result, say) for chapter, result in chapters(analysis) if chapter.sentence)
    if sentences := list(filter(None, told)):
        yield Paragraph(joined(sentences))
    failed = failures(analysis.failures, say, *(part for part in Part if part.value.place == "chapter"))
    yield from map(Caution, (*failed, *_reservations(analysis, say)))


def _reservations(analysis: Analysis, say: Words) -> Iterator[Text]:
    """The warnings of the chapters that the outcome draws on."""
    for chapter, result in chapters(analysis):
        for warning in chapter.warnings(result, say) if chapter.warnings else ():
            yield chapter.title(result, say), ": ", warning
    yield from unfinished(analysis, say)


def _lemmas(analysis: Analysis, say: Words) -> Iterator[Block]:
    yield from map(Caution, failures(analysis.failures, say, Part.lemmas))
    yield from (finding.section(lemma, say) for lemma in analysis.lemmas)


def _formulas(analysis: Analysis, say: Words) -> Iterator[Block]:
    yield from map(Caution, failures(analysis.failures, say, Part.formulas))
    if (derived := analysis.formulas) and not derived.not_applicable:
        yield from formulas.blocks(derived, PointNames.of(analysis), say)


WORDING = Wording(document, warnings, drawing)

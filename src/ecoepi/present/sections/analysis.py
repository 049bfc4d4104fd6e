"""The report of `analyze`, and its short form for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING

from ecoepi.model.display import Displayed, Medium
from ecoepi.model.errors import EcoepiError
from ecoepi.present.document import Block, Caution, Document, Figure, Paragraph, Section, Strong, Text
from ecoepi.present.kinds import kind_of, sections
from ecoepi.present.latex import symbol
from ecoepi.present.sections import equilibria, finding, formulas, methods, model, simulation
from ecoepi.present.sections.naming import (
    FEW,
    PointNames,
    assignment,
    named_state,
    placed,
    some,
    symbols,
    title_of,
)
from ecoepi.present.sections.outcome import Outcome, story
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.qualitative.outlook import Outlook
    from ecoepi.analysis.qualitative.result import Finding
    from ecoepi.overview import Analysis, Case, Part
    from ecoepi.present.figures.canvas import Drawing

_MOST_CHANGES = 6


def document(analysis: Analysis, say: Words, medium: Medium) -> Document:
    subject, derived = analysis.model, analysis.formulas
    names = PointNames.of(analysis)
    cases = [_Case(analysis, case, names, say) for case in analysis.scenarios]
    outcomes = [Section(case.title(), list(case.outcome())) for case in cases]
    if medium == "text":
        return Document(
            title_of(subject), [*outcomes, *_further(analysis, say), *_reading(analysis, say, "brief")]
        )
    symbolic = [
        *map(Caution, _failures(analysis.failures, say, "formulas")),
        *(formulas.blocks(derived, names, say) if derived else ()),
    ]
    told = outcomes if len(cases) > 1 or cases[0].case.scenario else outcomes[0].blocks
    return Document(
        title_of(subject),
        [
            Section(
                say("report.outcome"), [*told, *_further(analysis, say), *_reading(analysis, say, "local")]
            ),
            Section(
                say("report.model"),
                [
                    Paragraph(say("report.understood")),
                    *model.blocks(subject, say),
                    *model.diagram(subject, say),
                ],
            ),
            Section(say("report.lemmas"), list(_lemmas(analysis, say))),
            Section(say("report.formulas"), symbolic),
            *(Section(case.name(), list(case.blocks())) for case in cases),
            *_chapters(analysis, say),
            Section(say("report.methods"), list(methods.blocks(analysis, say))),
        ],
        subject.source,
    )


def _of(result: Displayed) -> ModuleType:
    return sections(kind_of(result))


def _lemmas(analysis: Analysis, say: Words) -> Iterator[Block]:
    yield from map(Caution, _failures(analysis.failures, say, "lemmas"))
    yield from (finding.section(lemma, say) for lemma in analysis.lemmas)


def _ranged(analysis: Analysis, say: Words) -> Iterator[tuple[Text, Displayed]]:
    """The diagrams and the advice, each with its title."""
    for diagram in analysis.bifurcations:
        yield say("report.bifurcations", parameter=symbol(diagram.parameter)), diagram
    for advice in analysis.advice:
        yield say("report.advice", parameter=symbols(advice.levers, say)), advice


def _warned(title: Text, result: Displayed | None, say: Words) -> Iterator[Text]:
    return ((title, ": ", warning) for warning in (_of(result).warnings(result, say) if result else ()))


def _reservations(analysis: Analysis, say: Words) -> Iterator[Text]:
    """The warnings of the chapters that the outcome draws on."""
    for title, result in (*_ranged(analysis, say), (say("report.claims"), analysis.claims)):
        yield from _warned(title, result, say)


def _case_warnings(case: Case, say: Words) -> Iterator[Text]:
    yield from _failures(case.failures, say)
    if case.simulation:
        yield from simulation.warnings(case.simulation, say)
    yield from _warned(say("report.basins"), case.basins, say)


def _chapters(analysis: Analysis, say: Words) -> Iterator[Block]:
    """What the model file asks for by its ranges, claims and management lines."""
    for heading, studied in _ranged(analysis, say):
        yield Section(heading, _of(studied).blocks(studied, say, "html"))
    for title, result in (("report.sensitivity", analysis.sensitivity), ("report.control", analysis.control)):
        if result:
            yield Section(say(title), list(_of(result).blocks(result, say, "html")))
    if checked := analysis.claims:
        yield Section(say("report.claims"), list(_of(checked).blocks(checked, say)))


def _further(analysis: Analysis, say: Words) -> Iterator[Block]:
    """What the later chapters hold that belongs with the outcome."""
    failed = _failures(analysis.failures, say, "bifurcations", "advice", "sensitivity", "control", "claims")
    told = list(map(Caution, (*failed, *_reservations(analysis, say))))
    sentences: list[Text] = []
    for diagram in analysis.bifurcations:
        if changes := _of(diagram).changes(diagram, say):
            values = (
                some(changes, say, _MOST_CHANGES) if len(changes) > _MOST_CHANGES else say.listed(changes)
            )
            key = "report.changes" if diagram.cycles else "report.changes-of-equilibria"
            sentences.append(say(key, parameter=symbol(diagram.parameter), values=values))
    sentences += [_of(advice).sentence(advice, say) for advice in analysis.advice]
    if checked := analysis.claims:
        proved, refuted, undecided = (checked.count(v) for v in ("proved", "refuted", "undecided"))
        sentences.append(say("report.checked", proved=proved, refuted=refuted, undecided=undecided))
    if sentences or told:
        yield Section(say("report.further"), [*([Paragraph(joined(sentences))] if sentences else []), *told])


def warnings(analysis: Analysis, say: Words) -> Iterator[Text]:
    yield from _failures(analysis.failures, say)
    for case in analysis.scenarios:
        # With pulses or seasons the report is about runs and orbits, so it lacks nothing without equilibria.
        found = case.equilibria
        unlisted = equilibria.warnings(found, say) if found and not found.not_applicable else ()
        for warning in (*unlisted, *_case_warnings(case, say)):
            yield (methods.case_name(case, say), ": ", warning)
    yield from _reservations(analysis, say)


def _failures(failures: Mapping[Part, EcoepiError], say: Words, *only: Part) -> Iterator[Text]:
    for part, error in failures.items():
        if part in only or not only:
            cause, remedy = say.explained(error)
            yield say(f"report.failed.{part}", cause=cause, remedy=remedy)


def _reading(analysis: Analysis, say: Words, key: str) -> Iterator[Block]:
    states = analysis.model.states
    if any(case.equilibria and case.equilibria.equilibria for case in analysis.scenarios):
        order = (
            say("report.order", names=("(", say.series(map(symbol, states)), ")"))
            if 1 < len(states) <= FEW
            else ""
        )
        yield Paragraph(joined([order, say(f"report.{key}")]))


class _Case:
    def __init__(self, analysis: Analysis, case: Case, names: PointNames, say: Words) -> None:
        self.case = case
        self.say = say
        self.changes = model.changes_text(analysis.model, case.model, say)
        self.names = names.numeric(case.equilibria.equilibria if case.equilibria else ())

    def name(self) -> Text:
        return methods.case_name(self.case, self.say)

    def title(self) -> Text:
        return (
            self.say("report.changed", title=self.name(), changes=self.changes)
            if self.changes
            else self.name()
        )

    def outcome(self) -> Iterator[Block]:
        case, say, found = self.case, self.say, self.case.equilibria
        sentences: list[Text] = []
        if found and found.not_applicable:
            simulated = say(f"outcome.{found.not_applicable}")
            if case.periodic and case.periodic.attractor:
                sentences = [Strong(_of(case.periodic).outcome(case.periodic, say)), simulated]
            else:
                sentences = [Strong(simulated), self._fate()]
        elif found:
            stability = case.outlook.stability if case.outlook else None
            attractor = self._target(stability) if stability and stability.verdict == "proved" else None
            outcome = Outcome(found, self.names, say, attractor)
            headline: list[Text] = [Strong(outcome.headline())]
            if attractor is None and len(outcome.stable) == 1 and self._escapes(outcome.stable[0]):
                headline = [Strong(say("outcome.rival")), outcome.headline()]
            sentences = [*headline, *outcome.details(), self._fate(), *outcome.reservations()]
        elif case.fate:
            sentences = [self._fate()]
        if held := case.chosen_controls:
            values = say.listed(assignment(name, say.number(value)) for name, value in held.items())
            sentences.append(say("report.idle", values=values))
        if sentences:
            yield Paragraph(joined(sentences))
        yield from map(Caution, _case_warnings(case, say))

    def _target(self, stability: Finding) -> int | None:
        """Which of the equilibria a finding is about."""
        points = self.case.equilibria.equilibria if self.case.equilibria else ()
        target = stability.target.equilibrium if stability.target else None
        return points.index(target) if target in points else None

    def _escapes(self, stable: int) -> bool:
        """Whether the run is seen to go elsewhere than to the stable point."""
        fate, run = self.case.fate, self.case.simulation
        if fate is None:
            return bool(run and run.stop and run.stop.cause in ("blow-up", "overflow", "negative"))
        return fate.kind == "oscillates" or (fate.kind == "near" and fate.equilibrium != stable)

    def _fate(self) -> Text:
        case, say = self.case, self.say
        if not (case.fate and case.simulation):
            return ""
        time = simulation.moment(case.simulation, case.simulation.until, say)
        if case.fate.equilibrium is None or not case.equilibria:
            return say(f"fate.{case.fate.kind}", time=time, state=named_state(case.simulation.final, say, 3))
        point = case.equilibria.equilibria[case.fate.equilibrium]
        name = self.names[case.fate.equilibrium]
        if point.stability == "stable":
            return say("fate.near", point=symbol(name), time=time)
        key = "fate.near-unstable" if point.stability == "unstable" else "fate.near-story"

        return say(
            key, point=placed(name, point.state, say), time=time, story=story(case.model, point.present, say)
        )

    def blocks(self) -> Iterator[Block]:
        case, say = self.case, self.say
        if self.changes:
            yield Paragraph(say("report.values", changes=self.changes))
        yield from map(Caution, _failures(case.failures, say, "values", "equilibria"))
        if case.equilibria:
            listed = list(equilibria.blocks(case.equilibria, self.names, say))
            yield Section(say("report.equilibria"), listed)
        if case.outlook:
            yield from self._outlook(case.outlook)
        if case.periodic and case.periodic.orbits:
            yield Section(say("report.periodic"), list(_of(case.periodic).blocks(case.periodic, say)))
        yield from map(Caution, _failures(case.failures, say, "outlook", "periodic", "basins", "simulation"))
        if case.simulation:
            yield Section(say("report.simulation"), list(self._pictures()))
        if case.basins:
            yield Section(say("report.basins"), _of(case.basins).blocks(case.basins, say, "html"))

    def _outlook(self, outlook: Outlook) -> Iterator[Block]:
        if stability := outlook.stability:
            k = self._target(stability)
            yield finding.section(stability, self.say, None if k is None else self.names[k])
        yield finding.section(outlook.permanence, self.say)

    def _pictures(self) -> Iterator[Block]:
        from ecoepi.present.figures.portraits import Portrait
        from ecoepi.present.figures.series import draw_series

        case, say, run = self.case, self.say, self.case.simulation
        assert run
        chosen: Text = ""
        if case.chosen_starts:
            starts = say.series(assignment(f"{n}(0)", say.number(x)) for n, x in case.chosen_starts.items())
            chosen = say("report.chosen", names=symbols(case.chosen_starts, say), starts=starts)
        if told := joined([chosen, self._fate(), *simulation.remarks(run, say)]):
            yield Paragraph(told)
        yield from map(Caution, simulation.warnings(run, say))
        family = case.orbits if len(run.states) == 1 else ()
        yield Figure(
            partial(draw_series, run, say, others=family),
            say("figure.series-family" if family else "figure.series"),
        )
        portrait = Portrait(case.model, case.equilibria, self.names, run, case.orbits, say)
        if portrait.kind:
            yield Figure(portrait.draw, portrait.caption())


def drawing(analysis: Analysis, say: Words) -> Drawing | None:
    from ecoepi.present.figures.portraits import Portrait

    case = analysis.scenarios[0]
    if not case.simulation:
        return None
    names = PointNames.of(analysis).numeric(case.equilibria.equilibria if case.equilibria else ())
    portrait = Portrait(case.model, case.equilibria, names, case.simulation, case.orbits, say)
    return portrait.draw if portrait.kind else simulation.drawing(case.simulation, say)

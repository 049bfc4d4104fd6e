"""What the report of `analyze` says of one set of values: its outcome, and its chapter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ecoepi.overview.result import Part
from ecoepi.present.document import Block, Caution, Figure, Paragraph, Section, Strong, Text
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections import basins, equilibria, finding, periodic, simulation
from ecoepi.present.sections.model import changes_text
from ecoepi.present.sections.naming import PointNames, assignment, lesser_names, named_state, placed, symbols
from ecoepi.present.sections.outcome import OutcomeText, described, story
from ecoepi.present.sections.shortfalls import failures
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.result import Equilibria
    from ecoepi.analysis.simulation.result import Simulation
    from ecoepi.model.model import Model
    from ecoepi.overview.result import ScenarioReport
    from ecoepi.present.figures.portraits import Portrait


class ScenarioText:
    def __init__(self, base: Model, case: ScenarioReport, names: PointNames, say: Words) -> None:
        self.case = case
        self.say = say
        self.changes = changes_text(base, case.model, say)
        self.names = names.numeric(case.equilibria.equilibria if case.equilibria else ())

    def name(self) -> Text:
        scenario = self.case.name
        return self.say("report.scenario", name=scenario) if scenario else self.say("report.base")

    def title(self) -> Text:
        if not self.changes:
            return self.name()
        return self.say("report.changed", title=self.name(), changes=self.changes)

    def candidate(self) -> Text:
        """The name of the point whose global stability was examined."""
        k = self.case.candidate
        return "" if k is None else symbol(self.names[k])

    def warnings(self) -> Iterator[Text]:
        case, say = self.case, self.say
        yield from self._disagreements()
        yield from failures(case.failures, say)
        if case.simulation:
            yield from simulation.warnings(case.simulation, say)
        if case.basins:
            yield from ((say("report.basins"), ": ", each) for each in basins.warnings(case.basins, say))

    def outcome(self) -> Iterator[Block]:
        case, say, found = self.case, self.say, self.case.equilibria
        if not found:
            sentences = [self._fate()]
        elif not found.not_applicable:
            sentences = list(self._steady_outcome(found))
        else:
            sentences = list(self._forced_outcome(found))
        if held := case.chosen_controls:
            values = say.listed(assignment(name, say.number(value)) for name, value in held.items())
            sentences.append(say("report.idle", values=values))
        if told := joined(sentences):
            yield Paragraph(told)
        yield from map(Caution, self.warnings())

    def _told(self, found: Equilibria) -> OutcomeText:
        case, behaviour = self.case, self.case.behaviour
        return OutcomeText(
            found,
            self.names,
            self.say,
            attracting_all=case.attractor,
            permanent=bool(behaviour and behaviour.permanence.verdict == "proved"),
            others=[end for end in case.attractors if end.equilibrium is None or not end.confirmed],
            shares={e.equilibrium: e.share for e in case.attractors if e.equilibrium is not None and e.share},
            undecided=case.verdict == "undecided",
        )

    def _forced_outcome(self, found: Equilibria) -> Iterator[Text]:
        case, say, outcome = self.case, self.say, self._told(self.case.steady or found)
        reason = say(f"outcome.{found.not_applicable}")
        orbit = case.periodic.attractor if case.periodic else None
        if outcome.rivalled or outcome.undecided:
            yield from (Strong(outcome.headline()), *outcome.other_ends())
            own = replace(case.periodic, orbits=()) if case.periodic and orbit else None  # rivals are told
            yield periodic.outcome(own, say) if own else self._fate()
            yield from (*self._start(), reason)
        elif case.periodic and orbit:
            yield periodic.outcome(case.periodic, say)
            yield from () if orbit.stability == "stable" else outcome.other_ends()
            yield from (*self._start(), reason)
        else:
            yield from (Strong(reason), *outcome.other_ends(), self._fate(), *self._start())

    def _steady_outcome(self, found: Equilibria) -> Iterator[Text]:
        case, say, outcome = self.case, self.say, self._told(found)
        if found.without_counters:
            yield replace(outcome, permanent=False).text()
            return
        yield Strong(outcome.headline())
        yield from outcome.details()
        if case.verdict in ("found", "may-depend") and outcome.stable and not outcome.rivalled:
            yield self._tried(outcome.stable[0])
        yield self._fate()
        if trough := case.deep_trough:
            yield say("outcome.trough", name=symbol(trough[0]), value=say.exponential(trough[1]))
        yield from self._start(decisive=outcome.rivalled or bool(found.continua))
        yield from outcome.reservations()
        yield from self._scope(found)

    def _tried(self, stable: int) -> Text:
        """A sentence on how many of the other starts that were tried led to the one stable point."""
        search, hits = self.case.rivals, sum(end.hits for end in self.case.attractors)
        finding = self.case.behaviour.stability if self.case.behaviour else None
        point = symbol(self.names[stable])
        if finding and finding.verdict == "refuted" and stable == self.case.candidate:
            return self.say("outcome.not-global", point=point)
        if not (search and search.starts):
            return self.say("outcome.untried")
        key = "outcome.tried-all" if hits == search.starts else "outcome.tried-some"
        return self.say(key, point=point, hits=hits, total=search.starts)

    def _disagreements(self) -> Iterator[Text]:
        say, found = self.say, self.case.steady
        for each in self.case.disagreements:
            assert found
            names = self.names if found is self.case.equilibria else lesser_names(found.equilibria)
            witness = described(found.model, each.witness, names, say) if each.witness else ""
            subject = each.subject or ""
            told = say(
                f"outcome.disagreement.{each.statement}",
                point=self.candidate(),
                label=subject,
                parameter=symbol(subject) if each.statement == "diagram" else "",
                end=witness,
            )
            yield joined([told, say("outcome.disagreement.fault")])

    def _start(self, *, decisive: bool = True) -> Iterator[Text]:
        """What sets the run's start apart. It is `decisive` where other starts may end elsewhere."""
        case, run = self.case, self.case.simulation
        if run and case.chosen_starts and decisive:
            yield self.say("outcome.chosen-start")
        if run and run.absent:
            yield self.say("run.absent", names=symbols(run.absent, self.say), count=len(run.absent))

    def _scope(self, found: Equilibria) -> Iterator[Text]:
        """Which states the outcome speaks of."""
        model, say, typeset = found.model, self.say, Typesetter(self.say)
        totals = [
            (typeset.math(law.quantity), " = ", say.number(law.total))
            for law in found.conservation_laws
            if law.total is not None
        ]
        if totals:
            yield say("outcome.conserved", totals=say.listed(totals))
        if bounds := [c for c in model.assumptions if not model.expand(c).names.isdisjoint(model.states)]:
            yield say("outcome.assumed", conditions=say.listed(map(typeset.math, bounds)))

    def _fate(self) -> Text:
        case, say = self.case, self.say
        if not (case.fate and case.simulation):
            return ""
        time = simulation.moment(case.simulation, case.simulation.until, say)
        if case.fate.equilibrium is None or not case.equilibria:
            return say(f"fate.{case.fate.kind}", time=time, state=named_state(case.simulation.final, say, 3))
        point = case.equilibria.equilibria[case.fate.equilibrium]
        name = self.names[case.fate.equilibrium]
        if point.stability == "stable" or case.fate.equilibrium == case.attractor:
            return say("fate.near", point=symbol(name), time=time)
        key = "fate.near-unstable" if point.stability == "unstable" else "fate.near-story"
        return say(
            key, point=placed(name, point.state, say), time=time, story=story(case.model, point.present, say)
        )

    def blocks(self) -> Iterator[Block]:
        case, say = self.case, self.say
        if "values" in case.failures:
            return
        if self.changes:
            yield Paragraph(say("report.values", changes=self.changes))
        yield from map(Caution, failures(case.failures, say, Part.equilibria))
        if case.equilibria and not case.equilibria.not_applicable:
            yield Section(say("report.equilibria"), list(equilibria.blocks(case.equilibria, self.names, say)))
        if behaviour := case.behaviour:
            if behaviour.stability:
                name = None if case.candidate is None else self.names[case.candidate]
                yield finding.section(behaviour.stability, say, name)
            yield finding.section(behaviour.permanence, say)
        if case.periodic and case.periodic.orbits:
            yield Section(say("report.periodic"), list(periodic.blocks(case.periodic, say)))
        others = set(Part) - {Part.values, Part.equilibria}
        yield from map(Caution, failures(case.failures, say, *others))
        if case.simulation:
            yield Section(say("report.simulation"), list(self._pictures(case.simulation)))
        if case.basins:
            yield Section(say("report.basins"), basins.blocks(case.basins, say, "html"))

    def portrait(self) -> Portrait:
        from ecoepi.present.figures.portraits import Portrait

        case = self.case
        return Portrait(case.model, case.equilibria, self.names, case.simulation, case.orbits, self.say)

    def _pictures(self, run: Simulation) -> Iterator[Block]:
        from ecoepi.present.figures.series import draw_series

        case, say = self.case, self.say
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
        if (portrait := self.portrait()).kind:
            yield Figure(portrait.draw, portrait.caption())

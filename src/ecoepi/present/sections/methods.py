"""The close of a report: the methods that were used, and what they prove."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from ecoepi.present.document import Block, Bullets, Paragraph, Section, Text
from ecoepi.present.latex import symbol
from ecoepi.present.sections.naming import symbols
from ecoepi.present.sections.simulation import solver
from ecoepi.present.version import version
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.overview.result import Analysis, ScenarioReport
    from ecoepi.present.sections.scenario import ScenarioText


def blocks(analysis: Analysis, scenarios: Sequence[ScenarioText], say: Words) -> Iterator[Block]:
    yield from (Paragraph(joined(sentences)) for sentences in _methods(analysis, say) if sentences)
    evidence = _Evidence(analysis, scenarios, say)
    for head, items in (
        ("methods.proved", evidence.proved()),
        ("methods.found", evidence.found()),
        ("methods.open", evidence.left_open()),
    ):
        if listed := list(items):
            yield Section(say(head), [Bullets(listed)])
    yield Paragraph(say("methods.made", version=version()))


def _methods(analysis: Analysis, say: Words) -> Iterator[list[Text]]:
    cases = analysis.scenarios
    searches = [case.equilibria for case in cases if case.equilibria]
    used = dict.fromkeys(method for found in searches for method in found.methods)
    numeric = [say(f"methods.{method}") for method in used]
    if any(found.equilibria for found in searches):
        numeric.append(say("methods.stability"))
    if any(point.invasions for found in searches for point in found.equilibria):
        numeric.append(say("methods.invasion"))
    yield numeric
    derived = analysis.formulas
    symbolic = [say("methods.formulas")] if derived and derived.equilibria else []
    if derived and derived.next_generation:
        symbolic.append(say("methods.R0"))
    yield symbolic
    runs = [case.simulation for case in cases if case.simulation]
    solvers = {run.method: solver(run, say) for run in runs}
    simulated = [say("methods.runs", solver=say.listed(solvers.values()))] if runs else []
    if any(run.logarithms for run in runs):
        simulated.append(say("methods.logarithms"))
    yield simulated


class _Evidence:
    """Each result of the report by name, under what it rests on."""

    def __init__(self, analysis: Analysis, scenarios: Sequence[ScenarioText], say: Words) -> None:
        self.analysis, self.scenarios, self.say = analysis, scenarios, say

    def proved(self) -> Iterator[Text]:
        analysis, say = self.analysis, self.say
        yield from self._where("methods.complete", lambda case: _searched(case, complete=True))
        if any(case.equilibria and case.equilibria.equilibria for case in analysis.scenarios):
            yield say("methods.verdicts")
        yield from self._findings("proved")
        if names := [diagram.parameter for diagram in analysis.bifurcations if diagram.complete]:
            yield say("methods.diagram", parameter=symbols(names, say))
        if analysis.claims and analysis.claims.count("undecided") < len(analysis.claims.claims):
            yield say("methods.claims")

    def found(self) -> Iterator[Text]:
        analysis, cases = self.analysis, self.analysis.scenarios
        numerical = {
            "runs": any(case.simulation for case in cases),
            "orbits": any(case.periodic and case.periodic.orbits for case in cases),
            "rivals": any(case.rivals and case.rivals.starts for case in cases),
            "basins": any(case.basins for case in cases),
            "cycles": any(diagram.cycles and diagram.cycles.branches for diagram in analysis.bifurcations),
            "advice": analysis.advice,
            "control": analysis.control,
        }
        return (self.say(f"methods.numerical.{key}") for key, there in numerical.items() if there)

    def left_open(self) -> Iterator[Text]:
        analysis, say, derived = self.analysis, self.say, self.analysis.formulas
        yield from self._where("methods.incomplete", lambda case: _searched(case, complete=False))
        yield from self._where("methods.doubtful", _has_doubtful_point)
        yield from self._findings("not-shown")
        if derived and derived.open:
            yield say("methods.faces")
        if derived and any(point.verdict == "unknown" for point in derived.equilibria):
            yield say("methods.conditions")
        for diagram in analysis.bifurcations:
            if not diagram.complete:
                yield say("methods.branches", parameter=symbol(diagram.parameter))
        if analysis.claims and (count := analysis.claims.count("undecided")):
            yield say("methods.undecided-claims", count=count)
        if analysis.failures or any(case.failures for case in analysis.scenarios):
            yield say("methods.failed")

    def _findings(self, verdict: str) -> Iterator[Text]:
        """The statements about all solutions that have this verdict."""
        say = self.say
        for lemma in self.analysis.lemmas:
            if lemma.verdict == verdict:
                yield say(f"methods.{verdict}-finding.{lemma.property}")
        by_point: dict[Text, list[ScenarioReport]] = {}
        for scenario in self.scenarios:
            behaviour = scenario.case.behaviour
            if behaviour and behaviour.stability and behaviour.stability.verdict == verdict:
                by_point.setdefault(scenario.candidate(), []).append(scenario.case)
        for point, cases in by_point.items():
            yield say(f"methods.{verdict}-finding.globally-stable", point=point, cases=self._named(cases))
        yield from self._where(
            f"methods.{verdict}-finding.permanent",
            lambda case: bool(case.behaviour and case.behaviour.permanence.verdict == verdict),
        )

    def _where(self, key: str, holds: Callable[[ScenarioReport], bool]) -> Iterator[Text]:
        if cases := list(filter(holds, self.analysis.scenarios)):
            yield self.say(key, cases=self._named(cases))

    def _named(self, cases: Sequence[ScenarioReport]) -> Text:
        say = self.say
        if len(cases) == len(self.scenarios):
            return say("methods.everywhere", count=len(cases))
        return say.listed(
            say("methods.scenario", name=case.name) if case.name else say("methods.base") for case in cases
        )


def _searched(case: ScenarioReport, *, complete: bool) -> bool:
    found = case.equilibria
    return bool(found and not found.not_applicable and found.complete == complete)


def _has_doubtful_point(case: ScenarioReport) -> bool:
    points = enumerate(case.equilibria.equilibria if case.equilibria else ())
    return any(p.stability in ("nonhyperbolic", "undecided") for k, p in points if k != case.attractor)

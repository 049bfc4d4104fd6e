"""The parts of a report check one another. A statement that another part contradicts is withdrawn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ecoepi.analysis.basins.ends import LimitSet
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.analysis.qualitative.rivals import is_interior, matching, rival
from ecoepi.overview.attractors import gathered
from ecoepi.overview.coverage import EDGE, covers, value_along
from ecoepi.overview.result import Analysis, Disagreement, ScenarioReport

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.result import Bifurcations, Regime
    from ecoepi.analysis.claims.result import Judgement

_THRESHOLD = 1e-9  # R0 is rounded


def reconciled(analysis: Analysis) -> Analysis:
    """The report with each scenario's attractors and disagreements, and contradicted statements withdrawn."""
    cases = tuple(_checked(analysis, case) for case in analysis.scenarios)
    doubted = {(each.statement, each.subject) for case in cases for each in case.disagreements}
    checked = analysis.claims
    if checked:
        judged = (_undecided(j) if ("claim", j.label) in doubted else j for j in checked.claims)
        checked = replace(checked, claims=tuple(judged))
    return replace(
        analysis,
        scenarios=cases,
        lemmas=tuple(_withdrawn(f) if (f.property, None) in doubted else f for f in analysis.lemmas),
        claims=checked,
        bifurcations=tuple(_without_regimes(diagram, cases) for diagram in analysis.bifurcations),
        sensitivity=None if Disagreement("R0") in cases[0].disagreements else analysis.sensitivity,
    )


def _checked(analysis: Analysis, case: ScenarioReport) -> ScenarioReport:
    if not (found := case.steady):
        return case
    ends = gathered(analysis, case)
    disagreements = tuple(_disagreements(analysis, case, found, ends))
    doubted = {each.statement for each in disagreements}
    if behaviour := case.behaviour:
        if behaviour.stability and "globally-stable" in doubted:
            behaviour = replace(behaviour, stability=_withdrawn(behaviour.stability))
        if "permanent" in doubted:
            behaviour = replace(behaviour, permanence=_withdrawn(behaviour.permanence))
        case = replace(case, behaviour=behaviour)
    if case.equilibria and "R0" in doubted:
        case = replace(case, equilibria=_without_R0(case.equilibria))
    return replace(case, attractors=_possible(gathered(analysis, case), case), disagreements=disagreements)


def _possible(ends: Sequence[LimitSet], case: ScenarioReport) -> tuple[LimitSet, ...]:
    """The limit sets, less those that a proof of global stability or permanence shows to be transient."""
    if case.attractor is not None:
        return tuple(end for end in ends if end.equilibrium == case.attractor)
    if case.behaviour and case.behaviour.permanence.verdict == "proved":
        ends = [replace(end, kind="oscillation") if end.kind == "heteroclinic" else end for end in ends]
        return tuple(end for end in ends if end.confirmed or not _refutes("permanent", end))
    return tuple(ends)


def _disagreements(
    analysis: Analysis, case: ScenarioReport, found: Equilibria, ends: Sequence[LimitSet]
) -> Iterator[Disagreement]:
    # A stable point on the edge of the assumed states may attract none of them.
    sure = [
        end
        for end in ends
        if end.confirmed
        and (end.equilibrium is None or end.hits or is_interior(found.equilibria[end.equilibrium], found))
    ]

    def witness(finding: Finding, targets: Sequence[Equilibrium] = ()) -> LimitSet | None:
        others = (e for e in sure if e.equilibrium is None or found.equilibria[e.equilibrium] not in targets)
        if end := next((end for end in others if _refutes(finding.property, end)), None):
            return end
        # A start at another positive equilibrium stays there, however unstable that is.
        evidence = rival(targets[0], found) if len(targets) == 1 else None
        other = evidence.other if evidence and evidence.cause == "positive" else None
        if other and is_interior(other, found):
            return replace(LimitSet.at(other, found.equilibria.index(other)), confirmed=False)
        return None

    for lemma in analysis.lemmas:
        if lemma.verdict == "proved" and covers(lemma, case) and (end := witness(lemma)):
            yield Disagreement(lemma.property, witness=end)
    if behaviour := case.behaviour:
        stability, permanence, k = behaviour.stability, behaviour.permanence, case.attractor
        other = witness(stability, [found.equilibria[k]]) if stability and k is not None else None
        if other:
            yield Disagreement("globally-stable", witness=other)
        inherited = other if isinstance(permanence.proof, Finding) else None
        if permanence.verdict == "proved" and (end := witness(permanence) or inherited):
            yield Disagreement("permanent", witness=end)
    for judgement in analysis.claims.claims if analysis.claims else ():
        if judgement.verdict == "proved" and (claimed := judgement.finding) and claimed.verdict == "proved":
            targets = _subjects(claimed, found)
            covered = (
                any(covers(claimed, case, p) for p in targets) if claimed.target else covers(claimed, case)
            )
            if covered and (end := witness(claimed, targets)):
                yield Disagreement("claim", judgement.label, end)
    for diagram in analysis.bifurcations:
        if _misplaced(diagram, case, found):
            yield Disagreement("diagram", diagram.parameter)
    if _is_threshold_wrong(found):
        yield Disagreement("R0")


def _subjects(finding: Finding, found: Equilibria) -> list[Equilibrium]:
    """The equilibria that are the point of a claim."""
    named = (p for p in found.model.points if finding.target and p.name == finding.target.name)
    return [each for point in named for each in matching(point, found)]


def _refutes(statement: str, end: LimitSet) -> bool:
    """Whether the limit set contradicts the statement. Rates that cease to exist contradict none."""
    if end.kind == "breakdown" or statement == "nonnegative":
        return end.kind == "negative"
    if statement == "globally-stable" or end.kind in ("negative", "unbounded"):
        return True
    return statement == "permanent" and end.present is not None and len(end.present) < len(end.max)


def _misplaced(diagram: Bifurcations, case: ScenarioReport, found: Equilibria) -> Regime | None:
    """The regime at the scenario's value, if its stable equilibria are not the scenario's."""
    value = value_along(diagram.model, diagram.parameter, case)
    unclear = found.continua or any(p.stability not in ("stable", "unstable") for p in found.equilibria)
    if value is None or unclear or diagram.model.states != found.model.states:
        return None
    margin = EDGE * (abs(value) or diagram.range[1] - diagram.range[0])
    listed = Counter(point.present for point in found.equilibria if point.stability == "stable")
    for regime in diagram.regimes:
        if regime.low + margin < value < regime.high - margin and not regime.undecided:
            drawn = Counter(regime.equilibria)
            if (found.complete and drawn - listed) or (diagram.complete and listed - drawn):
                return regime
    return None


def _is_threshold_wrong(found: Equilibria) -> bool:
    """Whether R0 and stability disagree: the infected must be able to invade just where R0 is above 1."""
    infected = {*found.model.infected}
    healthy = [point for point in found.equilibria if infected.isdisjoint(point.present)]

    def invaded(point: Equilibrium) -> bool:
        return any(each.sign == 1 and {*each.invaders} <= infected for each in point.invasions)

    for point in healthy:
        if point.R0 is not None and (
            point.stability == "stable"
            if point.R0 > 1 + _THRESHOLD
            else point.R0 < 1 - _THRESHOLD and invaded(point)
        ):
            return True
    if found.R0 is None or found.R0 <= 1 + _THRESHOLD or found.continua or not found.complete:
        return False
    elsewhere = any(point.R0 == found.R0 for point in healthy)
    return (
        not elsewhere
        and any(point.stability == "stable" for point in healthy)
        and not any(map(invaded, healthy))
    )


def _withdrawn(finding: Finding) -> Finding:
    return replace(finding, verdict="not-shown", proof=None, cause="contradicted", eliminated={})


def _undecided(judgement: Judgement) -> Judgement:
    return replace(judgement, verdict="undecided", cause="contradicted", finding=None)


def _without_R0(found: Equilibria) -> Equilibria:
    """The equilibria with R0 removed. Stability is decided exactly, so it is the one to keep."""
    rest = found.without_counters and _without_R0(found.without_counters)
    points = tuple(replace(point, R0=None) for point in found.equilibria)
    return replace(found, R0=None, equilibria=points, without_counters=rest)


def _without_regimes(diagram: Bifurcations, cases: Sequence[ScenarioReport]) -> Bifurcations:
    wrong = [regime for case in cases if case.steady and (regime := _misplaced(diagram, case, case.steady))]
    if not wrong:
        return diagram
    regimes = (replace(r, equilibria=(), undecided=True) if r in wrong else r for r in diagram.regimes)
    return replace(diagram, regimes=tuple(regimes), complete=False)

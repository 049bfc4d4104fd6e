"""Global stability: an equilibrium is stable, and attracts every start with all populations present."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import islice

from ecoepi.algebra.polynomials.conservation import conservation_laws
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.qualitative.lemma import PROOF_FAILURES, not_shown, open_question, refuted
from ecoepi.analysis.qualitative.lyapunov import FirstIntegral
from ecoepi.analysis.qualitative.proofs import attraction_proof, check_applies
from ecoepi.analysis.qualitative.result import Finding, GlobalCounterexample, NotShown
from ecoepi.analysis.qualitative.rivals import admits, escaping, matching, rival, sampled_rivals
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.target import place, target_of
from ecoepi.analysis.qualitative.witnesses import Values, parameter_values
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import TRUE, Expr
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.trace import giving_up

_FIRST_SAMPLES, _LATER_SAMPLES = 3, 80


def global_stability(
    model: Model,
    point: NamedPoint | Equilibrium,
    budget: Budget,
    *,
    free: Collection[str] = (),
    condition: Expr = TRUE,
) -> Finding:
    """Whether the point is globally stable wherever it exists and `condition` holds.

    The finding is for all values of the `free` parameters, with the others at their values. The condition may
    use coordinates such as `E.X`. With free parameters an `Equilibrium` stands for each equilibrium with the
    same populations present.
    """
    question = open_question(model, "globally-stable", free, condition)
    try:
        question = replace(question, target=target_of(model, point, question.free))
        check_applies(model)
        if question.free:
            if not isinstance(point, NamedPoint):
                point = NamedPoint(point.name or "", None, frozenset(point.present))
            return _in_symbols(question, point, budget)
        found = equilibria_within(model, budget.share(0.5))
    except PROOF_FAILURES as error:
        return not_shown(question, error)
    points = matching(point, found) if isinstance(point, NamedPoint) else [point]
    if points:
        return _of_each([replace(each, name=point.name) for each in points], question, found, budget)
    # The list is of the start's totals, and typed coordinates may have others.
    elsewhere = found.conservation_laws and isinstance(point, NamedPoint) and point.coordinates
    if found.complete and not (found.continua or found.singular or elsewhere):
        return refuted(question, GlobalCounterexample("absent"))
    return replace(question, cause="conserved" if found.conservation_laws else "no-point")


def _of_each(points: list[Equilibrium], question: Finding, found: Equilibria, budget: Budget) -> Finding:
    """The finding for a name that stands for several `points`. At most one can attract all starts."""
    findings = [replace(at_values(point, found, budget), condition=question.condition) for point in points]
    proved = [point for point, finding in zip(points, findings, strict=True) if finding.verdict == "proved"]
    setting = ProofSetting(found.model, budget, (), question.condition)
    for point, finding in zip(points, findings, strict=True):
        if finding.verdict != "proved" and admits(setting, point, {}):
            if finding.verdict == "refuted":
                return finding
            if proved:
                return refuted(finding, GlobalCounterexample("stable", other=proved[0]))
    if unproved := [finding for finding in findings if finding.verdict != "proved"]:
        return replace(question, cause=unproved[0].cause or "no-function")
    return findings[0]


def at_values(point: Equilibrium, found: Equilibria, budget: Budget) -> Finding:
    """Whether one of the equilibria that were `found` is globally stable, at the model's values."""
    model = found.model
    target = target_of(model, point, ())
    question = Finding(model, "globally-stable", "not-shown", target=target)
    listed = next((each for each in found.equilibria if each.enclosure == point.enclosure), None)
    if listed and (evidence := rival(listed, found)):
        return refuted(question, evidence)
    try:
        check_applies(model)
        if found.conservation_laws:
            raise NotShown("conserved")
        placed = place(model, target, budget.share(0.9), (), TRUE)
        return replace(question, verdict="proved", proof=attraction_proof(placed))
    except FirstIntegral as integral:
        if not ProofSetting(model, budget).of_states:
            return refuted(question, GlobalCounterexample("level", quantity=integral.function))
        return replace(question, cause="invariant-set")
    except PROOF_FAILURES as error:
        # Under a conservation law the question is only about the starts with the point's totals.
        if not found.conservation_laws and (evidence := escaping(model, budget)):
            return refuted(question, evidence)
        return not_shown(question, error)


def _in_symbols(question: Finding, point: NamedPoint, budget: Budget) -> Finding:
    """The finding with free parameters: a few samples, then a proof, then more samples."""
    model, condition = question.model, question.condition
    assert question.target
    setting = ProofSetting(model, budget, question.free, condition)
    samples = parameter_values(setting)

    def against(candidates: Iterable[Values], general: GlobalCounterexample | None = None) -> Finding | None:
        with giving_up("the search for a counterexample", OutOfBudget):
            for evidence in filter(None, sampled_rivals(setting, point, candidates, general)):
                return refuted(question, evidence)
        return None

    if early := against(islice(samples, _FIRST_SAMPLES)):
        return early
    try:
        placed = place(model, question.target, budget.share(0.6), question.free, condition)
        if conservation_laws(list(placed.setting.rates.values())):
            raise NotShown("conserved")
        return replace(question, verdict="proved", proof=attraction_proof(placed), target=placed.target)
    except FirstIntegral as integral:
        evidence = GlobalCounterexample("level", quantity=integral.function)
        return against(parameter_values(setting), evidence) or replace(question, cause="invariant-set")
    except PROOF_FAILURES as error:
        unproved = not_shown(question, error)
    return against(islice(samples, _LATER_SAMPLES)) or unproved

"""Global stability: an equilibrium is stable, and attracts every start at which all populations are present."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from ecoepi.algebra.conservation import conservation_laws
from ecoepi.analysis.equilibria.result import Equilibria, Equilibrium
from ecoepi.analysis.equilibria.search import equilibria
from ecoepi.analysis.formulas.derive import formulas
from ecoepi.analysis.qualitative.dulac import dulac
from ecoepi.analysis.qualitative.lemma import hindered, open_question
from ecoepi.analysis.qualitative.lyapunov import Level
from ecoepi.analysis.qualitative.proofs import attraction_proof, check_applies
from ecoepi.analysis.qualitative.result import Counterexample, Finding, NotShown
from ecoepi.analysis.qualitative.rivals import matching, rival, sampled_rivals
from ecoepi.analysis.qualitative.setting import Setting
from ecoepi.analysis.qualitative.target import place, target_of
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import TRUE, Expr
from ecoepi.model.model import Model, NamedPoint

_FIRST_SAMPLES, _LATER_SAMPLES = 3, 80
_FAILURES = (NotShown, OutOfBudget, Undefined)


def global_stability(
    model: Model,
    point: NamedPoint | Equilibrium,
    budget: Budget,
    *,
    free: Collection[str] = (),
    condition: Expr = TRUE,
) -> Finding:
    """For all values of the `free` parameters at which the point exists and `condition` holds.

    The other parameters are at their values. The condition may use `R0` and the point's coordinates, as `E.X`.
    With free parameters an `Equilibrium` stands for each equilibrium with the same populations present.
    """
    question = open_question(model, "globally-stable", free, condition)
    try:
        question = replace(question, target=target_of(model, point, question.free))
        check_applies(model)
        if question.free:
            named = (
                point
                if isinstance(point, NamedPoint)
                else NamedPoint(point.name or "", None, frozenset(point.present))
            )
            return _in_symbols(question, named, budget)
        found = equilibria(model, time_limit=max(0.01, budget.remaining / 2))
    except _FAILURES as error:
        return hindered(question, error)
    points = matching(point, found) if isinstance(point, NamedPoint) else [point]
    if points:
        finding = at_values(replace(points[0], name=point.name), found, budget)
        return replace(finding, condition=condition)
    if found.complete and not found.continua and not found.singular:
        return replace(question, verdict="refuted", counterexample=Counterexample("absent"))
    return replace(question, obstacle="conserved" if found.conservation_laws else "no-point")


def at_values(point: Equilibrium, found: Equilibria, budget: Budget) -> Finding:
    """For one of the equilibria that were `found`."""
    model = found.model
    target = target_of(model, point, ())
    question = Finding(model, "globally-stable", "not-shown", target=target)
    listed = next((each for each in found.equilibria if each.enclosure == point.enclosure), None)
    if listed and (evidence := rival(listed, found)):
        return replace(question, verdict="refuted", counterexample=evidence)
    try:
        check_applies(model)
        if found.conservation_laws:
            raise NotShown("conserved")
        placed = place(model, target, budget.share(0.7), (), TRUE)
        return replace(question, verdict="proved", proof=attraction_proof(placed))
    except Level as level:
        if not Setting(model, budget).of_states:
            return replace(
                question, verdict="refuted", counterexample=Counterexample("level", quantity=level.function)
            )
        question = replace(question, obstacle="invariant-set")
    except _FAILURES as error:
        question = hindered(question, error)
    with suppress(*_FAILURES):
        return replace(question, verdict="proved", proof=dulac(point, found, budget), obstacle=None)
    return question


def _in_symbols(question: Finding, point: NamedPoint, budget: Budget) -> Finding:
    model, condition = question.model, _with_reproduction_number(question, budget.share(0.3))
    assert question.target
    rivals = sampled_rivals(Setting(model, budget, question.free, condition), point)
    evidence = next(filter(None, islice(rivals, _FIRST_SAMPLES)), None)
    if not evidence:
        try:
            placed = place(model, question.target, budget.share(0.6), question.free, condition)
            if conservation_laws(list(placed.setting.rates.values())):
                raise NotShown("conserved")
            return replace(question, verdict="proved", proof=attraction_proof(placed), target=placed.target)
        except Level:
            question = replace(question, obstacle="invariant-set")
        except _FAILURES as error:
            question = hindered(question, error)
        with suppress(OutOfBudget):
            evidence = next(filter(None, islice(rivals, _LATER_SAMPLES)), None)
    return (
        replace(question, verdict="refuted", counterexample=evidence, obstacle=None) if evidence else question
    )


def _with_reproduction_number(question: Finding, budget: Budget) -> Expr:
    """Left as a name, R0 may have any value, so that a condition on it says nothing."""
    model = question.model
    declared = (*model.populations, *model.parameters, *model.definitions)
    if "R0" in question.condition.names and all(item.name != "R0" for item in declared):
        found = formulas(model, time_limit=max(0.01, budget.remaining)).R0
        if found and found.number.value and found.number.value.full.names.isdisjoint(model.states):
            return substitute(question.condition, {"R0": found.number.value.full})
    return question.condition

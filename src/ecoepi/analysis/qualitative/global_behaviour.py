"""What a report says of all solutions: the opening lemmas once, and the long run at each set of values."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.qualitative.attraction import at_values
from ecoepi.analysis.qualitative.boundedness import BOUNDEDNESS
from ecoepi.analysis.qualitative.lemma import hindered
from ecoepi.analysis.qualitative.nonnegativity import NONNEGATIVITY
from ecoepi.analysis.qualitative.persistence import persistence
from ecoepi.analysis.qualitative.result import Finding, GlobalCounterexample, NotShown
from ecoepi.analysis.qualitative.rivals import escaping, is_interior
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.model import Model


@dataclass(frozen=True)
class GlobalBehaviour:
    stability: Finding | None  # of the point that might attract all; None where every one is unstable
    permanence: Finding


def lemmas(model: Model, budget: Budget) -> tuple[Finding, Finding]:
    """Non-negativity and boundedness, each as generally as it can be proved."""
    return NONNEGATIVITY.most_general(model, budget.share(0.4)), BOUNDEDNESS.most_general(model, budget)


def global_behaviour(found: Equilibria, budget: Budget) -> GlobalBehaviour:
    kind_for(found.model, "global")
    hopeful = [point for point in found.equilibria if point.stability != "unstable"]
    best = max(hopeful, key=lambda point: (point.stability == "stable", len(point.present)), default=None)
    stability = at_values(best, found, budget.share(0.7)) if best else None
    return GlobalBehaviour(stability, permanence(found, budget, stability))


def permanence(found: Equilibria, budget: Budget, stability: Finding | None = None) -> Finding:
    """Whether, from all positive starts, each population ends up between the same positive bounds."""
    model = found.model
    question = Finding(model, "permanent", "not-shown")
    if not model.signed.isdisjoint(model.states):
        return replace(question, cause="signed")
    attracting = [p for p in found.equilibria if p.stability == "stable" and is_interior(p, found)]
    if stability and stability.verdict == "proved" and stability.target and stability.target.equilibrium:
        if stability.target.present == model.states:
            return replace(question, verdict="proved", proof=stability)
        attracting.append(stability.target.equilibrium)
    for point in attracting:
        if point.present != model.states:
            return replace(
                question, verdict="refuted", counterexample=GlobalCounterexample("extinction", other=point)
            )
    try:
        return replace(question, verdict="proved", proof=persistence(found, budget.share(0.9)))
    except (NotShown, OutOfBudget, Undefined) as error:
        if evidence := escaping(model, budget):
            return replace(question, verdict="refuted", counterexample=evidence)
        return hindered(question, error)

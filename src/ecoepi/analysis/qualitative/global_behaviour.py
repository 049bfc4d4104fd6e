"""What a report says of all solutions: the opening lemmas once, and the long run at each set of values."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.qualitative.attraction import at_values
from ecoepi.analysis.qualitative.boundedness import boundedness
from ecoepi.analysis.qualitative.lemma import PROOF_FAILURES, not_shown, refuted
from ecoepi.analysis.qualitative.nonnegativity import nonnegativity
from ecoepi.analysis.qualitative.persistence import persistence
from ecoepi.analysis.qualitative.result import Finding, GlobalCounterexample
from ecoepi.analysis.qualitative.rivals import escaping, is_interior
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.budget import Budget
from ecoepi.model.model import Model


@dataclass(frozen=True)
class GlobalBehaviour:
    stability: Finding | None  # of the point that might attract all; None where every one is unstable
    permanence: Finding


def lemmas(model: Model, budget: Budget) -> tuple[Finding, Finding]:
    """Non-negativity and boundedness, each as generally as it can be proved."""
    return nonnegativity.most_general(model, budget.share(0.4)), boundedness.most_general(model, budget)


def global_behaviour(found: Equilibria, budget: Budget) -> GlobalBehaviour:
    """The findings on permanence, and on the global stability of the likeliest of the equilibria `found`."""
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
            return refuted(question, GlobalCounterexample("extinction", other=point))
    try:
        return replace(question, verdict="proved", proof=persistence(found, budget.share(0.9)))
    except PROOF_FAILURES as error:
        if evidence := escaping(model, budget):
            return refuted(question, evidence)
        return not_shown(question, error)

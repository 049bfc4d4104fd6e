"""The course that both opening lemmas take: a proof, else a counterexample, else what stood in the way."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from ecoepi.analysis.qualitative.result import (
    Bound,
    Finding,
    GlobalCounterexample,
    Invariance,
    NotShown,
    Property,
)
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.analysis.qualitative.witnesses import with_needs
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.expr import TRUE, Expr
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

PROOF_FAILURES = (NotShown, OutOfBudget, Undefined)


@dataclass(frozen=True)
class Lemma:
    """A property of all solutions, with a function that proves it and one that seeks a counterexample."""

    property: Property
    prove: Callable[[ProofSetting], Invariance | Bound]  # or raises `NotShown`
    refute: Callable[[ProofSetting], GlobalCounterexample | None]

    def __call__(
        self, model: Model, budget: Budget, *, free: Collection[str] = (), condition: Expr = TRUE
    ) -> Finding:
        """The finding for all values of the `free` parameters that meet `condition`, the others at theirs."""
        finding = self._proved(model, budget.share(0.6), free, condition)
        if finding.verdict == "proved":
            return finding
        try:
            found = self.refute(ProofSetting(model, budget, free, condition))
        except (TooLarge, Undefined) as error:
            gave_up("the search for a counterexample", error)
            return finding
        except OutOfBudget as error:
            return not_shown(finding, error)
        return refuted(finding, found) if found else finding

    def most_general(self, model: Model, budget: Budget) -> Finding:
        """The most general finding that can be had.

        That is a proof for all parameter values, else one under conditions that the model's values meet, else
        the finding at those values.
        """
        names = [p.name for p in model.parameters]
        general = self._proved(model, budget.share(0.4), names, TRUE)
        if general.verdict == "proved":
            return general
        particular = self(model, budget.share(0.7))
        if particular.verdict == "proved":
            with giving_up("the conditions under which a lemma holds", *PROOF_FAILURES):
                setting, proof = with_needs(ProofSetting(model, budget, names), self.prove)
                return Finding(model, self.property, "proved", setting.free, setting.condition, proof)
        return particular

    def _proved(self, model: Model, budget: Budget, free: Collection[str], condition: Expr) -> Finding:
        kind_for(model, "lemmas")
        finding = open_question(model, self.property, free, condition)
        try:
            setting = ProofSetting(model, budget, free, condition)
            with setting.proving():
                return replace(finding, verdict="proved", proof=self.prove(setting))
        except PROOF_FAILURES as error:
            return not_shown(finding, error)


def open_question(model: Model, asked: Property, free: Collection[str], condition: Expr) -> Finding:
    """A finding with no verdict yet. A parameter without a value counts as free."""
    names = tuple(p.name for p in model.parameters if p.name in free or p.value is None)
    return Finding(model, asked, "not-shown", names, condition)


def refuted(finding: Finding, evidence: GlobalCounterexample) -> Finding:
    return replace(finding, verdict="refuted", counterexample=evidence, cause=None)


def not_shown(finding: Finding, error: Exception) -> Finding:
    """Logs that the proof was given up, and returns the finding with the cause that `error` stands for."""
    gave_up(f"the proof of the property {finding.property}", error, depth=2)
    if isinstance(error, NotShown):
        return replace(finding, cause=error.cause)
    if isinstance(error, TooLarge):
        return replace(finding, cause="too-large")
    return replace(finding, cause="singular" if isinstance(error, Undefined) else "time-limit")

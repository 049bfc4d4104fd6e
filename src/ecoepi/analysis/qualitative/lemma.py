"""The course that both opening lemmas take: a proof, else a counterexample, else what stood in the way."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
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


@dataclass(frozen=True)
class Lemma:
    property: Property
    prove: Callable[[ProofSetting], Invariance | Bound]  # or raises `NotShown`
    refute: Callable[[ProofSetting], GlobalCounterexample | None]

    def judge(self, model: Model, budget: Budget, free: Collection[str], condition: Expr) -> Finding:
        finding = self._proved(model, budget.share(0.6), free, condition)
        if finding.verdict != "proved":
            try:
                with suppress(TooLarge, Undefined):
                    if found := self.refute(ProofSetting(model, budget, free, condition)):
                        return replace(finding, verdict="refuted", counterexample=found, cause=None)
            except OutOfBudget as error:
                return hindered(finding, error)
        return finding

    def most_general(self, model: Model, budget: Budget) -> Finding:
        """For all parameter values, else under conditions that the model's values meet, else at these."""
        names = [p.name for p in model.parameters]
        general = self._proved(model, budget.share(0.4), names, TRUE)
        if general.verdict == "proved":
            return general
        particular = self.judge(model, budget.share(0.7), (), TRUE)
        if particular.verdict == "proved":
            with suppress(NotShown, OutOfBudget, Undefined):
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
        except (NotShown, OutOfBudget, Undefined) as error:
            return hindered(finding, error)


def open_question(model: Model, asked: Property, free: Collection[str], condition: Expr) -> Finding:
    names = tuple(p.name for p in model.parameters if p.name in free or p.value is None)
    return Finding(model, asked, "not-shown", names, condition)


def hindered(finding: Finding, error: Exception) -> Finding:
    if isinstance(error, NotShown):
        return replace(finding, cause=error.cause)
    if isinstance(error, TooLarge):
        return replace(finding, cause="too-large")
    return replace(finding, cause="singular" if isinstance(error, Undefined) else "time-limit")

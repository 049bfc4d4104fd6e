"""`check`: decide each claim, the quick ones first."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from ecoepi.analysis.claims.inquiry import Inquiry
from ecoepi.analysis.claims.question import Question, Shared, Unanswerable
from ecoepi.analysis.claims.result import Check, Correction, Judgement
from ecoepi.analysis.equilibria.problem import Problem
from ecoepi.analysis.formulas.result import Formulas
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model

_FIRST_WORK = 1.5  # for each claim, before any gets more
_CORRECTION_WORK = 3.0


def check(model: Model, *, time_limit: float = 30.0) -> Check:
    """Each `claim` of the model proved, refuted with a counterexample, or left undecided."""
    budget = Budget.from_time_limit(time_limit)
    if not model.claims:
        raise InputError(
            "The model has no claims to check.", "Add a line such as `claim lemma1: E1 is stable if r < u`."
        )
    return budget.marked(budget.persist(Checker(model), Check.shortfall))


class Checker:
    """Each call takes up the claims for which the last had too little work."""

    def __init__(self, model: Model) -> None:
        self._model, self._shared = model, Shared(Budget(0))
        self._cases = [_Case(model, claim, self._shared) for claim in model.claims]

    def __call__(self, budget: Budget, derived: Formulas | None = None) -> Check:
        """`derived` saves working out the model's formulas again."""
        self._shared.renew(budget, derived)
        taken_up = self._pending()
        for first in (True, False):
            pending = self._pending()
            for done, case in enumerate(pending):
                most = _FIRST_WORK if first and not case.is_slow else math.inf
                case.advance(budget.share(min(0.9, (3 if first else 1) / (len(pending) - done)), most=most))
        for case in taken_up:
            if case.judgement.verdict == "refuted" and not case.judgement.correction:
                with suppress(OutOfBudget, Undefined, InputError):
                    found = case.correction(budget.share(least=_CORRECTION_WORK / 3, most=_CORRECTION_WORK))
                    case.judgement = replace(case.judgement, correction=found)
        return Check(self._model, tuple(case.judgement for case in self._cases))

    def _pending(self) -> list[_Case]:
        late = (case for case in self._cases if case.judgement.cause == "time-limit")
        return sorted(late, key=lambda case: (case.is_slow, case.judgement.claim.changes is None))


class _Case:
    def __init__(self, model: Model, claim: claims.Claim, shared: Shared) -> None:
        self._model, self._claim, self._shared = model, claim, shared
        self.judgement = Judgement(claim, "undecided", "time-limit")
        self._of_solutions = getattr(claim.assertion, "property", "") in (
            "bounded",
            "nonnegative",
            "globally-stable",
        )
        # These start afresh on each try.
        self.is_slow = self._of_solutions or isinstance(claim.assertion, claims.Bifurcation)

    @cached_property
    def _question(self) -> Question:
        question = Question(self._model, self._claim, self._shared)
        if question.at_values and not question.parameters and question.model.autonomous:
            Problem(question.model)  # refuses values that break an assumption
        return question

    @cached_property
    def _inquiry(self) -> Inquiry:
        return Inquiry(self._question)

    def advance(self, budget: Budget) -> None:
        try:
            budget.check()
            self.judgement = replace(self._judge(budget), R0=self._question.R0)
        except Unanswerable as error:
            self.judgement = replace(self.judgement, cause=error.cause)
        except Undefined:
            self.judgement = replace(self.judgement, cause="singular")
        except OutOfBudget as error:
            self.judgement = replace(
                self.judgement, cause="no-proof" if isinstance(error, TooLarge) else "time-limit"
            )
        except InputError as error:
            error.place = self._claim.place
            raise

    def _judge(self, budget: Budget) -> Judgement:
        assertion = self._claim.assertion
        timeless = isinstance(assertion, claims.SolutionProperty) or (
            isinstance(assertion, claims.JacobianEntry) and not assertion.point
        )
        if not timeless and not self._model.time_invariant:
            raise Unanswerable("not-applicable")
        if self._of_solutions:
            from ecoepi.analysis.claims.solutions import judge_solutions

            return judge_solutions(self._question, budget)
        if isinstance(assertion, claims.Bifurcation):
            from ecoepi.analysis.claims.bifurcation import judge_bifurcation

            return judge_bifurcation(self._question, assertion, budget)
        return self._inquiry.run(budget)

    def correction(self, budget: Budget) -> Correction | None:
        from ecoepi.analysis.claims.correction import attractors, correction

        question = self._question
        if not isinstance(question.assertion, claims.PointProperty) or not question.at_values:
            cause = self.judgement.cause
            if cause == "solution" or isinstance(
                question.assertion, claims.Bifurcation | claims.SolutionProperty
            ):
                return None
            return correction(question, cause, self._shared.formulas(question.model), budget)
        return attractors(question, budget)

"""`check`: decide each claim, the quick ones first."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

from ecoepi.analysis.claims.goals import rests_on_totals
from ecoepi.analysis.claims.inquiry import Inquiry
from ecoepi.analysis.claims.parts import joined, parts
from ecoepi.analysis.claims.proof import never_met
from ecoepi.analysis.claims.question import Question, Shared, Unanswerable, obstacle_of
from ecoepi.analysis.claims.result import Check, Correction, Judgement, vacuous
from ecoepi.analysis.claims.strata import Stratum, bound, restricted
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.formulas.result import Formulas
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, join, substitute
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.errors import InputError
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

_FIRST_WORK = 1.5  # for each claim, before any gets more
_CORRECTION_WORK = 3.0


def check(model: Model, *, time_limit: float = 30.0) -> Check:
    """Each `claim` of the model proved, refuted with a counterexample, or left undecided.

    Args:
        model: A model with at least one `claim` line.
        time_limit: Seconds for all the claims together. Those not decided by then are undecided.

    Returns:
        A `Check`, whose `claims` hold a judgement for each claim: its `verdict`, the `cause` of that, and for
        a refuted claim a `counterexample` and, where one is found, a `correction`.

    Method:
        A proof and a search for a counterexample take turns. The proof solves the equilibrium equations
        exactly, and rules out each way in which the claim could fail by the signs of terms or by the z3
        solver. Stability is tested by the Liénard-Chipart conditions, and claims about all solutions by
        arguments such as Lyapunov functions. A counterexample is verified in exact or interval arithmetic.
    """
    budget = Budget.from_time_limit(time_limit)
    if not model.claims:
        raise InputError(
            "The model has no claims to check.", "Add a line such as `claim lemma1: E1 is stable if r < u`."
        )
    return budget.marked(budget.persist(Checker(model), Check.shortfall))


class Checker:
    """Checks a model's claims. Each call goes on with those for which the last call had too little work."""

    def __init__(self, model: Model) -> None:
        kind_for(model, "check")
        self._model, self._shared = model, Shared(Budget(0))
        self._cases = [_Case(model, claim, self._shared) for claim in model.claims]

    def __call__(self, budget: Budget, derived: Formulas | None = None) -> Check:
        """The judgements so far. `derived` saves working out the model's formulas again."""
        self._shared.renew(budget, derived)
        taken_up = self._pending()
        for first in (True, False):
            pending = self._pending()
            for done, case in enumerate(pending):
                most = _FIRST_WORK if first and not case.is_slow else math.inf
                case.advance(budget.share(min(0.9, (3 if first else 1) / (len(pending) - done)), most=most))
        for case in taken_up:
            if case.judgement.verdict == "refuted" and not case.judgement.correction:
                share = budget.share(least=_CORRECTION_WORK / 3, most=_CORRECTION_WORK)
                with giving_up("the correction of a claim", OutOfBudget, Undefined, InputError):
                    case.judgement = replace(case.judgement, correction=case.correction(share))
        return Check(self._model, tuple(case.judgement for case in self._cases))

    def _pending(self) -> list[_Case]:
        """The claims that still lack work: the quick ones first, and of these the ones at given values."""
        late = (case for case in self._cases if case.judgement.cause == "time-limit")
        return sorted(late, key=lambda case: (case.is_slow, case.judgement.claim.changes is None))


class _Case:
    """One claim. It is taken apart where a total is conserved at some of its values only."""

    def __init__(self, model: Model, claim: claims.Claim, shared: Shared) -> None:
        self._model, self._claim, self._shared = model, claim, shared
        self.judgement = Judgement(claim, "undecided", "time-limit")
        self._parts = [_Part(model, claim, shared, Stratum())]
        self._may_split = not isinstance(claim.assertion, claims.Bifurcation | claims.SolutionProperty)
        # These start afresh on each try.
        self.is_slow = _is_of_solutions(claim) or isinstance(claim.assertion, claims.Bifurcation)

    def advance(self, budget: Budget) -> None:
        try:
            budget.check()
            self.judgement = self._judge(budget)
        except OutOfBudget as error:
            gave_up("this turn at a claim", error)
        except InputError as error:
            error.place = self._claim.place
            raise

    def _judge(self, budget: Budget) -> Judgement:
        if self._may_split and rests_on_totals(self._model, self._claim):
            self._split(budget)
        for done, part in enumerate(late := [p for p in self._parts if p.judgement.cause == "time-limit"]):
            part.advance(budget.share(1 / (len(late) - done)))
            if part.judgement.verdict == "refuted":
                break
        found = joined([part.judgement for part in self._parts])
        stuck = found.verdict == "undecided" and found.cause != "time-limit"
        return self._judge(budget) if stuck and self._may_split and self._split(budget) else found

    def _split(self, budget: Budget) -> bool:
        """Splits the claim by its conserved totals, once. Returns whether that changed its parts."""
        found = [Stratum()]
        if self._model.time_invariant:
            with giving_up("the split of a claim by its conserved totals", Undefined, TooLarge):
                found = parts(self._model, self._claim, self._shared, budget)
        self._may_split = False
        if found != [Stratum()]:
            self._parts = [_Part(self._model, self._claim, self._shared, stratum) for stratum in found]
        return found != [Stratum()]

    def correction(self, budget: Budget) -> Correction | None:
        return next(part for part in self._parts if part.judgement.verdict == "refuted").correction(budget)


class _Part:
    """A claim on one stratum of its values."""

    def __init__(self, model: Model, claim: claims.Claim, shared: Shared, stratum: Stratum) -> None:
        self._model, self._claim, self._shared, self._stratum = model, claim, shared, stratum
        self.judgement = Judgement(claim, "undecided", "time-limit")

    @cached_property
    def _question(self) -> Question:
        question = Question(self._model, self._claim, self._shared, self._stratum)
        all_given = question.at_values and not question.parameters and not self._stratum.values
        if all_given and question.model.autonomous:
            EquilibriumProblem(question.model)  # refuses values that break an assumption
        return question

    @cached_property
    def _inquiry(self) -> Inquiry:
        return Inquiry(self._question)

    def advance(self, budget: Budget) -> None:
        try:
            budget.check()
            self.judgement = self._judge(budget)
        except (Unanswerable, Undefined, OutOfBudget) as error:
            self.judgement = replace(self.judgement, cause=obstacle_of("a claim", error))

    def _judge(self, budget: Budget) -> Judgement:
        assertion = self._claim.assertion
        timeless = isinstance(assertion, claims.SolutionProperty) or (
            isinstance(assertion, claims.JacobianEntry) and not assertion.point
        )
        if not timeless and not self._model.time_invariant:
            raise Unanswerable("not-applicable")
        if isinstance(assertion, claims.Bifurcation):
            from ecoepi.analysis.claims.threshold import judge_bifurcation

            return judge_bifurcation(self._model, self._claim, self._shared, budget)
        found = self._judge_solutions(budget) if _is_of_solutions(self._claim) else self._inquiry.run(budget)
        return replace(found, R0=self._question.R0)

    def _judge_solutions(self, budget: Budget) -> Judgement:
        from ecoepi.analysis.claims.solutions import judge_solutions

        question, values = self._question, self._stratum.values
        if not values:
            return judge_solutions(question, budget)
        if never_met(question, budget, join("or", *question.sides)):
            return vacuous(self._claim)
        # Arguments about solutions take a model, so the stratum is made one.
        claim = replace(self._claim, changes=() if question.at_values else None)
        rest = Stratum(rest=bound(self._stratum.rest, values))
        there = Question(restricted(question.model, values), claim, self._shared, rest)
        found = replace(judge_solutions(there, budget), claim=self._claim)
        if not (example := found.counterexample):
            return replace(found, finding=None)  # its statement would leave out the stratum
        solved = {name: substitute(value, example.parameters) for name, value in values.items()}
        return replace(found, counterexample=replace(example, parameters={**example.parameters, **solved}))

    def correction(self, budget: Budget) -> Correction | None:
        """What is true in place of this refuted claim, where that can be written down."""
        from ecoepi.analysis.claims.correction import attractors, correction

        assertion, cause = self._claim.assertion, self.judgement.cause
        if isinstance(assertion, claims.Bifurcation | claims.SolutionProperty):
            return None
        question = self._question
        if isinstance(assertion, claims.PointProperty) and question.at_values:
            return None if self._stratum.values else attractors(question, budget)
        # The formulas of one stratum would be read as those of all values.
        if cause == "solution" or self._stratum.values:
            return None
        return correction(question, cause, question.formulas, budget)


def _is_of_solutions(claim: claims.Claim) -> bool:
    return getattr(claim.assertion, "property", "") in ("bounded", "nonnegative", "globally-stable")

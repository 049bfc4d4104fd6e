"""Deciding one claim about points or formulas: proof and search take turns, with ever more time."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice

from ecoepi.algebra.sentences import defined
from ecoepi.analysis.claims.goals import Goal, coverage, goals
from ecoepi.analysis.claims.instance import Instances, Values
from ecoepi.analysis.claims.proof import Proof
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.result import Judgement, Obstacle, Warning
from ecoepi.analysis.claims.samples import admissible, file_values, own_values, random_values, shortened
from ecoepi.analysis.claims.site import Site
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, compare, join
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import ZERO

_FIRST_SAMPLES, _MOST_SAMPLES = 40, 3000
_FIRST_PATIENCE = 0.25  # seconds of z3 for one case
_SAMPLE_SECONDS, _SHORTENING_SECONDS, _COVERAGE_SECONDS = 1.0, 1.0, 1.0


class Inquiry:
    """Unless it is `provable`, only a counterexample is looked for."""

    def __init__(self, question: Question, *, provable: bool = True) -> None:
        self._question = question
        self._provable = provable
        self._at = Instances(question, attracts=provable and question.asks("globally-stable"))
        self._random = random_values(question)
        self._drawn = 0 if question.free else _MOST_SAMPLES
        self._round = 0
        self._obstacle: Obstacle = "no-proof"

    def run(self, budget: Budget) -> Judgement:
        """Where the answer is "time-limit", a further call goes on from there."""
        question = self._question
        if not question.free:
            outcome = self._at({}, budget.share(0.7))
            if outcome.counterexample:
                return Judgement(
                    question.claim, "refuted", outcome.counterexample.failure, outcome.counterexample
                )
            if outcome.settled:
                proved = Judgement(question.claim, "proved", "values")
                return (
                    proved
                    if outcome.covered or question.claim.iff
                    else replace(proved, reason="vacuous", warning="condition-never-holds")
                )
        elif not self._round and (refuted := self._search(file_values(question), budget.share(0.4), budget)):
            return refuted
        proof = self._proof
        while budget.remaining:
            effort, self._round = 3**self._round, min(self._round + 1, 8)
            if proof:
                proof.by_signs(Budget(min(budget.remaining, effort)))
                if proof.done:
                    return self._proved(proof, budget)
            count = min(_FIRST_SAMPLES * effort, _MOST_SAMPLES - self._drawn)
            if refuted := self._search(
                islice(self._random, count), Budget(min(budget.remaining / 2, 0.3 * effort)), budget
            ):
                return refuted
            if proof:
                proof.by_parameters(Budget(min(budget.remaining / 2, effort)))
                witnesses = map(self._completed, proof.by_decision(budget, _FIRST_PATIENCE * effort))
                if refuted := self._search(witnesses, budget, budget):
                    return refuted
                if proof.done:
                    return self._proved(proof, budget)
            if (
                (not proof or proof.hopeless)
                and (self._round > 2 or self._drawn >= _MOST_SAMPLES)
                and budget.remaining
            ):
                return self._undecided("borderline" if self._at.borderline and proof else self._obstacle)
        return self._undecided("time-limit")

    def holds(self, budget: Budget) -> bool:
        """Whether it is soon proved. No counterexample is kept."""
        samples = (*file_values(self._question), *islice(self._random, _FIRST_SAMPLES))
        outcomes = (self._at(values, budget) for values in samples if budget.remaining)
        first = islice((outcome for outcome in outcomes if outcome.covered), 3)
        if any(outcome.counterexample for outcome in first) or not self._proof:
            return False
        return self._proof.settle(budget, _FIRST_PATIENCE)

    @cached_property
    def _proof(self) -> Proof | None:
        try:
            return Proof(self._question, list(goals(self._question))) if self._provable else None
        except Undefined:
            self._obstacle = "singular"
        except OutOfBudget:
            pass
        return None

    def _completed(self, witness: Values) -> Values:
        return {
            name: witness.get(name, own)
            for name, own in own_values(self._question, self._question.model).items()
        }

    def _search(self, candidates: Iterable[Values], limit: Budget, budget: Budget) -> Judgement | None:
        question = self._question

        def refutes(values: Values) -> bool:
            return bool(self._at(values, Budget(min(budget.remaining, _SAMPLE_SECONDS))).counterexample)

        for values in candidates:
            self._drawn += 1
            if admissible(question, values) and (
                first := self._at(values, Budget(min(limit.remaining, _SAMPLE_SECONDS))).counterexample
            ):
                short = shortened(
                    question, values, refutes, Budget(min(budget.remaining / 2, _SHORTENING_SECONDS))
                )
                found = (
                    first
                    if short == values
                    else self._at(short, Budget(_SAMPLE_SECONDS)).counterexample or first
                )
                return Judgement(question.claim, "refuted", found.failure, found)
            if not limit.remaining:
                break
        return None

    def _proved(self, proof: Proof, budget: Budget) -> Judgement:
        question = self._question
        formula = not isinstance(question.assertion, claims.PointProperty)
        proved = Judgement(
            question.claim, "proved", "decision" if proof.used_z3 else "identity" if formula else "signs"
        )
        return self.qualified(proved, budget)

    def qualified(self, proved: Judgement, budget: Budget) -> Judgement:
        """A proof may hold only because it covers nothing."""
        question = self._question
        formula = not isinstance(question.assertion, claims.PointProperty | claims.SolutionProperty)
        for values in islice(self._random, _FIRST_SAMPLES if question.subject else 0):
            if self._at.covered or not budget.remaining:
                break
            self._at(values, budget)
        if not self._at.covered and self._impossible(coverage(question), budget):
            warning: Warning = "condition-never-holds" if question.claim.condition else "point-never-exists"
            return replace(proved, reason=proved.reason if question.claim.iff else "vacuous", warning=warning)
        if (
            formula
            and not self._at.valued
            and self._impossible(coverage(question, with_formula=True), budget)
        ):
            self._at.poles = True
            candidates = (*file_values(question), *islice(self._random, _FIRST_SAMPLES))
            return self._search(candidates, budget, budget) or self._undecided("singular")
        return replace(proved, warning="not-an-equilibrium") if self._seldom_at_rest(budget) else proved

    def _impossible(self, goal: Goal, budget: Budget) -> bool:
        limit = Budget(max(0.1, min(budget.remaining, _COVERAGE_SECONDS)))
        with suppress(OutOfBudget):
            return Proof(self._question, [goal]).settle(limit, _FIRST_PATIENCE)
        return False

    def _seldom_at_rest(self, budget: Budget) -> bool:
        """Whether coordinates that were typed solve the equations only for special values."""
        question, subject = self._question, self._question.subject
        if not subject or subject.coordinates is None or self._at.covered:
            return False
        site = Site(question, subject)
        moving = join("or", *(compare(zero, "!=", ZERO) for zero in site.zeros))
        return not self._impossible(
            Goal(
                join(
                    "and",
                    question.assumed,
                    question.sides[0],
                    site.admissible,
                    defined(*site.state.values()),
                    moving,
                ),
                (),
            ),
            budget,
        )

    def _undecided(self, obstacle: Obstacle) -> Judgement:
        return Judgement(self._question.claim, "undecided", obstacle, samples=self._at.tested)

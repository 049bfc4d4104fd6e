"""Deciding one claim about points or formulas: proof and search take turns, with ever more work."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import islice

from ecoepi.analysis.claims.goals import coverage, goals
from ecoepi.analysis.claims.instance import Instances, Values
from ecoepi.analysis.claims.proof import FIRST_PATIENCE, Proof, never_met, ruled_out
from ecoepi.analysis.claims.question import Question, obstacle_of
from ecoepi.analysis.claims.result import ClaimCaveat, ClaimObstacle, Judgement, ProofMethod
from ecoepi.analysis.claims.samples import admissible, completed, file_values, random_values, shortened
from ecoepi.analysis.claims.strata import Stratum
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.budget import Budget, TooLarge
from ecoepi.model.expr import FALSE

_FIRST_SAMPLES, _MOST_SAMPLES = 40, 3000
_TYPED_SAMPLES = 8  # at which coordinates that were typed are tried in the equations
_GROWTH = 3  # of the effort, from turn to turn
_SAMPLE_WORK, _SHORTENING_WORK = 1.0, 1.0


class Inquiry:
    """Decides one claim about a point or a formula.

    For global stability the caller proves attraction. Only the rest is decided here: that the point exists,
    and that it repels where an `iff` says so.
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        self._at = Instances(question, attracts=question.asks("globally-stable"))
        self._random = random_values(question)
        self._drawn = 0 if question.free else _MOST_SAMPLES
        self._effort = 1
        self._obstacle: ClaimObstacle = "no-proof"

    def run(self, budget: Budget) -> Judgement:
        """The judgement on the claim. Where its cause is "time-limit", a further call goes on from there."""
        if not self._question.free and (judgement := self._at_given_values(budget)):
            return judgement
        while budget.remaining:
            if judgement := self._turn(budget):
                return judgement
            self._effort = min(self._effort * _GROWTH, _MOST_SAMPLES)
            searched = self._effort > _GROWTH**2 or self._drawn >= _MOST_SAMPLES
            stuck = budget.remaining and (not self._proof or self._proof.hopeless)
            if stuck and (searched or self._can_be_split):
                if self._at.invalid:
                    return self._undecided("invalid-R0")
                if not self._proof:
                    return self._undecided(self._obstacle)
                return self._undecided("borderline" if self._at.borderline else self._proof.obstacle)
        return self._undecided("time-limit")

    def _at_given_values(self, budget: Budget) -> Judgement | None:
        """The judgement on a claim with no free names, or None if the solver alone does not settle it."""
        claim, outcome = self._question.claim, self._at({}, budget)
        if found := outcome.counterexample:
            return Judgement(claim, "refuted", found.cause, found)
        if not outcome.settled:
            return self._undecided("time-limit") if self._at.late else None
        if outcome.covered or claim.iff:
            return Judgement(claim, "proved", "values")
        return Judgement(claim, "proved", "vacuous", warnings=(self._emptiness,))

    def _turn(self, budget: Budget) -> Judgement | None:
        """Tries each method once, the cheapest first. Returns a judgement if one of them decides."""

        def part(work: float, share: float) -> Budget:
            return budget.share(share, most=work * self._effort)

        question = self._question
        if question.free and (refuted := self._search(file_values(question), part(1, 0.4), budget)):
            return refuted
        if proof := self._proof:
            proof.by_signs(part(1, 1))
            if proof.done:
                return self._proved(proof, budget)
        count = min(_FIRST_SAMPLES * self._effort, _MOST_SAMPLES - self._drawn)
        samples = islice(self._random, max(0, count))
        if (refuted := self._search(samples, part(0.3, 0.5), budget)) or not proof:
            return refuted
        proof.by_parameters(part(1, 0.5))
        witnesses = completed(question, proof.by_decision(budget, FIRST_PATIENCE * self._effort))
        if refuted := self._search(witnesses, budget, budget):
            return refuted
        return self._proved(proof, budget) if proof.done else None

    def holds(self, budget: Budget) -> bool:
        """Whether the claim is proved with little work. No counterexample is kept."""
        samples = (*file_values(self._question), *islice(self._random, _FIRST_SAMPLES))
        outcomes = (self._at(values, budget) for values in samples if budget.remaining)
        first = islice((outcome for outcome in outcomes if outcome.covered), 3)
        if any(outcome.counterexample for outcome in first) or not self._proof:
            return False
        return self._proof.settle(budget, FIRST_PATIENCE)

    @cached_property
    def _proof(self) -> Proof | None:
        try:
            return Proof(self._question, list(goals(self._question)))
        except (Undefined, TooLarge) as error:
            self._obstacle = obstacle_of("the proof of a claim", error)
        return None

    @property
    def _can_be_split(self) -> bool:
        """Whether the claim has values with a total of their own, which are better searched apart."""
        question = self._question
        return question.stratum == Stratum() and any(each.values for each in question.totals.hidden)

    @property
    def _emptiness(self) -> ClaimCaveat:
        """The warning for a claim that covers no values."""
        return ClaimCaveat(
            "condition-never-holds" if self._question.claim.condition else "point-never-exists"
        )

    def _search(self, candidates: Iterable[Values], limit: Budget, budget: Budget) -> Judgement | None:
        """A refutation at the first of the candidates that gives one, with its values shortened.

        `limit` is for the search, and `budget` for the shortening.
        """
        question = self._question

        def refutes(values: Values) -> bool:
            return bool(self._at(values, budget.share(most=_SAMPLE_WORK * self._effort)).counterexample)

        for values in candidates:
            self._drawn += 1
            if admissible(question, values) and (
                found := self._at(values, limit.share(most=_SAMPLE_WORK * self._effort)).counterexample
            ):
                short = shortened(question, values, refutes, budget.share(0.5, most=_SHORTENING_WORK))
                if short != values:
                    found = self._at(short, budget.share(0, least=_SAMPLE_WORK)).counterexample or found
                return Judgement(question.claim, "refuted", found.cause, found)
            if not limit.remaining:
                break
        return None

    def _proved(self, proof: Proof, budget: Budget) -> Judgement:
        question = self._question
        has_rival = question.parameters and question.other_R0 != FALSE
        if has_rival and not never_met(question, budget, question.sides[0], question.other_R0):
            return self._undecided("other-R0")
        formula = not isinstance(question.assertion, claims.PointProperty)
        method: ProofMethod = "decision" if proof.used_z3 else "identity" if formula else "signs"
        return self.qualified(Judgement(question.claim, "proved", method), budget)

    def qualified(self, proved: Judgement, budget: Budget) -> Judgement:
        """The judgement `proved`, amended if the claim covers no values or its typed point is not at rest."""
        question = self._question
        formula = not isinstance(question.assertion, claims.PointProperty | claims.SolutionProperty)
        typed = question.subject and question.subject.coordinates and not question.asks("exists")
        for drawn, values in enumerate(islice(self._random, _FIRST_SAMPLES if question.subject else 0)):
            if (self._at.covered and (not typed or drawn >= _TYPED_SAMPLES)) or not budget.remaining:
                break
            self._at(values, budget)
        if typed and self._at.not_at_rest:
            return self._undecided("not-an-equilibrium")
        if not self._at.covered and ruled_out(question, coverage(question), budget):
            return replace(
                proved, cause=proved.cause if question.claim.iff else "vacuous", warnings=(self._emptiness,)
            )
        unvalued = formula and not self._at.valued
        if unvalued and ruled_out(question, coverage(question, with_formula=True), budget):
            self._at.poles = True
            candidates = (*file_values(question), *islice(self._random, _FIRST_SAMPLES))
            return self._search(candidates, budget, budget) or self._undecided("singular")
        return proved

    def _undecided(self, obstacle: ClaimObstacle) -> Judgement:
        return Judgement(self._question.claim, "undecided", obstacle, samples=self._at.tested)

"""`bifurcation at P = ...`: a number is judged at the model's values, and a formula at all values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, product

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.signs.sentences import opposite
from ecoepi.algebra.signs.truth import truth
from ecoepi.analysis.claims.generic import GenericProof
from ecoepi.analysis.claims.goals import ProofGoal, coverage
from ecoepi.analysis.claims.instance import Values
from ecoepi.analysis.claims.line import ParameterLine
from ecoepi.analysis.claims.parts import joined
from ecoepi.analysis.claims.proof import FIRST_PATIENCE, Proof, never_met, ruled_out
from ecoepi.analysis.claims.question import Question, Shared, Unanswerable, is_true, obstacle_of
from ecoepi.analysis.claims.result import ClaimObstacle, Correction, Counterexample, Judgement, vacuous
from ecoepi.analysis.claims.samples import (
    admissible,
    completed,
    file_values,
    neighbours,
    random_values,
    shortened,
)
from ecoepi.analysis.claims.strata import Stratum, strata
from ecoepi.analysis.running_totals import without_running_totals
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, join, number, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget, TooLarge
from ecoepi.model.errors import InputError
from ecoepi.model.expr import Comparison, Expr, Logic
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up

_DRAWS = 600  # among which values that the claim covers are looked for
_FIRST_SAMPLES, _MORE_SAMPLES = 6, 40
_MOST_DOUBTS = 3  # counterexamples that are passed over because the cycles there could not be followed
_MOST_ALTERNATIVES = 16
_SAMPLE_WORK = 2.0


def judge_bifurcation(model: Model, claim: claims.Claim, shared: Shared, budget: Budget) -> Judgement:
    assertion = claim.assertion
    assert isinstance(assertion, claims.Bifurcation)
    name, value, changes = assertion.parameter, model.expand(assertion.value), dict(claim.changes or ())
    starts = {key: tree for key, tree in changes.items() if key.endswith("(0)")}
    if value.names and name not in value.names and not claim.scenario:
        model = model.set({key: tree for key, tree in changes.items() if key in starts or not tree.names})
        value = model.expand(assertion.value)
        given = {key: model.expand(tree) for key, tree in changes.items() if key not in starts}
        if any(name in tree.names for tree in given.values()):
            raise Unanswerable("no-proof")
    else:
        model = model.set(changes)
        value = model.expand(assertion.value)
        given = {p.name: p.value for p in model.parameters if p.value and p.name != name}
        value = model.bind(value) if name in value.names else value
    model = without_running_totals(model, [name])[0]
    general = replace(claim, changes=None, assertion=replace(assertion, value=substitute(value, given)))
    found = replace(_judge(model, general, Stratum(given), shared, budget), claim=claim)
    if not (example := found.counterexample):
        return found
    return replace(found, counterexample=replace(example, parameters={**example.parameters, **starts}))


def _judge(model: Model, claim: claims.Claim, given: Stratum, shared: Shared, budget: Budget) -> Judgement:
    """The judgement on a claim of a bifurcation, with the parameters in `given` at their values."""
    assert isinstance(claim.assertion, claims.Bifurcation)
    name, whole = claim.assertion.parameter, _Threshold(model, claim, given, shared)
    if not whole.there.parameters and claim.assertion.value.names <= given.values.keys():
        return whole.at_given_values(budget)
    if never_met(whole.there, budget):
        if model.sign(name) == "any":
            raise Unanswerable("never-allowed")
        # A formula that is never positive is meant for the other values.
        return _judge(replace(model, signed=model.signed | {name}), claim, given, shared, budget)
    found: list[Judgement] = []
    for done, stratum in enumerate(cases := whole.cases(budget)):
        share = budget.share(1 / (len(cases) - done))
        found.append(_Threshold(model, claim, stratum, shared).for_all_values(share))
        if found[-1].verdict == "refuted":
            return found[-1]
    if claim.iff:
        found.append(whole.converse(budget))
    left_out = tuple(dict.fromkeys(chain(*(each.left_out for each in found))))
    judgement = joined(found or [vacuous(claim)])
    if judgement.cause == "no-crossing" and claim.assertion.last_digit:
        return replace(judgement, cause="no-values")
    return replace(judgement, left_out=left_out if judgement.verdict == "proved" else (), R0=whole.there.R0)


class _Threshold:
    """The claim on a stratum of the other parameters. In `there` the one that varies is at its formula."""

    def __init__(self, model: Model, claim: claims.Claim, stratum: Stratum, shared: Shared) -> None:
        assert isinstance(claim.assertion, claims.Bifurcation)
        self._claim, self._name, self._digit = claim, claim.assertion.parameter, claim.assertion.last_digit
        self._along = Question(model, claim, shared, stratum)
        value = substitute(claim.assertion.value, stratum.values)
        self.there = Question(
            model, claim, shared, replace(stratum, values={**stratum.values, self._name: value})
        )
        self._obstacles: list[ClaimObstacle] = []
        self._tested = self._blind = 0

    def at_given_values(self, budget: Budget) -> Judgement:
        question, values = self.there, self.there.at({})
        point = Point.at({}).extended(values)
        if not question.condition.names <= values.keys():
            raise Unanswerable("no-proof")
        applies, denied = (truth(point, side) for side in question.sides)
        if applies is False and denied is False:
            return vacuous(self._claim)
        if not applies and not denied:
            raise Unanswerable("no-proof")
        line = self._line(values, budget)
        happens = line.happens()
        if happens is None and applies and line.obstacle != "time-limit" and truth(point, question.assumed):
            # The point itself may show a crossing that the lists of all equilibria do not.
            with giving_up("the proof of a threshold", TooLarge):
                proof = GenericProof(self._along, question, self._name, [point])
                if not any(True for _ in proof.attempt(budget)) and proof.done:
                    return Judgement(self._claim, "proved", "transversal")
        if happens is None:
            raise Unanswerable(line.obstacle)
        if happens and applies:
            return Judgement(self._claim, "proved", "crossing", R0=question.R0)
        found = self._refuted(values, line, converse=happens)
        return found if happens or applies else Judgement(self._claim, "proved", "values", R0=question.R0)

    def cases(self, budget: Budget) -> list[Stratum]:
        """The strata on which the condition's equations hold.

        Each is judged apart, since a thin set of all values may be the whole of such a stratum.
        """
        question, outer = self.there, self._along.stratum
        signs = {name: question.signs[name] for name in question.parameters}
        found: dict[Expr, Stratum] = {}
        for lines in _alternatives(join("and", question.assumed, question.sides[0])):
            region = join("and", *lines)
            zeros = []
            for line in (line for line in lines if line.names <= {*signs, *question.fixed}):
                strict = ProofGoal(join("and", region, Comparison(line.left, "!=", line.right)))
                if line.relation == "=" or (
                    line.relation in ("<=", ">=") and ruled_out(question, strict, budget)
                ):
                    with suppress(Undefined):  # a line with no value gives no equation
                        zeros.append(substitute(subtract(line.left, line.right), question.fixed))
            for stratum in strata(zeros, signs, budget):
                with suppress(Undefined):  # a given formula divides by zero there
                    found[stratum.where] = stratum.within(outer)
        return list(found.values())

    def for_all_values(self, budget: Budget) -> Judgement:
        """The judgement on this stratum: a few samples, then the proof in symbols, then more samples."""
        question = self.there
        if ruled_out(question, coverage(question), budget):
            return vacuous(self._claim)
        # A total that only some values conserve is one more way of being degenerate.
        hidden = [each.where for each in self._along.totals.hidden if self._name not in each.where.names]
        ordinary = join("and", *map(opposite, hidden))
        wanted = join("and", question.sides[0], ordinary)
        samples = self._covered(self._samples(coverage(question), budget), wanted)
        first = list(islice(samples, _FIRST_SAMPLES))
        if refuted := self._search(first, budget):
            return refuted
        # Where the condition uses a point, no sample is known to meet it.
        more = islice(self._covered(self._samples(coverage(question), budget), ordinary), _MORE_SAMPLES)
        probes = [Point.at({}).extended(question.at(values)) for values in (*first, *more)]
        proof = GenericProof(self._along, question, self._name, probes, hidden)
        witnesses = completed(question, proof.attempt(budget.share(0.6)))
        if refuted := self._search(self._covered(witnesses, wanted), budget):
            return refuted
        if proof.done:
            return Judgement(self._claim, "proved", "transversal", left_out=proof.left_out(budget))
        return self._search(islice(samples, _MORE_SAMPLES), budget) or self._undecided(proof.obstacle)

    def converse(self, budget: Budget) -> Judgement:
        """The judgement on the second half of an `iff`.

        It is proved only where the formula is no allowed value.
        """
        question = self.there
        outside = replace(coverage(question), sentence=join("and", question.assumed, question.sides[1]))
        if ruled_out(question, outside, budget):
            return vacuous(self._claim)
        for values in islice(self._covered(self._samples(outside, budget), question.sides[1]), _MORE_SAMPLES):
            with giving_up("a threshold at one set of values", InputError):
                if (line := self._line(trees := question.at(values), budget)).happens():
                    return self._refuted(trees, line, converse=True)
        return self._undecided("no-proof")

    def _samples(self, goal: ProofGoal, budget: Budget) -> Iterator[Values]:
        """Values to try: the file's, their neighbours, random ones, and last z3's for the goal."""
        question = self.there
        yield from file_values(question)
        yield from neighbours(question, question.stated.names)
        yield from islice(random_values(question), _DRAWS)
        with giving_up("the search by z3 for values that a claim covers", TooLarge):
            proof = Proof(question, [goal])
            proof.by_signs(budget)
            yield from completed(question, proof.by_decision(budget, FIRST_PATIENCE))

    def _covered(self, candidates: Iterable[Values], condition: Expr) -> Iterator[Values]:
        """The candidates that are proved to meet the assumptions and the condition."""
        question = self.there
        wanted = join("and", question.assumed, condition)
        for values in candidates:
            with suppress(Undefined):  # a formula has no value at these
                trees = question.at(values)
                if admissible(question, values) and is_true(wanted, trees):
                    yield values

    def _search(self, candidates: Iterable[Values], budget: Budget) -> Judgement | None:
        """A refutation at the first candidate at which the equilibria are proved not to change."""
        question = self.there

        def refutes(values: Values) -> bool:
            budget.check()
            with giving_up("a threshold at one set of values", InputError, Undefined, Unanswerable):
                line = self._line(question.at(values), budget.share(0.5, most=_SAMPLE_WORK))
                if any(True for _ in self._covered([values], question.sides[0])):
                    self._blind += line.is_blind
                    return line.is_calm()
            return False

        for values in candidates:
            if len(self._obstacles) >= _MOST_DOUBTS or self._blind > _FIRST_SAMPLES:
                continue  # the candidates may come from a proof, which must run to its end
            self._tested += 1
            if refutes(values):
                trees = question.at(shortened(question, values, refutes, budget.share(0.3)))
                try:
                    return self._refuted(trees, self._line(trees, budget), converse=False)
                except Unanswerable as error:
                    if error.cause == "time-limit":
                        raise OutOfBudget from None
                    self._obstacles.append(obstacle_of("a counterexample", error))
        return None

    def _line(self, values: Mapping[str, Expr], budget: Budget) -> ParameterLine:
        return ParameterLine(self.there.model.set(values), self._name, self._digit, budget)

    def _refuted(self, values: Mapping[str, Expr], line: ParameterLine, *, converse: bool) -> Judgement:
        """The refutation at these values. Raises `Unanswerable` where the claim may be about cycles."""
        ordered = {p.name: values[p.name] for p in self.there.model.parameters}
        example = Counterexample("holds" if converse else "no-bifurcation", ordered, converse=converse)
        nearest = None if converse else line.nearest()
        correction = Correction("nearest", (number(nearest),)) if nearest is not None else None
        return Judgement(self._claim, "refuted", example.cause, example, correction, R0=self.there.R0)

    def _undecided(self, obstacle: ClaimObstacle) -> Judgement:
        return Judgement(self._claim, "undecided", [*self._obstacles, obstacle][0], samples=self._tested)


def _alternatives(condition: Expr) -> list[tuple[Comparison, ...]]:
    """The condition as an `or` of lists of comparisons. Parts that would make it long are left out."""
    if isinstance(condition, Comparison):
        return [(condition,)]
    assert isinstance(condition, Logic)
    each = [_alternatives(operand) for operand in condition.operands]
    if condition.connective == "or":
        return [lines for options in each for lines in options]
    found: list[tuple[Comparison, ...]] = [()]
    for options in sorted(each, key=len):
        if len(found) * len(options) <= _MOST_ALTERNATIVES:
            found = [first + second for first, second in product(found, options)]
    return found

"""Claims about all solutions: non-negative, bounded, or drawn to one point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ecoepi.algebra.signs.sentences import opposite
from ecoepi.analysis.claims.inquiry import Inquiry
from ecoepi.analysis.claims.instance import Instances
from ecoepi.analysis.claims.question import Question, is_true
from ecoepi.analysis.claims.result import Counterexample, Judgement
from ecoepi.analysis.claims.samples import file_values
from ecoepi.analysis.qualitative.attraction import global_stability
from ecoepi.analysis.qualitative.boundedness import boundedness
from ecoepi.analysis.qualitative.conserved import at_fixed_totals
from ecoepi.analysis.qualitative.nonnegativity import nonnegativity
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.analysis.qualitative.setting import ProofSetting
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, compare, join, number
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.expr import FALSE, TRUE, ZERO, Expr
from ecoepi.model.model import Model, NamedPoint
from ecoepi.model.trace import gave_up


def judge_solutions(question: Question, budget: Budget) -> Judgement:
    """The judgement on a claim that solutions are non-negative or bounded, or that a point attracts them."""
    claim, at = question.claim, Instances(question)
    # A point that is absent or repels is quickly seen, and is the plainer evidence.
    for values in file_values(question) if question.subject else ():
        if found := at(values, budget.share(0.2)).counterexample:
            return Judgement(claim, "refuted", found.cause, found)
    if claim.iff and (refuted := _true_outside(question, budget.share(0.3))):
        return refuted
    finding = None
    if question.free or not is_true(opposite(question.sides[0]), question.fixed):
        share = budget.share(0.7)
        finding = _finding(question, question.model, question.parameters, question.condition, share)
    applies = question.free or at.covered or not question.subject
    if finding and (evidence := finding.counterexample) and applies:
        trees = question.fixed | {name: number(value) for name, value in evidence.parameters.items()}
        trees |= {f"{name}(0)": number(value) for name, value in evidence.start.items()}
        if not question.is_R0_valid(trees):
            return Judgement(claim, "undecided", "invalid-R0")
        return Judgement(claim, "refuted", "solution", Counterexample("solution", trees), finding=finding)

    shown = not finding or finding.verdict == "proved"
    edge = False
    if finding and shown and question.subject and question.parameters:
        edge = not _holds_on_edges(question, question.subject, question.sides[0], budget.share(0.6))
        shown = not edge
    proved = Judgement(
        claim, "proved", "fixed-totals" if finding and finding.eliminated else "solutions", finding=finding
    )
    if question.subject and shown:
        # What is left: that the point exists at given values, and repels where an `iff` says so.
        rest = Inquiry(question).run(budget)
        return replace(proved, warnings=rest.warnings) if rest.verdict == "proved" and finding else rest
    if question.subject:
        # Attraction is not shown, and the point may not even be stable.
        local = replace(claim, assertion=claims.PointProperty(question.subject.name, "stable"), iff=False)
        rest = Inquiry(Question(question.model, local, question.shared)).run(budget.share(0.3))
        if rest.verdict == "refuted":
            return replace(rest, claim=claim)
    elif shown and not claim.iff:
        return Inquiry(question).qualified(proved, budget) if claim.condition else proved
    return Judgement(claim, "undecided", "zero-coordinate") if edge else _undecided(question, finding)


def _holds_on_edges(question: Question, point: NamedPoint, condition: Expr, budget: Budget) -> bool:
    """Whether attraction is also proved at the values at which a typed coordinate is zero.

    The main proof takes each typed formula to be positive.
    """
    model, free = question.model, question.parameters
    typed = tuple(map(model.expand, point.coordinates or ()))
    for k, formula in enumerate(typed):
        if not formula.names:
            continue
        there = join("and", condition, compare(formula, "=", ZERO))
        try:
            exists = join("and", there, *(compare(each, ">=", ZERO) for each in typed))
            setting = ProofSetting(model, budget, free, exists)
            if FALSE in setting.premises or setting.decide([]).status == "impossible":
                continue
        except (OutOfBudget, Undefined) as error:
            gave_up("the proof where a typed coordinate is zero", error)
            return False
        edge = replace(point, coordinates=(*typed[:k], ZERO, *typed[k + 1 :]))
        finding = _attraction(model, edge, free, there, budget.share(0.5))
        if finding.verdict != "proved" or not _holds_on_edges(question, edge, there, budget):
            return False
    return True


def _undecided(question: Question, finding: Finding | None) -> Judgement:
    if finding and finding.verdict == "not-shown":
        late = finding.cause == "time-limit"
        return Judgement(question.claim, "undecided", "time-limit" if late else "no-proof", finding=finding)
    return Judgement(question.claim, "undecided", "no-proof")


def _true_outside(question: Question, budget: Budget) -> Judgement | None:
    """Refutes an `iff` by proving its property at values of the file at which its condition fails."""
    for values in file_values(question):
        changes: dict[str, Expr] = {name: number(values[name]) for name in question.parameters}
        trees = question.fixed | changes
        if is_true(join("and", question.assumed, question.sides[1]), trees) and question.is_R0_valid(trees):
            finding = _finding(question, question.model.set(changes), (), TRUE, budget)
            if finding.verdict == "proved":
                example = Counterexample("holds", trees, converse=True)
                return Judgement(question.claim, "refuted", "holds", example, finding=finding)
    return None


def _finding(
    question: Question, model: Model, free: Sequence[str], condition: Expr, budget: Budget
) -> Finding:
    if question.subject:
        return _attraction(model, question.subject, free, condition, budget)
    assert isinstance(question.assertion, claims.SolutionProperty)
    ask = boundedness if question.assertion.property == "bounded" else nonnegativity
    return ask(model, budget, free=free, condition=condition)


def _attraction(
    model: Model, point: NamedPoint, free: Sequence[str], condition: Expr, budget: Budget
) -> Finding:
    finding = global_stability(model, point, budget.share(0.8), free=free, condition=condition)
    return at_fixed_totals(finding, point, budget) if finding.verdict == "not-shown" else finding

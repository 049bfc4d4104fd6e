"""Claims about all solutions: non-negative, bounded, or drawn to one point."""

from __future__ import annotations

from dataclasses import replace

from ecoepi.analysis.claims.inquiry import Inquiry
from ecoepi.analysis.claims.instance import Instances
from ecoepi.analysis.claims.question import Question
from ecoepi.analysis.claims.result import Counterexample, Judgement, Obstacle
from ecoepi.analysis.claims.samples import file_values
from ecoepi.analysis.qualitative.attraction import global_stability
from ecoepi.analysis.qualitative.boundedness import boundedness
from ecoepi.analysis.qualitative.nonnegativity import nonnegativity
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.model import claims
from ecoepi.model.arithmetic import number
from ecoepi.model.budget import Budget

_OBSTACLES: dict[str | None, Obstacle] = {"time-limit": "time-limit", "not-applicable": "not-applicable"}


def judge_solutions(question: Question, budget: Budget) -> Judgement:
    claim, at = question.claim, Instances(question)
    if question.subject:
        # A point that is absent or repels is quickly seen, and is the plainer evidence.
        for values in file_values(question):
            if found := at(values, budget.share(0.2)).counterexample:
                return Judgement(claim, "refuted", found.failure, found)
    finding = _finding(question, budget.share(0.6 if question.subject else 1))
    if finding.verdict == "refuted" and (evidence := finding.counterexample):
        values = {**question.fixed, **{name: number(value) for name, value in evidence.values.items()}}
        values |= {f"{name}(0)": number(value) for name, value in evidence.start.items()}
        return Judgement(claim, "refuted", "solution", Counterexample("solution", values), finding=finding)
    proved = Judgement(claim, "proved", "solutions", finding=finding)
    shown = finding.verdict == "proved"
    if question.subject:
        # What is left: that the point exists at given values, and repels where an `iff` says so.
        rest = Inquiry(question, provable=shown).run(budget)
        if rest.verdict == "refuted":
            return rest
        if shown:
            return replace(proved, warning=rest.warning) if rest.verdict == "proved" else rest
    elif shown and not claim.iff:
        return Inquiry(question).qualified(proved, budget) if claim.condition else proved
    return Judgement(claim, "undecided", _OBSTACLES.get(finding.obstacle, "no-proof"), finding=finding)


def _finding(question: Question, budget: Budget) -> Finding:
    model, free, condition = question.model, question.parameters, question.condition
    if question.subject:
        return global_stability(model, question.subject, budget, free=free, condition=condition)
    assert isinstance(question.assertion, claims.SolutionProperty)
    ask = boundedness if question.assertion.property == "bounded" else nonnegativity
    return ask(model, budget, free=free, condition=condition)

"""A claim taken apart where special parameter values conserve a total that others do not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ecoepi.algebra.signs.sentences import opposite
from ecoepi.analysis.claims.proof import never_met
from ecoepi.analysis.claims.question import Question, Shared, asserts_existence, deciding_models, subject_of
from ecoepi.analysis.claims.result import Judgement
from ecoepi.analysis.claims.strata import Stratum
from ecoepi.model import claims
from ecoepi.model.arithmetic import Undefined, join, substitute
from ecoepi.model.budget import Budget
from ecoepi.model.expr import ZERO
from ecoepi.model.model import Model
from ecoepi.model.structure import conjuncts


def parts(model: Model, claim: claims.Claim, shared: Shared, budget: Budget) -> list[Stratum]:
    """Strata that together contain all values that the claim covers.

    Where possible, the conserved totals are the same throughout each.
    """
    # Of the claim only its conditions on parameters matter here, and its R0 may differ from part to part.
    names = {p.name for p in model.parameters}
    lines = conjuncts(model.expand(claim.condition)) if claim.condition and not claim.iff else ()
    condition = join("and", *(line for line in lines if line.names <= names))
    bare = replace(claim, assertion=claims.SolutionProperty("bounded"), condition=condition, iff=False)
    models = deciding_models(model.set(dict(claim.changes)) if claim.changes else model, claim)

    def is_empty(question: Question) -> bool:
        return never_met(question, budget, question.sides[0])

    def split(outer: Stratum, question: Question) -> Iterator[Stratum]:
        budget.check()
        whole = outer
        special = {each.where: each for own in models for each in question.totals_of(own).hidden}
        for hidden in (each for each in special.values() if each.values):
            with suppress(Undefined):  # the model or the claim has no value on this stratum
                inner = hidden.within(outer)
                outer = replace(outer, rest=join("and", outer.rest, opposite(hidden.where)))
                _require_values(model, claim, inner)
                if not is_empty(there := Question(model, bare, shared, inner)):
                    yield from split(inner, there)
        if outer is whole or not is_empty(Question(model, bare, shared, outer)):
            yield outer

    found = split(Stratum(), Question(model, bare, shared))
    return sorted(found, key=lambda part: len(part.values)) or [Stratum()]


def _require_values(model: Model, claim: claims.Claim, stratum: Stratum) -> None:
    """Raises `Undefined` where the claim's formula, or its typed point, divides by zero."""
    typed = (subject.coordinates or ()) if (subject := subject_of(model, claim)) else ()
    for tree in () if asserts_existence(claim) else (getattr(claim.assertion, "value", ZERO), *typed):
        substitute(model.expand(tree), stratum.values)


def joined(judgements: Sequence[Judgement]) -> Judgement:
    """The judgement on a claim from those on its parts: refuted if any is, and proved only if all are."""
    order = ("refuted", "undecided", "proved")
    return min(judgements, key=lambda j: (order.index(j.verdict), j.cause != "time-limit", bool(j.warnings)))

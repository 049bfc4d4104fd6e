"""A property of all solutions: the outcome in a sentence, and its proof or the evidence against it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from ecoepi.analysis.qualitative.result import (
    Bound,
    Extinction,
    Finding,
    GlobalCounterexample,
    Invariance,
    Lyapunov,
    Planar,
)
from ecoepi.model.arithmetic import Undefined
from ecoepi.model.constants import approximate
from ecoepi.model.display import Medium
from ecoepi.model.expr import TRUE, ZERO, Comparison, Expr, Number, Symbol
from ecoepi.present.document import Block, Document, Paragraph, Section, Strong, Text
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.naming import assignment, named_state, state_text, symbols, title_of
from ecoepi.present.sections.proofs import proof_blocks
from ecoepi.present.wording import Words, joined


def document(finding: Finding, say: Words, medium: Medium) -> Document:
    return Document(title_of(finding.model), blocks(finding, say), finding.model.source)


def warnings(finding: Finding, say: Words) -> Iterator[Text]:
    if finding.verdict == "not-shown":
        yield sentence(finding, say)


def section(finding: Finding, say: Words, name: str | None = None) -> Section:
    return Section(say(f"finding.heading.{finding.property}"), blocks(finding, say, name))


def blocks(finding: Finding, say: Words, name: str | None = None) -> list[Block]:
    """`name` is what the document calls the point, where the model gives it no name."""
    if finding.verdict != "proved":
        return [Paragraph(sentence(finding, say, name))]
    statement = Paragraph(Strong(_statement(finding, say, name)))
    if isinstance(finding.proof, Finding):
        return [
            statement,
            Paragraph(say("finding.persistence.attracted", point=_point(finding.proof, say, name))),
        ]
    return [statement, *proof_blocks(finding, say)]


def sentence(finding: Finding, say: Words, name: str | None = None) -> Text:
    """The outcome, with the bound, the evidence or the obstacle."""
    return joined([_statement(finding, say, name), *reasons(finding, say)])


def reasons(finding: Finding, say: Words) -> Iterator[Text]:
    if finding.counterexample:
        if values := finding.counterexample.parameters:
            yield say("finding.with", values=_assignments(values, say))
        yield _evidence(finding.counterexample, say)
    elif finding.cause:
        yield say(f"finding.obstacle.{finding.cause}")
    elif isinstance(finding.proof, Bound) and not finding.free:
        for total in finding.proof.totals:
            if total.decay and total.decay.value:
                with suppress(Undefined, OverflowError):
                    value = say.number(approximate(total.decay.value), 4)
                    yield say(
                        "finding.bound.gist", quantity=Typesetter(say).math(total.quantity), value=value
                    )


def _statement(finding: Finding, say: Words, name: str | None) -> Text:
    key = f"finding.{finding.verdict}.{finding.property}"
    key = "finding.proved.fixed-totals" if finding.eliminated else key
    scope = _scope(finding, say)
    if not finding.eliminated and (region := _region(finding)):
        conditions = (Typesetter(say).math(Comparison(quantity, ">=", ZERO)) for quantity in region)
        scope = say("finding.within", scope=scope, conditions=say.listed(conditions))
    return say(key, scope=scope, point=_point(finding, say, name))


def _region(finding: Finding) -> tuple[Expr, ...]:
    """What the proof takes from the `assume:` lines about the starts."""
    match finding.proof:
        case Finding() as inner:
            return _region(inner)
        case (
            Invariance(region=region) | Lyapunov(region=region) | Bound(invariance=Invariance(region=region))
        ):
            return region
        case Extinction(bound=bound) | Planar(bound=bound):
            return bound.invariance.region
    return ()


def _scope(finding: Finding, say: Words) -> Text:
    if not finding.free:
        return say("finding.values")
    every = len(finding.free) == len(finding.model.parameters)
    scope = say("finding.all") if every else say("finding.some", names=symbols(finding.free, say))
    conditions = [each for each in finding.model.assumptions if each.names <= set(finding.free)]
    conditions += [finding.condition] * (finding.condition != TRUE)
    if conditions:
        scope = say("finding.under", scope=scope, condition=say.listed(map(Typesetter(say).math, conditions)))
    return say("finding.existing", scope=scope) if finding.target else scope


def _point(finding: Finding, say: Words, name: str | None) -> Text:
    if not (target := finding.target):
        return ""
    if called := target.name or name:
        return symbol(called)
    return (
        say("finding.point", names=symbols(target.present, say)) if target.present else say("finding.origin")
    )


def _assignments(values: Mapping[str, Fraction], say: Words) -> Text:
    return say.series(assignment(name, Typesetter(say).math(Number(x))) for name, x in values.items())


def _evidence(evidence: GlobalCounterexample, say: Words) -> Text:
    typeset = Typesetter(say)
    facts: dict[str, Text] = {"start": _assignments(evidence.start, say)}
    facts |= {key: typeset.math(tree) for key in ("quantity", "rate") if (tree := getattr(evidence, key))}
    if other := evidence.other:
        state = state_text(other.state, say) if len(other.state) > 1 else named_state(other.state, say, 4)
        facts["state"] = state
        facts["other"] = say("finding.located", name=symbol(other.name), state=state) if other.name else state
        facts["growth"] = say.number(max((z.real for z in other.eigenvalues), default=0.0), 3)
    inside = isinstance(evidence.quantity, Symbol) and evidence.start.get(evidence.quantity.name)
    falls = evidence.cause == "leaves" and inside
    return say("finding.evidence.falls" if falls else f"finding.evidence.{evidence.cause}", **facts)


WORDING = Wording(document, warnings, drawing=None)

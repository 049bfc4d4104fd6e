"""A paper's claims: a table of verdicts, then the evidence for each that is not proved."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ecoepi.analysis.running_totals import without_running_totals
from ecoepi.model import claims
from ecoepi.model.arithmetic import number, substitute
from ecoepi.model.display import Medium
from ecoepi.model.expr import FALSE, TRUE, Comparison, Expr, Number, Symbol
from ecoepi.model.model import Model
from ecoepi.model.notation import to_text
from ecoepi.present.document import (
    Block,
    Caution,
    Code,
    Document,
    FormulaList,
    Paragraph,
    Section,
    Text,
    plain,
    table,
)
from ecoepi.present.kinds import Wording
from ecoepi.present.latex import Typesetter, symbol
from ecoepi.present.sections.claim import starred, worded
from ecoepi.present.sections.naming import FEW, face, named_state, state_text, symbols, title_of
from ecoepi.present.wording import R0, Words, joined

if TYPE_CHECKING:
    from ecoepi.analysis.claims.result import Check, Correction, Counterexample, Judgement

_MOST_NODES = 400


def document(checked: Check, say: Words, medium: Medium) -> Document:
    content = list(blocks(checked, say, proofs=medium == "html", typed=medium == "text"))
    return Document(title_of(checked.model), content, checked.model.source)


def sentence(checked: Check, say: Words) -> Text:
    """How many claims have each verdict, for the outcome of a report."""
    proved, refuted, undecided = (checked.count(v) for v in ("proved", "refuted", "undecided"))
    return say("report.checked", proved=proved, refuted=refuted, undecided=undecided)


def warnings(checked: Check, say: Words) -> Iterator[Text]:
    for judgement in checked.claims:
        for warning in judgement.warnings:
            yield say(f"claims.warning.{warning.cause}", label=judgement.label, point=_point(judgement))


def blocks(checked: Check, say: Words, *, proofs: bool = False, typed: bool = False) -> Iterator[Block]:
    """`proofs` writes out the arguments about all solutions, and `typed` leaves claims as in the file."""

    def stated(judgement: Judgement) -> Text:
        return judgement.claim.text if typed else worded(judgement.claim, say)

    counts = {verdict: checked.count(verdict) for verdict in ("proved", "refuted", "undecided")}
    yield Paragraph(
        say(
            "claims.summary",
            proved=counts["proved"],
            refuted=counts["refuted"],
            undecided=counts["undecided"],
        )
    )
    rows = [
        [
            j.label,
            stated(j),
            say(f"claims.verdict.{j.verdict}"),
            say(f"claims.by.{j.cause}") if j.verdict == "proved" else "",
        ]
        for j in checked.claims
    ]
    marked = frozenset(k for k, judgement in enumerate(checked.claims) if judgement.verdict == "refuted")
    yield table([say(f"claims.head.{key}") for key in ("label", "claim", "verdict", "by")], rows, marked)
    yield from map(Caution, warnings(checked, say))
    for judgement in (j for j in checked.claims if j.left_out):
        yield Paragraph(say("claims.left-out", label=judgement.label))
        yield FormulaList([(Typesetter(say).math(each), "") for each in judgement.left_out])
    if counts["proved"] < len(rows) and (cumulative := without_running_totals(checked.model, ())[1]):
        yield Paragraph(say("formulas.counters", names=symbols(cumulative, say), count=len(cumulative)))
    if taken := next((judgement.R0 for judgement in checked.claims if judgement.R0), None):
        yield Paragraph(say("claims.R0"))
        yield FormulaList([(Typesetter(say).equation(R0, taken), "")])
    if late := [j.label for j in checked.claims if j.cause == "time-limit"]:
        yield Caution(say("claims.late", labels=say.listed(late)))
    for judgement in (j for j in checked.claims if j.cause != "time-limit"):
        if judgement.verdict != "proved" or (proofs and judgement.finding):
            title = say(
                "claims.title", label=judgement.label, verdict=say(f"claims.verdict.{judgement.verdict}")
            )
            opening = Paragraph(say("claims.stated", claim=stated(judgement)))
            yield Section(title, [opening, *_evidence(judgement, checked.model, say)])


def _point(judgement: Judgement) -> Text:
    return symbol(name) if (name := getattr(judgement.claim.assertion, "point", None)) else ""


def _evidence(judgement: Judgement, model: Model, say: Words) -> Iterator[Block]:
    yield Paragraph(explanation(judgement, model, say))
    if judgement.finding:
        from ecoepi.present.sections import finding

        yield from finding.blocks(judgement.finding, say)
    if judgement.counterexample and (flags := arguments(judgement.counterexample, model)):
        yield Paragraph(
            say(
                "claims.reproduce",
                arguments=joined(map(_for_a_shell, flags[::2], flags[1::2])),
            )
        )
    if judgement.correction:
        yield from _correction(judgement, judgement.correction, say)


def _for_a_shell(flag: str, value: str) -> Code:
    """Double quotes serve in every shell, Windows' too."""
    return Code(f'{flag} "{value}"' if set(value) & set("()*^ ") else f"{flag} {value}")


def arguments(example: Counterexample, model: Model) -> list[str]:
    """The command-line arguments that turn the model into the counterexample."""
    own = {p.name: p.value for p in model.parameters} | {f"{p.name}(0)": p.start for p in model.populations}
    changed = (
        f"{name}={to_text(value).replace(' ', '')}"
        for name, value in example.parameters.items()
        if value != own[name]
    )
    return [part for setting in changed for part in ("--set", setting)]


def explanation(judgement: Judgement, model: Model, say: Words) -> Text:
    example, point = judgement.counterexample, _point(judgement)
    if judgement.verdict == "proved":
        return say(f"claims.proof.{judgement.cause}")
    if not example:
        tried = say("claims.tried", count=judgement.samples) if judgement.samples else ""
        return joined([say(f"claims.obstacle.{judgement.cause}"), tried])
    if example.state and point:
        point = _placed(point, example.state, say)
    named = _names_its_values(judgement, example, model)
    place = "given" if named else "found" if arguments(example, model) else "own"
    digits = next(
        (n for n in range(4, 17) if say.number(example.stated or 0, n) != say.number(example.actual or 0, n)),
        4,
    )
    condition = "unmet" if example.converse else "met"
    return joined(
        [
            say(f"claims.at.{place}"),
            say("claims.state", state=named_state(example.state, say, 4))
            if example.state and not point
            else "",
            say(f"claims.condition.{condition}")
            if judgement.claim.condition and (example.state or not named)
            else "",
            say(
                f"claims.failure.{example.cause}",
                point=point,
                eigenvalues=say.series(_complex(z, say) for z in example.eigenvalues if z.imag >= 0),
                stated=say.number(example.stated or 0, digits),
                actual=say.number(example.actual or 0, digits),
            ),
            say("claims.rounded") if _is_rounded(judgement, example) else "",
        ]
    )


def _names_its_values(judgement: Judgement, example: Counterexample, model: Model) -> bool:
    """Whether the counterexample changes only what the claim itself sets."""
    claim = judgement.claim
    named = {*dict(claim.changes or ()), getattr(claim.assertion, "parameter", "")}
    others = (p for p in model.parameters if p.name not in named)
    return claim.changes is not None and all(example.parameters.get(p.name) == p.value for p in others)


def _placed(name: Text, state: Mapping[str, float], say: Words) -> Text:
    values = state_text(state, say)
    return (
        (name, " = ", values) if len(state) <= FEW or not any(state.values()) else (name, " (", values, ")")
    )


def _is_rounded(judgement: Judgement, example: Counterexample) -> bool:
    stated = getattr(judgement.claim.assertion, "value", None)
    if not isinstance(stated, Number) or example.actual is None or stated.value.denominator == 1:
        return False
    return any(round(example.actual, places) == example.stated for places in range(1, 16))


def _complex(z: complex, say: Words) -> Text:
    return (say.number(z.real, 4), " ± ", say.number(z.imag, 4), "i") if z.imag else say.number(z.real, 4)


def _lead(judgement: Judgement, correction: Correction, say: Words) -> Text:
    if correction.kind == "attractors":
        points = [
            _placed(symbol(p.name) if p.name else face(p.present, say), p.state, say)
            for p in correction.attractors
        ]
        return say("claims.correction.attractors", points=say.listed(points), count=len(points))
    kind: str = correction.kind
    if correction.statements == (TRUE,):
        kind = f"always-{kind}"
    elif correction.statements == (FALSE,):
        kind = "never-exists"
    elif kind in ("formula", "polynomial") and len(correction.statements) > 1:
        kind = "branches"
    return say(f"claims.correction.{kind}", point=_point(judgement))


def _statements(judgement: Judgement, correction: Correction) -> list[Expr]:
    assertion = judgement.claim.assertion
    if isinstance(assertion, claims.Bifurcation):
        return [Comparison(Symbol(assertion.parameter), "=", value) for value in correction.statements]
    return [each for each in correction.statements if each not in (TRUE, FALSE)]


def corrected(judgement: Judgement, say: Words) -> str:
    """The correction on one line: where it is a formula or a condition, as a claim would write it."""
    correction = judgement.correction
    assert correction
    point = getattr(judgement.claim.assertion, "point", "")
    written = [
        to_text(substitute(each, {x: Symbol(f"{point}.{x[:-1]}") for x in each.names if x.endswith("*")}))
        for each in (*_statements(judgement, correction), *correction.where)
    ]
    return "; ".join(written) or plain(_lead(judgement, correction, say))


def _correction(judgement: Judgement, correction: Correction, say: Words) -> Iterator[Block]:
    typeset, statements = Typesetter(say), _statements(judgement, correction)
    if slip := correction.slip:
        kind = ("sign" if slip.factor == number(-1) else "factor") + ("-of-term" if slip.part else "")
        part = starred(slip.part or slip.factor)
        yield Paragraph(say(f"claims.slip.{kind}", term=typeset.math(part), factor=typeset.math(slip.factor)))
    if sum(each.size for each in (*statements, *correction.where)) > _MOST_NODES:
        yield Paragraph(say("claims.long"))
        return
    yield Paragraph(_lead(judgement, correction, say))
    if correction.kind in ("exists", "stable") and len(statements) == 1:
        statements = (
            list(statements[0].children) if getattr(statements[0], "connective", "") == "and" else statements
        )
    if statements:
        yield FormulaList([(typeset.math(each), "") for each in statements])
    if correction.where:
        yield Paragraph(say("claims.where"))
        yield FormulaList([(typeset.math(each), "") for each in correction.where])


WORDING = Wording(document, warnings, drawing=None)

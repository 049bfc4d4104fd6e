"""Judged claims as data."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from ecoepi.model.expr import Expr, Number
from ecoepi.present.data import each, pick
from ecoepi.present.document import plain
from ecoepi.present.kinds import Data, Record, Sheet
from ecoepi.present.sections.check import arguments, corrected, explanation
from ecoepi.present.wording import words

if TYPE_CHECKING:
    from ecoepi.analysis.claims.result import Check, Judgement
    from ecoepi.model.model import Model


def _exact(value: Expr) -> float | Expr:
    """A number where its decimal is exact, and else text."""
    if (
        isinstance(value, Number)
        and abs(value.value) < 1e300
        and Fraction(repr(float(value.value))) == value.value
    ):
        return float(value.value)
    return value


def _judgement(judgement: Judgement, model: Model) -> Record:
    say, example, correction = words("en"), judgement.counterexample, judgement.correction
    return {
        "label": judgement.label,
        "claim": judgement.claim.text,
        "verdict": judgement.verdict,
        "cause": judgement.cause,
        "reason": plain(explanation(judgement, model, say)),
        "counterexample": {name: _exact(value) for name, value in example.parameters.items()}
        if example
        else None,
        "arguments": arguments(example, model) if example else None,
        "state": example.state or None if example else None,
        "correction": corrected(judgement, say) if correction else None,
        "slip": pick(correction.slip, "part factor") if correction and correction.slip else None,
        "warnings": each(judgement.warnings, "cause"),
        "left_out": list(judgement.left_out),
    }


def record(checked: Check) -> Record:
    return {"claims": [_judgement(judgement, checked.model) for judgement in checked.claims]}


def sheet(checked: Check) -> Sheet:
    head = ["label", "claim", "verdict", "reason", "arguments", "correction"]
    rows = ({**row, "arguments": " ".join(row["arguments"] or ())} for row in record(checked)["claims"])
    return head, ([row[key] for key in head] for row in rows)


DATA = Data(record, sheet, eco=None, streams={})

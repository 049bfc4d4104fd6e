"""Advice as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.model.notation import to_text
from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record, Sheet

if TYPE_CHECKING:
    from ecoepi.management.advice.result import Advice, Backfire, LeverLine, Stretch


def record(found: Advice) -> Record:
    def span(line: LeverLine, part: Stretch | Backfire) -> Record:
        return {"from": part.low, "to": part.high, "held": line.held}

    lines = found.lines
    return {
        "goal": found.aim.condition,
        "vary": [{"name": v.name, "from": v.low, "to": v.high} for v in found.vary],
        "ranges": [span(line, s) | pick(s, "evidence") for line in lines for s in line.ranges],
        "stretches": [span(line, s) | pick(s, "verdict failing") for line in lines for s in line.stretches],
        "edges": [
            pick(edge, "value precision cause failing invaders invades") | {"held": line.held}
            for line in lines
            for edge in line.edges
        ],
        "backfires": [
            span(line, b) | pick(b, "quantity values direct") for line in lines for b in line.backfires
        ],
        "remedies": None if found.remedies is None else each(found.remedies, "parameter value held"),
        "warnings": each(found.warnings, "cause"),
    }


def sheet(found: Advice) -> Sheet:
    """A row for each stretch. A column's name has a dot unless it is the user's, so that no two can clash."""
    lever, *second = found.levers
    head = [*second, f"{lever}.from", f"{lever}.to", "goal.verdict", "goal.evidence", "goal.failing"]
    return head, (
        [
            *line.held.values(),
            s.low,
            s.high,
            s.verdict,
            s.evidence if s.verdict == "met" else None,
            "; ".join(map(to_text, s.failing)),
        ]
        for line in found.lines
        for s in line.stretches
    )


DATA = Data(record, sheet, eco=None, streams={})

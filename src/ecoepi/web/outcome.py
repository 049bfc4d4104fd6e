"""The equilibria at the sliders' values, and the outcome in words."""

from __future__ import annotations

from dataclasses import replace

from ecoepi.analysis.equilibria.search import Progress, equilibria_within
from ecoepi.model.budget import Budget
from ecoepi.present.document import Paragraph, Strong
from ecoepi.present.relabelling import relabelled
from ecoepi.present.sections.equilibria import blocks
from ecoepi.present.sections.naming import PointNames
from ecoepi.present.sections.outcome import OutcomeText
from ecoepi.present.symbols import unicode_name
from ecoepi.present.writers.html import to_body
from ecoepi.web.question import Answer, PageQuestion

_HASTY, _PATIENT = 1.5, 60.0  # seconds
_MOST_SOLVED = 500
_progress = Progress()


def equilibria(question: PageQuestion) -> Answer:
    """The equilibria at the sliders' values, by the command's own search with a shorter time limit."""
    say, patient = question.say, question.fields.get("patient")
    if len(_progress.systems) > _MOST_SOLVED:
        _progress.systems.clear()
    budget = Budget.from_time_limit(_PATIENT if patient else _HASTY)
    found = equilibria_within(relabelled(question.model, say), budget, _progress)
    names = PointNames(found.model, found.equilibria).numeric(found.equilibria)
    outcome = OutcomeText(found, names, say)
    told = Strong(say(f"outcome.{found.not_applicable}")) if found.not_applicable else outcome.text()
    # For when the run is seen not to come to the one stable point.
    rivalled = replace(outcome, restless=True) if len(outcome.stable) == 1 else None
    unsettled = not found.complete or any(point.stability == "undecided" for point in found.equilibria)
    return {
        "outcome": to_body([Paragraph(told)], say),
        "rivalled": rivalled and to_body([Paragraph(rivalled.text())], say),
        "table": to_body(list(blocks(found, names, say)), say),
        "hurried": unsettled and not (patient or found.not_applicable),
        "points": [
            {
                "name": unicode_name(name),
                "stability": point.stability,
                "state": [point.state[x] for x in found.model.states],
            }
            for name, point in zip(names, found.equilibria, strict=True)
        ],
    }

"""The equilibria at the sliders' values, and the outcome in words."""

from __future__ import annotations

from ecoepi.analysis.equilibria.search import equilibria as search
from ecoepi.present.document import Paragraph, Strong
from ecoepi.present.relabelling import relabelled
from ecoepi.present.sections.equilibria import blocks
from ecoepi.present.sections.naming import PointNames
from ecoepi.present.sections.outcome import Outcome
from ecoepi.present.symbols import unicode_name
from ecoepi.present.writers.html import to_body
from ecoepi.web.question import Answer, Question

_HASTY, _PATIENT = 1.5, 60.0  # seconds


def equilibria(question: Question) -> Answer:
    """The same search as the command's, so what it calls proved is proved. Only its time is shorter."""
    say, patient = question.say, question.fields.get("patient")
    found = search(relabelled(question.model, say), time_limit=_PATIENT if patient else _HASTY)
    names = PointNames(found.model, found.equilibria).numeric(found.equilibria)
    told = (
        Strong(say(f"outcome.{found.not_applicable}"))
        if found.not_applicable
        else Outcome(found, names, say).text()
    )
    unsettled = not found.complete or any(point.stability == "undecided" for point in found.equilibria)
    return {
        "outcome": to_body([Paragraph(told)], say),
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

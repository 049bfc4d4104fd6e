"""A model's text, as the editor and the sliders need it: typeset, and with each value and its range."""

from __future__ import annotations

import math
from contextlib import suppress

from ecoepi.model.constants import approximate
from ecoepi.model.errors import EcoepiError
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model, Parameter, Population, Range
from ecoepi.model.notation import to_text
from ecoepi.model.trace import giving_up
from ecoepi.present.document import Table, printable
from ecoepi.present.relabelling import relabelled
from ecoepi.present.sections.model import blocks, differences
from ecoepi.present.sections.naming import title_of
from ecoepi.present.symbols import unicode_name
from ecoepi.present.writers.html import to_body
from ecoepi.web.question import Answer, PageQuestion, explained


def describe(question: PageQuestion) -> Answer:
    say = question.say
    model = relabelled(question.written, say)
    acting = frozenset().union(*(rate.names for rate in model.rates))
    return {
        "title": printable(title_of(model)),
        # The sliders stand for the tables of values.
        "equations": to_body([block for block in blocks(model, say) if not isinstance(block, Table)], say),
        "doubts": [explained(doubt, say) for doubt in question.doubts],
        "time": unicode_name(model.time),
        "populations": [_named(model, p) for p in model.populations],
        "values": [
            *(
                _named(model, p) | _value(model, p.value, p.range) | {"key": p.name, "acts": p.name in acting}
                for p in model.parameters
            ),
            *(
                _named(model, p)
                | _value(model, p.start, p.start_range)
                | {"key": f"{p.name}(0)", "symbol": f"{unicode_name(p.name)}(0)", "start": True}
                for p in model.populations
            ),
        ],
        "scenarios": [
            {"name": each.name, "changes": changes}
            for each in model.scenarios
            if (changes := _changes(model, each.name)) is not None
        ],
        "has": {
            "claims": bool(model.claims),
            "goal": bool(model.goal),
            "objective": bool(model.objective),
            "equilibria": model.time_invariant,
        },
    }


def _named(model: Model, item: Population | Parameter) -> Answer:
    return {
        "name": item.name,
        "symbol": unicode_name(item.name),
        "label": printable(item.label),
        "unit": printable(item.unit),
        "signed": item.name in model.signed,
    }


def _value(model: Model, value: Expr | None, bounds: Range | None) -> Answer:
    number = math.nan
    with suppress(EcoepiError):  # a start may use a parameter that has no value yet
        number = approximate(model.bind(value)) if value else number
    return {
        "text": to_text(value, " ") if value else "",
        "number": number if math.isfinite(number) else None,
        "range": bounds and [float(end) for end in bounds],
    }


def _changes(model: Model, scenario: str) -> dict[str, str] | None:
    with giving_up("the values of a scenario", EcoepiError):
        return {key: to_text(value, " ") for key, value in differences(model, model.scenario(scenario))}
    return None

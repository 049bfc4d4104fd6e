"""`ecoepi advise`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import (
    AsJson,
    ModelArgument,
    OutputOption,
    ScenarioOption,
    Settings,
    TimeLimit,
    ranges,
)


def advise(
    model: ModelArgument,
    vary: Annotated[
        list[str],
        typer.Option(metavar="P=LO:HI", help="A lever and its range; P alone takes the model's range."),
    ],
    goal: Annotated[
        str | None,
        typer.Option("--goal", metavar="CONDITION", help='Such as "X < 1 and Z > 0"; replaces the model\'s.'),
    ] = None,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find the settings of a lever at which the goal is met.

    With --vary twice, map two levers. -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg,
    .pdf), .csv or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("Advice"):
        result = ecoepi.advise(request.model(), ranges(vary), goal=goal, time_limit=time_limit)
    request.deliver(result)

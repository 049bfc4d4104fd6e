"""`ecoepi bifurcate`."""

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


def bifurcate(
    model: ModelArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="P=LO:HI[:log]", help="A parameter and its range; P alone takes the model's range."
        ),
    ],
    no_cycles: Annotated[bool, typer.Option("--no-cycles", help="Follow equilibria only.")] = False,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find every branch and bifurcation as a parameter varies.

    With --vary twice, map the plane of two parameters. -o writes a document (.html, .docx, .tex, .md), a
    picture (.png, .svg, .pdf), .csv or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("BifurcationMap" if len(vary) == 2 else "Bifurcations"):
        result = ecoepi.bifurcate(request.model(), ranges(vary), cycles=not no_cycles, time_limit=time_limit)
    request.deliver(result)

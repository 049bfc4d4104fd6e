"""`ecoepi control`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import AsJson, ModelArgument, OutputOption, ScenarioOption, Settings, TimeLimit


def control(
    model: ModelArgument,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="The end of the schedule. Else the model's `until:`.")
    ] = None,
    pests: Annotated[
        str | None, typer.Option(metavar="FORMULA", help='What strategies avert, such as "X + I".')
    ] = None,
    alone: Annotated[
        bool, typer.Option("--no-compare", help="Do not compare the combinations of the controls.")
    ] = False,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 120.0,
) -> None:
    """Find the best schedule of the controls.

    The model needs `control:` and `minimize:` lines. -o writes a document (.html, .docx, .tex, .md), a
    picture (.png, .svg, .pdf), .csv or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("OptimalControl"):
        result = ecoepi.control(
            request.model(), until=until, pests=pests, compare=not alone, time_limit=time_limit
        )
    request.deliver(result)

"""`ecoepi rescale`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import AsJson, ModelArgument, OutputOption, ScenarioOption, Settings, TimeLimit

Definitions = Annotated[
    list[str] | None,
    typer.Option(
        "--let",
        metavar="NAME=FORMULA",
        help="Define a new variable or parameter, such as s=S/K or tau=r*t. Repeatable.",
    ),
]


def rescale(
    model: ModelArgument,
    let: Definitions = None,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Make the model non-dimensional, and check its units.

    -o writes the new model (.eco), a document (.html, .docx, .pdf, .tex, .md), .csv or .json.
    """
    from ecoepi.analysis.rescaling.choices import not_a_definition
    from ecoepi.cli.request import Request

    definitions: dict[str, str] = {}
    for text in let or ():
        name, _, formula = (part.strip() for part in text.partition("="))
        if not name or not formula or name in definitions:
            raise not_a_definition(text)
        definitions[name] = formula
    request = Request(model, settings, scenario, as_json, target)
    with request.working("Rescaling"):
        result = ecoepi.rescale(request.model(), let=definitions, time_limit=time_limit)
    request.deliver(result)

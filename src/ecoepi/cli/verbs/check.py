"""`ecoepi check`."""

import typer

import ecoepi
from ecoepi.cli.options import AsJson, ModelArgument, OutputOption, ScenarioOption, Settings, TimeLimit

REFUTED, UNDECIDED = 1, 4


def check(
    model: ModelArgument,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 30.0,
) -> None:
    """Prove or refute the model's claims.

    The exit code is 1 if a claim is refuted, and else 4 if one is undecided. -o writes a document (.html,
    .docx, .pdf, .tex, .md), .csv or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("Check"):
        result = ecoepi.check(request.model(), time_limit=time_limit)
    request.deliver(result)
    raise typer.Exit(REFUTED if result.count("refuted") else UNDECIDED if result.count("undecided") else 0)

"""`ecoepi analyze`."""

from pathlib import Path

import ecoepi
from ecoepi.cli.options import AsJson, ModelArgument, OutputOption, ScenarioOption, Settings, TimeLimit


def analyze(
    model: ModelArgument,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Do the whole analysis, and write a report.

    Prints a summary and writes NAME.html, unless -o or --json is given. -o writes a document (.html, .docx,
    .pdf, .tex, .md), a picture (.png, .svg) or .json.
    """
    from ecoepi.cli import output
    from ecoepi.cli.request import Request

    with output.doubts():
        loaded = ecoepi.load(model)
    if not (target or as_json):
        target = Path(f"{loaded.name}.html")
    request = Request(model, settings, scenario, as_json, target)
    with request.working("Analysis"):
        result = ecoepi.analyze(
            loaded, scenario=scenario, changes=request.changes(loaded), time_limit=time_limit
        )
    request.deliver(result)

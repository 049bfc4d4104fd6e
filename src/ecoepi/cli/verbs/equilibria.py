"""`ecoepi equilibria`."""

import ecoepi
from ecoepi.cli.options import AsJson, ModelArgument, OutputOption, ScenarioOption, Settings, TimeLimit


def equilibria(
    model: ModelArgument,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find every equilibrium and its stability.

    -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf), .csv or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("Equilibria"):
        result = ecoepi.equilibria(request.model(), time_limit=time_limit)
    request.deliver(result)

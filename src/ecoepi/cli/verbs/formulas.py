"""`ecoepi formulas`."""

import ecoepi
from ecoepi.cli.options import AsJson, ModelArgument, OutputOption, ScenarioOption, Settings, TimeLimit


def formulas(
    model: ModelArgument,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Give equilibria, conditions and R0 in symbols.

    -o writes a document (.html, .docx, .pdf, .tex, .md) or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("Formulas"):
        result = ecoepi.formulas(request.model(), time_limit=time_limit)
    request.deliver(result)

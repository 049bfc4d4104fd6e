"""`ecoepi examples`."""

from typing import Annotated

import typer

from ecoepi.cli.options import AsJson, OutputOption, ScenarioOption, Settings


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print.")] = None,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
) -> None:
    """List the built-in models, or print one.

    -o saves it as a new .eco file to start from.
    """
    from ecoepi.cli.examples import list_examples, print_example
    from ecoepi.cli.request import Request

    request = Request(name or "", settings, scenario, as_json, target)
    (print_example if name else list_examples)(request)

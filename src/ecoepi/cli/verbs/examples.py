"""`ecoepi examples`."""

from typing import Annotated

import typer

from ecoepi.cli.options import Asked


def examples(
    request: Asked,
    model: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print.")] = None,
) -> None:
    """List the built-in models, or print one.

    -o saves it as a new .eco file to start from.
    """
    from ecoepi.cli.examples import list_examples, print_example

    (print_example if model else list_examples)(request)

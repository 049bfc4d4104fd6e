"""`ecoepi control`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit


def control(
    request: Asked,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="The end of the schedule. Else the model's `until:`.")
    ] = None,
    pests: Annotated[
        str | None, typer.Option(metavar="FORMULA", help='What strategies avert, such as "X + I".')
    ] = None,
    alone: Annotated[
        bool, typer.Option("--no-compare", help="Do not compare the combinations of the controls.")
    ] = False,
    time_limit: TimeLimit = 120.0,
) -> None:
    """Find the best schedule of the controls.

    The model needs `control:` and `minimize:` lines. -o writes a document (.html, .docx, .tex, .md), a
    picture (.png, .svg, .pdf), .csv or .json.
    """
    request.run(
        lambda model: ecoepi.control(
            model, until=until, pests=pests, compare=not alone, time_limit=time_limit
        )
    )

"""`ecoepi bifurcate`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit, ranges


def bifurcate(
    request: Asked,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="P=LO:HI[:log]", help="A parameter and its range; P alone takes the model's range."
        ),
    ],
    no_cycles: Annotated[bool, typer.Option("--no-cycles", help="Follow equilibria only.")] = False,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find every branch and bifurcation as a parameter varies.

    With --vary twice, map the plane of two parameters. -o writes a document (.html, .docx, .tex, .md), a
    picture (.png, .svg, .pdf), .csv or .json.
    """
    request.run(
        lambda model: ecoepi.bifurcate(model, ranges(vary), cycles=not no_cycles, time_limit=time_limit)
    )

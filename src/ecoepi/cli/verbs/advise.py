"""`ecoepi advise`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit, ranges


def advise(
    request: Asked,
    vary: Annotated[
        list[str],
        typer.Option(metavar="P=LO:HI", help="A lever and its range; P alone takes the model's range."),
    ],
    goal: Annotated[
        str | None,
        typer.Option("--goal", metavar="CONDITION", help='Such as "X < 1 and Z > 0"; replaces the model\'s.'),
    ] = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find the settings of a lever at which the goal is met.

    With --vary twice, map two levers. -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg,
    .pdf), .csv or .json.
    """
    request.run(lambda model: ecoepi.advise(model, ranges(vary), goal=goal, time_limit=time_limit))

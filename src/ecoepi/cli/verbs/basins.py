"""`ecoepi basins`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import Asked, Threads, TimeLimit, ranges


def basins(
    request: Asked,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X(0)=LO:HI[:N][:log]", help="A start and its range. Else ranges are chosen. Repeatable."
        ),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many random starts give the shares.")] = 2000,
    threads: Threads = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find which start leads to which attractor.

    -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf), .csv, .parquet or .json.
    """
    request.run(
        lambda model: ecoepi.basins(
            model, vary=ranges(vary), samples=samples, threads=threads, time_limit=time_limit
        )
    )

"""`ecoepi sensitivity`."""

from typing import Annotated, Any

import typer

import ecoepi
from ecoepi.cli.options import Asked, SeedOption, TimeLimit, ranges


def sensitivity(
    request: Asked,
    of: Annotated[
        list[str] | None,
        typer.Option(
            "--of", metavar="FORMULA", help='An output to sample: R0, or such as "X + Y". Repeatable.'
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="P=LO:HI", help="Sample only these; P alone takes its usual range. Repeatable."),
    ] = None,
    method: Annotated[
        str,
        typer.Option(metavar="all|exact|sampled", help="exact gives elasticities; sampled PRCC and Sobol."),
    ] = "all",
    until: Annotated[
        float | None, typer.Option(metavar="T", help="When the populations are read. Else as in simulate.")
    ] = None,
    samples: Annotated[
        int, typer.Option(metavar="N", help="A power of two. More narrow the intervals.")
    ] = 1024,
    spread: Annotated[
        float, typer.Option(metavar="SHARE", help="A parameter without a range varies by so much each way.")
    ] = 0.2,
    seed: SeedOption = 0,
    time_limit: TimeLimit = 120.0,
) -> None:
    """Find which parameters matter most.

    -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf), .csv or .json.
    """
    chosen: Any = method  # `sensitivity` checks it
    request.run(
        lambda model: ecoepi.sensitivity(
            model,
            of=of,
            vary=ranges(vary) or None,
            method=chosen,
            until=until,
            samples=samples,
            spread=spread,
            seed=seed,
            time_limit=time_limit,
        )
    )

"""`ecoepi simulate`."""

from typing import Annotated, Any

import typer

import ecoepi
from ecoepi.cli import FAILED
from ecoepi.cli.options import Asked, TimeLimit


def simulate(
    request: Asked,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="The end time. Else the model's `until:`, or one is chosen."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="auto|rk4", help="rk4 is the fixed-step scheme.")] = "auto",
    step: Annotated[float | None, typer.Option(metavar="H", help="The step of rk4.")] = None,
    lyapunov: Annotated[bool, typer.Option("--lyapunov", help="Add the Lyapunov exponents.")] = False,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Follow the populations from their start.

    -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf), .csv or .json. A run that
    stops early is still written, and the exit code is 3.
    """
    chosen: Any = method  # `simulate` checks it
    result = request.run(
        lambda model: ecoepi.simulate(
            model, until=until, method=chosen, step=step, lyapunov=lyapunov, time_limit=time_limit
        )
    )
    if result.stop or (result.spectrum and not result.lyapunov):
        raise typer.Exit(FAILED)

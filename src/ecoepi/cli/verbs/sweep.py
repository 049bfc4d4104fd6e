"""`ecoepi sweep`."""

import math
from typing import Annotated

import typer

import ecoepi
from ecoepi.cli import INTERRUPTED
from ecoepi.cli.options import Asked, Threads, TimeLimit, ranges


def sweep(
    request: Asked,
    vary: Annotated[
        list[str],
        typer.Option(metavar="P=LO:HI[:N][:log]", help="A parameter or a start, and its values. Repeatable."),
    ],
    until: Annotated[
        float | None, typer.Option(metavar="T", help="Give the state at this time, not the long-run fate.")
    ] = None,
    threads: Threads = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    time_limit: TimeLimit = math.inf,
) -> None:
    """Run the model for every value on a grid.

    -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf), .json, .csv or .parquet. A
    sweep to one of the last two that is interrupted goes on where it stopped when the command is given again.
    """
    from ecoepi.analysis.sweep.checkpoint import discard, is_begun
    from ecoepi.analysis.sweep.lock import held
    from ecoepi.cli.meter import meter
    from ecoepi.cli.output import tell
    from ecoepi.model.extras import require
    from ecoepi.present.records.sweep import DATA
    from ecoepi.present.wording import words

    pictures = (".png", ".svg", ".pdf") if len(vary) > 2 else ()
    request.check_target({ending: how for ending, how in request.formats().items() if ending not in pictures})
    target = request.target
    ending = target.suffix.lower() if target else ""
    if ending == ".parquet":
        require("pyarrow", "parquet")
    resumable = ending in DATA.streams and not request.as_json
    folder = target.with_name(f"{target.name}.unfinished") if target and resumable else None
    source = request.model()
    with held(folder) as checkpoint:
        try:
            with meter() as report:
                result = ecoepi.sweep(
                    source,
                    vary=ranges(vary),
                    until=until,
                    threads=threads,
                    scheduler=scheduler,
                    checkpoint=checkpoint,
                    progress=report,
                    time_limit=time_limit,
                )
            request.write(result)
        except KeyboardInterrupt:
            if folder and is_begun(folder):
                tell(words().plain("sweep.interrupted", folder=str(folder)))
            raise typer.Exit(INTERRUPTED) from None
        try:
            request.show(result)
        finally:  # the file is whole, even if the summary cannot be printed
            if folder:
                discard(folder)

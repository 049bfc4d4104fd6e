"""`ecoepi basins`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import (
    AsJson,
    ModelArgument,
    OutputOption,
    ScenarioOption,
    Settings,
    Threads,
    TimeLimit,
    ranges,
)


def basins(
    model: ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X(0)=LO:HI[:N][:log]", help="A start and its range. Else ranges are chosen. Repeatable."
        ),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many random starts give the shares.")] = 2000,
    threads: Threads = None,
    settings: Settings = None,
    scenario: ScenarioOption = None,
    as_json: AsJson = False,
    target: OutputOption = None,
    time_limit: TimeLimit = 60.0,
) -> None:
    """Find which start leads to which attractor.

    -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf), .csv, .parquet or .json.
    """
    from ecoepi.cli.request import Request

    request = Request(model, settings, scenario, as_json, target)
    with request.working("Basins"):
        result = ecoepi.basins(
            request.model(), vary=ranges(vary), samples=samples, threads=threads, time_limit=time_limit
        )
    request.deliver(result)

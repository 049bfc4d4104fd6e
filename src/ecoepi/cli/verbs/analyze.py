"""`ecoepi analyze`."""

from dataclasses import replace
from pathlib import Path

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit


def analyze(request: Asked, time_limit: TimeLimit = 60.0) -> None:
    """Do the whole analysis, and write a report.

    Prints a summary and writes NAME.html, unless -o or --json is given. -o writes a document (.html, .docx,
    .pdf, .tex, .md), a picture (.png, .svg) or .json.
    """
    from ecoepi.cli import output

    with output.doubts():
        loaded = ecoepi.load(request.source)
    if not (request.target or request.as_json):
        request = replace(request, target=Path(f"{loaded.name}.html"))
    with request.working():
        result = ecoepi.analyze(
            loaded, scenario=request.scenario, changes=request.changes(loaded), time_limit=time_limit
        )
    request.deliver(result)

"""`ecoepi check`."""

import typer

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit

REFUTED, UNDECIDED = 1, 4


def check(request: Asked, time_limit: TimeLimit = 30.0) -> None:
    """Prove or refute the model's claims.

    The exit code is 1 if a claim is refuted, and else 4 if one is undecided. -o writes a document (.html,
    .docx, .pdf, .tex, .md), .csv or .json.
    """
    result = request.run(lambda model: ecoepi.check(model, time_limit=time_limit))
    raise typer.Exit(REFUTED if result.count("refuted") else UNDECIDED if result.count("undecided") else 0)

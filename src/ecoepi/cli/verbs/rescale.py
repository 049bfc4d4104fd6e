"""`ecoepi rescale`."""

from typing import Annotated

import typer

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit

Definitions = Annotated[
    list[str] | None,
    typer.Option(
        "--let",
        metavar="NAME=FORMULA",
        help="Define a new variable or parameter, such as s=S/K or tau=r*t. Repeatable.",
    ),
]


def rescale(request: Asked, let: Definitions = None, time_limit: TimeLimit = 60.0) -> None:
    """Make the model non-dimensional, and check its units.

    -o writes the new model (.eco), a document (.html, .docx, .pdf, .tex, .md), .csv or .json.
    """
    from ecoepi.analysis.rescaling.choices import not_a_definition

    definitions: dict[str, str] = {}
    for text in let or ():
        name, _, formula = (part.strip() for part in text.partition("="))
        if not name or not formula or name in definitions:
            raise not_a_definition(text)
        definitions[name] = formula
    request.run(lambda model: ecoepi.rescale(model, let=definitions, time_limit=time_limit))

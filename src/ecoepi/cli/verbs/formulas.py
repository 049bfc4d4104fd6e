"""`ecoepi formulas`."""

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit


def formulas(request: Asked, time_limit: TimeLimit = 60.0) -> None:
    """Give equilibria, conditions and R0 in symbols.

    -o writes a document (.html, .docx, .pdf, .tex, .md) or .json.
    """
    request.run(lambda model: ecoepi.formulas(model, time_limit=time_limit))

"""`ecoepi equilibria`."""

import ecoepi
from ecoepi.cli.options import Asked, TimeLimit


def equilibria(request: Asked, time_limit: TimeLimit = 60.0) -> None:
    """Find every equilibrium and its stability.

    -o writes a document (.html, .docx, .tex, .md), a picture (.png, .svg, .pdf), .csv or .json.
    """
    request.run(lambda model: ecoepi.equilibria(model, time_limit=time_limit))

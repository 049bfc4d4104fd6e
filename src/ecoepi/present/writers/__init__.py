"""A document as a file: one writer for each format.

`html.py` works from the document itself. `layout.py` fits it to a page for the others. `word.py` goes through
`pandoc.py`, and `pdf.py` through Typst, with its formulas from `typst_math.py`.
"""

from collections.abc import Callable
from importlib.resources import files

from ecoepi.model.errors import ComputationError

# Stores a file that a document refers to, and gives the path by which to refer to it.
Keep = Callable[[str, bytes], str]


def style(name: str) -> str:
    return (files("ecoepi.present") / "styles" / name).read_text(encoding="utf-8")


def failure(program: str, reason: object) -> ComputationError:
    return ComputationError(
        "The document could not be written, since {program} failed: {reason}",
        "Write it as .html, .tex or .md instead.",
        program=program,
        reason=str(reason).strip()[:300],
    )

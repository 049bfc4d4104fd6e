"""The argument and the flags that several verbs take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

if TYPE_CHECKING:
    from ecoepi.cli.request import Request

# A verb's first parameter, `request`, stands for the model and the four flags that follow.
Asked: TypeAlias = "Request"
ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or the name of a built-in example.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter or a start, after the scenario. Repeatable."
    ),
]
ScenarioOption = Annotated[
    str | None, typer.Option("--scenario", metavar="NAME", help="Use this scenario's values.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
OutputOption = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write a file; its ending picks the format."),
]
Language = Annotated[
    str,
    typer.Option("--lang", metavar="CODE", help="Write results in en (English) or id (Bahasa Indonesia)."),
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Tell what was given up on the way, and why.")]
TimeLimit = Annotated[
    float,
    typer.Option("--time-limit", metavar="SECONDS", help="Stop searching then, and say what is left open."),
]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Use so many cores, rather than all.")]
SeedOption = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]


def ranges(texts: list[str] | None) -> dict[str, list[str] | None]:
    """What `--vary` gave: each name with the parts of its range as typed, or None where it stands alone."""
    from ecoepi.analysis.ranges import varied_twice
    from ecoepi.model.errors import InputError

    found: dict[str, list[str] | None] = {}
    for text in texts or ():
        name, equals, span = (part.strip() for part in text.partition("="))
        parts = [part.strip() for part in span.split(":")]
        if not name or (equals and (len(parts) < 2 or not all(parts))):
            raise InputError(
                "`{text}` does not give a parameter and a range.",
                "Write it like `--vary c=0.1:2`.",
                text=text[:60],
            )
        if name in found:
            raise varied_twice(name)
        found[name] = parts if equals else None
    return found

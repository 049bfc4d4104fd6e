"""The argument and the flags that every verb takes."""

from pathlib import Path
from typing import Annotated

import typer

from ecoepi.model.errors import InputError

Source = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or the name of a built-in example.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter or a start, after the scenario. Repeatable."
    ),
]
Scenario = Annotated[
    str | None, typer.Option("--scenario", metavar="NAME", help="Use this scenario's values.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Target = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write a file; its ending picks the format."),
]
TimeLimit = Annotated[
    float,
    typer.Option("--time-limit", metavar="SECONDS", help="Stop searching then, and say what is left open."),
]
Vary = Annotated[
    list[str],
    typer.Option(
        "--vary", metavar="P=LO:HI", help="A parameter and its range; P alone takes the model's range."
    ),
]


def ranges(texts: list[str]) -> dict[str, tuple[str, str] | None]:
    """What `--vary` gave: each name with its two ends as typed, or with None where it stands alone."""
    found: dict[str, tuple[str, str] | None] = {}
    for text in texts:
        name, equals, span = (part.strip() for part in text.partition("="))
        low, colon, high = span.partition(":")
        if not name or (equals and not (low and colon and high and ":" not in high)):
            raise InputError(
                "`{text}` does not give a parameter and a range.",
                "Write it like `--vary c=0.1:2`.",
                text=text[:60],
            )
        if name in found:
            raise InputError("`{name}` is varied twice.", "Give it one range.", name=name)
        found[name] = (low, high) if equals else None
    return found

"""The argument and the flags that every verb takes."""

from pathlib import Path
from typing import Annotated

import typer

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

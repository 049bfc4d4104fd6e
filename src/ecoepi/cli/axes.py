"""The flags that `sweep` and `basins` share."""

from typing import Annotated

import typer

from ecoepi.cli.options import ranges

Threads = Annotated[int | None, typer.Option(metavar="N", help="Use so many cores, rather than all.")]


def spans(texts: list[str]) -> dict[str, tuple[str, ...] | None]:
    """What `--vary` gave, where a range may go on with a count and `log`."""
    parts = [[part.strip() for part in text.split(":")] for text in texts]
    ends = ranges([":".join(each[:2]) for each in parts])
    return {name: span and (*span, *each[2:]) for (name, span), each in zip(ends.items(), parts, strict=True)}

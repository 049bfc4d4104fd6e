"""Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

from ecoepi.cli import BAD_INPUT, FAILED
from ecoepi.formats.common.notices import ModelWarning
from ecoepi.model.errors import EcoepiError, InputError, Place
from ecoepi.present import terminal
from ecoepi.present.document import Document, printable
from ecoepi.present.saving import disk_full, is_disk_full
from ecoepi.present.wording import words

_AROUND_CARET = 36


def show(document: Document) -> None:
    terminal.show(document, Console())


def emit(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


def tell(message: str, style: str = "") -> None:
    Console(stderr=True).print(Text(printable(message), style), soft_wrap=True)


@contextmanager
def progress(message: str) -> Iterator[None]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    with console.status(Text(message), spinner="line"):
        yield


def explain(error: Exception) -> int:
    """Say what went wrong, and give the exit code."""
    say = words()
    if isinstance(error, OSError) and is_disk_full(error):  # under a library's temporary file or cache
        error = disk_full(error.filename)
    if not isinstance(error, EcoepiError):
        if sys.flags.dev_mode:
            raise error
        tell(say.plain("error.internal", error=f"{type(error).__name__}: {error}"), "red")
        tell(say.plain("error.report"))
        return FAILED
    where = f"{error.place}: " if error.place else ""
    cause, remedy = say.explained(error)
    tell(where + say.plain("error.cause", cause=cause), "bold red")
    for line in _pointed(error.place) if error.place else ():
        tell(f"    {line}")
    tell(remedy)
    return BAD_INPUT if isinstance(error, InputError) else FAILED


@contextmanager
def doubts() -> Iterator[None]:
    """Within it, a reader's warnings about a file are printed in the command's language."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, *rest: Any, **named: Any) -> None:
            if isinstance(message, ModelWarning):
                tell(f"{message.doubt.place}: {' '.join(words().explained(message.doubt))}", "yellow")
            else:
                usual(message, *rest, **named)

        warnings.showwarning = show
        yield


def _pointed(place: Place) -> list[str]:
    """The line, or the part of a long one around the fault, and a caret under the fault."""
    if not place.text:
        return []
    at = (place.column or 1) - 1
    first = max(0, min(at - _AROUND_CARET, len(place.text) - 2 * _AROUND_CARET))
    last = first + 2 * _AROUND_CARET
    before = ("..." if first else "") + printable(place.text[first:at])
    line = before + place.text[at:last] + ("..." if last < len(place.text) else "")
    return [line, " " * Text(before).cell_len + "^"] if place.column else [line]

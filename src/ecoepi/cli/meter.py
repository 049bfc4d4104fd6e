"""Progress through a long computation: a bar at a terminal, and now and then a line in a log."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from ecoepi.cli.output import tell
from ecoepi.present.wording import words

_BETWEEN_LINES = 10.0  # seconds


@contextmanager
def meter() -> Iterator[Callable[[int, int], None]]:
    console, say = Console(stderr=True), words()
    columns = TextColumn("{task.description}"), BarColumn(), TimeRemainingColumn()
    told: float | None = None
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=None)

        def report(done: int, total: int) -> None:
            nonlocal told
            text = say.plain("sweep.progress", done=done, total=total)
            bar.update(task, description=text, completed=done, total=total)
            if told is None:
                told = time.monotonic()
                if done:
                    tell(say.plain("sweep.resuming", done=done, total=total))
            elif not console.is_terminal and time.monotonic() > told + _BETWEEN_LINES:
                told = time.monotonic()
                tell(text)

        yield report

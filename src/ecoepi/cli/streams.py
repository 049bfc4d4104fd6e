"""Standard output and error, where they lead to a file or a pipe."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

PIPE_CLOSED = 141


class _Outlet(io.FileIO):
    """A standard stream. Its first failure goes to `on_failure`, and what is written after it is dropped."""

    def __init__(self, descriptor: int, on_failure: Callable[[OSError], None]) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._on_failure = on_failure
        self._has_failed = False

    def write(self, content: Any, /) -> int:
        if not self._has_failed:
            try:
                return super().write(content)
            except OSError as error:
                self._has_failed = True
                self._on_failure(error)
        return len(content)


@contextmanager
def standard_streams() -> Iterator[None]:
    """Makes redirected output UTF-8 on every system. A message that cannot be written stops nothing."""
    out, err = _prepared(sys.stdout, _give_up), _prepared(sys.stderr, lambda error: None)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            err.flush()


def _prepared(stream: TextIO | None, on_failure: Callable[[OSError], None]) -> TextIO:
    if stream is None:  # the program was started without it
        return open(os.devnull, "w", encoding="utf-8", errors="backslashreplace")
    if stream not in (sys.__stdout__, sys.__stderr__) or not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty():
        stream.reconfigure(errors="backslashreplace")
        return stream
    # Buffered even under `python -u`, which would lose the rest of a write that a full disk cuts short.
    buffer = io.BufferedWriter(_Outlet(stream.fileno(), on_failure))
    return io.TextIOWrapper(buffer, "utf-8", "backslashreplace", line_buffering=stream is sys.__stderr__)


def _give_up(error: OSError) -> None:
    """Ends a command that cannot print. After an `OSError` Typer would give 1, as for a refuted claim."""
    # The reader has gone, as `head` does. Windows reports that as an invalid argument.
    if isinstance(error, ConnectionError) or error.errno == errno.EINVAL:
        sys.exit(PIPE_CLOSED)
    from ecoepi.model.errors import ComputationError

    raise ComputationError(
        "The output cannot be written: {reason}.",
        "Make room on the disk that it is sent to, or send it elsewhere.",
        reason=error.strerror or error,
    ) from None

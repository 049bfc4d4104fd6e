"""`--verbose`: the trace of what was given up, as plain text on standard error."""

from __future__ import annotations

import logging
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ecoepi.present.document import printable


class _EachOnce(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.counts: Counter[str] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        message = self.format(record)
        self.counts[message] += 1
        if self.counts[message] == 1:
            print(f"[{len(self.counts)}]", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


@contextmanager
def showing_trace() -> Iterator[None]:
    """Numbers and prints each new message of the logger `ecoepi`, and counts the repeats at the end."""
    logger, handler = logging.getLogger("ecoepi"), _EachOnce()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        if repeats := [f"[{k}] {n} times" for k, n in enumerate(handler.counts.values(), 1) if n > 1]:
            print("Repeated:", ", ".join(repeats), file=sys.stderr)

"""The precision of ball arithmetic. python-flint keeps one for the whole process, so threads take turns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import ctx

# Arithmetic in `with SAME_PRECISION:` is at its own thread's precision, whatever other threads ask for.
SAME_PRECISION = RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with SAME_PRECISION, ctx.workprec(bits):
        yield

"""A trace of what was given up and why, in the logger `ecoepi`. `--verbose` shows it."""

from __future__ import annotations

import sys
from types import TracebackType


def note(message: str, fault: Exception | None = None, *, depth: int = 1) -> None:
    """Logs the message at the level INFO, with the traceback of any `fault`."""
    if logging := sys.modules.get("logging"):  # slow to import, and without it nobody listens
        logging.getLogger("ecoepi").info(message, exc_info=fault, stacklevel=depth + 1)


def gave_up(what: str, why: BaseException | str, *, depth: int = 1) -> None:
    """Logs that `what`, such as "the exact roots", was given up."""
    reason = why if isinstance(why, str) else f"{type(why).__name__} {why}".strip()
    note(f"Gave up {what}: {reason}", depth=depth + 1)


class giving_up:
    """As `contextlib.suppress`, but logs that `what` was given up. Keep it round the call that may fail."""

    def __init__(self, what: str, *errors: type[Exception]) -> None:
        self._what, self._errors = what, errors

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if not isinstance(error, self._errors):
            return False
        gave_up(self._what, error, depth=2)
        return True

"""A trace of what was given up and why, in the logger `ecoepi`. `--verbose` shows it."""

from __future__ import annotations

import sys
from types import TracebackType


def gave_up(what: str, why: BaseException | str, *, depth: int = 1) -> None:
    """Logs at the level INFO that `what`, such as "the exact roots", was given up."""
    if logging := sys.modules.get("logging"):  # slow to import, and without it nobody listens
        reason = why if isinstance(why, str) else f"{type(why).__name__} {why}".strip()
        logging.getLogger("ecoepi").info("Gave up %s: %s", what, reason, stacklevel=depth + 1)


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

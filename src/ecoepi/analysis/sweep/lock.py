"""One sweep at a time in a folder. The system holds the lock, so it goes with a process that is killed."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ecoepi.model.errors import InputError, Place
from ecoepi.model.trace import gave_up

LOCK = "sweep.lock"
_ATTEMPTS = 5


@dataclass(frozen=True)
class Held(os.PathLike[str]):
    """A folder whose lock the caller holds."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)


@contextmanager
def held(folder: str | os.PathLike[str] | None) -> Iterator[Held | None]:
    """Holds the folder's lock for a `with` block. Makes the folder, and removes it if it is left empty."""
    if folder is None or isinstance(folder, Held):
        yield folder
        return
    path = Path(folder)
    descriptor = _acquire(path)
    try:
        yield Held(path)
    finally:
        if descriptor is not None:
            _release(descriptor, path / LOCK)
        with suppress(OSError):
            path.rmdir()


def _acquire(folder: Path) -> int | None:
    """The locked file's descriptor, or None if no file can be made, which the first write will explain."""
    for _ in range(_ATTEMPTS):  # a sweep that is just ending removes the file, and the folder
        try:
            folder.mkdir(exist_ok=True)
            descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            gave_up("an attempt to lock the sweep's folder", error)
            continue
        if _is_taken(descriptor):
            os.close(descriptor)
            raise InputError(
                "Another sweep to the same output is running.",
                "Wait for it to end, or stop it, or choose another name for the output.",
                Place(str(folder)),
            )
        with suppress(OSError):  # the file is already gone
            if os.path.samestat(os.fstat(descriptor), os.stat(folder / LOCK)):
                return descriptor
        os.close(descriptor)
    return None


def _is_taken(descriptor: int) -> bool:
    """Takes the lock if it is free. Some network drives have no locks, and a sweep there goes without."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        gave_up("the lock on the sweep's folder", error)
        return error.errno in (errno.EACCES, errno.EAGAIN)
    return False


def _release(descriptor: int, path: Path) -> None:
    """Frees the lock and removes its file, in an order that never removes it from under its next holder."""
    if sys.platform == "win32":  # an open file cannot be removed there
        os.close(descriptor)
        with suppress(OSError):
            path.unlink()
    else:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)

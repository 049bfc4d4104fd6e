"""Writing a result to a file. The ending picks the format, and a failure leaves the old file as it was."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import BinaryIO

from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError, Place
from ecoepi.model.trace import giving_up
from ecoepi.present.encoding import check_ending, figure_folder, formats
from ecoepi.present.kinds import result_kind
from ecoepi.present.wording import words


def save(result: Displayed, path: str | os.PathLike[str], *, lang: str = "en") -> None:
    """Write a result to a file, as `-o` does.

    Args:
        result: a model, or what any verb returned.
        path: the file. Its ending picks the format, such as `.html`, `.docx`, `.png`, `.csv` or `.json`.
        lang: the language of a document or a picture, "en" or "id".

    Returns:
        Nothing.

    Method:
        The file is written under another name and then moved, so a failure leaves an old file as it was.
        The figures of a `.tex` or `.md` document go in a folder beside it.
    """
    target, say = Path(path), words(lang)
    known = formats(result_kind(result))
    check_target(target, known)
    write, figures = known[target.suffix.lower()].write, _Figures(target)
    try:
        write_whole(target, lambda file: write(result, say, figures.keep, file))
    except BaseException:
        figures.withdraw()
        raise


class _Figures:
    """The folder beside a document. No file in it is ever replaced: an earlier document may refer to it."""

    def __init__(self, document: Path) -> None:
        self._document = document
        self._made: list[Path] = []

    def keep(self, name: str, content: bytes) -> str:
        wanted = self._document.with_name(figure_folder(self._document.stem))
        try:
            folder = _first(wanted, Path.is_dir)
            if not folder.exists():
                folder.mkdir()
                self._made.append(folder)
            path = _first(folder / name, lambda old: _holds(old, content))
            if not path.exists():
                with path.open("xb") as file:
                    self._made.append(path)
                    file.write(content)
        except OSError as error:
            raise _unwritable(wanted, error) from None
        return f"{folder.name}/{path.name}"

    def withdraw(self) -> None:
        for path in reversed(self._made):
            with giving_up("the removal of an unused figure", OSError):
                path.rmdir() if path.is_dir() else path.unlink()


def _first(path: Path, serves: Callable[[Path], bool]) -> Path:
    """`path`, or else `path-2`, `path-3`, ...: the first that is free or already serves."""
    names = chain([path], (path.with_stem(f"{path.stem}-{k}") for k in count(2)))
    return next(name for name in names if not os.path.lexists(name) or serves(name))


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def check_target(path: Path, endings: Collection[str], keep: str | None = None) -> None:
    """Refuses, before any work, a file that could not be written, or that is the model's file `keep`."""
    place = Place(str(path))
    check_ending(path.suffix.lower(), endings, place)
    try:
        if not path.parent.is_dir():
            raise InputError("Its folder does not exist.", "Make the folder, or choose another.", place)
        if path.exists():
            if not path.is_file():
                raise InputError("This is a folder or a device, not a file.", "Choose another name.", place)
            if keep and os.path.exists(keep) and path.samefile(keep):
                raise InputError("This is the model's own file.", "Choose another name with `-o`.", place)
            path.open("r+b").close()
        probe = _beside(path.resolve())
        probe.open("xb").close()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_whole(path: Path, content: bytes | Callable[[BinaryIO], object]) -> None:
    target = path.resolve()  # a link stays a link
    temporary = _beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(content) if isinstance(content, bytes) else content(file)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            with giving_up("the permissions of the old file", OSError):
                shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _beside(path: Path) -> Path:
    return path.with_name(f".ecoepi-{os.urandom(6).hex()}.tmp")


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def disk_full(path: object) -> InputError:
    place = Place(str(path)) if path else None
    return InputError("The disk is full.", "Make room on it, and try again.", place)


def _unwritable(path: Path, error: OSError) -> InputError:
    if is_disk_full(error):
        return disk_full(path)
    if isinstance(error, PermissionError):
        return InputError(
            "This file cannot be written: it is open in another program, or it or its folder is read-only.",
            "Close it there (Word and Excel lock the files that they show), or choose another name.",
            Place(str(path)),
        )
    return InputError(
        "This file cannot be written: {reason}.",
        "Choose another name or folder.",
        Place(str(path)),
        reason=error.strerror or error,
    )

"""Writing a result to a file. The ending picks the format, and a failure leaves the old file as it was."""

from __future__ import annotations

import io
import os
import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError, Place
from ecoepi.present.data import to_csv, to_json
from ecoepi.present.kinds import kind_of, records, sections
from ecoepi.present.views import document
from ecoepi.present.wording import words

Encoder = Callable[[Any], bytes]
Writer = Callable[[Any, BinaryIO], None]


def _page(result: Displayed) -> bytes:
    from ecoepi.present.html import to_page

    return to_page(document(result, words(), "html"), words()).encode()


def _sheet(result: Displayed) -> bytes:
    text = to_csv(records(kind_of(result)).sheet(result))
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel reads UTF-8 only after a BOM


def _picture(ending: str, result: Displayed) -> bytes:
    from ecoepi.present.figures.canvas import picture
    from ecoepi.present.figures.plot import drawing

    return picture(drawing(result, words()), ending)


_ALWAYS: dict[str, Encoder] = {".html": _page, ".json": lambda result: f"{to_json(result)}\n".encode()}
_PICTURES: dict[str, Encoder] = {f".{ending}": partial(_picture, ending) for ending in ("png", "svg", "pdf")}


def _streams(kind: str) -> dict[str, Writer]:
    """The formats that this kind of result writes piece by piece, since it may not fit in memory."""
    return getattr(records(kind), "STREAMS", {})


def _gathered(write: Writer, result: Displayed) -> bytes:
    write(result, sink := io.BytesIO())
    return sink.getvalue()


def formats(kind: str) -> dict[str, Encoder]:
    """How this kind of result is written, by the file's ending."""
    sheet: dict[str, Encoder] = {".csv": _sheet} if hasattr(records(kind), "sheet") else {}
    if hasattr(records(kind), "eco"):
        sheet[".eco"] = lambda result: str(records(kind).eco(result)).encode()
    sheet |= {ending: partial(_gathered, write) for ending, write in _streams(kind).items()}
    return (_PICTURES if hasattr(sections(kind), "drawing") else {}) | sheet | _ALWAYS


def save(result: Displayed, path: str | os.PathLike[str]) -> None:
    """Write a result as `-o` does, in the format that the ending names."""
    target = Path(path)
    encoders = formats(kind_of(result))
    check_target(target, encoders)
    write = _streams(kind_of(result)).get(ending := target.suffix.lower())
    write_whole(target, partial(write, result) if write else encoders[ending](result))


def check_target(path: Path, endings: Collection[str], keep: str | None = None) -> None:
    """Refuse now what could not be written later, and never the file `keep`."""
    place = Place(str(path))
    if path.suffix.lower() not in endings:
        raise InputError(
            "This result cannot be written to a file with that ending.",
            "End the name with one of {endings}.",
            place,
            endings=", ".join(sorted(endings)),
        )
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


def write_whole(path: Path, content: bytes | Callable[[BinaryIO], None]) -> None:
    target = path.resolve()  # a link stays a link
    temporary = _beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(content) if isinstance(content, bytes) else content(file)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _beside(path: Path) -> Path:
    return path.with_name(f".ecoepi-{os.urandom(6).hex()}.tmp")


def _unwritable(path: Path, error: OSError) -> InputError:
    if isinstance(error, PermissionError):
        return InputError(
            "This file cannot be written: it is open in another program, or it or its folder is read-only.",
            "Close it there (Excel locks the files that it shows), or choose another name.",
            Place(str(path)),
        )
    return InputError(
        "This file cannot be written: {reason}.",
        "Choose another name or folder.",
        Place(str(path)),
        reason=error.strerror or error,
    )

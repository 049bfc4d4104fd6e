"""A result as the bytes of a file, in the format that an ending names."""

from __future__ import annotations

import io
import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, BinaryIO

from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError, Place
from ecoepi.model.extras import require
from ecoepi.present.data import to_csv, to_json
from ecoepi.present.kinds import Sheet, data_of, result_kind, wording_of
from ecoepi.present.views import document
from ecoepi.present.wording import Words
from ecoepi.verbs import Result

if TYPE_CHECKING:
    from ecoepi.present.writers import Keep

_DOCUMENTS = {".html": "html", ".docx": "word", ".tex": "tex", ".pdf": "pdf", ".md": "markdown"}
_LIBRARIES = {"word": (("pypandoc", "documents"),), "pdf": (("typst", "documents"),)}


@dataclass(frozen=True)
class Format:
    write: Callable[[Any, Words, Keep, BinaryIO], object]
    needs: tuple[tuple[str, str], ...] = ()  # libraries, each with its extra


def _document(writer: str, result: Displayed, say: Words, keep: Keep, file: BinaryIO) -> None:
    write = import_module(f"ecoepi.present.writers.{writer}").write
    file.write(write(document(result, say, "html"), say, keep))


def _picture(ending: str, result: Displayed, say: Words, keep: Keep, file: BinaryIO) -> None:
    from ecoepi.present.figures.canvas import picture
    from ecoepi.present.figures.plot import drawing

    file.write(picture(drawing(result, say), ending))


def _sheet(sheet: Callable[[Any], Sheet], result: Displayed, file: BinaryIO) -> None:
    text = to_csv(sheet(result))
    file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))  # Excel reads UTF-8 only after a BOM


def _data(write: Callable[[Any, BinaryIO], object]) -> Format:
    """A format for data, which are the same in every language."""
    return Format(lambda result, say, keep, file: write(result, file))


def formats(kind: Result) -> dict[str, Format]:
    """How this kind of result is written, by the file's ending."""
    data = data_of(kind)
    known = {
        ending: Format(partial(_document, writer), _LIBRARIES.get(writer, ()))
        for ending, writer in _DOCUMENTS.items()
    }
    if wording_of(kind).drawing:
        # The PDF of an analysis is its report.
        endings = ("png", "svg") if kind is Result.analysis else ("png", "svg", "pdf")
        known |= {f".{ending}": Format(partial(_picture, ending)) for ending in endings}
    known[".json"] = _data(lambda result, file: file.write(f"{to_json(result)}\n".encode()))
    if data.sheet:
        known[".csv"] = _data(partial(_sheet, data.sheet))
    if eco := data.eco:
        known[".eco"] = _data(lambda result, file: file.write(eco(result).encode()))
    return known | {ending: _data(write) for ending, write in data.streams.items()}


def check_ending(ending: str, endings: Collection[str], place: Place | None = None) -> None:
    """Refuses an ending that is not in `endings`, or whose format needs a library that is missing."""
    if ending not in endings:
        raise InputError(
            "This result cannot be written to a file with that ending.",
            "End the name with one of {endings}.",
            place,
            endings=", ".join(sorted(endings)),
        )
    chosen = endings[ending] if isinstance(endings, dict) else None
    for library, extra in chosen.needs if isinstance(chosen, Format) else ():
        require(library, extra)


def figure_folder(stem: str) -> str:
    """A name that needs no quoting in LaTeX or Markdown."""
    letters = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    return "-".join([*re.findall(r"[A-Za-z0-9]+", letters[:60]), "figures"])


def download(result: Displayed, ending: str, say: Words, stem: str) -> tuple[str, bytes]:
    """A file's name and content. A document with figures beside it comes as one `.zip`."""
    import zipfile

    known = formats(result_kind(result))
    check_ending(ending, known)
    stem = re.sub(r"[^\w-]+", "-", stem).strip("-")[:60] or "ecoepi"
    figures: dict[str, bytes] = {}

    def keep(name: str, content: bytes) -> str:
        figures[path := f"{figure_folder(stem)}/{name}"] = content
        return path

    known[ending].write(result, say, keep, main := io.BytesIO())
    if not figures:
        return stem + ending, main.getvalue()
    with zipfile.ZipFile(sink := io.BytesIO(), "w") as archive:
        for path, content in {stem + ending: main.getvalue(), **figures}.items():
            entry = zipfile.ZipInfo(path)  # undated, so that each run gives the same bytes
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return f"{stem}.zip", sink.getvalue()

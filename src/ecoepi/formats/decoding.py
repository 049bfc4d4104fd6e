"""Files to text, however they were saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOCUMENTS = {
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"%PDF": "a PDF file",
    b"{\\rtf": "a rich text (RTF) file",
}
_SAVE = "Paste the model into a plain text editor such as Notepad, and save it as UTF-8."


def read_text(path: Path, most: int = limits.FILE_BYTES) -> str:
    place = Place(str(path))
    try:
        if path.is_dir():
            raise InputError("This is a folder, not a model file.", "Name a `.eco` file inside it.", place)
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(
            "The file cannot be read: {reason}.",
            "Check its permissions, and close any program that holds it.",
            place,
            reason=error.strerror,
        ) from None
    return decode(data, place.file, most)


def decode(data: bytes, file: str, most: int = limits.FILE_BYTES) -> str:
    for start, kind in _DOCUMENTS.items():
        if data.startswith(start):
            raise InputError("This is {kind}, not plain text.", _SAVE, Place(file), kind=kind)
    if len(data) > most:
        raise limits.past_limit("bytes in a model file", most, Place(file))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # A damaged character is refused with its place, unless it lies in a comment.
        text = data.decode(encoding, "replace") if encoding else _code_page(data)
    text = text.rstrip("\0")
    if "\0" in text:
        place = Place(file, text.count("\n", 0, text.index("\0")) + 1)
        raise InputError("This file is not plain text: it holds a zero byte.", _SAVE, place)
    return text


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of each ASCII character."""
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) // 8 and 4 * min(even, odd) < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Windows' Western page, or its Greek one if what is declared are single Greek letters.

    No name may hold an accented letter, so a file in another page is refused rather than misread.
    """
    western, greek = data.decode("cp1252", "replace"), data.decode("cp1253", "replace")
    # The byte of `×` is a capital chi, which nobody uses beside X.
    greek = greek.replace("Χ", "×")
    code = re.sub(r"#[^\r\n]*|(?i:title|source) *:[^\r\n]*", "", greek)
    foreign = re.compile("[Ά-ώ]")
    declaring = " ".join(re.findall(r"(?i:parameters) *:[^\r\n]*|(?:^|(?<=[\r\n]))[^\r\n=:]*=", code))
    names = [word for word in re.findall(r"\w+", declaring) if foreign.search(word)]
    letter = r"d?[α-θκ-ξπρστφ-ωΓΔΘΛΞΠΣΦΨΩ]([0-9_A-Z][0-9_A-Za-z]*)?"
    used = names or foreign.findall(code)
    return greek if used and all(re.fullmatch(letter, name) for name in used) else western

"""A document as a file: one writer for each format."""

from collections.abc import Callable
from importlib.resources import files

# Stores a file that a document refers to, and gives the path by which to refer to it.
Keep = Callable[[str, bytes], str]


def style(name: str) -> str:
    return (files("ecoepi.present") / "styles" / name).read_text(encoding="utf-8")

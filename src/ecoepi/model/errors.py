"""The failures that users meet, each with its cause and a remedy."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """A position in a user's text. Lines and columns count from 1."""

    file: str
    line: int | None = None
    column: int | None = None
    text: str = ""  # the whole line, as typed

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)


class EcoepiError(Exception):
    """Any failure that ecoepi can explain.

    `cause` and `remedy` are given as fixed `str.format` templates with `facts` to fill them, so that
    a catalogue can translate them and users' text is never read as a template.
    """

    def __init__(self, cause: str, remedy: str, place: Place | None = None, /, **facts: object) -> None:
        super().__init__(cause, remedy, place)
        self.place = place
        self.facts = facts

    @property
    def cause(self) -> str:
        return str(self.args[0]).format(**self.facts)

    @property
    def remedy(self) -> str:
        return str(self.args[1]).format(**self.facts)

    def __str__(self) -> str:
        where = f"{self.place}: " if self.place else ""
        return f"{where}{self.cause} {self.remedy}"


class InputError(EcoepiError):
    """The model or an argument cannot be used as given."""


class ComputationError(EcoepiError):
    """The input is sound, but the computation failed."""

"""How each kind of result is presented.

Each member of `Result` has a `WORDING` in its file in `sections/`, and a `DATA` in its file in `records/`.
Neither has a default, so a hook that is left out or misspelt is an error.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, BinaryIO, Generic, TypeVar

from ecoepi.model.display import Displayed, Medium
from ecoepi.verbs import Result

if TYPE_CHECKING:
    from ecoepi.present.document import Document, Text
    from ecoepi.present.figures.canvas import Drawing
    from ecoepi.present.wording import Words

R = TypeVar("R", bound=Displayed)
Record = dict[str, Any]
Sheet = tuple[Sequence[str], Iterable[Sequence[object]]]  # the heading, and the rows


@dataclass(frozen=True)
class Wording(Generic[R]):
    document: Callable[[R, Words, Medium], Document]
    warnings: Callable[[R, Words], Iterable[Text]] | None
    drawing: Callable[[R, Words], Drawing | None] | None  # the one figure that best shows it


@dataclass(frozen=True)
class Data(Generic[R]):
    record: Callable[[R], Record]  # for JSON
    sheet: Callable[[R], Sheet] | None  # for CSV
    eco: Callable[[R], str] | None  # a model file
    # By the file's ending, the writers of a table that may not fit in memory.
    streams: Mapping[str, Callable[[R, BinaryIO], None]]


def result_kind(shown: object) -> Result:
    if not isinstance(shown, Displayed):
        raise TypeError(f"expected a model or a result of ecoepi, not {type(shown).__name__}")
    return Result(f"{type(shown).__module__}.{type(shown).__name__}".removeprefix("ecoepi."))


def wording_of(kind: Result) -> Wording[Any]:
    wording: Wording[Any] = import_module(f"ecoepi.present.sections.{kind.name}").WORDING
    return wording


def data_of(kind: Result) -> Data[Any]:
    data: Data[Any] = import_module(f"ecoepi.present.records.{kind.name}").DATA
    return data

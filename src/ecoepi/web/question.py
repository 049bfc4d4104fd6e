"""What the page asks of a worker. Each question holds the whole model, so any worker can answer it."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from ecoepi.formats.common.notices import collected
from ecoepi.formats.reading import assignments, parse
from ecoepi.model.constants import approximate
from ecoepi.model.errors import EcoepiError, InputError
from ecoepi.model.model import Model
from ecoepi.model.values import as_tree
from ecoepi.present.wording import Words, words

Answer = dict[str, Any]

_EDITOR = "model"  # the file that an error in the editor's text names
_OR_A_FLAG = re.compile(r",[^,`]*`--[^`]*`\.$")  # a remedy's last clause, if it is for the command line


@dataclass(frozen=True)
class PageQuestion:
    fields: Mapping[str, Any]
    report: Callable[[Answer], None]  # takes progress

    @property
    def say(self) -> Words:
        return words(self.fields.get("language", "en"))

    @property
    def written(self) -> Model:
        """The model as the text has it."""
        return self._read[0]

    @property
    def doubts(self) -> Sequence[InputError]:
        """What the reader warns of."""
        return self._read[1]

    @cached_property
    def _read(self) -> tuple[Model, Sequence[InputError]]:
        return _parsed(self.fields["text"], self.fields.get("name") or _EDITOR, self.fields.get("system"))

    @cached_property
    def model(self) -> Model:
        """The model with the sliders' values."""
        changes = [f"{key}={value}" for key, value in self.fields.get("changes", {}).items()]
        return self.written.set(assignments(self.written, changes))


@lru_cache(maxsize=4)
def _parsed(text: str, name: str, system: int | None) -> tuple[Model, Sequence[InputError]]:
    with collected() as doubts:
        model = parse(text, _EDITOR, system=system)
    return replace(model, name=name), doubts


def number(name: str, typed: str) -> float:
    return approximate(as_tree(name, typed))


def uploaded(file: Mapping[str, str]) -> tuple[str, bytes]:
    """An uploaded file's name and bytes. The name is only a label: it is never opened."""
    return str(file["name"]), base64.b64decode(file["content"])


def attachment(name: str, content: bytes) -> Answer:
    return {"name": name, "content": base64.b64encode(content).decode()}


def explained(error: EcoepiError, say: Words) -> Answer:
    cause, remedy = say.explained(error)
    told: Answer = {"cause": cause, "remedy": _OR_A_FLAG.sub(".", remedy)}
    if place := error.place:
        if place.file == _EDITOR:
            told |= {"line": place.line, "column": place.column, "systems": "listing" in error.facts}
        elif not place.file.startswith("--"):
            told["place"] = str(place)
    return told

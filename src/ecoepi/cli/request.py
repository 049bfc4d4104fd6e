"""What every verb does around its computation: read the model, check the output file, deliver the result."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ecoepi.cli import output
from ecoepi.formats.reading import assignments, is_document, load, located
from ecoepi.model.display import Displayed
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model
from ecoepi.present.data import to_json
from ecoepi.present.encoding import Format, formats
from ecoepi.present.saving import check_target, save
from ecoepi.present.views import document, warnings
from ecoepi.present.wording import words
from ecoepi.verbs import Result

R = TypeVar("R", bound=Displayed)


@dataclass(frozen=True)
class Request:
    kind: Result | None  # of the verb's result
    source: str
    settings: Sequence[str] | None
    scenario: str | None
    as_json: bool
    target: Path | None

    def run(self, compute: Callable[[Model], R]) -> R:
        """Reads the model, computes the result from it, and writes and prints that."""
        with self.working():
            result = compute(self.model())
        self.deliver(result)
        return result

    def changes(self, model: Model) -> dict[str, Expr]:
        return assignments(model, self.settings or ())

    def model(self) -> Model:
        with output.doubts():
            return self.applied(load(self.source))

    def applied(self, model: Model) -> Model:
        if model.scenarios and self.scenario is None and is_document(self.source):
            names = ", ".join(scenario.name for scenario in model.scenarios)
            output.tell(words().plain("files.other-values", scenarios=names), "yellow")
        return (model if self.scenario is None else model.scenario(self.scenario)).set(self.changes(model))

    def formats(self) -> dict[str, Format]:
        assert self.kind
        return formats(self.kind)

    def check_target(self, endings: Collection[str]) -> None:
        if self.target:
            check_target(self.target, endings, keep=located(self.source)[0])

    @contextmanager
    def working(self) -> Iterator[None]:
        """Shows a spinner while the result is computed. An output file that would fail is refused first."""
        if self.target:
            self.check_target(self.formats())
        with output.progress(words().plain("progress.working")):
            yield

    def deliver(self, result: Displayed) -> None:
        self.write(result)
        self.show(result)

    def write(self, result: Displayed) -> None:
        if self.target:
            with output.progress(words().plain("progress.writing")):
                save(result, self.target, lang=words().code)

    def show(self, result: Displayed) -> None:
        say = words()
        if self.as_json:
            output.emit(to_json(result) + "\n")
        else:
            output.show(document(result, say, "text"))
        # Someone at a terminal has just read these in the text.
        if self.as_json or not sys.stdout.isatty():
            for warning in warnings(result, say):
                output.tell(say.plain("error.warning", warning=warning), "yellow")
        if self.target:
            output.tell(say.plain("progress.wrote", file=str(self.target)))

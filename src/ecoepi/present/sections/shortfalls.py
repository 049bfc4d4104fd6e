"""What a report of `analyze` lacks, and how to get it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ecoepi.model.errors import EcoepiError
from ecoepi.overview.result import Analysis, Part
from ecoepi.present.document import Code, Text
from ecoepi.present.sections.naming import symbols
from ecoepi.present.wording import Words


def failures(failed: Mapping[str, EcoepiError], say: Words, *only: Part) -> Iterator[Text]:
    """A sentence for each part that failed, or for each of those in `only`."""
    for part, error in failed.items():
        if Part[part] in only or not only:
            cause, remedy = map(_with_code, say.explained(error))
            yield say(f"report.failed.{part}", cause=cause, remedy=remedy)


def _with_code(message: str) -> Text:
    """An error's message, with what stands between backticks set as code."""
    return tuple(Code(part) if k % 2 else part for k, part in enumerate(message.split("`")))


def unfinished(analysis: Analysis, say: Words) -> Iterator[Text]:
    """The parts that the time limit cut short, and the diagrams that are missing."""
    if parts := [say(f"report.late.{part}") for part in analysis.unfinished]:
        yield say("report.out-of-time", parts=say.listed(parts))
    if analysis.undrawn:
        yield say("report.undrawn", names=symbols(analysis.undrawn, say))

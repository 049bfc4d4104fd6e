"""The later chapters of a report: what the model file asks for by its ranges, claims and management."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ecoepi.model.display import Medium
from ecoepi.overview.result import Analysis, Part
from ecoepi.present.document import Block, Text
from ecoepi.present.latex import symbol
from ecoepi.present.sections import advice, bifurcations, check, optimalcontrol, sensitivity
from ecoepi.present.sections.naming import symbols
from ecoepi.present.wording import Words

R = TypeVar("R")


@dataclass(frozen=True)
class Chapter(Generic[R]):
    """Each of a part's results gets a chapter, and may add a sentence and warnings to the outcome."""

    part: Part
    blocks: Callable[[R, Words, Medium], Iterable[Block]]
    results: Callable[[Analysis], Iterable[R | None]]
    title: Callable[[R, Words], Text]
    sentence: Callable[[R, Words], Text] | None
    warnings: Callable[[R, Words], Iterable[Text]] | None


# In the order of the report.
CHAPTERS = (
    Chapter(
        Part.bifurcations,
        bifurcations.blocks,
        lambda analysis: analysis.bifurcations,
        lambda diagram, say: say("report.bifurcations", parameter=symbol(diagram.parameter)),
        bifurcations.sentence,
        bifurcations.warnings,
    ),
    Chapter(
        Part.advice,
        advice.blocks,
        lambda analysis: analysis.advice,
        lambda found, say: say("report.advice", parameter=symbols(found.levers, say)),
        advice.sentence,
        advice.warnings,
    ),
    Chapter(
        Part.sensitivity,
        sensitivity.blocks,
        lambda analysis: [analysis.sensitivity],
        lambda _, say: say("report.sensitivity"),
        sentence=None,
        warnings=None,
    ),
    Chapter(
        Part.control,
        optimalcontrol.blocks,
        lambda analysis: [analysis.control],
        lambda _, say: say("report.control"),
        sentence=None,
        warnings=None,
    ),
    Chapter(
        Part.claims,
        lambda checked, say, _: check.blocks(checked, say),
        lambda analysis: [analysis.claims],
        lambda _, say: say("report.claims"),
        check.sentence,
        check.warnings,
    ),
)
assert {each.part for each in CHAPTERS} == {part for part in Part if part.value.place == "chapter"}


def chapters(analysis: Analysis) -> Iterator[tuple[Chapter[Any], Any]]:
    """Each result that has a chapter in this report, after the way to tell it."""
    every: Iterable[Chapter[Any]] = CHAPTERS
    return ((chapter, result) for chapter in every for result in chapter.results(analysis) if result)

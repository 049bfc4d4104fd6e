"""What populations and equilibria are called in a document."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from string import ascii_lowercase
from typing import TYPE_CHECKING, Protocol, TypeVar

from ecoepi.analysis.faces import faces
from ecoepi.model.budget import Budget
from ecoepi.model.display import Medium
from ecoepi.model.expr import ZERO
from ecoepi.model.model import Model
from ecoepi.model.structure import declared_names
from ecoepi.present.document import Block, Document, Math, Text, Unbroken
from ecoepi.present.latex import symbol
from ecoepi.present.wording import Words, joined

if TYPE_CHECKING:
    from ecoepi.overview.result import Analysis

# With more populations than this, sentences use symbols alone and tables leave out the absent.
FEW = 4
_MOST_FORESEEN = 6  # populations; with more, most faces are empty and the numbers would be long


class Nameable(Protocol):
    @property
    def name(self) -> str | None: ...
    @property
    def present(self) -> tuple[str, ...]: ...


class _OfAModel(Protocol):
    @property
    def model(self) -> Model: ...


R = TypeVar("R", bound=_OfAModel)


def titled(blocks: Callable[[R, Words, Medium], Iterable[Block]]) -> Callable[[R, Words, Medium], Document]:
    """Makes a result's document of its `blocks`, under the model's title and source."""
    return lambda it, say, medium: Document(title_of(it.model), [*blocks(it, say, medium)], it.model.source)


def title_of(model: Model) -> str:
    return model.title or model.name


def free_name(model: Model, candidates: Sequence[str]) -> str:
    """The first of the `candidates` that the model does not use, alone or with a number."""
    stems = {re.sub(r"\d+[a-z]?$", "", name) for name in declared_names(model)}
    return next((name for name in candidates if name not in stems), candidates[-1] * 2)


def _unnamed_faces(model: Model) -> set[frozenset[str]]:
    """The unnamed faces that the signs of the terms allow, even if they hold no point at these values."""
    if len(model.states) > _MOST_FORESEEN:
        return set()
    named = {
        point.present
        if point.coordinates is None
        else frozenset(name for name, x in zip(model.states, point.coordinates, strict=True) if x != ZERO)
        for point in model.points
    }
    return {face for face in map(frozenset, faces(model, model.rates, Budget(math.inf))) if face not in named}


class PointNames:
    """A point that the user did not name is numbered by who is present, alike from one command to another."""

    def __init__(self, model: Model, points: Iterable[Nameable]) -> None:
        numbered = declared_names(model)
        letter = next(
            (c for c in "EPQW" if not any(re.fullmatch(rf"{c}\d+[a-z]?", n) for n in numbered)), "EQ"
        )
        possible = _unnamed_faces(model)
        ordered = sorted(
            possible | {frozenset(point.present) for point in points if not point.name},
            key=lambda face: (face not in possible, len(face), sorted(map(model.states.index, face))),
        )
        first = 1 if model.points else 0
        self._numbered = {face: f"{letter}{k}" for k, face in enumerate(ordered, first)}

    @staticmethod
    def of(analysis: Analysis) -> PointNames:
        results = [analysis.formulas, *(case.equilibria for case in analysis.scenarios)]
        return PointNames(analysis.model, (point for found in results if found for point in found.equilibria))

    def _ranked(self, points: Sequence[Nameable]) -> list[tuple[str, int]]:
        """Each name, with its rank from 1 among those that share it, or 0."""
        names = [point.name or self._numbered[frozenset(point.present)] for point in points]
        ranks = {name: count(1) for name, n in Counter(names).items() if n > 1}
        return [(name, next(ranks[name]) if name in ranks else 0) for name in names]

    def numeric(self, points: Sequence[Nameable]) -> list[str]:
        def told_apart(name: str, rank: int) -> str:
            if rank > len(ascii_lowercase):
                return f"{name}_{rank}"
            return name + ("" if name[-1].isdigit() else "_") + ascii_lowercase[rank - 1]

        return [told_apart(name, rank) if rank else name for name, rank in self._ranked(points)]

    def symbolic(self, points: Sequence[Nameable]) -> list[Math]:
        """Not lettered, since the first formula of a face need not give its first point."""
        return [
            Math(f"{symbol(name).latex}^{{({rank})}}", f"{name}({rank})", symbol(name).width + 1)
            if rank
            else symbol(name)
            for name, rank in self._ranked(points)
        ]


def lesser_names(points: Sequence[Nameable]) -> list[str]:
    """For the points of a model without its running totals, which are not the model's own."""
    return [f"P{k}" for k in range(1, len(points) + 1)]


def symbols(names: Iterable[str], say: Words) -> Text:
    return say.listed(map(symbol, names))


def left_aside(counters: Sequence[str], say: Words) -> Text:
    """The sentence on the running totals that a result leaves out, if it does."""
    return say("outcome.counters", names=symbols(counters, say), count=len(counters)) if counters else ""


def labelled(model: Model, names: Sequence[str], say: Words) -> Text:
    """`prey (x) and predators (y)`."""
    labels = {p.name: p.label for p in model.populations} if len(names) <= FEW else {}
    return say.listed(
        (labels[n], " ", Unbroken(("(", symbol(n), ")"))) if labels.get(n) else symbol(n) for n in names
    )


def who(model: Model, present: Sequence[str], say: Words) -> Text:
    """Who is present, as a heading or a cell says it."""
    if not present:
        return say("who.none")
    if len(present) == len(model.states) > 1:
        return say("who.all", count=len(present))
    labels = {p.name: p.label for p in model.populations} if len(present) <= FEW else {}
    return say.listed(labels.get(name) or symbol(name) for name in present)


def assignment(name: str, value: Text) -> Text:
    """`name` may be a start, such as `X(0)`."""
    return Unbroken((symbol(name), " = ", value))


def state_text(state: Mapping[str, float], say: Words, digits: int = 4) -> Text:
    """`(1, 0, 0)`, or for many populations `x = 1, y = 2` without the absent."""
    if len(state) <= FEW or not any(state.values()):
        values = say.series(say.number(value, digits) for value in state.values())
        return ("(", values, ")") if len(state) > 1 else values
    return named_state(state, say, digits)


def named_state(state: Mapping[str, float], say: Words, digits: int) -> Text:
    shown = {name: value for name, value in state.items() if value or len(state) <= FEW}
    return say.series(assignment(name, say.number(value, digits)) for name, value in shown.items())


def placed(name: str, state: Mapping[str, float], say: Words) -> Text:
    """`E1 = (1, 0, 0)`. With many populations, the name alone."""
    return assignment(name, state_text(state, say)) if len(state) <= FEW else symbol(name)


def in_order(points: Sequence[Nameable]) -> list[int]:
    """By the user's numbering, where every point has a name."""
    keys = [[part.zfill(9) for part in re.split(r"(\d+)", point.name or "")] for point in points]
    return sorted(range(len(points)), key=keys.__getitem__ if all(p.name for p in points) else int)


def some(items: Sequence[Text], say: Words, most: int) -> Text:
    """The first few, and how many more there are."""
    more = [say("who.more", count=len(items) - most)] if len(items) > most else []
    return joined([*items[:most], *more], "; ")


def several(items: Sequence[Text], say: Words, most: int) -> Text:
    """`a, b and c`, or `a, b and 5 more`, for items too short to need semicolons."""
    if len(items) <= most:
        return say.listed(items)
    return joined([say.series(items[:most]), say("who.more", count=len(items) - most)])


def face(present: Sequence[str], say: Words) -> Text:
    listed = ("{", say.series(map(symbol, present)) or say("who.none"), "}")
    return Unbroken(listed) if len(present) <= FEW else listed

"""Rebuilds a model or a result, which are nested frozen dataclasses, with some of its values changed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from operator import is_
from typing import Any, TypeVar

from ecoepi.model.expr import Expr

T = TypeVar("T")


def rebuilt(held: T, change: Callable[[Any, object, str], Any]) -> T:
    """`held`, with `change(value, owner, field)` in place of each value within it.

    Dataclasses, tuples, lists and dicts are opened; anything else, a tree too, is a value. Its `owner` is the
    nearest dataclass round it. Only what holds a change is copied, and what was one object stays one.
    A copy forgets its cached properties.
    """
    done: dict[int, Any] = {}

    def visit(part: Any, owner: object, name: str) -> Any:
        if type(part) in (tuple, list, dict):
            old = part.values() if type(part) is dict else part
            new = [visit(item, owner, name) for item in old]
            if all(map(is_, new, old)):
                return part
            return type(part)(zip(part, new, strict=True) if type(part) is dict else new)
        if isinstance(part, Expr) or not is_dataclass(type(part)):
            return change(part, owner, name)
        if id(part) not in done:
            done[id(part)] = part
            own = ((field.name, getattr(part, field.name)) for field in fields(part))
            if changes := {key: made for key, was in own if (made := visit(was, part, key)) is not was}:
                done[id(part)] = replace(part, **changes)
        return done[id(part)]

    result: T = visit(held, None, "")
    return result


def with_trees(held: T, change: Callable[[Expr], Expr], *, but: str | None = None) -> T:
    """`held`, with `change` applied to each tree in it, except in the fields named `but`."""
    return rebuilt(held, lambda it, _, name: change(it) if isinstance(it, Expr) and name != but else it)

"""The disease-free equilibrium at which the model's R0 is taken."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ecoepi.algebra.bounded import TooLarge
from ecoepi.analysis.formulas.clauses import Clause
from ecoepi.analysis.formulas.entries import Draft
from ecoepi.analysis.formulas.result import Choice
from ecoepi.analysis.formulas.threshold import threshold
from ecoepi.model.arithmetic import Undefined, substitute
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import TRUE, ZERO, Comparison, Expr


def choose(drafts: list[Draft]) -> tuple[int, Choice] | None:
    """Its index, and why. On a continuum the draft is replaced by one with R0 at the start."""
    free_of_disease = [k for k, draft in enumerate(drafts) if draft.threshold]
    for k in free_of_disease:
        if drafts[k].point.free and (started := _at_start(drafts[k])):
            drafts[k] = started
            return k, "start"
    possible = [k for k in free_of_disease if 1 not in _resident_signs(drafts[k])]
    if len(possible) == 1:
        return possible[0], "only"
    # A point that is only neutral, or that has no one to infect, comes last.
    possible.sort(
        key=lambda k: (not drafts[k].point.free and 0 in _resident_signs(drafts[k]), _is_zero(drafts[k]))
    )
    verdicts = {k: _resists_at_values(drafts[k]) for k in possible}
    if chosen := [k for k in possible if verdicts[k]]:
        return chosen[0], "values"
    rest = [k for k in possible if verdicts[k] is None] or possible
    rest = rest or sorted(free_of_disease, key=lambda k: _is_zero(drafts[k]))
    return (rest[0], "simplest") if rest else None


def _is_zero(draft: Draft) -> bool:
    value = draft.threshold.number.value if draft.threshold else None
    return value is not None and value.full == ZERO


def _resident_signs(draft: Draft) -> list[int | None]:
    infected = set(draft.point.face.setting.model.infected)
    return [block.sign for block in draft.stability.blocks if not infected & set(block.populations)]


def _resists_at_values(draft: Draft) -> bool | None:
    """Whether at the file's values it exists and is stable without the disease, where that is known."""
    point = draft.point
    if point.root or point.free or draft.stability.resident is None:
        return None
    clauses: Sequence[Clause] = [*draft.exists, *draft.stability.resident]
    with suppress(InputError, Undefined):
        return all(_holds(point.face.setting.model.bind(point.condition(clause).full)) for clause in clauses)
    return None


def _holds(condition: Expr) -> bool:
    if isinstance(condition, Comparison):
        left, right = approximate(condition.left), approximate(condition.right)
        return left > right if condition.relation == ">" else left < right
    return condition == TRUE


def _at_start(draft: Draft) -> Draft | None:
    point, setting = draft.point, draft.point.face.setting
    if not setting.next_generation or len(setting.starts) < len(setting.model.states):
        return None
    start = setting.next_generation.made_susceptible(setting.starts)
    # The continuum's closure holds the start if no one else is there.
    if any(value != ZERO for name, value in start.items() if name not in point.face.present):
        return None
    with suppress(Undefined, TooLarge, KeyError):
        if found := threshold(point, lambda tree: substitute(tree, start)):
            return replace(draft, threshold=found)
    return None

"""The disease-free equilibrium at which the model's R0 is taken."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

import numpy as np

from ecoepi.analysis.formulas.entries import Draft
from ecoepi.analysis.formulas.result import Choice
from ecoepi.analysis.formulas.stability import Stability
from ecoepi.analysis.formulas.threshold import threshold
from ecoepi.model.arithmetic import Undefined, number, substitute
from ecoepi.model.budget import TooLarge
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ONE, ZERO, Expr


def choose(drafts: list[Draft], *, all_known: bool) -> tuple[int, Choice] | None:
    """Its index, and why. On a continuum the draft is replaced by one with R0 at the start.

    `all_known` says that no disease-free face was left open.
    """
    free_of_disease = [k for k, draft in enumerate(drafts) if draft.threshold]
    for k in free_of_disease:
        if _varies(drafts[k]) and (started := _at_start(drafts[k])):
            drafts[k] = started
            return k, "start"
    possible = [k for k in free_of_disease if _resident(drafts[k]).verdict != "never"]
    if len(possible) == 1 and all_known:
        return possible[0], "only"
    # A point that is only neutral, or that has no one to infect, comes last.
    possible.sort(key=lambda k: (_is_neutral(drafts[k]), _is_zero(drafts[k])))
    numbers = {k: _at_values(drafts[k]) for k in possible}
    if resisting := [k for k in possible if numbers[k]]:
        return max(resisting, key=lambda k: (not _is_neutral(drafts[k]), max(numbers[k] or ()))), "values"
    rest = [k for k in possible if numbers[k] is None] or possible
    rest = rest or sorted(free_of_disease, key=lambda k: _is_zero(drafts[k]))
    return (rest[0], "simplest") if rest else None


def _varies(draft: Draft) -> bool:
    """Whether it is a continuum that leaves R0 to the start. One along a running total alone does not."""
    number = draft.entry.R0
    formula = number and (number.value or number.polynomial)
    if not formula or formula.full == ZERO:
        return bool(draft.point.free)
    there = substitute(formula.full, {name: x.full for name, x in draft.entry.state.items()})
    return bool(draft.point.free) and not there.names.isdisjoint(draft.entry.state)


def _resident(draft: Draft) -> Stability:
    return draft.stability.resident or Stability("unknown")


def _is_neutral(draft: Draft) -> bool:
    return not draft.point.free and _resident(draft).verdict == "nonhyperbolic"


def _formula(draft: Draft) -> Expr | None:
    number = draft.entry.R0
    return number.value.full if number and number.value else None


def _is_zero(draft: Draft) -> bool:
    return _formula(draft) == ZERO


def _at_values(draft: Draft) -> list[float] | None:
    """R0 at each of its points that exists at the file's values and is stable without the disease.

    None where that is not known. An R0 without a closed form counts as 1.
    """
    point, resident, setting = draft.point, _resident(draft), draft.point.face.setting
    values = {p.name: p.value for p in setting.model.parameters if p.value is not None}
    if (
        point.free
        or resident.verdict == "unknown"
        or (point.root and not point.root.degree)
        or len(values) < len(setting.model.parameters)
        or not all(law.total for law in setting.conservation_laws)
    ):
        return None
    conditions = [point.condition(clause).full for clause in (*draft.exists, *resident.clauses)]

    def value(expr: Expr, root: Mapping[str, Expr]) -> float:
        state = {name: substitute(formula.full, root) for name, formula in draft.entry.state.items()}
        return approximate(substitute(substitute(expr, state), values))

    roots: list[dict[str, Expr]] = [{}]
    if point.root:
        try:
            polynomial = [value(point.full(c), {}) for c in reversed(point.coefficients(point.root))]
        except (Undefined, OverflowError):
            return None
        name = point.face.domain.name(point.root.unknown)
        roots = [{name: number(Fraction(root.real))} for root in np.roots(polynomial) if not root.imag]
    found = []
    for root in roots:
        with suppress(Undefined, OverflowError):
            if all(value(condition, root) for condition in conditions):
                found.append(value(_formula(draft) or ONE, root))
    return found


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
            return Draft(point, draft.exists, draft.stability, found)
    return None

"""The disease-free equilibrium at which the model's R0 is taken."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ecoepi.algebra.numbers.point import Point
from ecoepi.analysis.disease_free import DiseaseFree
from ecoepi.analysis.equilibria.threshold import reproduction_number, reproduction_number_from_start
from ecoepi.analysis.formulas.entries import EntryDraft
from ecoepi.analysis.formulas.result import NEVER, Choice, SymbolicR0
from ecoepi.analysis.formulas.stability import SymbolicStability
from ecoepi.analysis.formulas.start import in_parameters, possible_ends
from ecoepi.analysis.formulas.threshold import Threshold
from ecoepi.model.arithmetic import Undefined, number, substitute
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError
from ecoepi.model.expr import ONE, ZERO, Expr
from ecoepi.model.model import Model
from ecoepi.model.running_totals import running_totals
from ecoepi.model.trace import gave_up, giving_up

# In place of a formula's conditions, where it does not give the R0 that is computed at the model's values.
CONTRADICTED = replace(NEVER, origin="invasion")

_START_WORK = 5.0
_SAME = 1e-6


def choose(drafts: list[EntryDraft], *, all_known: bool) -> tuple[int, Choice] | None:
    """The index of the entry at which the model's R0 is taken, and the reason for that choice.

    Its draft in `drafts` is replaced where R0 comes from the start, or fails the check in numbers.
    `all_known` says that no disease-free face was left open.
    """
    free_of_disease = [k for k, draft in enumerate(drafts) if draft.threshold]
    if _leave_it_to_the_start([drafts[k] for k in free_of_disease]):
        setting = drafts[0].point.face.setting
        assert setting.next_generation
        if run := DiseaseFree.of(setting.model, setting.next_generation, generic=True):
            with giving_up("R0 from the start in symbols", Undefined, OutOfBudget, InputError):
                return _from_start(drafts, free_of_disease, run)
            return None
    if chosen := _stable_one(drafts, free_of_disease, all_known=all_known):
        with giving_up("the check of the formula for R0", Undefined, OverflowError, InputError):
            drafts[chosen[0]] = _checked(drafts[chosen[0]])
    return chosen


def _stable_one(
    drafts: list[EntryDraft], free_of_disease: list[int], *, all_known: bool
) -> tuple[int, Choice] | None:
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


def _leave_it_to_the_start(drafts: list[EntryDraft]) -> bool:
    """Whether the start must choose the point, since R0 may differ along or beside a continuum."""
    continua = [draft for draft in drafts if draft.point.free]
    if all(map(_is_along_running_totals, continua)) and not all(map(_is_zero, continua)):
        return False
    return any(map(_varies, continua)) or (bool(continua) and len(drafts) > 1)


def _is_along_running_totals(draft: EntryDraft) -> bool:
    cumulative, state = running_totals(draft.point.face.setting.model), draft.entry.state
    return all(
        x.full.names.isdisjoint(draft.point.free) for name, x in state.items() if name not in cumulative
    )


def _varies(draft: EntryDraft) -> bool:
    """Whether the entry is a continuum along which R0 may change."""
    number = draft.entry.R0
    formula = number and (number.value or number.polynomial)
    if not formula or formula.full == ZERO:
        return bool(draft.point.free)
    there = substitute(formula.full, {name: x.full for name, x in draft.entry.state.items()})
    return bool(draft.point.free) and not there.names.isdisjoint(draft.entry.state)


def _resident(draft: EntryDraft) -> SymbolicStability:
    return draft.stability.resident or SymbolicStability("unknown")


def _is_neutral(draft: EntryDraft) -> bool:
    return not draft.point.free and _resident(draft).verdict == "nonhyperbolic"


def _formula(draft: EntryDraft) -> Expr | None:
    number = draft.entry.R0
    return number.value.full if number and number.value else None


def _is_zero(draft: EntryDraft) -> bool:
    return _formula(draft) == ZERO


def _at_values(draft: EntryDraft) -> list[float] | None:
    """R0 at each of its points that exists at the file's values and is stable without the disease.

    None where that is not known. An R0 without a closed form counts as 1.
    """
    point, resident, setting = draft.point, _resident(draft), draft.point.face.setting
    values = _values(setting.model)
    if (
        point.free
        or resident.verdict == "unknown"
        or (point.root and not point.root.degree)
        or values is None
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
        except (Undefined, OverflowError) as error:
            gave_up("the roots of an equilibrium at the given values", error)
            return None
        name = point.face.domain.name(point.root.unknown)
        roots = [{name: number(Fraction(root.real))} for root in np.roots(polynomial) if not root.imag]
    found = []
    for root in roots:
        with suppress(Undefined, OverflowError):
            if all(value(condition, root) for condition in conditions):
                found.append(value(_formula(draft) or ONE, root))
    return found


def _values(model: Model) -> dict[str, Expr] | None:
    values = {p.name: p.value for p in model.parameters if p.value is not None}
    return values if len(values) == len(model.parameters) else None


def _with(draft: EntryDraft, threshold: Threshold) -> EntryDraft:
    return EntryDraft(draft.point, draft.exists, draft.stability, threshold)


def _refuted(threshold: Threshold) -> Threshold:
    return Threshold(replace(threshold.number, value=None, polynomial=None, valid=(CONTRADICTED,)))


def _checked(draft: EntryDraft) -> EntryDraft:
    """The draft, without its formula for R0 if that differs from R0 in numbers at the model's values."""
    setting, formula = draft.point.face.setting, _formula(draft)
    model, split, values = setting.model, setting.next_generation, _values(setting.model)
    state = {name: x.full for name, x in draft.entry.state.items()}
    if not (formula and split and draft.threshold) or values is None:
        return draft
    if not all(x.names <= values.keys() for x in (formula, *state.values())):
        return draft
    if not all(approximate(substitute(substitute(c.full, state), values)) for c in draft.entry.exists):
        return draft
    point = Point.at({}).extended({name: model.bind(x) for name, x in state.items()})
    direct = reproduction_number(model, split, point)
    return (
        draft
        if direct is None or _gives(formula, values, direct)
        else _with(draft, _refuted(draft.threshold))
    )


def _gives(formula: Expr, values: Mapping[str, Expr], direct: float) -> bool:
    return math.isclose(approximate(substitute(formula, values)), direct, rel_tol=_SAME, abs_tol=_SAME**2)


def _where_it_ends(end: EntryDraft) -> SymbolicR0 | None:
    """R0 at one possible end of the disease-free run, with the conditions for the run to end there."""
    if found := in_parameters(end):
        return found.number
    own = end.entry.R0
    return own and replace(own, valid=(*end.entry.exists, *own.resident, *own.valid))


def _from_start(drafts: list[EntryDraft], among: list[int], run: DiseaseFree) -> tuple[int, Choice] | None:
    """As `choose`, for R0 where the disease-free run ends. None unless just one end is possible."""
    setting = drafts[0].point.face.setting
    model, values = setting.model, _values(setting.model)
    budget = drafts[among[0]].point.region.budget.share(least=_START_WORK)
    possible = [end for end in possible_ends(setting, run, budget) if _resident(end).verdict != "never"]
    ends = possible
    if len(ends) > 1 and values is not None:
        ends = [end for end in ends if _at_values(end) != []]
    elif len(ends) > 1:
        ends = [end for end in ends if end.threshold and not _is_zero(end)]
    if len(ends) != 1 or not (found := in_parameters(ends[0])):
        return None
    if values is not None and found.number.value:
        assert setting.next_generation
        direct = reproduction_number_from_start(model, setting.next_generation, budget)
        applies = all(approximate(substitute(c.full, values)) for c in found.number.valid)
        if applies and direct is None:
            return None
        if direct is not None and not _gives(found.number.value.full, values, direct):
            found = _refuted(found)
    others = filter(None, (_where_it_ends(end) for end in possible if end is not ends[0]))
    found = replace(found, number=replace(found.number, elsewhere=tuple(others)))
    there = {name for name in run.start if name in ends[0].entry.present}

    def misfit(k: int) -> tuple[bool, bool, int]:
        present = set(drafts[k].entry.present)
        return not there <= present, not drafts[k].point.free, len(present & run.start.keys())

    index = min(among, key=misfit)
    drafts[index] = _with(drafts[index], found)
    return index, "start"

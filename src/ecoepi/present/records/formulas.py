"""Formulas as data. They are written in full, so that each string stands alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record

if TYPE_CHECKING:
    from ecoepi.analysis.formulas.result import Condition, Formulas, SymbolicEquilibrium, SymbolicR0


def _reproduction(number: SymbolicR0 | None, valid: Sequence[Condition]) -> Record:
    root = {}
    if number and number.polynomial:
        root = {"R0_root_of": number.polynomial.full, "R0_root_variable": number.variable}
    value = number.value.full if number and number.value else None
    return {"R0": value, **root, "R0_valid": [condition.full for condition in valid]}


def _symbolic(point: SymbolicEquilibrium) -> Record:
    root = point.root_of
    return {
        **pick(point, "name present"),
        "state": {name: formula.full for name, formula in point.state.items()},
        **({"root_of": root.full, "root_variable": root.variable} if root else {}),
        **({"free": point.free} if point.free else {}),
        "exists": [condition.full for condition in point.exists],
        "stable": None if point.stable is None else [condition.full for condition in point.stable],
        "verdict": point.verdict,
        "invasions": [
            {"invaders": block.populations, "rate": block.eigenvalue.full}
            for block in point.blocks
            if block.invading and block.eigenvalue
        ],
        **_reproduction(point.R0, point.R0.valid if point.R0 else ()),
    }


def record(derived: Formulas) -> Record:
    taken = derived.reproduction
    return {
        **pick(derived, "complete not_applicable"),
        **(_reproduction(taken.number, taken.valid) if taken else _reproduction(None, ())),
        "new_infections": derived.next_generation.new_infections if derived.next_generation else None,
        "equilibria": map(_symbolic, derived.equilibria),
        "open": each(derived.open, "present cause with_subsets"),
        "conservation_laws": each(derived.conservation_laws, "quantity total name"),
        "singular": [{"present": present} for present in derived.singular],
        "jacobian": derived.jacobian,
    }


DATA = Data(record, sheet=None, eco=None, streams={})

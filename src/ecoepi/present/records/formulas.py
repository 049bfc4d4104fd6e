"""Formulas as data. They are written in full, so that each string stands alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import Record, each, pick

if TYPE_CHECKING:
    from ecoepi.analysis.formulas.result import Formulas, ReproductionNumber, SymbolicEquilibrium


def _reproduction(number: ReproductionNumber | None) -> Record:
    if number and number.polynomial and not number.value:
        return {"R0": None, "R0_root_of": number.polynomial.full, "R0_variable": number.variable}
    return {"R0": number.value.full if number and number.value else None}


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
        "invasions": {
            block.populations[0]: block.eigenvalue.full
            for block in point.blocks
            if block.invading and block.eigenvalue
        },
        **_reproduction(point.R0),
    }


def record(derived: Formulas) -> Record:
    return {
        **pick(derived, "complete not_applicable"),
        **_reproduction(derived.R0.number if derived.R0 else None),
        "new_infections": derived.next_generation.new_infections if derived.next_generation else None,
        "equilibria": map(_symbolic, derived.equilibria),
        "open_faces": each(derived.open_faces, "present reason with_subsets"),
        "totals": each(derived.totals, "name quantity value"),
        **pick(derived, "singular jacobian"),
    }

"""The whole analysis as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import Record, constant, pick

if TYPE_CHECKING:
    from ecoepi.overview.result import Analysis, Case


def _case(case: Case) -> Record:
    return {
        "name": case.name,
        "parameters": {p.name: constant(p.value) for p in case.model.parameters},
        **pick(case, "equilibria simulation chosen_starts periodic basins failures"),
        "global_stability": case.outlook.stability if case.outlook else None,
        "permanence": case.outlook.permanence if case.outlook else None,
    }


def record(analysis: Analysis) -> Record:
    return {
        **pick(analysis, "model formulas lemmas bifurcations advice control sensitivity claims failures"),
        "scenarios": map(_case, analysis.scenarios),
    }

"""The whole analysis as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import Record, constant, each, pick

if TYPE_CHECKING:
    from ecoepi.overview.result import Analysis, Case


_END = "kind present min max equilibrium confirmed share sources"


def _outcome(case: Case) -> Record:
    return {
        "verdict": case.verdict,
        "attractors": each(case.attractors, _END),
        "starts_tried": case.rivals.starts if case.rivals else 0,
        "disagreements": [
            pick(it, "statement subject") | {"witness": it.witness and pick(it.witness, _END)}
            for it in case.disagreements
        ],
    }


def _case(case: Case) -> Record:
    return {
        "name": case.name,
        "parameters": {p.name: constant(p.value) for p in case.model.parameters},
        "outcome": _outcome(case),
        **pick(case, "equilibria simulation chosen_starts periodic basins failures"),
        "global_stability": case.outlook.stability if case.outlook else None,
        "permanence": case.outlook.permanence if case.outlook else None,
    }


def record(analysis: Analysis) -> Record:
    return {
        **pick(analysis, "model formulas lemmas bifurcations advice control sensitivity claims failures"),
        "scenarios": map(_case, analysis.scenarios),
    }

"""The whole analysis as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import Record, constant, pick

if TYPE_CHECKING:
    from ecoepi.analysis.overview import Analysis, Case


def _case(case: Case) -> Record:
    return {
        "name": case.scenario,
        "parameters": {p.name: constant(p.value) for p in case.model.parameters},
        **pick(case, "equilibria simulation chosen_starts failures"),
    }


def record(analysis: Analysis) -> Record:
    return {**pick(analysis, "model formulas failures"), "scenarios": map(_case, analysis.scenarios)}

"""The whole analysis as data."""

from __future__ import annotations

from ecoepi.overview.result import Analysis, Part, ScenarioReport
from ecoepi.present.data import constant, each, pick
from ecoepi.present.kinds import Data, Record

_END = "kind present min max equilibrium confirmed share sources"


def _outcome(case: ScenarioReport) -> Record:
    return {
        "verdict": case.verdict,
        "attractors": each(case.attractors, _END),
        "starts_tried": case.rivals.starts if case.rivals else 0,
        "disagreements": [
            pick(it, "statement subject") | {"witness": it.witness and pick(it.witness, _END)}
            for it in case.disagreements
        ],
    }


def _case(case: ScenarioReport) -> Record:
    return {
        "name": case.name,
        "parameters": {p.name: constant(p.value) for p in case.model.parameters},
        "outcome": _outcome(case),
        **pick(case, "equilibria simulation chosen_starts periodic basins failures"),
        "global_stability": case.behaviour.stability if case.behaviour else None,
        "permanence": case.behaviour.permanence if case.behaviour else None,
    }


def record(analysis: Analysis) -> Record:
    parts = " ".join(part.name for part in Part if part.value.place != "scenario")
    return {
        **pick(analysis, f"model {parts} failures"),
        "scenarios": map(_case, analysis.scenarios),
    }


DATA = Data(record, sheet=None, eco=None, streams={})

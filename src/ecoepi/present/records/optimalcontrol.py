"""An optimal schedule as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record, Sheet

if TYPE_CHECKING:
    from ecoepi.management.control.result import OptimalControl

_STRATEGY = "controls objective burden averted cost acer icer dominance within_limits failure"


def record(result: OptimalControl) -> Record:
    conditions, comparison = result.conditions, result.comparison
    return {
        **pick(result, "objective bounds"),
        "warnings": each(result.warnings, "cause"),
        "arcs": {
            name: [{"from": arc.low, "to": arc.high, "kind": arc.kind} for arc in arcs]
            for name, arcs in result.arcs.items()
        },
        "limits": each(result.limits, "condition kind value binding price"),
        "conditions": {
            **pick(conditions, "hamiltonian adjoints rates transversality multipliers constants"),
            "laws": {name: pick(law, "kind slope formula") for name, law in conditions.laws.items()},
        },
        "comparison": comparison
        and {**pick(comparison, "burden cost idle"), "strategies": each(comparison.strategies, _STRATEGY)},
        **pick(result, "t controls states adjoints uncontrolled"),
    }


def sheet(result: OptimalControl) -> Sheet:
    adjoints = {f"{name}.adjoint": series for name, series in result.adjoints.items()}
    without = {f"{name}.uncontrolled": series for name, series in result.uncontrolled.items()}
    columns = {result.model.time: result.t, **result.controls, **result.states, **adjoints, **without}
    return list(columns), zip(*columns.values(), strict=True)


DATA = Data(record, sheet, eco=None, streams={})

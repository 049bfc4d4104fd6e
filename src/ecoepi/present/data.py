"""Results as JSON and CSV. Formulas are written in full, so that each string stands alone."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ecoepi.model.display import Displayed
from ecoepi.model.errors import EcoepiError
from ecoepi.model.expr import Expr, Number
from ecoepi.model.notation import to_text
from ecoepi.present.kinds import kind_of

if TYPE_CHECKING:
    from ecoepi.analysis.equilibria.result import Equilibria
    from ecoepi.analysis.formulas.result import Formulas, ReproductionNumber, SymbolicEquilibrium
    from ecoepi.analysis.overview import Analysis, Case
    from ecoepi.analysis.simulation.result import Simulation
    from ecoepi.model.model import Model

Record = dict[str, Any]


def to_json(result: Displayed) -> str:
    """What `--json` prints: strict JSON in ASCII, with null for a number that is not finite."""
    kind_of(result)
    return dumps(result)


def dumps(value: object) -> str:
    return _laid_out(_data(value), "")


def _laid_out(data: Any, indent: str) -> str:
    """Indented, but a list or record of plain values keeps to one line."""
    values = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    if not any(isinstance(value, dict | list) for value in values):
        return json.dumps(data, allow_nan=False)
    inner = indent + "  "
    keys = [f"{json.dumps(key)}: " for key in data] if isinstance(data, dict) else [""] * len(data)
    body = ",\n".join(
        f"{inner}{key}{_laid_out(value, inner)}" for key, value in zip(keys, values, strict=True)
    )
    opening, closing = "{}" if isinstance(data, dict) else "[]"
    return f"{opening}\n{body}\n{indent}{closing}"


def _data(value: Any) -> Any:
    match value:
        case float():
            return float(value) + 0.0 if math.isfinite(value) else None
        case None | str() | int():
            return value
        case complex():
            return [_data(value.real), _data(value.imag)]
        case Fraction():
            return str(value)
        case Expr():
            return to_text(value)
        case Displayed():
            return _data(_RECORDS[kind_of(value)](value))
        case EcoepiError():
            return {"cause": value.cause, "remedy": value.remedy}
        case Mapping():
            return {key: _data(item) for key, item in value.items()}
    return [_data(item) for item in value]


def _pick(value: object, keys: str) -> Record:
    """Keys are public for good, so each is listed by hand rather than taken from the class."""
    return {key: getattr(value, key) for key in keys.split()}


def _each(values: Iterable[object], keys: str) -> list[Record]:
    return [_pick(value, keys) for value in values]


def _constant(expr: Expr | None) -> float | Expr | None:
    return float(expr.value) if isinstance(expr, Number) and abs(expr.value) < 1e308 else expr


def _model(model: Model) -> Record:
    return {
        **_pick(model, "name title source time infected"),
        "populations": [
            _pick(p, "name label unit rate") | {"start": _constant(p.start)} for p in model.populations
        ],
        "parameters": [_pick(p, "name label unit") | {"value": _constant(p.value)} for p in model.parameters],
        "definitions": _each(model.definitions, "name arguments body"),
    }


def _equilibria(found: Equilibria) -> Record:
    keys = "name state present stability kind eigenvalues R0 exact enclosure method"
    return {
        **_pick(found, "complete not_applicable R0"),
        "equilibria": [
            _pick(point, keys) | {"invasions": _each(point.invasions, "populations rate sign")}
            for point in found.equilibria
        ],
        "continua": _each(found.continua, "present dimension equations example"),
        "singular": _each(found.singular, "name state"),
        "conservation_laws": _each(found.conservation_laws, "quantity total"),
        "open_regions": _each(found.open_regions, "present box reason"),
    }


def _reproduction(number: ReproductionNumber | None) -> Record:
    if number and number.polynomial and not number.value:
        return {"R0": None, "R0_root_of": number.polynomial.full, "R0_variable": number.variable}
    return {"R0": number.value.full if number and number.value else None}


def _symbolic(point: SymbolicEquilibrium) -> Record:
    root = point.root_of
    return {
        **_pick(point, "name present"),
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


def _formulas(derived: Formulas) -> Record:
    return {
        **_pick(derived, "complete not_applicable"),
        **_reproduction(derived.R0.number if derived.R0 else None),
        "new_infections": derived.next_generation.new_infections if derived.next_generation else None,
        "equilibria": map(_symbolic, derived.equilibria),
        "open_faces": _each(derived.open_faces, "present reason with_subsets"),
        "totals": _each(derived.totals, "name quantity value"),
        **_pick(derived, "singular jacobian"),
    }


def _simulation(run: Simulation) -> Record:
    event = "cause time population"
    return {
        **_pick(run, "final until solver"),
        "stop": _pick(run.stop, event) if run.stop else None,
        "warnings": _each(run.warnings, event),
        "t": run.t.tolist(),
        "states": {name: series.tolist() for name, series in run.states.items()},
    }


def _case(case: Case) -> Record:
    return {
        "name": case.scenario,
        "parameters": {p.name: _constant(p.value) for p in case.model.parameters},
        **_pick(case, "equilibria simulation chosen_starts failures"),
    }


def _analysis(analysis: Analysis) -> Record:
    return {**_pick(analysis, "model formulas failures"), "scenarios": map(_case, analysis.scenarios)}


_RECORDS: dict[str, Callable[[Any], Record]] = {
    "Model": _model,
    "Equilibria": _equilibria,
    "Formulas": _formulas,
    "Simulation": _simulation,
    "Analysis": _analysis,
}


def simulation_csv(run: Simulation) -> str:
    columns = [series.tolist() for series in (run.t, *run.states.values())]
    return _csv([run.model.time, *run.states], zip(*columns, strict=True))


def equilibria_csv(found: Equilibria) -> str:
    states = found.model.states
    return _csv(
        ["point name", *states, "local stability", "point type", "largest real part", "list is complete"],
        (
            [
                point.name,
                *(point.state[name] for name in states),
                point.stability,
                point.kind,
                point.eigenvalues[0].real if point.eigenvalues else None,
                json.dumps(found.complete),
            ]
            for point in found.equilibria
        ),
    )


def _csv(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> object:
        # A spreadsheet would run such text as a formula.
        return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else _data(value)

    sink = io.StringIO()
    csv.writer(sink).writerows(map(cell, row) for row in (head, *rows))
    return sink.getvalue()

"""`analyze`: all that applies to a model. A part that fails is recorded, and the others go on."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from ecoepi.analysis.equilibria.result import Equilibria
from ecoepi.analysis.equilibria.search import equilibria
from ecoepi.analysis.fate import Fate, fate_of
from ecoepi.analysis.formulas.derive import formulas
from ecoepi.analysis.formulas.result import Formulas
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.analysis.simulation.run import simulate
from ecoepi.analysis.starts import missing_starts, spread_starts, started
from ecoepi.model.budget import Budget
from ecoepi.model.display import Displayed
from ecoepi.model.errors import ComputationError, EcoepiError
from ecoepi.model.model import Model
from ecoepi.model.values import Value

Part = Literal["formulas", "values", "equilibria", "simulation"]
T = TypeVar("T")

# Shares of the time limit. Formulas come last and are capped, since a large model has none to find.
_NUMBERS, _MOST_FOR_FORMULAS = 0.8, 0.25
_LEAST_SECONDS = 0.01
_MOST_SAMPLES = 5000  # of an orbit, which when longer only retraces itself


@dataclass(frozen=True)
class Case:
    """The model at one set of values. A part is None where `failures` says why."""

    scenario: str | None  # None for the base values
    model: Model
    equilibria: Equilibria | None
    simulation: Simulation | None
    chosen_starts: Mapping[str, float]  # for the populations to which the model gives none
    fate: Fate | None
    orbits: tuple[Simulation, ...]  # from other starts, for the phase portrait
    failures: Mapping[Part, EcoepiError]


@dataclass(frozen=True, repr=False)
class Analysis(Displayed):
    model: Model
    formulas: Formulas | None
    scenarios: tuple[Case, ...]
    failures: Mapping[Part, EcoepiError]


def analyze(
    model: Model,
    *,
    scenario: str | None = None,
    changes: Mapping[str, Value] | None = None,
    time_limit: float = 60.0,
) -> Analysis:
    """The formulas, and equilibria and runs for the base values and each scenario, or `scenario` alone.

    `changes` are applied after each scenario's own.
    """
    budget = Budget.from_time_limit(time_limit)
    names = [None, *(each.name for each in model.scenarios)] if scenario is None else [scenario]
    models = [(model if name is None else model.scenario(name)).set(changes or {}) for name in names]
    numbers = budget.share(_NUMBERS)
    cases = tuple(
        _case(name, each, numbers.share(1 / (len(names) - k)))
        for k, (name, each) in enumerate(zip(names, models, strict=True))
    )
    failures: dict[Part, EcoepiError] = {}
    seconds = min(_seconds(budget), time_limit * _MOST_FOR_FORMULAS)
    derived = _attempt("formulas", failures, lambda: formulas(models[0], time_limit=seconds))
    return Analysis(models[0], derived, cases, failures)


def _seconds(budget: Budget, share: float = 1.0) -> float:
    return max(_LEAST_SECONDS, budget.remaining * share)


def _attempt(part: Part, failures: dict[Part, EcoepiError], compute: Callable[[], T]) -> T | None:
    try:
        return compute()
    except EcoepiError as error:
        failures[part] = error
    except Exception as error:
        failures[part] = ComputationError(
            "It failed unexpectedly ({error}).",
            "This is a fault in ecoepi: please report it with your model.",
            error=f"{type(error).__name__}: {error}",
        )
        failures[part].__cause__ = error
    return None


def _case(scenario: str | None, model: Model, budget: Budget) -> Case:
    failures: dict[Part, EcoepiError] = {}
    if _attempt("values", failures, lambda: model.bound_rates) is None:
        return Case(scenario, model, None, None, {}, None, (), failures)
    found = _attempt("equilibria", failures, lambda: equilibria(model, time_limit=_seconds(budget, 0.7)))
    points = found.equilibria if found else ()
    chosen = _attempt("simulation", failures, lambda: missing_starts(model, points)) or {}
    run = _attempt(
        "simulation", failures, lambda: simulate(started(model, chosen), time_limit=_seconds(budget, 0.6))
    )
    if run is None:
        return Case(scenario, model, found, None, chosen, None, (), failures)
    orbits = []
    until = run.until if len(run.t) <= _MOST_SAMPLES else float(run.t[_MOST_SAMPLES])
    for start in spread_starts(run, points, found.conservation_laws if found else ()):
        if budget.remaining and (orbit := _orbit(model, start, until, _seconds(budget, 0.2))):
            orbits.append(orbit)
    return Case(scenario, model, found, run, chosen, fate_of(run, points), tuple(orbits), failures)


def _orbit(model: Model, start: Mapping[str, float], until: float, seconds: float) -> Simulation | None:
    """An orbit only illustrates, so one that cannot be computed is left out."""
    return _attempt(
        "simulation", {}, lambda: simulate(started(model, start), until=until, time_limit=seconds)
    )

"""`analyze`: all that applies to a model. A part that fails is recorded, and the others go on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, islice
from typing import TYPE_CHECKING

from ecoepi.analysis.basins.rivals import rivals
from ecoepi.analysis.equilibria.search import Progress, equilibria_within
from ecoepi.analysis.fate import fate_of
from ecoepi.analysis.formulas.derive import Solved, formulas_within
from ecoepi.analysis.qualitative.global_behaviour import global_behaviour, lemmas
from ecoepi.analysis.qualitative.result import Finding
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.analysis.simulation.run import simulate_within
from ecoepi.analysis.starts import missing_starts, spread_starts, started
from ecoepi.model.budget import Budget
from ecoepi.model.constants import approximate
from ecoepi.model.display import Searched
from ecoepi.model.errors import EcoepiError
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up
from ecoepi.model.values import Value
from ecoepi.overview.agreement import reconciled
from ecoepi.overview.attractors import gathered, leads
from ecoepi.overview.result import Analysis, Part, ScenarioReport
from ecoepi.overview.schedule import Schedule

if TYPE_CHECKING:
    from ecoepi.analysis.bifurcation.result import Bifurcations
    from ecoepi.analysis.claims.check import Checker
    from ecoepi.management.advice.result import Advice

_MOST_SAMPLES = 5000  # of an orbit, which when longer only retraces itself


def analyze(
    model: Model,
    *,
    scenario: str | None = None,
    changes: Mapping[str, Value] | None = None,
    time_limit: float = 60.0,
) -> Analysis:
    """All that applies to the model, at its base values and in each scenario, or in `scenario` alone.

    Args:
        model: from `load` or `parse`.
        scenario: the name of the one scenario to analyse.
        changes: new values of parameters or starts, by name. They are applied after each scenario's own.
            With `scenario` or `changes` the claims are left out, since they speak of the file's values.
        time_limit: in seconds, for all the parts together.

    Returns:
        The report. `scenarios` holds the equilibria and the run at each set of values, `formulas` the results
        in symbols, and `failures` the error of each part of the whole report that failed.

    Method:
        Each part first gets a little work, and those that need more get four times as much in each later
        round. At the end the parts are compared, and a statement that another part contradicts is withdrawn.
    """
    budget = Budget.from_time_limit(time_limit)
    names = [None, *(each.name for each in model.scenarios)] if scenario is None else [scenario]
    models = {name: (model if name is None else model.scenario(name)).set(changes or {}) for name in names}
    schedule = Schedule(model, budget, time_limit)
    # Claims speak of the file's own values, so they have no place in a report on others.
    report = _Report(schedule, models, model if model.claims and scenario is None and not changes else None)
    for _ in budget.rounds():
        analysis = report.round()
        if not schedule.unfinished:
            break
    analysis = reconciled(analysis)
    return budget.marked(replace(analysis, failures=schedule.failures(), unfinished=schedule.unfinished))


class _Report:
    def __init__(self, schedule: Schedule, models: Mapping[str | None, Model], claimed: Model | None) -> None:
        self._schedule, self._models, self._claimed = schedule, models, claimed
        self._progress = Progress()
        self._faces: Solved = {}

    def round(self) -> Analysis:
        """Tries each part once more. The basic parts come first, and last the searches that may never end."""
        attempt, (first, *others) = self._schedule.attempt, self._models
        base = self._case(first)
        model = base.model
        opening = attempt(Part.lemmas, partial(lemmas, model), _late)
        derived = attempt(Part.formulas, partial(formulas_within, model, solved=self._faces), _shortfall)
        analysis = Analysis(model, derived, opening or (), (base,), {})
        valued = "values" not in base.failures
        ranged = valued and any(p.range for p in model.parameters)
        if valued:
            analysis = self._with_requests(analysis)
        diagrams = self._diagrams(model) if ranged else iter(())
        drawn = dict(islice(diagrams, 1))
        if self._claimed and self._schedule.admits(Part.claims):
            check = partial(self._checker, derived=derived)
            analysis = replace(analysis, claims=attempt(Part.claims, check, _shortfall))
        cases = (self._with_global_behaviour(case) for case in chain([base], map(self._case, others)))
        analysis = replace(analysis, scenarios=tuple(self._with_rivals(analysis, case) for case in cases))
        drawn |= diagrams
        return replace(
            analysis,
            bifurcations=tuple(filter(None, drawn.values())),
            undrawn=tuple(name for name, diagram in drawn.items() if not diagram and any(drawn.values())),
            advice=tuple(self._advice(model, drawn)) if ranged and model.goal else (),
        )

    @cached_property
    def _checker(self) -> Checker:
        from ecoepi.analysis.claims.check import Checker

        assert self._claimed
        return Checker(self._claimed)

    def _with_requests(self, analysis: Analysis) -> Analysis:
        """What the file asks for by its `infected:` and `control:` lines."""
        attempt, model, found = self._schedule.attempt, analysis.model, analysis.scenarios[0].equilibria
        if found and found.R0 is not None and (derived := analysis.formulas):
            from ecoepi.management.sensitivity.elasticities import reproduction_elasticities

            indices = partial(reproduction_elasticities, found, derived)
            given = found.R0, derived.R0
            analysis = replace(analysis, sensitivity=attempt(Part.sensitivity, indices, given=given))
        if model.controls:
            from ecoepi.management.control.run import stated_control

            analysis = replace(analysis, control=attempt(Part.control, partial(stated_control, model)))
        return analysis

    def _diagrams(self, model: Model) -> Iterator[tuple[str, Bifurcations | None]]:
        from ecoepi.analysis.bifurcation.request import brief_diagram, ranged_parameters

        for name in ranged_parameters(model):
            draw = partial(brief_diagram, model, name)
            yield name, self._schedule.attempt(Part.bifurcations, draw, _shortfall, subject=name)

    def _advice(self, model: Model, diagrams: Mapping[str, Bifurcations | None]) -> Iterator[Advice]:
        from ecoepi.management.advice.request import brief_advice, levers_of

        for name in levers_of(model):
            advise = partial(brief_advice, model, name, diagram := diagrams.get(name))
            advice = self._schedule.attempt(Part.advice, advise, _shortfall, subject=name, given=diagram)
            if advice and advice.judges_any:
                yield advice

    def _case(self, name: str | None) -> ScenarioReport:
        """The equilibria and the runs at one set of values."""
        attempt, model = partial(self._schedule.attempt, owner=(name,)), self._models[name]
        valued = attempt(Part.values, lambda _: _with_lowest_controls(model))
        model, chosen = valued or (model, {})
        case = ScenarioReport(name, model, {}, chosen_controls=chosen)
        if valued:
            search = partial(equilibria_within, model, progress=self._progress)
            case = replace(case, equilibria=attempt(Part.equilibria, search, _shortfall))
            points = case.equilibria.equilibria if case.equilibria else ()
            runs = attempt(
                Part.simulation, partial(_with_runs, case), _stopped, given=[p.state for p in points]
            )
            if runs:
                fate = fate_of(runs.simulation, points) if runs.simulation else None
                case = replace(runs, equilibria=case.equilibria, fate=fate)
        return replace(case, failures=self._schedule.failures((name,)))

    def _with_global_behaviour(self, case: ScenarioReport) -> ScenarioReport:
        attempt, found = partial(self._schedule.attempt, owner=(case.name,)), case.equilibria
        if found and not found.not_applicable:
            seen = attempt(
                Part.outlook,
                partial(global_behaviour, found),
                lambda it: _late((it.stability, it.permanence)),
                given=found,
            )
            case = replace(case, behaviour=seen)
        elif found and (run := case.simulation) and not run.stop:
            from ecoepi.analysis.periodic.search import periodic_orbits

            orbits = attempt(Part.periodic, partial(periodic_orbits, run.model), _shortfall)
            case = replace(case, periodic=orbits)
        return case

    def _with_rivals(self, analysis: Analysis, case: ScenarioReport) -> ScenarioReport:
        """Adds a search for other attractors, and the basins if there are several."""
        attempt, found = partial(self._schedule.attempt, owner=(case.name,)), case.steady
        if found and case.runs:
            proved = None if case.attractor is None else found.equilibria[case.attractor]
            given = found, case.runs, leads(analysis, case), proved
            search = attempt(Part.basins, partial(rivals, *given), subject="rivals", given=given)
            case = replace(case, rivals=search)
        if found and not found.not_applicable:
            ends = [e for e in gathered(analysis, case) if e.confirmed and e.kind in ("rest", "cycle")]
            if len(ends) > 1:
                from ecoepi.analysis.basins.run import rough_basins

                exact = [end for end in ends if not end.rough]
                shares = partial(rough_basins, found, known=exact)
                case = replace(case, basins=attempt(Part.basins, shares, given=(found, exact)))
        return replace(case, failures=self._schedule.failures((case.name,)))


def _shortfall(result: Searched | None) -> float:
    return result.shortfall() if result else 0


def _late(findings: Sequence[Finding | None]) -> int:
    return sum(finding.cause == "time-limit" for finding in findings if finding)


def _stopped(case: ScenarioReport) -> bool:
    return any(run.stop.cause == "time-limit" for run in case.runs if run.stop)


def _with_lowest_controls(model: Model) -> tuple[Model, dict[str, float]]:
    """The model with unset controls at their lower bounds, and those bounds. A missing value raises."""
    unset = {p.name for p in model.parameters if p.value is None}
    lowest = {c.name: model.bind(c.low, c.place) for c in model.controls if c.name in unset}
    model = model.set(lowest) if lowest else model
    _ = model.bound_rates
    return model, {name: approximate(value) for name, value in lowest.items()}


def _with_runs(case: ScenarioReport, budget: Budget) -> ScenarioReport:
    model, found = case.model, case.equilibria
    points = found.equilibria if found else ()
    chosen = missing_starts(model, points)
    run = simulate_within(started(model, chosen), budget)
    until = run.until if len(run.t) <= _MOST_SAMPLES else float(run.t[_MOST_SAMPLES])
    orbits: list[Simulation] = []
    for start in spread_starts(run, points, found.conservation_laws if found else ()):
        with giving_up("an orbit of the phase portrait", EcoepiError):
            orbits.append(simulate_within(started(model, start), budget, until=until))
    return replace(case, simulation=run, chosen_starts=chosen, orbits=tuple(orbits))

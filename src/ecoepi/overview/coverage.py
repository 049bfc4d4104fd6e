"""Whether what was found or proved for some values speaks of a scenario's own."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from fractions import Fraction

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.polynomials.term_signs import ASSUMED
from ecoepi.algebra.signs.truth import truth
from ecoepi.analysis.equilibria.result import Equilibrium
from ecoepi.analysis.evaluation import evaluate
from ecoepi.analysis.qualitative.result import Finding, GlobalCounterexample
from ecoepi.analysis.simulation.result import Simulation
from ecoepi.model.arithmetic import Undefined, number
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.constants import approximate
from ecoepi.model.expr import Expr
from ecoepi.model.model import Model
from ecoepi.model.trace import giving_up
from ecoepi.overview.result import Analysis, ScenarioReport

EDGE = 1e-6  # nearer than this share of its value to a bifurcation, a diagram says nothing of a scenario


def _values(model: Model) -> dict[str, Expr]:
    return {p.name: p.value for p in model.parameters if p.value is not None}


def _agree(model: Model, case: ScenarioReport, but: Collection[str]) -> bool:
    own = _values(case.model)
    return all(own.get(name) == value for name, value in _values(model).items() if name not in but)


def value_along(model: Model, name: str, case: ScenarioReport) -> float | None:
    """The scenario's value of the parameter `name`. None if it differs from `model` in other values too."""
    found, own = case.steady, _values(case.model)
    if not (found and name in own and _agree(model, case, [name])):
        return None
    # The starts set the conserved totals, and a rate may hold one.
    written = any(x.endswith("(0)") for p in case.model.populations for x in p.rate.names)
    if found.conservation_laws or found.not_applicable or written:
        starts = case.model.starts
        if any(model.starts.get(x) != starts[x] for x in model.states if x in starts):
            return None
    return approximate(own[name])


def covers(finding: Finding, case: ScenarioReport, point: Equilibrium | None = None) -> bool:
    """Whether the scenario's values are among those of the finding, whose condition may speak of `point`."""
    values = _values(case.model)
    if not ({*finding.free} <= values.keys() and _agree(finding.model, case, finding.free)):
        return False
    for name in finding.free:
        value = approximate(values[name])
        if (value > 0) - (value < 0) not in ASSUMED[finding.model.sign(name)]:
            return False
    for x, level in point.state.items() if point and finding.target else ():
        assert point and finding.target
        coordinate = number(point.exact.get(x, Fraction(level)))
        values |= {f"{finding.target.name}.{x}": coordinate, f"{x}*": coordinate}
    condition = finding.condition
    with giving_up("the test of a finding's condition at a scenario's values", OutOfBudget, Undefined):
        return condition.names <= values.keys() and bool(truth(Point.at({}).extended(values), condition))
    return False


def counterexamples(analysis: Analysis, case: ScenarioReport) -> Iterator[tuple[bool, GlobalCounterexample]]:
    """Each counterexample to a statement about all solutions, after whether it has the scenario's values."""
    findings = [*analysis.lemmas, *(j.finding for j in (analysis.claims.claims if analysis.claims else ()))]
    findings += [case.behaviour.stability, case.behaviour.permanence] if case.behaviour else []
    own = _values(case.model)
    for finding in findings:
        if finding and (evidence := finding.counterexample):
            same = all(own.get(name) == number(x) for name, x in evidence.parameters.items())
            yield same and _agree(finding.model, case, evidence.parameters), evidence


def is_positive(run: Simulation) -> bool:
    """Whether the run starts with every population present, in a state that the `assume:` lines allow."""
    model, start = run.model, {name: float(x[0]) for name, x in run.states.items()}
    return all(x > 0 or name in model.signed for name, x in start.items()) and all(
        evaluate(model.bind(condition), {**start, model.time: 0.0}) for condition in model.assumptions
    )

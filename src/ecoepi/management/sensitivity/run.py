"""`sensitivity`: which parameters matter, near the model's values and over their ranges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from numbers import Integral, Real
from typing import Literal, get_args

from ecoepi.analysis.equilibria.search import equilibria_within
from ecoepi.analysis.formulas.derive import formulas_within
from ecoepi.analysis.formulas.result import Formulas
from ecoepi.analysis.ranges import Vary
from ecoepi.dynamics.kinds import kind_for
from ecoepi.formats.reading import quantity
from ecoepi.management.caveat import Caveat
from ecoepi.management.checks import acting_parameters, check_seed
from ecoepi.management.sensitivity.elasticities import Exact
from ecoepi.management.sensitivity.ranges import sampled_ranges
from ecoepi.management.sensitivity.result import R0, Elasticities, Sampling, Sensitivity, SensitivityConcern
from ecoepi.model.budget import Budget, OutOfBudget, Overrun, TooLarge
from ecoepi.model.constants import approximate
from ecoepi.model.errors import ComputationError, InputError
from ecoepi.model.expr import Expr, Symbol
from ecoepi.model.model import Model, Parameter
from ecoepi.model.structure import declared_names
from ecoepi.model.trace import gave_up, giving_up

SensitivityMethod = Literal["all", "exact", "sampled"]

_FEWEST, _MOST_SAMPLES, _MOST_VALUES = 64, 2**17, 50_000_000
_DIAGRAM_WORK = 10.0


def sensitivity(
    model: Model,
    *,
    of: str | Sequence[str] | None = None,
    vary: Vary | None = None,
    method: SensitivityMethod = "all",
    until: float | None = None,
    samples: int = 1024,
    spread: float = 0.2,
    seed: int = 0,
    time_limit: float = 120.0,
) -> Sensitivity:
    """Exact elasticities at the model's values, and PRCC and Sobol indices over the parameters' ranges.

    Args:
        model: The model.
        of: The sampled outputs, such as "R0" or "X + Y". By default R0, if the model has one, and each
            population.
        vary: The parameters and starts to sample, as names or as `{"c": (0.1, 2)}`. By default, every
            parameter that acts on the outputs.
        method: "exact" for the elasticities, "sampled" for the indices, or "all".
        until: The time at which populations are read. By default, the end of the run that `simulate` makes.
        samples: A power of two, from 64 up. With k quantities varied, there are `samples` (k + 2) runs.
        spread: What has no range is sampled within this share of its value: 0.2 means 20%.
        seed: The seed of the samples. The same seed gives the same indices.
        time_limit: In seconds. `ComputationError` is raised if the samples need more.

    Returns:
        A `Sensitivity`. Its `elasticities` give (p/q) dq/dp for each parameter p, where q is R0, a population
        at an equilibrium, an invasion rate or a bifurcation value. `sampling.indices` has, for each output,
        the PRCC and the first-order and total Sobol indices, with 95% intervals.

    Method:
        Elasticities come from exact derivatives and the implicit function theorem. The samples are uniform,
        on Saltelli's design of scrambled Sobol points. The intervals are Fisher's for the PRCC, and by the
        bootstrap for the Sobol indices.
    """
    kind_for(model, "sensitivity")
    budget = Budget.from_time_limit(time_limit)
    _check_options(method, samples, spread, seed)
    named = [_output(model, text) for text in ([of] if isinstance(of, str) else of or ())]
    if method == "exact" and (named or vary or until is not None):
        raise InputError(
            "`--of`, `--vary` and `--until` belong to the sampled indices.", "Leave out `--method exact`."
        )
    if not model.parameters and not vary:
        raise InputError("The model has no parameters.", "Give its numbers names, as in `r = 0.5`.")
    steady = model.time_invariant
    if method == "exact" and not steady:
        raise InputError(
            "A model with pulses, or with rates that depend on time, has no equilibria to differentiate.",
            "Leave out `--method exact`.",
        )
    derived = cache(lambda: formulas_within(model, budget.share(0.1)))
    gaps: list[SensitivityConcern] = [] if steady or method == "sampled" else ["no-equilibria"]
    sampling = None
    if method != "exact":
        outputs = named or [*[Symbol(R0)] * _computes_r0(model), *map(Symbol, model.states)]
        if not named and len(model.starts) < len(model.states) and not vary and steady and method == "all":
            outputs, gaps = [o for o in outputs if o.names.isdisjoint(model.states)], [*gaps, "no-starts"]
        if outputs:
            plan = Sampling((), spread, (), samples, seed, until, ())
            with budget.enforced():
                sampling = _sampled(model, outputs, vary, plan, derived, budget)
    # A parameter that is only sampled needs no value, but then has no elasticity.
    valued = all(p.value is not None for p in model.parameters) or not vary
    exact: list[Elasticities] = []
    if method != "sampled" and steady and valued:
        try:
            exact, open_, _ = budget.persist(lambda share: _exact(model, derived(), share), lambda it: it[2])
        except Overrun as error:
            gave_up("the elasticities", error)
            open_ = ["incomplete"]
        gaps += open_
    return budget.marked(Sensitivity(model, tuple(exact), sampling, tuple(map(Caveat, gaps))))


def _check_options(method: SensitivityMethod, samples: int, spread: float, seed: int) -> None:
    if method not in get_args(SensitivityMethod):
        raise InputError(
            "There is no method `{method}`.", "Choose `all`, `exact` or `sampled`.", method=method
        )
    if not (
        isinstance(samples, Integral) and _FEWEST <= samples <= _MOST_SAMPLES and samples.bit_count() == 1
    ):
        raise InputError(
            "There cannot be {value} samples.",
            "Give a power of two from {fewest} to {most}, such as 1024 or 4096.",
            value=samples,
            fewest=_FEWEST,
            most=_MOST_SAMPLES,
        )
    if not (isinstance(spread, Real) and 1e-6 <= spread <= 1):
        raise InputError(
            "The spread cannot be {value}.", "Give a share up to 1: 0.2 means 20%.", value=spread
        )
    check_seed(seed)


def _computes_r0(model: Model) -> bool:
    """Whether the output `R0` means the computed number. It does not if the model defines that name."""
    return bool(model.infected) and model.time_invariant and R0 not in declared_names(model)


def _output(model: Model, text: str) -> Expr:
    if _computes_r0(model):
        return quantity(replace(model, parameters=(*model.parameters, Parameter(R0))), text, "--of")
    if text.strip() == R0 and R0 not in declared_names(model):
        raise InputError(
            "This model has no R0.",
            "It needs a line such as `infected: I`, and no pulses or rates that depend on time.",
        )
    return quantity(model, text, "--of")


def _exact(
    model: Model, derived: Formulas, budget: Budget
) -> tuple[list[Elasticities], list[SensitivityConcern], int]:
    """The elasticities, the warnings about them, and how many parts more work might settle."""
    found = equilibria_within(model, budget.share(1 / 3, least=0.05))
    shortfall = found.shortfall()
    exact = Exact(found, derived, budget)
    r0 = exact.reproduction()
    listed, complete = [r0] if r0 else [], found.complete
    model = (found.without_counters or found).model
    acting = acting_parameters(model)
    ranged = [
        (p.name, p.range)
        for p in model.parameters
        if p.range and p.range[0] < p.range[1] and p.name in acting
    ]
    try:
        for each in exact.equilibria():
            listed.append(each)
        for done, (name, (low, high)) in enumerate(ranged):
            from ecoepi.analysis.bifurcation.diagram import one_parameter

            budget.check()
            share = budget.share(1 / (len(ranged) - done + 1), most=_DIAGRAM_WORK)
            # An assumption may forbid the whole range.
            with giving_up("the thresholds in one parameter", InputError):
                diagram = one_parameter(model, name, low, high, share, cycles=False)
                listed += filter(None, map(exact.threshold, diagram.points))
                complete &= diagram.complete
                shortfall += diagram.shortfall()
    except OutOfBudget as error:
        gave_up("the remaining elasticities", error)
        complete, shortfall = False, shortfall + (not isinstance(error, TooLarge))
    gaps: dict[SensitivityConcern, bool] = {
        "incomplete": not complete,
        "no-R0": bool(model.infected) and not r0,
    }
    return listed, [gap for gap, present in gaps.items() if present], shortfall


def _sampled(
    model: Model,
    outputs: Sequence[Expr],
    vary: Vary | None,
    plan: Sampling,
    derived: Callable[[], Formulas],
    budget: Budget,
) -> Sampling:
    names = frozenset().union(*(model.expand(output).names for output in outputs))
    runs, r0 = bool(names & {model.time, *model.states}), R0 in names and _computes_r0(model)
    acting = names | acting_parameters(model, starts=True) if runs or r0 else names
    ranges, held = sampled_ranges(model, vary, acting, plan.spread)
    if not ranges:
        raise InputError("No parameter has a range to sample.", "Give one, as in `--vary c=0.1:2`.")
    if plan.samples * (len(ranges) + 2) * (len(ranges) + len(model.states)) > _MOST_VALUES:
        raise InputError(
            "{samples} samples of {count} parameters are too many to hold.",
            "Ask for fewer `--samples`, or name some parameters with `--vary`.",
            samples=plan.samples,
            count=len(ranges),
        )
    for p in model.parameters:
        if p.name in names - ranges.keys():
            model.bind(Symbol(p.name))  # refuses a missing value
    from ecoepi.management.sensitivity.sampling import Experiment  # loads SciPy

    middle = {key: (span.low + span.high) / 2 for key, span in ranges.items()}
    until = _horizon(model, middle, plan.until, budget) if runs else None
    try:
        experiment = Experiment(model, ranges, plan.samples, plan.seed, budget)
        if until is not None:
            experiment.add_runs(until)
        if r0:
            experiment.add_reproduction(derived())
        indices = tuple(map(experiment.indices, outputs))
    except OutOfBudget:
        raise ComputationError(
            "The time limit passed before all the samples were run.",
            "Give a larger `--time-limit`, fewer `--samples`, a shorter `--until`, or `--method exact`.",
        ) from None
    if not any(each.prcc or each.constant for each in indices):
        failed = indices[0]
        raise ComputationError(
            "{count} of the {runs} runs failed ({causes}), as the one at {example} did.",
            "Narrow the ranges with `--vary` or `--spread`, or give a shorter `--until`.",
            count=sum(failed.failures.values()),
            runs=failed.runs,
            causes=", ".join(failed.failures),
            example=", ".join(f"{key} = {value:.4g}" for key, value in failed.example.items()),
        )
    return replace(plan, vary=tuple(ranges.values()), held=held, until=until, indices=indices)


def _horizon(model: Model, middle: dict[str, float], until: float | None, budget: Budget) -> float:
    """The time at which outputs are read: `until`, or else the end that `simulate` would choose."""
    from ecoepi.analysis.simulation.run import simulate_within

    if until is not None:
        return until
    given = {p.name for p in model.parameters if p.value} | {
        f"{p.name}(0)" for p in model.populations if p.start
    }
    filled = model.set({key: value for key, value in middle.items() if key not in given})
    if model.until is not None:
        return approximate(filled.bind(model.until))
    return simulate_within(filled, budget.share(0.5)).until

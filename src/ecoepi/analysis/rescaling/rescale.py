"""`rescale`: the model in variables without dimension, with as few parameters as scaling allows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from ecoepi.algebra.polynomials.term_signs import ANY, NONNEGATIVE, possible_signs
from ecoepi.analysis.equations import equations_only
from ecoepi.analysis.rescaling.change import Change
from ecoepi.analysis.rescaling.choices import Choices, read_choices
from ecoepi.analysis.rescaling.monomials import PowerProduct
from ecoepi.analysis.rescaling.result import Rescaling, UnscaledStatement
from ecoepi.analysis.rescaling.units import check_units
from ecoepi.analysis.rescaling.verification import verify
from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.arithmetic import Undefined, divide, multiply, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.errors import ComputationError, InputError
from ecoepi.model.expr import TRUE, ZERO, Expr, Number, Symbol
from ecoepi.model.model import Model, NamedPoint, Parameter, Population, Range, Scenario
from ecoepi.model.notation import to_text


def rescale(model: Model, *, let: Mapping[str, str] | None = None, time_limit: float = 60.0) -> Rescaling:
    """The non-dimensional model, verified by substitution, with a check of the units.

    Args:
        model: The model. Its parameters need no values.
        let: New names, defined as a paper does: `{"s": "S/K", "tau": "r t", "theta": "alpha K/r"}`. The
            scales and parameters that it leaves open are chosen so as to leave the fewest parameters.
        time_limit: Seconds after which `ComputationError` is raised.

    Returns:
        A `Rescaling`. `rescaled` is the new model, and `variables` and `parameters` give each new name in the
        old ones. `warnings` lists the terms whose units do not fit, and `left_out` the statements that were
        not carried over.

    Method:
        Each population and the time get a scale that is a product of powers of parameters. Linear algebra on
        the exponents makes as many coefficients 1 as it can. The old names are then put back, and must give
        the old rates: as an identity, or where roots and kinks hide that, at random points.
    """
    kind_for(model, "rescale")
    budget = Budget.from_time_limit(time_limit)
    choices = read_choices(model, let or {})
    try:
        with budget.enforced():
            return budget.marked(_rescaling(Change(model, choices, budget), choices, budget))
    except OutOfBudget:
        raise ComputationError(
            "The time ran out before the model was rescaled.", "Give a longer `--time-limit`."
        ) from None


def _rescaling(change: Change, choices: Choices, budget: Budget) -> Rescaling:
    model = change.model
    variables = {
        change.renamed[name]: (change.scales[name] ** -1 * PowerProduct.of(Symbol(name))).tree()
        for name in change.variables
    }
    order = [p.name for p in model.parameters]
    parameters = {name: value.tree(order) for name, value in change.parameters.items()}
    rescaled = _rescaled(change, variables, parameters, budget)
    time = change.scales[model.time]
    differences = {
        name: subtract(
            substitute(new, variables | parameters), multiply((time / change.scales[name]).tree(), old)
        )
        for name, new, old in zip(model.states, change.rates, model.rates, strict=True)
    }
    present: dict[UnscaledStatement, object] = {
        "claims": model.claims,
        "goal": model.goal,
        "control": model.controls,
    }
    units, mismatches = check_units(model)
    return Rescaling(
        model,
        rescaled,
        variables,
        parameters,
        symmetries=tuple(change.symmetries()),
        verified=verify(differences, budget),
        positive=tuple(choices.differences),
        left_out=tuple(statement for statement, found in present.items() if found),
        units=units,
        warnings=mismatches,
    )


def _rescaled(
    change: Change, variables: Mapping[str, Expr], parameters: Mapping[str, Expr], budget: Budget
) -> Model:
    model, renamed = change.model, change.renamed
    values = _values(change, model)
    change.check_used()

    def population(old: Population, rate: Expr) -> Population:
        new, scale = renamed[old.name], _value(model, change.scales[old.name].tree())
        span = None
        if old.start_range and isinstance(scale, Number):
            span = (old.start_range[0] / scale.value, old.start_range[1] / scale.value)
        label = ": ".join(filter(None, (old.label, to_text(variables[new], " "))))
        return Population(new, rate, values.get(f"{new}(0)"), span, label)

    def scenario(old: Scenario) -> Scenario:
        budget.check()
        changed = _values(change, model.scenario(old.name))
        return replace(old, changes=tuple((key, x) for key, x in changed.items() if x != values.get(key)))

    signed = {
        name
        for name, value in change.parameters.items()
        if any(_is_signed(model, base) and not change.is_positive(base) for base in value)
    }
    time = renamed[model.time]
    return replace(
        equations_only(model),
        name=f"{model.name}-rescaled",
        populations=tuple(map(population, model.populations, change.rates)),
        parameters=tuple(
            Parameter(
                name,
                values.get(name),
                _range(model, tree),
                "" if tree == Symbol(name) else to_text(tree, " "),
            )
            for name, tree in parameters.items()
        ),
        definitions=(),
        time=time,
        title=f"{model.title or model.name}, {time} = {to_text(variables[time], ' ')}",
        source=model.source,
        until=_value(model, divide(model.until, change.scales[model.time].tree())) if model.until else None,
        infected=tuple(renamed[name] for name in model.infected),
        signed=frozenset({*(renamed[name] for name in model.signed if name in model.states), *signed}),
        assumptions=tuple(each for each in change.assumptions if each != TRUE),
        scenarios=tuple(new for new in map(scenario, model.scenarios) if new.changes),
        points=tuple(point for point in _points(change) if point.name not in (*variables, *parameters)),
        pulses=tuple(change.pulses),
    )


def _is_signed(model: Model, base: Expr) -> bool:
    known = {name: ANY if model.sign(name) == "any" else NONNEGATIVE for name in base.names}
    return -1 in possible_signs(base, known)


def _value(model: Model, tree: Expr) -> Expr | None:
    """The constant that the tree is at the model's values, or None where it has none."""
    with suppress(InputError, Undefined):
        return model.bind(tree)
    return None


def _values(change: Change, model: Model) -> dict[str, Expr]:
    """Of the new parameters and starts, keyed as `Model.set` is."""
    trees = {name: value.tree() for name, value in change.parameters.items()}
    for p in (p for p in model.populations if p.start):
        trees[f"{change.renamed[p.name]}(0)"] = divide(p.start or ZERO, change.scales[p.name].tree())
    return {key: value for key, tree in trees.items() if (value := _value(model, tree))}


def _range(model: Model, tree: Expr) -> Range | None:
    """The range of a new parameter, if its formula `tree` holds just one old parameter with a range."""
    ranged = [(p.name, p.range) for p in model.parameters if p.range and p.name in tree.names]
    if len(ranged) == 1:
        ((name, span),) = ranged
        with suppress(Undefined):
            low, high = (_value(model, substitute(tree, {name: Number(end)})) for end in span)
            if isinstance(low, Number) and isinstance(high, Number) and low != high:
                return min(low.value, high.value), max(low.value, high.value)
    return None


def _points(change: Change) -> Iterator[NamedPoint]:
    """The named points of the new model, given by who is present: their coordinates may use lost names."""
    states = change.model.states
    for point in change.model.points:
        given = zip(states, point.coordinates or (), strict=False)
        present = point.present or [name for name, value in given if value != ZERO]
        if present:
            yield NamedPoint(point.name, present=frozenset(change.renamed[name] for name in present))
        else:
            yield NamedPoint(point.name, coordinates=(ZERO,) * len(states))

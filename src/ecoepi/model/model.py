"""The immutable model. It keeps each expression as written, and derives the forms that analyses need."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Literal

from ecoepi.model import limits
from ecoepi.model.arithmetic import rewrite, substitute
from ecoepi.model.claims import Claim
from ecoepi.model.constants import approximate, surely_positive
from ecoepi.model.display import Displayed
from ecoepi.model.dynamics import ORDINARY, Dynamics
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Apply, Expr, Number, Symbol
from ecoepi.model.management import Constraint, Control, Goal, Objective
from ecoepi.model.pulses import Pulse
from ecoepi.model.spelling import canonical
from ecoepi.model.values import Value, as_tree, unknown

AssumedSign = Literal["positive", "nonnegative", "any"]
Range = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Population:
    name: str
    rate: Expr
    start: Expr | None = None  # may use parameters, and symbols such as `I(0)`, which `expand` writes out
    start_range: Range | None = None
    label: str = ""
    unit: str = ""
    place: Place | None = None


@dataclass(frozen=True)
class Parameter:
    name: str
    value: Expr | None = None  # a `Number`, or a constant such as `2 pi`
    range: Range | None = None
    label: str = ""
    unit: str = ""
    place: Place | None = None


@dataclass(frozen=True)
class Definition:
    """A named expression, or with `arguments` a function."""

    name: str
    arguments: tuple[str, ...]
    body: Expr
    label: str = ""
    unit: str = ""
    place: Place | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[tuple[str, Expr], ...]  # keyed as `Model.set` is: `c` or `X(0)`
    label: str = ""


@dataclass(frozen=True)
class NamedPoint:
    """The user's name for an equilibrium, given by its coordinates or by who is present."""

    name: str
    coordinates: tuple[Expr, ...] | None = None
    present: frozenset[str] | None = None


@dataclass(frozen=True, repr=False)
class Model(Displayed):
    """A population model: its equations, values and starts, and all else that its file states.

    Get one from `load` or `parse`. It never changes: `set` and `scenario` give changed copies.
    `name` is its name, and `states` are the names of its populations.
    """

    name: str
    populations: tuple[Population, ...]
    parameters: tuple[Parameter, ...] = ()
    definitions: tuple[Definition, ...] = ()
    time: str = "t"
    title: str = ""
    source: str = ""
    until: Expr | None = None
    infected: tuple[str, ...] = ()
    signed: frozenset[str] = frozenset()
    assumptions: tuple[Expr, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    points: tuple[NamedPoint, ...] = ()
    pulses: tuple[Pulse, ...] = ()
    claims: tuple[Claim, ...] = ()
    goal: Goal | None = None
    controls: tuple[Control, ...] = ()
    objective: Objective | None = None
    constraints: tuple[Constraint, ...] = ()
    dynamics: Dynamics = ORDINARY

    def set(self, changes: Mapping[str, Value]) -> Model:
        """A copy with other values of parameters and starts: `model.set({"c": 0.25, "X(0)": 1})`.

        Args:
            changes: The new values, by a parameter's name, or by `X(0)` for the start of the population `X`.
                Each is a number, or a text such as "1/4" or "2e-3".

        Returns:
            The new model. This one is not changed.

        Method:
            Values are kept as exact fractions. A float is read as it prints, so 0.1 is exactly 1/10. An
            unknown name, or a negative start of a population that is not signed, raises `InputError`.
        """
        trees: dict[str, Expr] = {}
        for typed, value in changes.items():
            key = self.key(str(typed))
            if key in trees:
                raise InputError("`{key}` is given two values.", "Keep one of them.", key=key)
            trees[key] = as_tree(key, value)
        values = {key: self._new_value(key, trees) for key in trees}
        populations = list(self.populations)
        for k, p in enumerate(populations):
            if start := values.get(f"{p.name}(0)"):
                if not start.names:
                    self.check_start(p.name, start, None)
                populations[k] = replace(p, start=start)
        parameters = (replace(p, value=values[p.name]) if p.name in values else p for p in self.parameters)
        return replace(self, populations=tuple(populations), parameters=tuple(parameters))

    def scenario(self, name: str) -> Model:
        """A copy with the changes of one of the model's scenarios.

        Args:
            name: The name of the scenario, as the model's text gives it.

        Returns:
            The new model. This one is not changed.

        Method:
            The scenario's values are passed to `set`. An unknown name raises `InputError`.
        """
        for scenario in self.scenarios:
            if canonical(scenario.name) == canonical(name):
                return self.set(dict(scenario.changes))
        raise unknown("scenario", name, [scenario.name for scenario in self.scenarios])

    def key(self, typed: str, place: Place | None = None) -> str:
        """The model's own spelling of a parameter or a start.

        Args:
            typed: The name as a user typed it.
            place: Where it was typed, for an error to point at.

        Returns:
            The key that `set` uses: `β` gives `beta`, and `x₁(0)` gives `x1(0)`.

        Method:
            Spaces are dropped, and Greek letters and subscripts written in ASCII. A name that is then
            neither a parameter nor a start raises `InputError`.
        """
        key = canonical("".join(typed.split()), self._keys)
        if key in self._keys:
            return key
        if key in self.states:
            raise InputError(
                "`{key}` is a population, not a parameter.",
                "To give its starting value, write `{key}(0)`.",
                place,
                key=key,
            )
        if key in self.formulas:
            raise InputError(
                "`{key}` is worked out from a formula, so it has no value of its own.",
                "Change the parameters in its formula.",
                place,
                key=key,
            )
        if key.endswith("(0)"):
            raise unknown("population", key.removesuffix("(0)"), self.states, place)
        if key.endswith("0") and key[:-1] in self.states:
            raise unknown("parameter", key, [f"{key[:-1]}(0)"], place)
        raise unknown("parameter", key, [p.name for p in self.parameters], place)

    def check_start(self, name: str, start: Expr, place: Place | None) -> None:
        """Raises `InputError` if a population that is not signed would start below zero.

        Args:
            name: The population.
            start: Its starting value, a constant tree.
            place: Where that was typed, for the error to point at.
        """
        if name not in self.signed and approximate(start) < 0:
            raise InputError(
                "The population `{name}` starts below zero.",
                "Start it at zero or more, or add the line `signed: {name}` if it may be negative.",
                place,
                name=name,
            )

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The names of the populations, in the order of their equations."""
        return tuple(population.name for population in self.populations)

    @cached_property
    def rates(self) -> tuple[Expr, ...]:
        """The right sides in populations, parameters and time alone."""
        return tuple(self.expand(population.rate) for population in self.populations)

    @cached_property
    def autonomous(self) -> bool:
        """Whether no rate depends on time."""
        return all(self.time not in rate.names for rate in self.rates)

    @property
    def time_invariant(self) -> bool:
        """Whether it has no pulses and no rate that depends on time, so that equilibria apply."""
        return self.autonomous and not self.pulses

    def sign(self, name: str) -> AssumedSign:
        """What may be assumed of the sign of a population or a parameter.

        Args:
            name: The population or parameter, as the model spells it.

        Returns:
            "positive", "nonnegative" or "any".

        Method:
            A name on the `signed:` line has any sign, and any other population is non-negative. A parameter
            is positive if it has no value or a positive one, non-negative if it is 0, and else of any sign.
        """
        if name in self.signed:
            return "any"
        if name in self.states:
            return "nonnegative"
        value = self._values.get(name)
        if isinstance(value, Number):
            return "positive" if value.value > 0 else "any" if value.value else "nonnegative"
        return "positive" if value is None or surely_positive(value) else "any"

    def expand(self, expr: Expr) -> Expr:
        """A formula with the model's definitions written out.

        Args:
            expr: A tree in the model's names.

        Returns:
            The same formula in populations, parameters and time. A start that is not given stays a symbol.

        Method:
            Each definition, each call of the user's functions and each start such as `I(0)` is replaced by
            its formula, and constants are folded exactly.
        """
        return _expanded(expr, self._signatures)

    @cached_property
    def _signatures(self) -> tuple[tuple[str, tuple[str, ...], Expr], ...]:
        return tuple((d.name, d.arguments, d.body) for d in self.formulas.values())

    def bind(self, expr: Expr, place: Place | None = None) -> Expr:
        """A formula with definitions written out and the parameters' values put in.

        Args:
            expr: A tree in the model's names.
            place: Where it was typed, for an error to point at.

        Returns:
            The same formula in populations and time alone.

        Method:
            It is expanded, and its constants are folded exactly. A parameter without a value, or a division
            by zero, raises `InputError`.
        """
        if expr not in self._bound:
            with limits.defined(place):
                whole = self.expand(expr)
                bound = _folded(whole, tuple((name, self._values.get(name)) for name in whole.names), place)
            self._require_values(bound.names)
            self._bound[expr] = bound
        return self._bound[expr]

    @cached_property
    def _bound(self) -> dict[Expr, Expr]:
        return {}

    @cached_property
    def bound_rates(self) -> tuple[Expr, ...]:
        """The right sides in populations and time alone."""
        self._require_values(frozenset().union(*(rate.names for rate in self.rates)))
        return tuple(self._bind_input(population.rate, population.place) for population in self.populations)

    @cached_property
    def starts(self) -> Mapping[str, Expr]:
        """The starting values that the model gives, as constants."""
        starts = {}
        for p in self.populations:
            if p.start is not None:
                starts[p.name] = self._bind_input(p.start, p.place)
                self.check_start(p.name, starts[p.name], p.place)
        return starts

    def require_starts(self) -> None:
        """Raises `InputError` unless every population has a starting value."""
        if missing := [p for p in self.populations if p.start is None]:
            raise InputError(
                "No starting value is given for {names}.",
                'Add a line such as `{first}(0) = 1`, or pass `--set "{first}(0)=1"`.',
                missing[0].place,
                names=", ".join(p.name for p in missing),
                first=missing[0].name,
            )

    def _bind_input(self, expr: Expr, place: Place | None) -> Expr:
        bound = self.bind(expr, place)
        limits.check_constants(bound, place)
        return bound

    def _new_value(self, key: str, changes: Mapping[str, Expr]) -> Expr:
        """The value that `set` stores: a start keeps its formula, and a parameter's formula is worked out."""
        with limits.defined(None):
            tree = limits.fold(self.expand(changes[key]), {}, None)
        if strangers := tree.names - self._keys:
            raise unknown("parameter", min(strangers), [p.name for p in self.parameters])
        if key.endswith("(0)") and tree.names:
            return changes[key]
        if changing := (tree.names & changes.keys()) - {key}:
            raise InputError(
                "The new value of `{key}` uses `{other}`, which could mean its old value or its new one.",
                "Write the number in place of `{other}`.",
                key=key,
                other=min(changing),
            )
        return self._bind_input(tree, None)

    @cached_property
    def _keys(self) -> frozenset[str]:
        return frozenset([p.name for p in self.parameters] + [f"{name}(0)" for name in self.states])

    @cached_property
    def formulas(self) -> Mapping[str, Definition]:
        """The definitions, functions and starts that `expand` writes out, by name."""
        starts = (Definition(f"{p.name}(0)", (), p.start, place=p.place) for p in self.populations if p.start)
        return {definition.name: definition for definition in (*self.definitions, *starts)}

    @cached_property
    def _values(self) -> dict[str, Expr]:
        return {p.name: p.value for p in self.parameters if p.value is not None}

    def _require_values(self, names: frozenset[str]) -> None:
        if any(name.endswith("(0)") for name in names):
            self.require_starts()
        missing = [p for p in self.parameters if p.value is None and p.name in names]
        if missing:
            giving = [each.name for each in self.scenarios if missing[0].name in dict(each.changes)]
            raise InputError(
                "No value is given for {names}.",
                "Pass `--set {first}=0.5`, or choose with `--scenario` from: {scenarios}."
                if giving
                else "Add a line such as `{first} = 0.5`, or pass `--set {first}=0.5`.",
                missing[0].place,
                names=", ".join(p.name for p in missing),
                first=missing[0].name,
                scenarios=", ".join(giving),
            )


# These two are shared by all models: as one value changes, most formulas stay as they were.


@lru_cache(maxsize=256)
def _expanded(expr: Expr, formulas: tuple[tuple[str, tuple[str, ...], Expr], ...]) -> Expr:
    definitions = {name: (arguments, body) for name, arguments, body in formulas}

    def inline(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
        match node:
            case Symbol(name) if name in definitions:
                return visit(definitions[name][1])
            case Apply(name, given):
                arguments, body = definitions[name]
                return visit(substitute(body, dict(zip(arguments, given, strict=True))))
        return limits.guard(node, visit, {}, None)

    return rewrite(expr, inline)


@lru_cache(maxsize=256)
def _folded(expr: Expr, values: tuple[tuple[str, Expr | None], ...], place: Place | None) -> Expr:
    return limits.fold(expr, {name: value for name, value in values if value is not None}, place)

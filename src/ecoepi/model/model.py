"""The immutable model. It keeps each expression as written, and derives the forms that analyses need."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

from ecoepi.model.arithmetic import Undefined, rewrite, substitute
from ecoepi.model.display import Displayed
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Apply, Expr, Number, Symbol

Sign = Literal["positive", "nonnegative", "any"]
Range = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Population:
    name: str
    rate: Expr
    start: Expr | None = None  # may use parameters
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
    pulses: tuple[object, ...] = ()

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(population.name for population in self.populations)

    @cached_property
    def rates(self) -> tuple[Expr, ...]:
        """The right sides in populations, parameters and time alone."""
        return tuple(self.expand(population.rate) for population in self.populations)

    @cached_property
    def autonomous(self) -> bool:
        return all(self.time not in rate.names for rate in self.rates)

    def sign(self, name: str) -> Sign:
        """What may be assumed of a population or a parameter."""
        if name in self.signed:
            return "any"
        if name in self.states:
            return "nonnegative"
        value = self._values.get(name)
        if isinstance(value, Number) and value.value <= 0:
            return "any" if value.value else "nonnegative"
        return "positive"

    def expand(self, expr: Expr) -> Expr:
        """With definitions and the user's functions written out."""
        definitions = {definition.name: definition for definition in self.definitions}

        def inline(node: Expr, visit: Callable[[Expr], Expr]) -> Expr | None:
            match node:
                case Symbol(name) if name in definitions:
                    return visit(definitions[name].body)
                case Apply(name, arguments):
                    function = definitions[name]
                    return visit(
                        substitute(function.body, dict(zip(function.arguments, arguments, strict=True)))
                    )
            return None

        return rewrite(expr, inline)

    def bind(self, expr: Expr, place: Place | None = None) -> Expr:
        """Expanded, and with each parameter replaced by its value."""
        try:
            bound = substitute(self.expand(expr), self._values)
        except Undefined:
            raise InputError(
                "At these parameter values an expression divides by zero or has no real value.",
                "Change the value that makes it so.",
                place,
            ) from None
        self._require_values(bound.names)
        return bound

    @cached_property
    def bound_rates(self) -> tuple[Expr, ...]:
        """The right sides in populations and time alone."""
        self._require_values(frozenset().union(*(rate.names for rate in self.rates)))
        return tuple(self.bind(population.rate, population.place) for population in self.populations)

    @cached_property
    def starts(self) -> Mapping[str, Expr]:
        """The starting values that the model gives, as constants."""
        return {p.name: self.bind(p.start, p.place) for p in self.populations if p.start is not None}

    @cached_property
    def _values(self) -> dict[str, Expr]:
        return {p.name: p.value for p in self.parameters if p.value is not None}

    def _require_values(self, names: frozenset[str]) -> None:
        missing = [p for p in self.parameters if p.value is None and p.name in names]
        if missing:
            raise InputError(
                "No value is given for {names}.",
                "Add a line such as `{first} = 0.5`, or pass `--set {first}=0.5`.",
                missing[0].place,
                names=", ".join(p.name for p in missing),
                first=missing[0].name,
            )

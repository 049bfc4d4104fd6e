"""A model as another format's reader collects it. It is held to the checks and limits of a `.eco` file."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ecoepi.formats.common.checks import ModelChecker, check_counts, check_definitions, constant, is_constant
from ecoepi.formats.common.extent import Extent
from ecoepi.formats.common.infinity import has_infinity, made_finite
from ecoepi.formats.common.lexemes import Lexeme
from ecoepi.formats.common.names import once
from ecoepi.formats.common.negativity import signed_states
from ecoepi.model import limits
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.model import Definition, Model, Parameter, Population, Scenario
from ecoepi.model.pulses import PeriodicPulse, Pulse


def unsupported(construct: str, place: Place | None) -> InputError:
    return InputError(
        "The model uses {construct}, which is not supported.",
        "Rewrite the model without it, as ordinary differential equations and sudden pulses.",
        place,
        construct=construct,
    )


def check_count(function: Lexeme, given: int, count: int) -> None:
    if given != count:
        raise InputError(
            "`{name}` is given {given} argument(s), but takes {count}.",
            "Check the commas between its brackets.",
            function.place,
            name=function.text,
            given=given,
            count=count,
        )


@dataclass
class Draft:
    name: str
    file: str
    time: str = "t"
    title: str = ""
    until: Expr | None = None
    populations: list[Population] = field(default_factory=list)
    parameters: list[Parameter] = field(default_factory=list)
    definitions: list[Definition] = field(default_factory=list)
    pulses: list[Pulse] = field(default_factory=list)
    scenarios: list[Scenario] = field(default_factory=list)
    assumptions: list[Expr] = field(default_factory=list)
    signed: set[str] = field(default_factory=set)  # where the file says so

    def define(self, name: str, body: Expr | None, place: Place | None, label: str = "") -> None:
        """Adds a parameter, or a definition if the body is not a constant."""
        if body is None or is_constant(body):
            if body:
                Extent({}).check(body, place)
            self.parameters.append(Parameter(name, body and constant(body, place), None, label, "", place))
        else:
            self.definitions.append(Definition(name, (), body, label, "", place))

    def model(self, paper: bool = False) -> Model:
        """The checked model. In a `paper` a state is a population, unless `signed` or negative at first."""
        if not self.populations:
            raise InputError(
                "The file has no differential equations.",
                "Check that it is the file with the model's equations.",
                Place(self.file),
            )
        check_counts([p.place for p in self.populations], [p.place for p in self.parameters])
        seen: dict[str, Place] = {}
        declared: list[Population | Parameter | Definition] = [
            *self.populations,
            *self.parameters,
            *self.definitions,
        ]
        for each in declared:
            once(seen, each.name, each.place or Place(self.file))
            if len(each.name) > limits.NAME_LENGTH:
                raise limits.past_limit("characters in a name", limits.NAME_LENGTH, each.place)
        for function in self.definitions:
            arguments: dict[str, Place] = {}
            for argument in function.arguments:
                once(arguments, argument, function.place or Place(self.file))
                if len(argument) > limits.NAME_LENGTH:
                    raise limits.past_limit("characters in a name", limits.NAME_LENGTH, function.place)
        model = Model(
            self.name,
            tuple(self.populations),
            tuple(self.parameters),
            tuple(self.definitions),
            self.time,
            self.title,
            until=self.until,
            assumptions=tuple(self.assumptions),
            scenarios=tuple(self.scenarios),
            pulses=tuple(self.pulses),
        )
        self._check(model)
        if has_infinity(model):
            model = made_finite(model)
            self._check(model)
        model = replace(model, populations=tuple(map(_folded, model.populations)))
        unmoved = replace(model, populations=tuple(replace(p, rate=ZERO) for p in model.populations))
        return replace(
            model, signed=signed_states(unmoved if paper else model) | self.signed.intersection(seen)
        )

    def _check(self, model: Model) -> None:
        checker = ModelChecker(model)
        check_definitions(checker)
        for p in model.populations:
            checker.check(p.rate, p.place)
            if p.start and not checker.check(p.start, p.place).names.isdisjoint(checker.moving):
                raise unsupported("a start that changes with time", p.place)
        for pulse in model.pulses:
            when = pulse.period if isinstance(pulse, PeriodicPulse) else pulse.condition
            for formula in (when, *dict(pulse.jumps).values()):
                checker.check(formula, pulse.place)
        for assumption in model.assumptions:
            checker.check(assumption, Place(self.file))


def _folded(p: Population) -> Population:
    if p.start and is_constant(p.start):
        return replace(p, start=constant(p.start, p.place))
    return p

"""Statements to a `Model`, each checked against the rest of the file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ecoepi.formats.common.checks import check_counts, check_definitions, constant, is_constant
from ecoepi.formats.common.names import TOTALS, once
from ecoepi.formats.common.syntax import SyntaxPart, items, place_of, token
from ecoepi.formats.eco.claims import claim
from ecoepi.formats.eco.context import Context, interval
from ecoepi.formats.eco.expressions import Builder, arguments, population
from ecoepi.formats.eco.parsing import parts
from ecoepi.formats.eco.scope import Scope, declarations, listed
from ecoepi.formats.eco.statements import EcoStatement, malformed
from ecoepi.model.constants import approximate
from ecoepi.model.errors import InputError, Place
from ecoepi.model.expr import Expr, Logic, Number
from ecoepi.model.management import Constraint, Control, Goal, Objective
from ecoepi.model.model import Definition, Model, NamedPoint, Parameter, Population, Range, Scenario
from ecoepi.model.pulses import PeriodicPulse, Pulse, ThresholdPulse
from ecoepi.model.values import unknown


def assemble(statements: Sequence[EcoStatement], name: str, file: str) -> Model:
    check_counts((), (), [statement.place for statement in statements if statement.kind == "scenario"])
    return _Assembly(statements, declarations(statements, file)).model(name)


class _Assembly:
    def __init__(self, statements: Sequence[EcoStatement], scope: Scope) -> None:
        self.scope = scope
        self.statements = statements
        self._start_names = frozenset(f"{s.name}(0)" for s in statements if s.kind == "start")
        # In the file's order, so that the first slip is the one reported.
        self.parsed = {
            id(s): parts(s, self._scope(s)) for s in statements if s.kind not in ("title", "source")
        }

    def _scope(self, statement: EcoStatement) -> Scope:
        match statement.kind:
            case "function":
                return self.scope.with_locals(set(statement.arguments) - {self.scope.time})
            case "start":
                return self.scope.with_locals(self._start_names)
            case "minimize" | "subject":
                return replace(self.scope, totals=TOTALS)
            case "claim":
                texts = [token.text for token in statement.body]
                unknowns = [texts[k + 1] for k in range(len(texts) - 1) if texts[k] == "in"]
                return self.scope.with_locals(["R0", *(unknowns[-1:] if "polynomial" in texts else ())])
        return self.scope

    def _each(self, *kinds: str) -> Iterator[tuple[EcoStatement, list[SyntaxPart], Builder]]:
        for statement in self.statements:
            if statement.kind in kinds:
                yield statement, self.parsed.get(id(statement), []), Builder(self._scope(statement))

    def _single(self, kind: str) -> list[tuple[EcoStatement, list[SyntaxPart], Builder]]:
        found, seen = list(self._each(kind)), dict[str, Place]()
        for statement, _, _ in found:
            once(seen, f"{kind}:", statement.place)
        return found

    def model(self, name: str) -> Model:
        parameters, definitions = self._values()
        model = Model(
            name,
            tuple(
                Population(s.name, build.quantity(rate), label=s.label, unit=s.unit, place=s.place)
                for s, (rate,), build in self._each("rate")
            ),
            parameters,
            definitions,
            self.scope.time,
            title="".join(s.name for s, _, _ in self._single("title")),
            source="; ".join(s.name for s, _, _ in self._each("source")),
            infected=tuple(dict.fromkeys(population(word, self.scope) for word in self._words("infected"))),
            signed=frozenset(self._signed(parameters)),
        )
        context = Context(model)
        check_definitions(context)
        for p, (_, (rate,), _) in zip(model.populations, self._each("rate"), strict=True):
            context.check(p.rate, place_of(rate))
        model = replace(model, populations=self._started(context))
        if any(p.start and not p.start.names.isdisjoint(self._start_names) for p in model.populations):
            context = Context(model)
            check_definitions(context)
        model = replace(
            model,
            until=self._until(context),
            assumptions=tuple(c for s, ps, b in self._each("assume") for c in _conditions(ps[0], b, context)),
            scenarios=tuple(
                Scenario(s.name, context.changes(changes, build), s.label)
                for s, (changes,), build in self._each("scenario")
            ),
            points=tuple(self._point(s, found, build, context) for s, found, build in self._each("point")),
            pulses=tuple(
                self._pulse(s, found, build, context) for s, found, build in self._each("every", "when")
            ),
        )
        claims = tuple(claim(s, ps, build, context, model.scenarios) for s, ps, build in self._each("claim"))
        return self._managed(replace(model, claims=claims), context)

    def _words(self, kind: str) -> list[SyntaxPart]:
        return [word for _, (words,), _ in self._each(kind) for word in items(words)]

    def _signed(self, parameters: Sequence[Parameter]) -> Iterator[str]:
        known = [*self.scope.states, *(p.name for p in parameters)]
        for word in map(token, self._words("signed")):
            if word.text not in known:
                raise unknown("population or parameter", word.text, known, word.place)
            yield word.text

    def _values(self) -> tuple[tuple[Parameter, ...], tuple[Definition, ...]]:
        parameters: dict[str, Parameter] = {}
        definitions: dict[str, Definition] = {}
        for s, (right, *rest), build in self._each("value", "function"):
            body, span = build.quantity(right), rest[0] if rest else None
            if s.kind == "value" and is_constant(body):
                value = constant(body, place_of(right))
                parameters[s.name] = Parameter(s.name, value, _range(span, build), s.label, s.unit, s.place)
            elif span:
                raise InputError(
                    "`{name}` is worked out from other names, so it cannot have a range.",
                    "Give the range to a parameter in its formula.",
                    place_of(span),
                    name=s.name,
                )
            else:
                definitions[s.name] = Definition(s.name, s.arguments, body, s.label, s.unit, s.place)
        for s, _, _ in self._each("parameters", "control"):
            words = listed(s)
            for word in words:
                if word.text in definitions or word.text in self.scope.states:
                    raise InputError(
                        "`{name}` has an equation of its own, so it is not a parameter.",
                        "Remove it from this line, or use another name.",
                        word.place,
                        name=word.text,
                    )
                label = s.label if len(words) == 1 else ""
                parameters.setdefault(word.text, Parameter(word.text, None, None, label, s.unit, word.place))
        check_counts((), [p.place for p in parameters.values()])
        return tuple(parameters.values()), tuple(definitions.values())

    def _started(self, context: Context) -> tuple[Population, ...]:
        populations = {p.name: p for p in context.model.populations}
        for s, (right, span), build in self._each("start"):
            if s.name not in populations:
                raise unknown("population", s.name, self.scope.states, s.place)
            p = populations[s.name]
            start, start_range = context.start(s.name, right, build), _range(span, build)
            if start_range and start_range[0] < 0 and s.name not in context.model.signed:
                context.start(s.name, interval(span)[0], build)
            populations[s.name] = replace(p, start=start, start_range=start_range, unit=p.unit or s.unit)
        return tuple(populations.values())

    def _until(self, context: Context) -> Expr | None:
        return next((_duration(right, build, context) for _, (right,), build in self._single("until")), None)

    def _point(
        self, s: EcoStatement, found: list[SyntaxPart], build: Builder, context: Context
    ) -> NamedPoint:
        bracket, inside, _ = found
        states = self.scope.states
        if token(bracket).text == "{":
            return NamedPoint(
                s.name,
                present=frozenset(population(p, self.scope) for p in (items(inside) if inside else ())),
            )
        if not inside:
            raise malformed("point", place_of(bracket))
        coordinates = arguments(inside, len(states))
        if len(coordinates) != len(states):
            raise InputError(
                "This point has {given} coordinate(s), but the model has {count} population(s).",
                "Give one for each of {states}, in that order, or name those present in curly brackets.",
                place_of(bracket),
                given=len(coordinates),
                count=len(states),
                states=", ".join(states),
            )
        return NamedPoint(s.name, tuple(context.fixed(part, build) for part in coordinates))

    def _pulse(self, s: EcoStatement, found: list[SyntaxPart], build: Builder, context: Context) -> Pulse:
        trigger, listing = found
        jumps, seen = [], dict[str, Place]()
        for target, right in map(items, items(listing)):
            once(seen, population(target, self.scope), place_of(target))
            jumps.append((token(target).text, context.quantity(right, build)))
        if s.kind == "every":
            return PeriodicPulse(_duration(trigger, build, context), tuple(jumps), s.label, s.place)
        return ThresholdPulse(context.condition(trigger, build), tuple(jumps), s.label, s.place)

    def _managed(self, model: Model, context: Context) -> Model:
        controls, seen = [], dict[str, Place]()
        for s, found, build in self._each("control"):
            for word, span in map(items, found[::2]):
                once(seen, token(word).text, place_of(word))
                low, high = (context.fixed(end, build) for end in interval(span))
                _check_order(context.value(low), context.value(high), span)
                controls.append(Control(token(word).text, low, high, s.label, place_of(word)))
        for s, (listing,), build in self._single("goal"):
            model = replace(model, goal=Goal(all_conditions(listing, build, context), s.label, s.place))
        for s, (cost,), build in self._single("minimize"):
            model = replace(model, objective=Objective(context.cost(cost, build), s.label, s.place))
        constraints = tuple(
            Constraint(condition, s.label, s.place)
            for s, (listing,), build in self._each("subject")
            for condition in _conditions(listing, build, context)
        )
        return replace(model, controls=tuple(controls), constraints=constraints)


def _conditions(listing: SyntaxPart, build: Builder, context: Context) -> tuple[Expr, ...]:
    return tuple(context.condition(part, build) for part in arguments(listing, -1))


def all_conditions(listing: SyntaxPart, build: Builder, context: Context) -> Expr:
    wishes = _conditions(listing, build, context)
    return wishes[0] if len(wishes) == 1 else Logic("and", wishes)


def _duration(part: SyntaxPart, build: Builder, context: Context) -> Expr:
    duration = context.fixed(part, build)
    if (value := context.value(duration)) is not None and value <= 0:
        raise InputError("A length of time must be more than zero.", "Give a positive value.", place_of(part))
    return duration


def _check_order(low: float | None, high: float | None, span: SyntaxPart) -> None:
    if low is not None and high is not None and low > high:
        raise InputError("This range runs backwards.", "Put the lower end first.", place_of(span))


def _range(span: SyntaxPart, build: Builder) -> Range | None:
    if span is None:
        return None
    ends = []
    for part in interval(span):
        end = build.quantity(part)
        if not is_constant(end):
            raise InputError(
                "The ends of a range must be numbers.", "Write it like `in [0, 1]`.", place_of(part)
            )
        end = constant(end, place_of(part))
        ends.append(end.value if isinstance(end, Number) else Fraction(repr(approximate(end))))
    _check_order(float(ends[0]), float(ends[1]), span)
    return ends[0], ends[1]

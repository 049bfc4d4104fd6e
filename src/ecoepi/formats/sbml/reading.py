"""An SBML file to a model. Each species keeps the meaning of its symbol: an amount or a concentration."""

from __future__ import annotations

import math
from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from ecoepi.formats.common.checks import check_counts, constant, is_constant
from ecoepi.formats.common.clocks import without_clocks
from ecoepi.formats.common.conditions import as_condition
from ecoepi.formats.common.draft import Draft, unsupported
from ecoepi.formats.common.lexemes import prose
from ecoepi.formats.common.names import once, time_name
from ecoepi.formats.common.reshaping import formulas_of, fresh, without_functions
from ecoepi.formats.sbml import events, initial
from ecoepi.formats.sbml.document import opened
from ecoepi.formats.sbml.mathml import MathMLReader, exact
from ecoepi.model.constants import approximate
from ecoepi.model.errors import Place
from ecoepi.model.expr import ONE, ZERO, Expr, Negative, Product, Quotient, Sum, Symbol
from ecoepi.model.model import Definition, Model, Population
from ecoepi.model.pulses import Pulse, Queueing, ThresholdPulse
from ecoepi.model.values import unknown

SbmlElement = Any  # libsbml has no type annotations


def read(text: str, name: str, file: str) -> Model:
    document = opened(text, file)  # it owns the elements, so it must outlive them
    return _Import(document.getModel(), name, file).model()


class _Import:
    def __init__(self, source: SbmlElement, name: str, file: str) -> None:
        self.source, self.file = source, file
        self.reactions = list(source.getListOfReactions())
        self.species = {s.getId(): s for s in source.getListOfSpecies()}
        self.compartments = {c.getId(): c for c in source.getListOfCompartments()}
        self.references = {
            r.getId(): r for each in self.reactions for r, _ in _participants(each) if r.isSetId()
        }
        self.quantities = [*self.species.values(), *source.getListOfParameters(), *self.compartments.values()]
        self.quantities += self.references.values()
        functions = list(source.getListOfFunctionDefinitions())
        check_counts((), [self._place(each) for each in self.quantities])
        self.names = self._named([*self.quantities, *self.reactions, *functions])
        self.taken = set(self.names.values())
        self.draft = Draft(name, file, time_name(self.taken), prose(source.getName()))
        self.taken.add(self.draft.time)
        arities = {f.getId(): f.getNumArguments() for f in functions}
        self.reader = MathMLReader(self.names, arities, self.draft.time, Place(file))
        for function in functions:
            self._add_function(function)
        self.rules: dict[str, Expr] = {}
        self.rates: dict[str, Expr] = {}
        self._read_rules()
        self.initial = {
            self._id(a.getSymbol(), a): self._math(a) for a in source.getListOfInitialAssignments()
        }
        self.events = list(source.getListOfEvents())
        self.jumping = {
            self._id(a.getVariable(), a) for e in self.events for a in e.getListOfEventAssignments()
        }
        # Each stoichiometry, with its rate.
        self.flows: dict[str, list[tuple[Expr, Expr]]] = defaultdict(list)
        self.amounts: dict[str, str] = {}  # the states of those species that are followed as amounts
        self.firsts: dict[str, Expr] = {}  # their concentrations at time 0

    def model(self) -> Model:
        draft = self.draft
        for reaction in self.reactions:
            self._add_reaction(reaction)
        for element in self.quantities:
            self._add_quantity(element)
        draft.pulses += (self._pulse(event) for event in self.events if event.getNumEventAssignments())
        draft.assumptions += (as_condition(self._formula(c)) for c in self.source.getListOfConstraints())
        reactions = {self.names[reaction.getId()] for reaction in self.reactions}
        initial.resolve(
            draft, {*reactions, *(self.names[own] for own in (*self.rules, *self.amounts))}, self.firsts
        )
        model = draft.model()
        acting = (event for event in self.events if event.getNumEventAssignments())
        for event, pulse in zip(acting, model.pulses, strict=True):
            self._check_first_moment(event, pulse, model)
        return without_clocks(_pruned(events.ordered(without_functions(model)), reactions))

    def _place(self, element: SbmlElement) -> Place:
        return Place(self.file, element.getLine() or None)

    def _named(self, elements: list[SbmlElement]) -> dict[str, str]:
        """The model's name for each id: the id itself, unless it has a leading `_`."""
        seen: dict[str, Place] = {}
        for element in elements:
            once(seen, element.getId(), self._place(element))
        names = {own: own for own in seen if own[:1].isalpha()}
        for own in (own for own in seen if own not in names):
            bare = own.lstrip("_")
            names[own] = fresh(bare if bare[:1].isalpha() else f"x{bare}", set(names.values()))
        return names

    def _new_name(self, wanted: str) -> str:
        name = fresh(wanted, self.taken)
        self.taken.add(name)
        return name

    def _id(self, own: str, user: SbmlElement) -> str:
        if own not in self.names:
            raise unknown("name", own, self.names, self._place(user))
        return own

    def _formula(self, element: SbmlElement) -> Expr:
        return replace(self.reader, place=self._place(element)).formula(element.getMath())

    def _math(self, element: SbmlElement, own_names: dict[str, str] | None = None) -> Expr:
        names = ChainMap(own_names or {}, self.names)
        return replace(self.reader, names=names, place=self._place(element)).quantity(element.getMath())

    def _add_function(self, function: SbmlElement) -> None:
        own = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        # Functions are written out later, so their arguments take names that nothing else can have.
        arguments = {name: f"#{name}" for name in own}
        reader = replace(self.reader, names=ChainMap(arguments, self.names), place=self._place(function))
        body, name = reader.quantity(function.getBody()), self.names[function.getId()]
        self.draft.definitions.append(Definition(name, tuple(arguments.values()), body, place=reader.place))

    def _read_rules(self) -> None:
        seen: dict[str, Place] = {}
        for rule in self.source.getListOfRules():
            if rule.isAlgebraic():
                raise unsupported("an algebraic rule (`algebraicRule`)", self._place(rule))
            once(seen, self._id(rule.getVariable(), rule), self._place(rule))
            (self.rates if rule.isRate() else self.rules)[rule.getVariable()] = self._math(rule)

    def _add_reaction(self, reaction: SbmlElement) -> None:
        name, place, law = self.names[reaction.getId()], self._place(reaction), reaction.getKineticLaw()
        if reaction.getFast():
            raise unsupported(f"a fast reaction (`{name}`)", place)
        if law is None:
            raise unsupported(f"a reaction with no kinetic law (`{name}`)", place)
        own = {}
        for p in map(law.getParameter, range(law.getNumParameters())):
            shared = p.getId() in self.taken or self._local_counts[p.getId()] > 1 or p.getId()[0] == "_"
            own[p.getId()] = self._new_name(f"{name}_{p.getId()}" if shared else p.getId())
            self.draft.define(own[p.getId()], self._given(p), self._place(p), _label(p))
        rate = self._math(law, own)
        self.draft.definitions.append(Definition(name, (), rate, _label(reaction), place=place))
        for reference, produced in _participants(reaction):
            if reference.getSpecies() not in self.species:
                raise unknown("species", reference.getSpecies(), self.species, self._place(reference))
            if reference.isSetStoichiometryMath():
                count = self._math(reference.getStoichiometryMath())
            elif reference.isSetId() and self.source.getLevel() > 2:
                count = Symbol(self.names[reference.getId()])
            else:
                count = exact(reference.getStoichiometry(), self._place(reference))
            self.flows[reference.getSpecies()].append((count if produced else Negative(count), rate))

    @cached_property
    def _local_counts(self) -> Counter[str]:
        laws = filter(None, (reaction.getKineticLaw() for reaction in self.reactions))
        return Counter(law.getParameter(k).getId() for law in laws for k in range(law.getNumParameters()))

    def _volume(self, own: str) -> str | None:
        """The compartment of a species whose symbol is a concentration."""
        species = self.species.get(own)
        if species is None or species.getHasOnlySubstanceUnits():
            return None
        home = self._home(species)
        return None if self.compartments[home].getSpatialDimensionsAsDouble() == 0 else home

    def _home(self, species: SbmlElement) -> str:
        if species.getCompartment() not in self.compartments:
            raise unknown("compartment", species.getCompartment(), self.compartments, self._place(species))
        return str(species.getCompartment())

    def _given(self, element: SbmlElement) -> Expr | None:
        """The value that the element's attributes give to its symbol."""
        own, place = element.getId(), self._place(element)
        match element.getElementName():
            case "compartment":
                return _if_set(element.getSize(), element.isSetSize(), place)
            case "speciesReference":
                return _if_set(element.getStoichiometry(), element.isSetStoichiometry(), place)
            case "species":
                size = Symbol(self.names[self._home(element)])
                if element.isSetInitialAmount():
                    amount = exact(element.getInitialAmount(), place)
                    return Quotient(amount, size) if self._volume(own) and amount != ZERO else amount
                if element.isSetInitialConcentration():
                    density = exact(element.getInitialConcentration(), place)
                    return density if self._volume(own) else Product((density, size))
                return None
        return _if_set(element.getValue(), element.isSetValue(), place)

    def _add_quantity(self, element: SbmlElement) -> None:
        own, place, label = element.getId(), self._place(element), _label(element)
        name, home = self.names[own], self._volume(own)
        if own in self.rules:
            self.draft.define(name, self.rules[own], place, label)
            return
        first = self.initial.get(own) or self._given(element)
        free = own in self.species and not element.getConstant() and not element.getBoundaryCondition()
        flows = self.flows[own] if free else []
        if own in self.rates:
            if flows or home in self.jumping:
                raise unsupported(
                    f"a rate rule for `{name}` beside a reaction or an event that changes it", place
                )
            rate = self.rates[own]
        elif home and (home in self.jumping or (home in self.rules and self.rules[home].names)):
            # The amount changes smoothly, whatever the compartment does.
            size = Symbol(self.names[home])
            self.amounts[own] = self._new_name(f"{name}_amount")
            self.firsts |= {name: first} if first else {}
            self.draft.define(name, Quotient(Symbol(self.amounts[own]), size), place, label)
            name, rate, first = (
                self.amounts[own],
                self._net(element, flows, None),
                first and Product((first, size)),
            )
        elif home and home in self.rates:
            size = Symbol(self.names[home])
            dilution = Negative(Quotient(Product((Symbol(name), self.rates[home])), size))
            rate = Sum((self._net(element, flows, size), dilution)) if flows else dilution
        elif free or own in self.jumping:
            rate = self._net(element, flows, Symbol(self.names[home]) if home else None) if flows else ZERO
        else:
            self.draft.define(name, first, place, label)
            return
        self.draft.populations.append(Population(name, rate, first, label=label, place=place))

    def _net(self, species: SbmlElement, flows: list[tuple[Expr, Expr]], size: Expr | None) -> Expr:
        """The sum over reactions, per unit of `size`."""
        terms = [_term(count, _per(rate, size) if size else rate) for count, rate in flows]
        net = Sum(tuple(terms)) if len(terms) > 1 else terms[0] if terms else ZERO
        factor = species.getConversionFactor() or self.source.getConversionFactor()
        return Product((Symbol(self.names[self._id(factor, species)]), net)) if factor and terms else net

    def _pulse(self, event: SbmlElement) -> ThresholdPulse:
        place = self._place(event)
        if event.isSetDelay() and self._math(event.getDelay()) != ZERO:
            raise unsupported("an event with a delay (`delay`)", place)
        if not event.isSetTrigger():
            raise unsupported("an event with no trigger", place)
        changes = {a.getVariable(): self._math(a) for a in event.getListOfEventAssignments()}
        jumps: list[tuple[str, Expr]] = []
        for own, value in changes.items():
            home = self._volume(own)
            if own in self.rules or home in changes or (own in self.amounts and home in self.rules):
                raise unsupported(f"an event that sets `{own}` while a rule or its compartment does", place)
            if home and own in self.amounts:
                jumps.append((self.amounts[own], Product((value, Symbol(self.names[home])))))
            else:
                jumps.append((self.names[own], value))
        trigger = event.getTrigger()
        rules = Queueing(event.getUseValuesFromTriggerTime(), trigger.getPersistent(), self._priority(event))
        return ThresholdPulse(as_condition(self._formula(trigger)), tuple(jumps), _label(event), place, rules)

    def _priority(self, event: SbmlElement) -> float | None:
        if len(self.events) < 2 or not event.isSetPriority() or not event.getPriority().isSetMath():
            return None
        priority, place = self._math(event.getPriority()), self._place(event)
        if not is_constant(priority):
            raise unsupported("an event whose `priority` is not a plain number", place)
        return approximate(constant(priority, place))

    def _check_first_moment(self, event: SbmlElement, pulse: Pulse, model: Model) -> None:
        """Refuses an event that fires at time 0, since a pulse needs its condition to turn true."""
        assert isinstance(pulse, ThresholdPulse)
        if not event.getTrigger().getInitialValue() and initial.holds_at_start(pulse.condition, model):
            raise unsupported("an event that fires at time 0 (`initialValue`)", self._place(event))


def _pruned(model: Model, spare: set[str]) -> Model:
    """The model without those of the `spare` definitions that no formula needs."""
    while True:
        kept = replace(model, definitions=tuple(d for d in model.definitions if d.name not in spare))
        needed = spare.intersection(name for formula in formulas_of(kept) for name in formula.names)
        if not needed:
            return kept
        spare = spare - needed


def _participants(reaction: SbmlElement) -> Iterator[tuple[SbmlElement, bool]]:
    """Each reactant and product of a reaction, with whether it is produced."""
    yield from ((reference, False) for reference in reaction.getListOfReactants())
    yield from ((reference, True) for reference in reaction.getListOfProducts())


def _if_set(value: float, is_set: bool, place: Place) -> Expr | None:
    """The exact value of an attribute, or None if it is unset or NaN, which some tools write for that."""
    return exact(value, place) if is_set and not math.isnan(value) else None


def _label(element: SbmlElement) -> str:
    return "" if element.getName() == element.getId() else prose(element.getName())


def _per(rate: Expr, size: Expr) -> Expr:
    """`rate/size`, with the compartment's size cancelled where the kinetic law has it as a factor."""
    match rate:
        case Product(factors) if size in factors:
            rest = factors[: factors.index(size)] + factors[factors.index(size) + 1 :]
            return Product(rest) if len(rest) > 1 else rest[0]
        case Quotient(Product(factors) as numerator, denominator) if size in factors:
            return Quotient(_per(numerator, size), denominator)
    return Quotient(rate, size)


def _term(count: Expr, rate: Expr) -> Expr:
    if isinstance(count, Negative):
        return Negative(_term(count.operand, rate))
    return rate if count == ONE else Product((count, rate))

"""The next-generation matrices of van den Driessche and Watmough (2002), read off the terms of the rates.

Which gains are new infections is a matter of biology, not of algebra. The rules are in `_is_new`, and
results show the terms that they chose.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import product
from math import prod

from ecoepi.algebra.polynomials.term_signs import NOUGHT, possible_signs
from ecoepi.analysis.faces import gradient_on_face
from ecoepi.analysis.one_sided import OneSided, has_switch, without
from ecoepi.model.arithmetic import Undefined, add, divide, multiply, negate, substitute
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import (
    ONE,
    ZERO,
    Call,
    Expr,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
    is_negative,
    terms_of,
)
from ecoepi.model.model import Model

# A product of sums with more terms than this is judged as one term.
_MOST_TERMS = 200

Matrix = tuple[tuple[Expr, ...], ...]


@dataclass(frozen=True)
class NextGeneration:
    """Near a disease-free state the infected follow x' = (F - V) x. R0 is the spectral radius of F V^-1."""

    infected: tuple[str, ...]
    new_infections: Mapping[str, tuple[Expr, ...]]
    losses: tuple[Expr, ...]  # from each infected population, less its gains that are not new
    rates: Mapping[str, Expr]
    origin: Mapping[str, str]  # the susceptible population that an infected one came from, where it has one
    one_sided: OneSided = field(compare=False)

    @cached_property
    def gains(self) -> tuple[Expr, ...]:
        return tuple(add(*self.new_infections[name]) for name in self.infected)

    @cached_property
    def F(self) -> Matrix:
        """The derivatives of the new infections by the infected, for use where the infected are absent."""
        return self.slopes(self.gains, self.infected)

    @cached_property
    def V(self) -> Matrix:
        return self.slopes(self.losses, self.infected)

    @cached_property
    def leaks(self) -> tuple[Expr, ...]:
        """The derivatives of the infected's rates by the others. R0 is a threshold only where all are 0."""
        others = [name for name in self.rates if name not in self.infected]
        rows = self.slopes([self.rates[name] for name in self.infected], others)
        absent = dict.fromkeys(self.infected, NOUGHT)
        entries = (entry for row in rows for entry in row if entry != ZERO)
        return tuple(e for e in entries if not has_switch(e) or possible_signs(e, absent) != NOUGHT)

    @cached_property
    def involved(self) -> tuple[str, ...]:
        """The infected, the populations in their rates, and those that move these without the disease."""
        infected = frozenset(self.infected)
        found, pending = set(infected), [self.rates[name] for name in infected]
        while pending:
            for name in (pending.pop().names & self.rates.keys()) - found:
                found.add(name)
                try:
                    pending.append(without(self.rates[name], infected))
                except Undefined:
                    pending.append(self.rates[name])
        return tuple(name for name in self.rates if name in found)

    def slopes(self, exprs: Sequence[Expr], names: Sequence[str]) -> Matrix:
        def row(expr: Expr) -> tuple[Expr, ...]:
            if any(_is_root(node) and not node.names.isdisjoint(self.infected) for node in expr.walk()):
                return tuple(gradient_on_face(expr, names, set(self.infected)).values())
            return tuple(derivative(expr, name) for name in names)

        return tuple(row(self.one_sided.near(expr, frozenset(self.infected))) for expr in exprs)

    def made_susceptible(self, state: Mapping[str, Expr]) -> dict[str, Expr]:
        """`state` with each infected individual put back where it came from."""
        return {
            name: ZERO
            if name in self.infected
            else add(value, *(state[k] for k, source in self.origin.items() if source == name))
            for name, value in state.items()
        }


@dataclass(frozen=True)
class _Flow:
    """One term of the rate of `owner`."""

    owner: str
    term: Expr
    written: Expr  # the term of the rate that it is a part of
    populations: frozenset[str]  # those outside denominators
    parameters: frozenset[str]

    @property
    def gain(self) -> bool:
        return not is_negative(self.term)

    def resembles(self, other: _Flow) -> bool:
        shared = self.parameters & other.parameters or not (self.parameters and other.parameters)
        return self.populations == other.populations and bool(shared)


def next_generation(model: Model) -> NextGeneration | None:
    if not model.infected:
        return None
    return _next_generation(model.states, model.rates, model.infected, OneSided.of(model))


@lru_cache(maxsize=16)  # it does not depend on the parameters' values
def _next_generation(
    states: tuple[str, ...], rates: tuple[Expr, ...], infected: tuple[str, ...], one_sided: OneSided
) -> NextGeneration:
    rate_of = dict(zip(states, rates, strict=True))
    flows = _Flows(rate_of, infected)
    # Without a stage that the disease passes through, F - V would not tell whether it can invade.
    while (missing := flows.missing_stages()) and (
        len(missing) == 1 or missing | flows.infected != flows.states
    ):
        infected = tuple(name for name in states if name in missing | flows.infected)
        flows = _Flows(rate_of, infected)
    new = flows.new_infections()
    chosen = set(new)
    others = set(flows.all) - chosen
    return NextGeneration(
        infected,
        {name: flows.written(chosen, name) for name in infected},
        tuple(add(*(multiply(negate(ONE), term) for term in flows.written(others, x))) for x in infected),
        rate_of,
        flows.origins(new),
        one_sided,
    )


class _Flows:
    def __init__(self, rates: Mapping[str, Expr], infected: Sequence[str]) -> None:
        self.states = frozenset(rates)
        self.infected = frozenset(infected)
        self._own = {name: self._split(name, rate) for name, rate in rates.items()}
        self.all = [flow for own in self._own.values() for flow in own]
        self._losses: dict[frozenset[str], list[_Flow]] = defaultdict(list)  # by the populations in them
        for flow in (flow for flow in self.all if not flow.gain):
            self._losses[flow.populations].append(flow)
        self.gains = [
            f for f in self.all if f.gain and f.owner in self.infected and f.term.names & self.infected
        ]
        # The death rate that all share, which many models also use as the birth rate.
        own = [
            frozenset().union(*(f.parameters for f in self._losses[frozenset({name})] if f.owner == name))
            for name in rates
        ]
        self.mortality = frozenset().union(*own).intersection(*filter(None, own))

    def _split(self, name: str, rate: Expr) -> list[_Flow]:
        written = terms_of(rate)
        pairs = [(whole, term) for whole in written for term in _terms(whole, self.states, keep_room=True)]
        if not any(is_negative(term) for _, term in pairs):
            pairs = [
                (whole, term) for whole in written for term in _terms(whole, self.states, keep_room=False)
            ]
        pairs = [(whole, part) for whole, term in pairs for part in _gross(term, name, self.states)]
        return [
            _Flow(name, term, whole, _above(term) & self.states, term.names - self.states)
            for whole, term in pairs
        ]

    def missing_stages(self) -> frozenset[str]:
        """Populations not named as infected, that arise only from the infected and give rise to them."""
        gains = [flow for flow in self.all if flow.gain]
        drivers: dict[str, set[str]] = defaultdict(set)
        for flow in (flow for flow in gains if flow.owner not in self.infected):
            drivers[flow.owner] |= self._sources(flow, {flow.owner})
        reached = _spread(self.infected, drivers)
        reached -= {flow.owner for flow in gains if not flow.populations & reached}
        missing: set[str] = set()
        for flow in (f for f in gains if f.owner in self.infected and f.term.names & reached - self.infected):
            sources = self._sources(flow, self.infected)
            # In `b S B` the one that loses is the susceptible. In `k E` there is no other.
            missing |= reached & (sources - {*self.losers(flow)} or sources)
        return frozenset(missing)

    def _sources(self, flow: _Flow, absent: Set[str]) -> frozenset[str]:
        """The populations that drive a gain while the `absent` are zero. Empty if it then stops."""
        with suppress(Undefined):
            return _above(substitute(flow.term, dict.fromkeys(flow.term.names & absent, ZERO))) & self.states
        return frozenset()

    def losers(self, flow: _Flow) -> list[str]:
        """The uninfected populations that take part in a gain and lose by it."""
        takers = flow.populations - self.infected
        found = {loss.owner for loss in self._losses[flow.populations] if loss.resembles(flow)}
        return _in_order(found & takers, flow.term)

    def payers(self, flow: _Flow) -> list[str]:
        """The other infected populations that a gain is moved from."""
        found = {
            loss.owner
            for loss in self._losses[flow.populations]
            if loss.owner in (flow.populations & self.infected) - {flow.owner}
            and loss.resembles(flow)
            and (flow.parameters <= loss.parameters or (flow.parameters & loss.parameters) - self.mortality)
        }
        return _in_order(found, flow.term)

    def _is_contact(self, flow: _Flow) -> bool:
        if self.losers(flow):
            return True
        # A remainder such as N - I stands for the susceptible.
        meets = flow.populations - self.infected or any(_is_room(p, self.states) for p in flow.term.walk())
        return bool(meets) and not self.payers(flow)

    def _is_birth(self, flow: _Flow, drivers: Mapping[str, Set[str]]) -> bool:
        """Whether it is a gain that no one pays for and that feeds its own source.

        So progression, relapse and migration are not new, since they are paid for. Nor is shedding into a
        reservoir, which comes back only through a contact.
        """
        return not self.payers(flow) and bool(flow.populations & _spread({flow.owner}, drivers))

    def new_infections(self) -> list[_Flow]:
        """The contacts and the births."""
        contacts = set(filter(self._is_contact, self.gains))
        drivers: dict[str, set[str]] = defaultdict(set)
        for flow in (flow for flow in self.gains if flow not in contacts):
            drivers[flow.owner] |= flow.populations
        new = [flow for flow in self.gains if flow in contacts or self._is_birth(flow, drivers)]
        # In `beta S I - u beta S I` the second term is infection prevented, not removal.
        prevented = [
            loss
            for flow in new
            for loss in self._losses[flow.populations]
            if loss.owner == flow.owner
            and flow.populations - self.infected
            and frozenset() < flow.parameters < loss.parameters
        ]
        return new + prevented

    def origins(self, new: Sequence[_Flow]) -> dict[str, str]:
        found = {flow.owner: losers[0] for flow in reversed(new) if (losers := self.losers(flow))}
        moves = [(flow.owner, payer) for flow in self.gains for payer in self.payers(flow)]
        # Stage by stage, so that the order of the equations plays no part.
        while later := {x: found[payer] for x, payer in reversed(moves) if payer in found and x not in found}:
            found |= later
        return found

    def written(self, chosen: Set[_Flow], name: str) -> tuple[Expr, ...]:
        """The chosen terms of one rate, each whole as it was written where all its parts are chosen."""
        own = self._own[name]
        picked = [flow in chosen for flow in own]
        terms: list[Expr] = []
        for k, flow in enumerate(own):
            parts = [j for j, other in enumerate(own) if other.written is flow.written]
            if all(picked[j] for j in parts):
                repeats = len(parts) == sum(own[j].term == flow.term for j in parts)
                terms += [flow.term] if repeats else [flow.written] * (k == parts[0])
            elif picked[k]:
                terms.append(flow.term)
        return tuple(terms)


def _spread(seeds: Set[str], drivers: Mapping[str, Set[str]]) -> set[str]:
    """The seeds, and all that they drive, directly or not."""
    reached = set(seeds)
    while more := {name for name in drivers.keys() - reached if not reached.isdisjoint(drivers[name])}:
        reached |= more
    return reached


def _in_order(names: Set[str], term: Expr) -> list[str]:
    """As they stand in the term."""
    if len(names) < 2:
        return list(names)
    return [node.name for node in term.walk() if isinstance(node, Symbol) and node.name in names]


def _is_root(node: Expr) -> bool:
    """Whether its slope may be infinite at zero."""
    if isinstance(node, Power):
        return not (isinstance(node.exponent, Number) and node.exponent.value >= 1)
    return isinstance(node, Call) and node.function == "sqrt"


def _is_room(expr: Expr, states: frozenset[str]) -> bool:
    """Whether it is what is left of a whole, as `N - I - R` and `1 - (S + I)/K` are."""
    if not isinstance(expr, Sum) or expr.terms[0].names & states or is_negative(expr.terms[0]):
        return False
    taken = [term for rest in expr.terms[1:] for term in _terms(rest, states, keep_room=False)]
    if not all(is_negative(term) and term.names & states for term in taken):
        return False
    return expr.terms[0] == ONE or all(isinstance(negate(term), Symbol) for term in taken)


def _gross(term: Expr, owner: str, states: frozenset[str]) -> list[Expr]:
    """The term, or for a net growth `(b - d) B`, its births and its deaths."""
    if isinstance(term, Product) and len(term.factors) == 2 and Symbol(owner) in term.factors:
        for rate in term.factors:
            if isinstance(rate, Sum) and not rate.names & states and any(map(is_negative, rate.terms)):
                return [multiply(part, Symbol(owner)) for part in rate.terms]
    return [term]


def _terms(expr: Expr, states: frozenset[str], *, keep_room: bool) -> list[Expr]:
    """With the brackets that hold populations multiplied out."""

    def split(node: Expr) -> list[Expr]:
        if not node.names & states or (keep_room and node is not expr and _is_room(node, states)):
            return [node]
        match node:
            case Sum(terms):
                return [part for term in terms for part in split(term)]
            case Negative(operand):
                return [negate(part) for part in split(operand)]
            case Quotient(numerator, denominator):
                return [divide(part, denominator) for part in split(numerator)]
            case Product(factors) if prod(map(len, parts := [split(f) for f in factors])) <= _MOST_TERMS:
                return [multiply(*choice) for choice in product(*parts)]
        return [node]

    return split(expr)


def _above(term: Expr) -> frozenset[str]:
    """The names outside denominators."""
    match term:
        case Quotient(numerator, _):
            return _above(numerator)
        case Negative() | Product():
            return frozenset().union(*map(_above, term.children))
    return term.names

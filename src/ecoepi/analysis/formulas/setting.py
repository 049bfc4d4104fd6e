"""A model made ready for algebra: the signs of its names, what is assumed, and what is conserved."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import count

from ecoepi.algebra.polynomials.term_signs import ANY, POSITIVE, Signs
from ecoepi.analysis.formulas.cases import Guard
from ecoepi.analysis.formulas.result import SymbolicConservationLaw
from ecoepi.analysis.one_sided import OneSided
from ecoepi.analysis.reproduction import next_generation
from ecoepi.analysis.totals import Law, laws_of
from ecoepi.model.arithmetic import (
    divide,
    negate,
    replace_parts,
    substitute,
    subtract,
)
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import (
    SIGNS_OF,
    ZERO,
    Comparison,
    Expr,
    Logic,
    Sum,
    Symbol,
)
from ecoepi.model.model import Model


class FormulaSetting:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.next_generation = next_generation(model)
        self.taken = {
            model.time,
            *model.states,
            *(parameter.name for parameter in model.parameters),
            *(definition.name for definition in model.definitions),
        }
        self._fixed: dict[str, Expr] = {}  # parameters that are given by others
        self.lumps = dict(_lumps(model))
        for name, lump in self.lumps.items():
            first = min(lump.names)
            self._fixed[first] = _solved(subtract(lump, Symbol(name)), first)
        self.alternatives: list[Expr] = []  # assumptions with "or", which are passed on as they are
        guards = [guard for assumed in model.assumptions for guard in self._assume(model.expand(assumed))]
        guards = [Guard(self.prepare(guard.quantity), guard.signs, guard.origin) for guard in guards]
        self.assumed = [guard for guard in guards if guard.quantity.names & set(model.states)]
        # What is assumed positive of the parameters alone.
        self.facts = [guard.positive for guard in guards if guard.positive and guard not in self.assumed]
        self.rates = tuple(map(self.prepare, map(OneSided.of(model), model.rates)))
        rates = dict(zip(model.states, self.rates, strict=True))
        laws = laws_of(rates, map(self.prepare, model.assumptions), self.starts)
        self.weights = [tuple(law.weights.get(name, Fraction(0)) for name in rates) for law in laws]
        self.conservation_laws = tuple(map(self._named, laws))

    def prepare(self, expr: Expr) -> Expr:
        """The tree written out, with lumped sums by their names and dependent parameters replaced."""
        names = {lump: Symbol(name) for name, lump in self.lumps.items()}
        return substitute(replace_parts(self.model.expand(expr), names), self._fixed)

    @cached_property
    def starts(self) -> dict[str, Expr]:
        return {p.name: self.prepare(p.start) for p in self.model.populations if p.start is not None}

    @cached_property
    def constants(self) -> dict[str, bool]:
        """Whether each parameter and each named total is positive. One whose value is zero counts so."""
        model = self.model
        found = {}
        for name in (parameter.name for parameter in model.parameters):
            found[name] = model.sign(name) != "any"
            for symbol, lump in self.lumps.items():
                if name == min(lump.names):
                    signs = [
                        isinstance(term, Symbol) and model.sign(term.name) != "any" for term in lump.children
                    ]
                    found[symbol] = all(signs)
        for weights, law in zip(self.weights, self.conservation_laws, strict=True):
            if law.total is None:
                found[law.name] = min(weights) >= 0 and not law.quantity.names & model.signed
        return found

    @cached_property
    def signs(self) -> dict[str, Signs]:
        """Of every name, where all populations are present."""
        positive = self.constants | {name: name not in self.model.signed for name in self.model.states}
        return {name: POSITIVE if known else ANY for name, known in positive.items()}

    def _assume(self, assumed: Expr) -> Iterator[Guard]:
        match assumed:
            case Logic("and", operands):
                for operand in operands:
                    yield from self._assume(operand)
            case Comparison(left, relation, right):
                quantity = self.prepare(subtract(left, right))
                if relation == "=" and not quantity.names & set(self.model.states):
                    yield from self._fix_parameter(quantity)
                else:
                    yield Guard(quantity, SIGNS_OF[relation], "assumed")
            case _ if assumed.names & set(self.model.states):
                self.alternatives.append(assumed)

    def _fix_parameter(self, zero: Expr) -> Iterator[Guard]:
        """Solves an assumed equation between parameters for one of them, so the rest are independent."""
        for name in (p.name for p in reversed(self.model.parameters) if p.name in zero.names):
            slope = derivative(zero, name)
            if name not in slope.names and slope != ZERO:
                value = _solved(zero, name)
                self._fixed = {k: substitute(v, {name: value}) for k, v in self._fixed.items()} | {
                    name: value
                }
                if self.model.sign(name) != "any":
                    yield Guard(value, SIGNS_OF[">="], "assumed")
                return

    def _named(self, law: Law) -> SymbolicConservationLaw:
        name = next(name for k in count() if (name := f"C{k or ''}") not in self.taken)
        self.taken.add(name)
        return SymbolicConservationLaw(name, law.quantity, law.total)


def _solved(zero: Expr, name: str) -> Expr:
    """The root of an expression that is linear in `name`."""
    return negate(divide(substitute(zero, {name: ZERO}), derivative(zero, name)))


def _lumps(model: Model) -> Iterator[tuple[str, Expr]]:
    """Sums such as `c + d1` whose parameters occur nowhere else. Each can serve as one parameter."""
    starts = [population.start for population in model.populations if population.start]
    trees = [*model.rates, *map(model.expand, (*model.assumptions, *starts))]
    parts = dict.fromkeys(part for tree in trees for part in tree.walk())
    for part in (part for part in parts if isinstance(part, Sum) and part.names.isdisjoint(model.states)):
        bare = all(isinstance(term, Symbol) or isinstance(negate(term), Symbol) for term in part.terms)
        if bare and len(part.names) == len(part.terms):
            name = f"#{min(part.names)}"
            if all(part.names.isdisjoint(replace_parts(tree, {part: Symbol(name)}).names) for tree in trees):
                yield name, part

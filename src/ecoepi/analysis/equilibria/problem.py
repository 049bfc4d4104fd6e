"""A model's equilibrium conditions at its parameter values, as one system for each face."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, reduce

from ecoepi.algebra.polynomials.conservation import conservation_laws, pivot
from ecoepi.algebra.polynomials.rational import Ring, atoms
from ecoepi.algebra.polynomials.sizes import refuse_too_large
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE
from ecoepi.algebra.solving.cases import in_basic_functions, smooth_systems
from ecoepi.algebra.solving.system import System
from ecoepi.analysis.reproduction import next_generation
from ecoepi.analysis.totals import Law, laws_of
from ecoepi.model.arithmetic import (
    Undefined,
    add,
    call,
    divide,
    number,
    rebuild,
    rewrite,
    substitute,
    subtract,
)
from ecoepi.model.budget import Budget, TooLarge, spend
from ecoepi.model.errors import InputError
from ecoepi.model.expr import (
    FALSE,
    ONE,
    ZERO,
    Call,
    Comparison,
    Expr,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)
from ecoepi.model.model import Model
from ecoepi.model.notation import to_text
from ecoepi.model.structure import conjuncts, per_capita

_MOST_SPLITS = 60  # on one face
_MOST_REWRITING = 150_000  # nodes


class EquilibriumProblem:
    """The rates, conserved totals and assumptions of a model, with its parameter values put in."""

    def __init__(self, model: Model, budget: Budget | None = None) -> None:
        budget = budget or Budget(math.inf)
        self.model = model
        self.next_generation = next_generation(model)
        self.infected = frozenset(self.next_generation.infected if self.next_generation else ())
        self.signs = {name: NONNEGATIVE for name in model.states if name not in model.signed}
        bound = dict(zip(model.states, model.bound_rates, strict=True))
        assumed = [line for whole in model.assumptions for line in conjuncts(self._bound(whole))]
        self.rates = _each(bound, lambda rate: in_basic_functions(rate, self.signs), budget)
        self._splits = _splits(self.rates)
        self.laws = self._laws(assumed)
        self.fixed_laws = [law for law in self.laws if law.total]
        others = (line for line in assumed if all(line != law.assumed for law in self.laws))
        self._constraints = [
            in_basic_functions(constraint, self.signs)
            for constraint in (
                *(subtract(law.quantity, law.total) for law in self.laws if law.total),
                *(call("piecewise", ZERO, line, ONE) for line in others),
            )
        ]

    def _laws(self, assumed: Sequence[Expr]) -> list[Law]:
        model = self.model
        # With the infected first they are no pivots, and can be set aside when the disease is absent.
        names = sorted(model.states, key=lambda name: name not in self.infected)
        started = {p.name: Symbol(p.name + "(0)") for p in model.populations if p.start}
        laws = [
            replace(
                law,
                weights={name: law.weights[name] for name in model.states if name in law.weights},
                total=law.total and self._at_start(law.total),
            )
            for law in laws_of({name: self.rates[name] for name in names}, assumed, started)
        ]
        return sorted(laws, key=lambda law: model.states.index(next(iter(law.weights))))

    def _at_start(self, total: Expr) -> Expr:
        """The value of a total at the start. Only the totals that are used need the starts."""
        return substitute(total, {f"{name}(0)": start for name, start in self.model.starts.items()})

    def readable_laws(self) -> list[Law]:
        """The conserved totals, with the head count among them where that is their sum."""
        laws = [law for law in self.laws if not law.assumed or law.is_conserved(self.rates)]
        fixed = [law for law in laws if law.total]
        weights = {name: sum(law.weights.get(name, 0) for law in laws) for name in self.model.states}
        uneven = [law for law in laws if set(law.weights.values()) != {1}]
        if not uneven or set(weights.values()) - {0, 1} or len(fixed) not in (0, len(laws)):
            return laws
        total = add(*(law.total for law in laws if law.total)) if fixed else None
        whole = Law({name: Fraction(1) for name, weight in weights.items() if weight}, uneven[0].pivot, total)
        return [whole, *(law for law in laws if law is not uneven[0])]

    def _bound(self, assumption: Expr) -> Expr:
        condition = self.model.bind(assumption)
        if condition == FALSE:
            raise InputError(
                "The parameter values break the assumption `{assumption}`.",
                "Change the values, or the `assume:` line.",
                assumption=to_text(assumption, times=" "),
            )
        return condition

    def _on_face(self, present: Sequence[str], budget: Budget) -> tuple[frozenset[str], dict[str, Expr]]:
        """The absent populations, and the rates with those at zero."""
        absent = frozenset(self.rates) - frozenset(present)
        return absent, _each(self.rates, lambda rate: _restricted(rate, absent & rate.names), budget)

    def systems(self, present: Sequence[str], budget: Budget) -> Iterator[System]:
        """The smooth systems whose roots are the face's equilibria. Raises `Undefined` on a 0/0 face."""
        absent, rates = self._on_face(present, budget)
        return self._systems(present, rates, [_restricted(c, absent) for c in self._constraints], budget)

    def singular_systems(self, present: Sequence[str], budget: Budget) -> Iterator[System]:
        """As `systems`, for a face on which a rate is 0/0. Raises `Undefined` where one has a pole."""
        absent = frozenset(self.rates) - frozenset(present)
        rates = _each(self.rates, lambda rate: _continued(rate, absent), budget)
        return self._systems(present, rates, [_continued(c, absent) for c in self._constraints], budget)

    def square_system(self, present: Sequence[str], budget: Budget) -> tuple[list[Expr], list[Expr]]:
        """An equation for each present population, with its switches, and the others that must hold too."""
        absent, rates = self._on_face(present, budget)
        square = {name: self._own(name, rates[name]) for name in present}
        further = [rate for name, rate in rates.items() if name in absent]
        further += [
            _restricted(constraint, absent) for constraint in self._constraints[len(self.fixed_laws) :]
        ]
        # At its total a law makes one of its rates follow from the others, so it takes that one's place.
        placed: list[Law] = []
        for whole in self.fixed_laws:
            law = replace(whole, weights={x: w for x, w in whole.weights.items() if x not in absent})
            law = reduce(Law.less, placed, law)
            assert law.total
            if law.weights:
                name, weight = list(law.weights.items())[-1]
                square[name] = subtract(law.quantity, law.total)
                weights = {x: w / weight for x, w in law.weights.items()}
                placed.append(Law(weights, name, divide(law.total, number(weight))))
            else:
                further.append(law.total)
        return list(square.values()), further

    def _own(self, name: str, rate: Expr) -> Expr:
        return rate if name in self.model.signed else _per_capita(rate, name) or rate

    def _systems(
        self, present: Sequence[str], rates: Mapping[str, Expr], constraints: Sequence[Expr], budget: Budget
    ) -> Iterator[System]:
        if self._splits > _MOST_SPLITS and _splits(rates) > _MOST_SPLITS:
            raise TooLarge
        # The present come first, so that the first equations make a square system.
        names = sorted(rates, key=lambda name: name not in present)
        if self.laws:
            redundant = {pivot(law) for law in conservation_laws([rates[name] for name in names])}
            names = [name for k, name in enumerate(names) if k not in redundant]
        own = [self._own(name, rates[name]) for name in names if name in present]
        others = [rates[name] for name in names if name not in present]
        equations = (*own, *constraints, *others)
        size = sum(equation.size for equation in own)
        if size * len(own) > _MOST_REWRITING and size * sum(map(_is_one_function, own)) > _MOST_REWRITING:
            raise TooLarge
        balance = tuple(rates[name] for name in names)
        return smooth_systems(System(tuple(present), self.model.signed, equations, balance=balance), budget)


def _splits(rates: Mapping[str, Expr]) -> int:
    """How many comparisons and real powers they have. Each splits a face into cases."""
    parts = {node for rate in rates.values() for node in rate.walk()}
    return sum(
        isinstance(node, Comparison) or (isinstance(node, Power) and atoms([node]) == [node])
        for node in parts
    )


def _is_one_function(equation: Expr) -> bool:
    """Whether its unknowns stand only in one function, as in exp(u) - c. Such are slow to rewrite."""
    return [type(atom) for atom in atoms([equation]) if atom.names] == [Call]


def _each(rates: Mapping[str, Expr], change: Callable[[Expr], Expr], budget: Budget) -> dict[str, Expr]:
    changed = {}
    for name, rate in rates.items():
        budget.check()
        spend(rate.size)
        changed[name] = change(rate)
    return changed


# As one parameter moves, most terms stay as they are.
_per_capita = lru_cache(maxsize=4096)(per_capita)


@lru_cache(maxsize=4096)
def _restricted(expr: Expr, absent: frozenset[str]) -> Expr:
    if isinstance(expr, Sum):
        return add(*(_restricted(term, absent & term.names) for term in expr.terms))
    factors = expr.factors if isinstance(expr, Product) else ()
    if any(isinstance(f, Symbol) and f.name in absent for f in factors) and _is_polynomial(expr):
        return ZERO
    return substitute(expr, dict.fromkeys(absent, ZERO))


@lru_cache(maxsize=4096)
def _is_polynomial(expr: Expr) -> bool:
    """Whether it is a polynomial, so that a factor of zero makes it zero."""
    return all(isinstance(node, Number | Symbol | Sum | Negative | Product) for node in expr.walk())


def _continued(expr: Expr, absent: frozenset[str]) -> Expr:
    """The tree on a face where it may be 0/0: with common factors cancelled, or else with 0/0 read as 0."""
    with suppress(Undefined):
        return _restricted(expr, absent)
    with suppress(Undefined):
        refuse_too_large([expr])
        ring = Ring(atoms([expr]))
        return _restricted(ring.expr(ring.rational(expr)), absent)

    def rule(node: Expr, visit: Callable[[Expr], Expr]) -> Expr:
        if isinstance(node, Symbol) and node.name in absent:
            return ZERO
        parts = (
            node.factors
            if isinstance(node, Product)
            else node.children[:1]
            if isinstance(node, Quotient)
            else ()
        )
        for part in parts:
            with suppress(Undefined):
                if visit(part) == ZERO:
                    return ZERO
        return rebuild(node, visit)

    return rewrite(expr, rule)

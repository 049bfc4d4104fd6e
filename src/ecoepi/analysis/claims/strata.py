"""Sets of parameter values on which equations hold, with the equations solved for some of the parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ecoepi.algebra.polynomials.bounded import BoundedDomain, BoundedRing
from ecoepi.algebra.polynomials.elimination import Component, eliminate
from ecoepi.algebra.polynomials.rational import atoms
from ecoepi.algebra.polynomials.term_signs import NONNEGATIVE, POSITIVE, Signs, possible_signs
from ecoepi.model.arithmetic import Undefined, compare, join, rebuild, substitute
from ecoepi.model.budget import Budget
from ecoepi.model.expr import TRUE, ZERO, Comparison, Expr, Logic, Symbol
from ecoepi.model.model import Definition, Model
from ecoepi.model.structure import conjuncts


@dataclass(frozen=True)
class Stratum:
    """A set of parameter values: those in `values` are formulas in the others, which meet `rest`."""

    values: Mapping[str, Expr] = field(default_factory=dict)
    rest: Expr = TRUE

    @property
    def where(self) -> Expr:
        """The condition of lying in the stratum."""
        equations = (compare(Symbol(name), "=", value) for name, value in self.values.items())
        return join("and", *equations, self.rest)

    def within(self, outer: Stratum) -> Stratum:
        """The part of `outer` that lies in this stratum of the parameters that it leaves free.

        May raise `Undefined`.
        """
        values = {name: substitute(value, self.values) for name, value in outer.values.items()}
        return Stratum({**values, **self.values}, join("and", outer.rest, self.rest))


def solved(
    zeros: Sequence[Expr], unknowns: Iterable[str], signs: Mapping[str, Signs], budget: Budget
) -> Iterator[Component]:
    """The solutions of `zeros = 0` for the unknowns, with a branch for each divisor that may be zero."""
    symbols = [Symbol(name) for name in unknowns]
    ring = BoundedRing([*symbols, *atoms(zeros)])
    known = [possible_signs(generator, signs) for generator in ring.generators]
    positive, nonnegative = (
        frozenset(k for k, own in enumerate(known) if own == wanted) for wanted in (POSITIVE, NONNEGATIVE)
    )
    domain = BoundedDomain(ring, frozenset(range(len(symbols))), positive, nonnegative, lambda _: False)
    return eliminate(Component(domain, tuple(ring.rational(zero).numerator for zero in zeros)), budget)


def strata(zeros: Sequence[Expr], signs: Mapping[str, Signs], budget: Budget) -> Iterator[Stratum]:
    """Strata that together contain all values of the names in `signs` at which the `zeros` vanish."""
    for branch in solved(zeros, signs, signs, budget):
        domain = branch.domain
        with suppress(Undefined):  # a branch that divides by zero holds no values
            values = {name: branch.resolve(Symbol(name)) for name in map(domain.name, sorted(branch.solved))}
            rest = (compare(branch.resolve(domain.ring.expr(poly)), "=", ZERO) for poly in branch.equations)
            yield Stratum(values, join("and", *rest))


def bound(tree: Expr, values: Mapping[str, Expr]) -> Expr:
    """The tree with `values` put in.

    A part that then has no value becomes zero, so the caller must also require `defined`.
    """
    if isinstance(tree, Logic):
        return rebuild(tree, lambda operand: bound(operand, values))
    try:
        return substitute(tree, values)
    except Undefined:
        return compare(ZERO, tree.relation, ZERO) if isinstance(tree, Comparison) else ZERO


def assumed_lines(model: Model) -> Iterator[Expr]:
    """The `assume:` lines with their definitions written out, split at each `and`."""
    return (line for whole in model.assumptions for line in conjuncts(model.expand(whole)))


def allowed(model: Model, values: Mapping[str, Expr]) -> Expr:
    """The condition that each of these formulas has the sign that its parameter must have."""
    signs = ((value, model.sign(name)) for name, value in values.items() if model.sign(name) != "any")
    return join("and", *(compare(value, ">" if sign == "positive" else ">=", ZERO) for value, sign in signs))


def restricted(model: Model, values: Mapping[str, Expr]) -> Model:
    """The model in which these parameters are formulas in the others."""
    if not values:
        return model
    signs = (allowed(model, {name: value}) for name, value in values.items() if value.names)
    return replace(
        model,
        parameters=tuple(p for p in model.parameters if p.name not in values),
        definitions=(*model.definitions, *(Definition(name, (), value) for name, value in values.items())),
        assumptions=(*model.assumptions, *(line for line in signs if line != TRUE)),
        scenarios=(),
    )

"""Weighted totals that never change: those that are conserved, and those that an `assume:` line holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from ecoepi.algebra.polynomials.conservation import conservation_laws
from ecoepi.algebra.polynomials.rational import cancels
from ecoepi.model.arithmetic import Undefined, add, divide, multiply, negate, number, substitute, subtract
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ZERO, Comparison, Expr, Number, Symbol
from ecoepi.model.structure import conjuncts
from ecoepi.model.trace import giving_up


@dataclass(frozen=True)
class Law:
    """A weighted total that is constant. `pivot` has weight 1, and is in no other law with a `total`."""

    weights: Mapping[str, Fraction]
    pivot: str
    total: Expr | None
    assumed: Expr | None = None  # the equation that gives it

    @property
    def quantity(self) -> Expr:
        return add(*(multiply(number(weight), Symbol(name)) for name, weight in self.weights.items()))

    def is_conserved(self, rates: Mapping[str, Expr]) -> bool:
        """Whether its rate is zero at every state, and not only where it has its total."""
        return _is_zero(substitute(self.quantity, rates))

    def less(self, other: Law) -> Law:
        """This law minus the multiple of `other` that takes away the other's pivot."""
        if not (share := self.weights.get(other.pivot)):
            return self
        weights = {
            name: weight
            for name in {**self.weights, **other.weights}
            if (weight := self.weights.get(name, 0) - share * other.weights.get(name, 0))
        }
        total = self.total and other.total and subtract(self.total, multiply(number(share), other.total))
        return replace(self, weights=weights, total=total)


def laws_of(rates: Mapping[str, Expr], assumptions: Iterable[Expr], starts: Mapping[str, Expr]) -> list[Law]:
    """Independent conserved totals, with their pivots as late among the `rates` as can be.

    A total's value is fixed by an assumed equation, else by the starts, else not at all.
    """
    planes = (_plane(line, rates) for whole in assumptions for line in conjuncts(whole))
    candidates = list(filter(None, planes))
    # A total that is missed shows as a continuum.
    with giving_up("the conserved totals", OutOfBudget, Undefined):
        for row in conservation_laws(list(rates.values())):
            weights = {name: weight for name, weight in zip(rates, row, strict=True) if weight}
            law = Law(weights, list(weights)[-1], None)
            started = weights.keys() <= starts.keys()
            candidates.append(replace(law, total=substitute(law.quantity, starts)) if started else law)
    found: list[Law] = []
    for law in sorted(candidates, key=lambda law: law.total is None):
        for other in found:
            law = law.less(other)
        if names := [name for name in rates if name in law.weights]:
            scale = 1 / law.weights[names[-1]]
            total = law.total and multiply(number(scale), law.total)
            law = Law({name: scale * law.weights[name] for name in names}, names[-1], total, law.assumed)
            found = [*(other.less(law) if total else other for other in found), law]
    return found


def _plane(line: Expr, rates: Mapping[str, Expr]) -> Law | None:
    """An equation such as `S + I = N`, if solutions that start on its plane stay there."""
    rate = drift(line, rates)
    return _linear(line, rates) if rate and _is_zero(rate) else None


def drift(line: Expr, rates: Mapping[str, Expr]) -> Expr | None:
    """For an equation such as `S + I = N`, the rate of its total on its plane."""
    with suppress(Undefined):
        if (law := _linear(line, rates)) and law.total:
            others = substitute(law.quantity, {law.pivot: ZERO})
            on_plane = {law.pivot: divide(subtract(law.total, others), number(law.weights[law.pivot]))}
            return substitute(substitute(law.quantity, rates), on_plane)
    return None


def _linear(line: Expr, names: Iterable[str]) -> Law | None:
    if not isinstance(line, Comparison) or line.relation != "=":
        return None
    gap = subtract(line.left, line.right)
    slopes = {name: derivative(gap, name) for name in names if name in gap.names}
    weights = {name: w.value for name, w in slopes.items() if isinstance(w, Number) and w.value}
    if not weights or weights.keys() != slopes.keys():
        return None
    return Law(weights, list(weights)[-1], negate(substitute(gap, dict.fromkeys(weights, ZERO))), line)


def _is_zero(expr: Expr) -> bool:
    with suppress(Undefined):
        return cancels(expr)
    return False

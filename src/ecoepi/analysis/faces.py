"""The faces of the state space: one for each set of populations that are present."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from functools import lru_cache

from ecoepi.algebra.polynomials.term_signs import (
    ANY,
    ASSUMED,
    NOUGHT,
    POSITIVE,
    Signs,
    possible_signs,
)
from ecoepi.model.arithmetic import multiply, rewrite, substitute
from ecoepi.model.budget import Budget, spend
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import Expr, Product, Symbol
from ecoepi.model.model import Model
from ecoepi.model.structure import per_capita


@lru_cache(maxsize=4096)
def _may_vanish(rate: Expr, known: tuple[tuple[str, Signs], ...]) -> bool:
    return 0 in possible_signs(rate, dict(known))


def faces(model: Model, rates: Sequence[Expr], budget: Budget) -> Iterator[tuple[str, ...]]:
    """The populations present on each face where the signs of the terms allow all `rates` to vanish.

    Signed variables belong to every face. Faces on which a rate is 0/0 are included.
    """
    return FaceWalk(model, rates).onwards(budget)


class FaceWalk:
    """The listing of `faces`, which can go on after a budget has stopped it."""

    def __init__(self, model: Model, rates: Sequence[Expr]) -> None:
        names = (*model.states, *(parameter.name for parameter in model.parameters))
        self._assumed = {name: ASSUMED[model.sign(name)] for name in names}
        self._states, self._rates = model.states, rates
        self._order = [name for name in model.states if name not in model.signed]
        self._factors: dict[Expr, list[str]] = {
            rate: [factor.name for factor in rate.factors if isinstance(factor, Symbol)]
            for rate in rates
            if isinstance(rate, Product)
        }
        self._stack: list[tuple[Signs, ...]] = [()]  # choices for the first populations, yet to be tested

    @property
    def finished(self) -> bool:
        return not self._stack

    def has_interior(self) -> bool:
        """Whether the face with every population is among them."""
        known = self._assumed | dict.fromkeys(self._order, POSITIVE)
        return all(self._may_vanish(rate, known) for rate in self._rates)

    def onwards(self, budget: Budget) -> Iterator[tuple[str, ...]]:
        while self._stack:
            budget.check()
            chosen = self._stack.pop()
            known = self._assumed | dict(zip(self._order, chosen, strict=False))
            touched = [
                rate for rate in self._rates if not chosen or self._order[len(chosen) - 1] in rate.names
            ]
            spend(5 + len(known) / 5)
            if not all(self._may_vanish(rate, known) for rate in touched):
                continue
            if len(chosen) < len(self._order):
                self._stack += [(*chosen, POSITIVE), (*chosen, NOUGHT)]
            else:
                yield tuple(name for name in self._states if known[name] != NOUGHT)

    def _may_vanish(self, rate: Expr, known: Mapping[str, Signs]) -> bool:
        if any(0 in known.get(name, ANY) for name in self._factors.get(rate, ())):
            return True
        spend(2 + rate.size)
        return _may_vanish(rate, tuple((x, known[x]) for x in rate.names if x in known))


def gradient_on_face(rate: Expr, names: Sequence[str], absent: Set[str]) -> Mapping[str, Expr]:
    """The gradient of a rate where the `absent` are zero, even if it has no derivative elsewhere nearby.

    Where y = 0, the gradient of y g is g times that of y, and g need only be continuous, as y^0.8 is.
    """
    held = {name: Symbol(f"{name}*") for name in names}

    def hold_cofactor(node: Expr, _: object) -> Expr | None:
        for name in absent & node.names:
            if cofactor := per_capita(node, name):
                return multiply(Symbol(name), substitute(cofactor, held))
        return None

    released = {symbol.name: Symbol(name) for name, symbol in held.items()}
    return {name: substitute(derivative(rewrite(rate, hold_cofactor), name), released) for name in names}

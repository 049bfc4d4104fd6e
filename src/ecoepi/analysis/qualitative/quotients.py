"""A model with some parameters left free, as quotients of polynomials."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from functools import cached_property, reduce
from itertools import count
from math import prod
from operator import ge, mul, sub

from ecoepi.algebra.polynomials.bounded import length
from ecoepi.algebra.polynomials.rational import Poly, Rational, Ring, atoms, support
from ecoepi.algebra.polynomials.term_signs import ASSUMED, NONNEGATIVE, POSITIVE
from ecoepi.analysis.formulas.result import STAR
from ecoepi.model.arithmetic import join, substitute
from ecoepi.model.budget import Budget, TooLarge, spend
from ecoepi.model.expr import Comparison, Expr, Logic, Symbol
from ecoepi.model.model import Model
from ecoepi.model.structure import conjuncts, declared_names

Exponents = tuple[int, ...]

_MOST_TERMS = 4000  # no proof that a reader could follow has a longer polynomial
_STEP = 2  # millionths of a unit of work


class Quotients:
    """A model's rates as quotients of polynomials.

    A generator is either a constant, which does not change along a solution, or moving. A parameter without a
    value is always free. `trees` are further trees whose atoms will be needed.
    """

    def __init__(
        self, model: Model, budget: Budget, free: Collection[str], condition: Expr, trees: Iterable[Expr]
    ) -> None:
        self.model, self.budget, self.condition = model, budget, condition
        budget.check()
        self.charge(50 + 3 * sum(rate.size for rate in model.rates))
        self.populations = tuple(name for name in model.states if name not in model.signed)
        self.free = tuple(p.name for p in model.parameters if p.name in free or p.value is None)
        self._values = {p.name: p.value for p in model.parameters if p.value and p.name not in self.free}
        self.rates = {name: self.bind(rate) for name, rate in zip(model.states, model.rates, strict=True)}
        self._moving_names = {*model.states, model.time}
        self._taken = declared_names(model)
        self.caps = {
            name: self.fresh(f"{name}max" if "_" in name else f"{name}_max") for name in model.states
        }

        assumed = list(conjuncts(join("and", *map(self.bind, (*model.assumptions, condition)))))
        self.of_states = [each for each in assumed if self.moves(each)]
        self.premises = [each for each in assumed if not self.moves(each)]
        positive = [*(name + STAR for name in model.states), *self.caps.values()]
        self.known = {name: ASSUMED[model.sign(name)] for name in (*self.free, *model.states)}
        self.known |= dict.fromkeys(positive, POSITIVE) | {model.time: NONNEGATIVE}
        compared = (node for each in assumed for node in each.walk() if isinstance(node, Comparison))
        sides = [side for each in compared for side in each.children]
        jumps = (value for pulse in model.pulses for _, value in pulse.jumps)
        parts = atoms([*self.rates.values(), *sides, *map(self.bind, (*trees, *jumps))])
        # An atom's own parts are needed to judge where it is defined.
        inner = [c for part in parts for node in part.walk() for c in node.children]
        parts += atoms(c for c in inner if not isinstance(c, Comparison | Logic))
        self.ring = Ring([*map(Symbol, (*self.free, *positive, *model.states)), *parts])
        self.index = {name: self.ring.index[Symbol(name)] for name in model.states}
        self.moving = frozenset(k for k, g in enumerate(self.ring.generators) if self.moves(g))
        self._mask = [int(k in self.moving) for k in range(self.ring.context.nvars())]
        self.moving_atoms = frozenset(g for g in self.ring.generators if self.moves(g) and g.children)

    @cached_property
    def nodes(self) -> tuple[Expr, ...]:
        """Each part of the rates, once."""
        return tuple(dict.fromkeys(node for rate in self.rates.values() for node in rate.walk()))

    def charge(self, steps: float) -> None:
        """Counts so many small steps, such as a visit to a node or a term. Raises `OutOfBudget`."""
        spend(_STEP * steps)
        self.budget.check()

    def bind(self, expr: Expr) -> Expr:
        """The tree with definitions written out, and with the values of the parameters that are not free."""
        return substitute(self.model.expand(expr), self._values)

    def moves(self, expr: Expr) -> bool:
        """Whether the tree depends on the state or on time."""
        return not expr.names.isdisjoint(self._moving_names)

    def fresh(self, stem: str) -> str:
        """A name that the model does not use."""
        return next(name for k in count() if (name := f"{stem}{k or ''}") not in self._taken)

    def of(self, value: Expr | str | int | Fraction) -> Rational:
        """A tree, name or number as a quotient of polynomials."""
        if isinstance(value, int | Fraction):
            return self.ring.constant(value)
        return self.ring.rational(Symbol(value) if isinstance(value, str) else value)

    def knows(self, *trees: Expr) -> bool:
        """Whether `of` can convert the trees: each of their atoms is a generator of the ring."""
        return all(atom in self.ring.index for atom in atoms(trees))

    def total(self, values: Iterable[Rational]) -> Rational:
        return reduce(lambda total, value: self.afforded(total + value), values, self.of(0))

    def afforded(self, value: Rational) -> Rational:
        """Counts the work of a step on `value`, and returns it.

        Raises `TooLarge` for a long one, since FLINT cannot be interrupted.
        """
        if (terms := length(value)) > _MOST_TERMS:
            raise TooLarge
        self.charge(2 + terms * (1 + len(self._mask) / 100))
        return value

    def at(self, value: Rational, state: Mapping[str, Rational]) -> Rational:
        """The value with `state` put in. Atoms such as `exp(-x)` stay as they are. Raises `Undefined`."""
        used = support(value.numerator) | support(value.denominator)
        for name, x in state.items():
            if self.index[name] in used:
                value = self.afforded(value).substitute({self.index[name]: x})
        return value

    def slope(self, value: Rational, name: str) -> Rational:
        """The partial derivative by the population `name`."""
        top, bottom, k = self.afforded(value).numerator, value.denominator, self.index[name]
        if len(top) * len(bottom) + len(bottom) ** 2 > 25 * _MOST_TERMS:
            raise TooLarge
        return Rational.of(top.derivative(k) * bottom - top * bottom.derivative(k), bottom * bottom)

    def is_affine(self, value: Rational) -> bool:
        degrees = map(sum, self.by_monomial(value.numerator))
        return support(value.denominator).isdisjoint(self.moving) and max(degrees, default=0) <= 1

    def by_monomial(self, poly: Poly) -> dict[Exponents, Poly]:
        """The constant coefficient of each monomial in the moving generators."""
        if len(poly) > _MOST_TERMS:
            raise TooLarge
        context = self.ring.context
        pairs = ((tuple(map(int, exponents)), c) for exponents, c in poly.terms())
        if poly.is_constant():
            return {(0,) * len(self._mask): poly} if poly else {}
        self.charge(len(poly) * (4 + len(self._mask) / 6))
        if support(poly) <= self.moving:
            return {exponents: context.constant(c) for exponents, c in pairs}
        groups: dict[Exponents, dict[Exponents, int]] = defaultdict(dict)
        for exponents, c in pairs:
            moving = tuple(map(mul, exponents, self._mask))
            groups[moving][tuple(map(sub, exponents, moving))] = int(c)
        return {monomial: context.from_dict(terms) for monomial, terms in groups.items()}

    def is_multiple(self, monomial: Exponents, divisors: Iterable[Exponents]) -> bool:
        """Whether the monomial is a multiple of one of the `divisors`."""
        self.charge(len(monomial))
        return any(all(map(ge, monomial, divisor)) for divisor in divisors)

    def monomial(self, exponents: Iterable[int]) -> Rational:
        """The product of the generators to these powers, which may be negative."""
        powers = (self.of(g) ** n for g, n in zip(self.ring.generators, exponents, strict=False) if n)
        return prod(powers, start=self.of(1))

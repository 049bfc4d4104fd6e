"""Trees after a change of scale, with the constant factors of each term gathered in one coefficient.

Sums inside a term are divided by one of their own terms, so that `a + x` becomes `1 + (X/a) x`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from fractions import Fraction

from ecoepi.analysis.rescaling.monomials import UNIT, PowerProduct, product
from ecoepi.model.arithmetic import add, call, compare, divide, join, multiply, negate, power, rebuild
from ecoepi.model.expr import (
    ONE,
    ZERO,
    Call,
    Comparison,
    Expr,
    Logic,
    Negative,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
    Symbol,
)

_HOMOGENEOUS = ("abs", "min", "max", "mod", "piecewise")


class Gatherer:
    """Each old variable is its `scales` times the new one. `coefficient` writes what is gathered.

    The `wholes` are sums that count as one parameter. Only `positive` bases are divided by.
    """

    def __init__(
        self,
        scales: Mapping[str, PowerProduct],
        renamed: Mapping[str, str],
        wholes: Collection[Sum],
        positive: Callable[[Expr], bool],
        coefficient: Callable[[PowerProduct], Expr],
    ) -> None:
        self._scales, self._renamed = scales, renamed
        self._wholes = {frozenset(whole.terms): whole for whole in wholes}
        self._positive, self._coefficient = positive, coefficient
        self._sizes: dict[Expr, PowerProduct] = {}

    def times(self, factor: PowerProduct, node: Expr) -> Expr:
        """`factor * node` in the new names."""
        match node:
            case Number(value) if not value:
                return ZERO
            case Comparison(left, relation, right):
                over = self._common_size((left, right)) ** -1
                return compare(self.times(over, left), relation, self.times(over, right))
            case Logic(connective, operands):
                return join(connective, *(self.times(UNIT, operand) for operand in operands))
            case Negative(operand):
                return negate(self.times(factor, operand))
            case Sum(terms) if not self._whole(node):
                return add(*(self.times(factor, term) for term in terms))
            case Quotient(numerator, denominator):
                return divide(
                    self.times(factor / self.size(denominator), numerator), self._shape(denominator)
                )
            case Product(factors) if (taker := next(filter(self._absorbs, factors), None)) is not None:
                k = factors.index(taker)
                factor *= product(map(self.size, (*factors[:k], *factors[k + 1 :])))
                return multiply(
                    *(self.times(factor, f) if j == k else self._shape(f) for j, f in enumerate(factors))
                )
        return multiply(self._coefficient(factor * self.size(node)), self._shape(node))

    def size(self, node: Expr) -> PowerProduct:
        """The constant factor that is drawn out of it."""
        if node not in self._sizes:
            self._sizes[node] = self._size(node)
        return self._sizes[node]

    def _size(self, node: Expr) -> PowerProduct:
        match node:
            case Symbol(name):
                return self._scales.get(name, PowerProduct.of(node))
            case Negative(operand):
                return self.size(operand)
            case Product(factors):
                return product(map(self.size, factors))
            case Quotient(numerator, denominator):
                return self.size(numerator) / self.size(denominator)
            case Sum(terms):
                return PowerProduct.of(whole) if (whole := self._whole(node)) else self._common_size(terms)
            case Power(base, Number(n)):
                return self.size(base) ** n if n.denominator == 1 else self._common_size([base]) ** n
            case Call("sqrt", arguments):
                return self._common_size(arguments) ** Fraction(1, 2)
            case Call(function, arguments) if function in _HOMOGENEOUS:
                return self._common_size(arguments[::2] if function == "piecewise" else arguments)
        return UNIT

    def _shape(self, node: Expr) -> Expr:
        """`node` over its size."""
        match node:
            case Symbol(name):
                return Symbol(self._renamed[name]) if name in self._scales else ONE
            case Sum():
                return ONE if self._whole(node) else self.times(self.size(node) ** -1, node)
            case Power(base, Number(n) as exponent) if n.denominator > 1:
                return power(self._normalised(base), exponent)
            case Power(_, Number()) | Negative() | Product() | Quotient():
                return rebuild(node, self._shape)
            case Call("sqrt" | "heav" as function, (argument,)):
                return call(function, self._normalised(argument))
            case Call(function, arguments) if function in _HOMOGENEOUS:
                return call(function, *(self.times(self.size(node) ** -1, each) for each in arguments))
        return rebuild(node, lambda child: self.times(UNIT, child))

    def _normalised(self, node: Expr) -> Expr:
        return self.times(self._common_size([node]) ** -1, node)

    def _common_size(self, parts: Collection[Expr]) -> PowerProduct:
        """That of the plainest part: a number, else a constant, else the first."""

        def rank(part: Expr) -> tuple[bool, bool, bool]:
            usable = all(map(self._positive, self.size(part)))
            return not usable, not part.names.isdisjoint(self._scales), bool(part.names)

        plainest = min((part for part in parts if part != ZERO), key=rank, default=ONE)
        return self.size(plainest).part(self._positive)

    def _whole(self, node: Sum) -> Sum | None:
        whole = self._wholes.get(frozenset(node.terms))
        return whole if whole and len(whole.terms) == len(node.terms) else None

    def _absorbs(self, node: Expr) -> bool:
        """A bracket takes the coefficient in, unless it has a number for a term, as `1 - x/K` does."""
        return isinstance(node, Sum) and not self._whole(node) and all(term.names for term in node.terms)

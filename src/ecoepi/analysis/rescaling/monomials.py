"""Products of powers, and linear algebra on their exponents."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from ecoepi.model.arithmetic import call, divide, multiply, number, power
from ecoepi.model.expr import Expr


@dataclass(frozen=True)
class PowerProduct:
    powers: Mapping[Expr, Fraction] = field(default_factory=dict)  # none is zero

    @staticmethod
    def of(base: Expr) -> PowerProduct:
        return PowerProduct({base: Fraction(1)})

    def __mul__(self, other: PowerProduct) -> PowerProduct:
        sums = {base: self[base] + other[base] for base in (*self, *other)}
        return PowerProduct({base: n for base, n in sums.items() if n})

    def __pow__(self, n: int | Fraction) -> PowerProduct:
        return PowerProduct({base: k * n for base, k in self.powers.items() if n})

    def __truediv__(self, other: PowerProduct) -> PowerProduct:
        return self * other**-1

    def __getitem__(self, base: Expr) -> Fraction:
        return self.powers.get(base, Fraction(0))

    def __iter__(self) -> Iterator[Expr]:
        return iter(self.powers)

    def __len__(self) -> int:
        return len(self.powers)

    def part(self, keep: Callable[[Expr], bool]) -> PowerProduct:
        return PowerProduct({base: n for base, n in self.powers.items() if keep(base)})

    def tree(self, order: Sequence[str] = ()) -> Expr:
        """As one fraction. Where an `order` of names is given, sums come last."""

        def place(base: Expr) -> tuple[bool, int]:
            ranks = [k for k, name in enumerate(order) if name in base.names]
            return bool(ranks and base.children), min(ranks, default=-1)

        def raised(base: Expr, n: Fraction) -> Expr:
            return call("sqrt", base) if n == Fraction(1, 2) else power(base, number(n))

        bases = sorted(self, key=place)
        above, below = (
            multiply(*(raised(base, self[base] * side) for base in bases if self[base] * side > 0))
            for side in (1, -1)
        )
        return divide(above, below)


UNIT = PowerProduct()


def product(factors: Iterable[PowerProduct]) -> PowerProduct:
    result = UNIT
    for factor in factors:
        result *= factor
    return result


class Relations:
    """Monomials that are declared equal to 1, each solved for one of its bases."""

    def __init__(self) -> None:
        self.solved: dict[Expr, PowerProduct] = {}

    def reduce(self, monomial: PowerProduct) -> PowerProduct:
        """The same value, without the bases that are solved for."""
        return product(self.solved.get(base, PowerProduct.of(base)) ** monomial[base] for base in monomial)

    def add(self, one: PowerProduct, unknown: Callable[[Expr], bool]) -> bool:
        """Whether it could be solved for an `unknown` base. If not, nothing is changed."""
        one = self.reduce(one)
        if not (bases := [base for base in one if unknown(base)]):
            return False
        base = min(reversed(bases), key=lambda base: abs(one[base]) != 1)
        self.solved[base] = PowerProduct.of(base) / one ** (1 / one[base])
        self.solved = {key: self.reduce(value) for key, value in self.solved.items()}
        return True

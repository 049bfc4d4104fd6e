"""The derivative of a Volterra function by the inequality of the means, as Korobeinikov's proofs have it.

It is a sum `C - sum c z` over shapes z that are 1 at the point. Its value and its gradient vanish there, so
that `C = sum c` and, for monomials, `sum c ln z = 0`. It is therefore `-sum c (z - 1 - ln z)`.

A population that saturates or limits itself is bent: the shapes in it alone are gathered into one square.
Each denominator D of the other shapes leaves a multiple of `ln D`, which is `D - 1` less such a term.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ecoepi.algebra.polynomials.rational import Rational, degree, factorisation, support
from ecoepi.algebra.polynomials.term_signs import POSITIVE
from ecoepi.analysis.qualitative.setting import NONPOSITIVE
from ecoepi.analysis.qualitative.target import Placed
from ecoepi.analysis.qualitative.terms import pieces, terms
from ecoepi.analysis.qualitative.weights import SymbolicWeights, WeightInequality, weighted


@dataclass(frozen=True)
class _Shape:
    """A monomial over `saturations`, each of which is in one population."""

    value: Rational
    powers: Mapping[str, int]
    saturations: Sequence[tuple[str, Rational]]
    coefficients: dict[str, Rational] = field(default_factory=dict)  # in each population's summand

    @property
    def populations(self) -> set[str]:
        return {*self.powers, *(name for name, _ in self.saturations)}


class Means:
    """One way to write the derivative by the inequality of the means, with a square for each of `bent`."""

    def __init__(self, placed: Placed, shapes: Sequence[_Shape], bent: Sequence[str]) -> None:
        self._placed = placed
        self._own = {name: [shape for shape in shapes if shape.populations == {name}] for name in bent}
        self._shared = [s for s in shapes if not any(s.populations == {name} for name in bent)]

    def rows(self) -> Iterator[WeightInequality]:
        """Inequalities on the weights: no `c` is negative, and no logarithm of a bent population is left."""
        setting = self._placed.setting
        yield from (WeightInequality(shape.coefficients) for shape in self._shared)
        for bent in self._own:
            balance: dict[str, Rational] = {}
            for shape in self._shared:
                size = self._placed.at_point(shape.value) * setting.of(shape.powers.get(bent, 0))
                for name, c in shape.coefficients.items():
                    balance[name] = balance.get(name, setting.of(0)) + c * size
            yield WeightInequality(balance)
            yield WeightInequality({name: -c for name, c in balance.items()})

    def parts(
        self, weights: SymbolicWeights
    ) -> tuple[list[tuple[Rational, Rational]], dict[str, Rational]] | None:
        """Each `c` with its `z`, and the factor of each square.

        None unless no such factor is ever positive.
        """
        placed, setting = self._placed, self._placed.setting
        ratios = []
        rest = {
            name: setting.total(weighted(setting, weights, s.coefficients) * s.value for s in shapes)
            for name, shapes in self._own.items()
        }
        for shape in self._shared:
            c = -weighted(setting, weights, shape.coefficients) * placed.at_point(shape.value)
            if not setting.vanishes(c):
                ratios.append((c, shape.value / placed.at_point(shape.value)))
                for name, below in shape.saturations:
                    ratios.append((c, below / placed.at_point(below)))
                    rest[name] += c * below / placed.at_point(below)
        for name in (*rest, *rest):
            rest[name] = (rest[name] - placed.at_point(rest[name])) / placed.gap(name)
        falling = all(setting.always(q, NONPOSITIVE, placed.target.present) for q in rest.values())
        return (ratios, rest) if falling else None


def means(placed: Placed, inner: Sequence[str], zero: Mapping[str, Rational]) -> Iterator[Means]:
    """The ways to write the derivative of the `inner` populations' summands, with the others at `zero`."""
    setting = placed.setting
    shapes: dict[str, _Shape] = {}
    for name in inner:
        for piece in pieces(setting, setting.rates[name]):
            for term in terms(setting, placed.gap(name) / setting.of(name) * setting.at(piece, zero)):
                value = setting.monomial(term.monomial) / Rational.of(term.denominator)
                if not (shape := _shape(placed, value)):
                    return
                if shape.populations:
                    found = shapes.setdefault(str(value), shape).coefficients
                    found[name] = found.get(name, setting.of(0)) + term.coefficient
    listed = list(shapes.values())
    saturating = {name for shape in listed for name, _ in shape.saturations}
    limited = {name for shape in listed for name, n in shape.powers.items() if n > 1}
    if not saturating:
        yield Means(placed, listed, ())
    if saturating or limited:
        yield Means(placed, listed, [name for name in inner if name in saturating | limited])


def _shape(placed: Placed, value: Rational) -> _Shape | None:
    setting = placed.setting
    powers = {name: degree(value.numerator, k) for name, k in setting.index.items()}
    saturations = []
    for factor, n in factorisation(value.denominator)[1]:
        names = [name for name, k in setting.index.items() if k in support(factor)]
        below = Rational.of(factor)
        if len(names) != 1 or setting.signs(below, placed.target.present) != POSITIVE:
            return None
        if len(factor) == 1:
            powers[names[0]] -= n
        else:
            saturations += [(names[0], below)] * n
    return _Shape(value, {name: n for name, n in powers.items() if n}, saturations)

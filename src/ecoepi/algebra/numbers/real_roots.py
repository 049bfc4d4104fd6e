"""The real roots of an irreducible polynomial, to any precision.

FLINT isolates all the complex roots, which can take minutes where they cluster, and cannot be stopped.
This is bisection by Descartes' rule of signs (Collins and Akritas, 1976).
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz_poly

from ecoepi.algebra.numbers.precision import precision
from ecoepi.model.budget import Budget, spend

_X_PLUS_ONE = fmpz_poly([1, 1])


def real_roots(irreducible: fmpq_poly, budget: Budget) -> list[RealRoot]:
    poly = irreducible.numer()
    if poly.degree() == 1:
        return [RealRoot(poly, root := fmpq(-poly[0], poly[1]), root)]
    negative = [(-high, -low) for low, high in _positive_roots(poly(fmpz_poly([0, -1])), budget)]
    return [RealRoot(poly, low, high) for low, high in sorted([*negative, *_positive_roots(poly, budget)])]


def _positive_roots(poly: fmpz_poly, budget: Budget) -> Iterator[tuple[fmpq, fmpq]]:
    n = poly.degree()
    sizes = [c.bit_length() for c in poly.coeffs()]
    bound: int = 2 ** max(
        2, *(3 + (size - sizes[n]) // (n - k) for k, size in enumerate(sizes[:n]))
    )  # Fujiwara's
    # Each part has its roots in (0, 1) where `poly` has them from `low` to `high`.
    parts = [(poly(fmpz_poly([0, bound])), fmpq(0), fmpq(bound))]
    while parts:
        budget.check()
        part, low, high = parts.pop()
        spend(25 + 3 * n + n**1.5 * part.height_bits() / 2000)
        signs = [c > 0 for c in fmpz_poly(part.coeffs()[::-1])(_X_PLUS_ONE).coeffs() if c != 0]
        changes = sum(a != b for a, b in pairwise(signs))
        if changes == 1:
            yield low, high
        elif changes:
            half = fmpz_poly([c << (n - k) for k, c in enumerate(part.coeffs())])
            half //= half.content()
            parts += [(half, low, (low + high) / 2), (half(_X_PLUS_ONE), (low + high) / 2, high)]


class RealRoot:
    """The only root of `poly` from `low` to `high`."""

    def __init__(self, poly: fmpz_poly, low: fmpq, high: fmpq) -> None:
        self._poly = poly
        self._low, self._high = low, high
        self._rises = poly(high) > 0

    def ball(self, bits: int) -> arb:
        """A ball round the root, with a relative accuracy of about `bits`."""
        while self._low != self._high and (accuracy := self._accuracy()) < bits:
            middle = (self._low + self._high) / 2
            n = self._poly.degree()
            spend(50 + 3 * n + n * (n * accuracy + self._poly.height_bits()) * (1 + accuracy / 200) / 3000)
            self._narrow(middle)
            if accuracy > 4:
                self._newton(middle, 3 * accuracy // 2)
        with precision(bits + 8):
            return arb(self._low).union(arb(self._high)) if self._low != self._high else arb(self._low)

    def _accuracy(self) -> int:
        ratio = abs(self._low + self._high) / (self._high - self._low)
        return int(ratio.floor().bit_length())

    def _narrow(self, cut: fmpq) -> None:
        if self._low < cut < self._high:
            if (self._poly(cut) > 0) == self._rises:
                self._high = cut
            else:
                self._low = cut

    def _newton(self, start: fmpq, bits: int) -> None:
        """Narrows the interval near a Newton step. Signs at the cuts are exact, so a bad step is harmless."""
        with precision(2 * bits + 2 * self._poly.height_bits()):
            poly = arb_poly([arb(c) for c in self._poly.coeffs()])
            guess = start - poly(arb(start)) / poly.derivative()(arb(start))
        if guess.is_finite():
            with precision(bits + 8):
                cuts = [(guess * (1 + side * arb(2) ** -bits)).mid() for side in (-1, 1)]
            for cut in cuts:
                self._narrow(cut.fmpq())

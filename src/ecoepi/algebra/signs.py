"""The sign of a polynomial from the signs of its coefficients (Descartes' simplest case)."""

from __future__ import annotations

from collections.abc import Set

from ecoepi.algebra.rational import Poly, support


def definite_sign(poly: Poly, positive: Set[int], nonnegative: Set[int] = frozenset()) -> int | None:
    """1, -1 or 0 where that is the sign for all values, else None.

    The generators with indices in `positive` are > 0, those in `nonnegative` are >= 0, and the rest are real.
    """
    if poly.is_zero():
        return 0
    values = poly.coeffs()
    sign = 1 if values[0] > 0 else -1
    if any((value > 0) != (sign > 0) for value in values):
        return None
    may_vanish = support(poly) - positive
    if not may_vanish:
        return sign
    monomials = poly.monoms()
    if any(monomial[k] % 2 for monomial in monomials for k in may_vanish - nonnegative):
        return None
    return sign if any(not any(monomial[k] for k in may_vanish) for monomial in monomials) else None

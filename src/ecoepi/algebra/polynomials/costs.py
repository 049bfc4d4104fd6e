"""What FLINT's operations on polynomials cost, in the millionths that `spend` takes, from their sizes."""

from __future__ import annotations

from math import prod

from flint import fmpz_mpoly

_FEW_PAIRS = 300


def words(poly: fmpz_mpoly) -> float:
    """The machine words of a typical coefficient."""
    return 1 + int(poly.coefficient(len(poly) // 2).bit_length()) / 64 if len(poly) else 1


def of_product(first: fmpz_mpoly, second: fmpz_mpoly) -> float:
    """The cost of multiplying: term by term, or as dense polynomials where that is less."""
    if (pairs := len(first) * len(second)) < _FEW_PAIRS:
        return 3 + pairs / 20
    a, b = words(first), words(second)
    dense = prod(int(m + n) + 1 for m, n in zip(first.degrees(), second.degrees(), strict=True))
    return min(pairs * (0.03 + 0.002 * a * b), min(dense, pairs) * (0.2 + 0.17 * (a + b)))


def of_gcd(first: fmpz_mpoly, second: fmpz_mpoly) -> float:
    """The cost of finding the greatest common divisor, and of dividing both by it."""
    if min(len(first), len(second)) < 2:
        return 8 + (len(first) + len(second)) / 4
    return 25 + 1.5 * (len(first) * words(first) + len(second) * words(second))


def of_factoring(poly: fmpz_mpoly) -> float:
    variables = sum(n > 0 for n in poly.degrees())
    return 100 + 3 * variables * len(poly) * words(poly)

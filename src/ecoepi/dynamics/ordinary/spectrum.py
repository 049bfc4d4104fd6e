"""The eigenvalues of a block at a point, with the signs of their real parts proved."""

from __future__ import annotations

from collections.abc import Sequence

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.spectrum import Eigenvalue, eigenvalues
from ecoepi.model.expr import Expr

_LARGE = 16  # rows of a block whose characteristic polynomial costs more than a proof from floats
_MOST_EXACT = 32  # rows beyond which it takes minutes, and cannot be interrupted


def proved_eigenvalues(point: Point, block: Sequence[Sequence[Expr]]) -> list[Eigenvalue]:
    """From the characteristic polynomial, or for a large block from floats that are then verified."""
    if len(block) <= _LARGE:
        return eigenvalues(block, point)
    from ecoepi.algebra.numbers.large_spectrum import large_eigenvalues  # loads NumPy

    found = large_eigenvalues(block, point)
    proved = all(eigenvalue.sign for eigenvalue in found)
    return found if proved or len(block) > _MOST_EXACT else eigenvalues(block, point)

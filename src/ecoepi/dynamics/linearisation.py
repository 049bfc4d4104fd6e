"""The Jacobian at an equilibrium, at fixed totals and in blocks.

Each conserved total gives the Jacobian a zero eigenvalue that says nothing about stability. Solving the total
for one of its populations, the pivot, takes that eigenvalue away: the pivot's row and column go, and each
other column j loses the pivot's column times the weight of j.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from ecoepi.model.arithmetic import add, multiply, negate
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.model import Model
from ecoepi.model.structure import irreducible_blocks

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ecoepi.model.arrays import Floats

Key = TypeVar("Key", str, int)  # a population's name, or its place
# The weights of each total, under its pivot. A pivot has weight 1 in its own total, and is in no other.
Totals = Mapping[Key, Mapping[Key, Expr]]


class Jacobian:
    """A Jacobian of `model` as trees, with a row and a column for each of `populations`."""

    def __init__(self, model: Model, populations: Iterable[str], rows: Iterable[Iterable[Expr]]) -> None:
        self.model, self.populations = model, tuple(populations)
        self.rows = tuple(map(tuple, rows))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, row: int) -> Sequence[Expr]:
        return self.rows[row]

    def map(self, change: Callable[[Expr], Expr]) -> Jacobian:
        """A copy with `change` applied to each entry."""
        return Jacobian(self.model, self.populations, (map(change, row) for row in self.rows))

    def part(self, places: Sequence[int]) -> Jacobian:
        """The square submatrix of these rows and columns."""
        rows = ([self.rows[i][j] for j in places] for i in places)
        return Jacobian(self.model, (self.populations[k] for k in places), rows)

    def at_fixed_totals(self, totals: Totals[str]) -> Jacobian:
        """The smaller Jacobian that is left when each total is solved for its pivot."""
        kept = [name for name in self.populations if name not in totals]
        named = (dict(zip(self.populations, row, strict=True)) for row in self.rows)
        rows = (
            [entry_at_fixed_totals(row.__getitem__, column, totals) for column in kept]
            for name, row in zip(self.populations, named, strict=True)
            if name not in totals
        )
        return Jacobian(self.model, kept, rows)

    def blocks(self, is_zero: Callable[[Expr], bool] = lambda entry: entry == ZERO) -> list[Jacobian]:
        """The diagonal blocks of its block triangular form. Together they have all its eigenvalues."""
        pattern = [[not is_zero(entry) for entry in row] for row in self.rows]
        return [self.part(places) for places in irreducible_blocks(pattern)]


def entry_at_fixed_totals(row: Callable[[Key], Expr], column: Key, totals: Totals[Key]) -> Expr:
    """One entry at fixed totals. `row` gives the entries of the full Jacobian, and is asked for few."""
    shares = ((weights[column], pivot) for pivot, weights in totals.items() if column in weights)
    return add(row(column), *(multiply(negate(weight), row(pivot)) for weight, pivot in shares))


def floats_at_fixed_totals(jacobians: Floats, totals: Mapping[int, Floats]) -> Floats:
    """The same for a stack of Jacobians in floats. The pivots' rows and columns stay, to be ignored."""
    reduced = jacobians
    for pivot, weights in totals.items():
        reduced = reduced - jacobians[:, :, pivot, None] * weights
    return reduced


def float_eigenvalues(matrices: Floats) -> NDArray[Any]:
    """A row of eigenvalues for each matrix of a stack. They are NaN where an entry is not finite."""
    import numpy as np

    finite = np.isfinite(matrices).all(axis=(1, 2))
    found = np.full(matrices.shape[:2], np.nan, dtype=complex)
    found[finite] = np.linalg.eigvals(matrices[finite])
    return found

"""How an equilibrium, and what is read there, move with the parameters: the implicit function theorem.

Derivatives are exact trees, evaluated in double precision. A "slope" is p d/dp, for each parameter p.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.one_sided import OneSided, has_switch, without
from ecoepi.dynamics.kinds import kind_of
from ecoepi.model.arithmetic import Undefined, substitute, subtract
from ecoepi.model.arrays import Floats
from ecoepi.model.calculus import derivative, jacobian
from ecoepi.model.constants import approximate
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.model import Model

Matrix = Sequence[Sequence[Expr]]

_SINGULAR = 1e-10  # the least singular value of a balanced Jacobian
_CONSISTENT = 1e-6
_SIMPLE = 1e-7  # the least gap between eigenvalues, beside the one that is followed

_derivative = lru_cache(maxsize=20_000)(derivative)


def parameter_values(model: Model) -> dict[str, float]:
    return {p.name: approximate(p.value) for p in model.parameters if p.value is not None}


class HeldEquilibrium:
    """An equilibrium, with its absent populations held at zero and its conserved totals at their starts."""

    def __init__(
        self, model: Model, values: Mapping[str, float], state: Mapping[str, float], laws: Sequence[Expr] = ()
    ) -> None:
        self.model, self.parameters = model, tuple(values)
        self.values = {**values, **state}
        self.present = tuple(x for x in model.states if state[x] or x in model.signed)
        starts = {p.name: model.expand(p.start) for p in model.populations if p.start}
        self._equations = [self._rate(x) for x in self.present]
        self._equations += [
            subtract(law, substitute(law, starts)) for law in laws if law.names <= starts.keys()
        ]
        self._units = np.array([abs(state[x]) or 1.0 for x in self.present])

    def one_sided(self, expr: Expr) -> Expr:
        """The tree with its switches set as in `OneSided`, given the parameters that are zero."""
        zeros = frozenset(p for p in self.parameters if not self.values[p])
        return OneSided.of(self.model)(without(expr, zeros)) if has_switch(expr) else expr

    def _rate(self, name: str) -> Expr:
        return self.one_sided(self.model.rates[self.model.states.index(name)])

    def value(self, expr: Expr) -> float:
        try:
            return approximate(expr, self.values)
        except (Undefined, OverflowError):
            return np.nan

    def table(self, matrix: Matrix) -> Floats:
        return np.array([[self.value(entry) for entry in row] for row in matrix])

    def _partials(self, exprs: Sequence[Expr], names: Sequence[str]) -> Floats:
        rows = [[_derivative(e, name) if name in e.names else ZERO for name in names] for e in exprs]
        return self.table(rows).reshape(len(exprs), len(names))

    def direct(self, exprs: Sequence[Expr]) -> Floats:
        """Slopes with the state held still."""
        return self._partials(exprs, self.parameters) * [self.values[p] for p in self.parameters]

    @cached_property
    def _linearised(self) -> tuple[Floats, Floats]:
        """Derivatives by the logarithms of the populations and of the parameters, in rows of size 1."""
        by_state = self._partials(self._equations, self.present) * self._units
        by_parameter = self.direct(self._equations)
        size = np.abs(np.nan_to_num(np.hstack((by_state, by_parameter)))).max(axis=1, initial=0)
        size = np.where(size > 0, size, 1.0)[:, None]
        return by_state / size, by_parameter / size

    @cached_property
    def motion(self) -> Floats:
        """The slopes of the present populations."""
        by_state, by_parameter = self._linearised
        moved, rank = _solved(by_state, -by_parameter)
        return np.asarray(self._units[:, None] * moved * (1 if rank == len(self.present) else np.nan))

    def slopes(self, exprs: Sequence[Expr]) -> Floats:
        return self.direct(exprs) + self._partials(exprs, self.present) @ self.motion

    def matrix_slopes(self, matrix: Matrix) -> Floats:
        """The slopes of a matrix, indexed by row, column and parameter."""
        return self.slopes([entry for row in matrix for entry in row]).reshape(len(matrix), len(matrix), -1)

    def growth_slopes(self, populations: Sequence[str], near: complex | None = None) -> Floats:
        """The slopes of the growth rate of this block's leading eigenvalue, or of the one nearest `near`."""
        kind, block = kind_of(self.model), jacobian([self._rate(x) for x in populations], populations)
        merit = kind.growth if near is None else lambda values: -np.abs(values - near)
        return kind.growth_slopes(*eigenvalue(self.table(block), self.matrix_slopes(block), merit))

    def fold(self, name: str) -> Floats:
        """The elasticities of the parameter `name` that keep this point a fold."""
        by_state, by_parameter = self._linearised
        if not np.isfinite(by_state).all():
            return np.full(len(self.parameters), np.nan)
        left, sizes, right = np.linalg.svd(by_state, full_matrices=False)
        sizes[-1] = 0  # as it is at the exact point
        unknowns = np.column_stack((left * sizes @ right, by_parameter[:, self.parameters.index(name)]))
        moved, rank = _solved(unknowns, -by_parameter)
        return np.asarray(moved[-1] if rank == len(self.present) else moved[-1] * np.nan)


def _solved(matrix: Floats, sides: Floats) -> tuple[Floats, int]:
    """The least-squares solution, and the rank. A column is NaN where its parameter breaks a total."""
    if not matrix.size or not np.isfinite(matrix).all():
        return np.full((matrix.shape[1], sides.shape[1]), np.nan), 0
    sizes = np.abs(matrix).max(axis=0)
    sizes = np.where(sizes > 1e-14, sizes, 1.0)
    solution, _, rank, _ = np.linalg.lstsq(matrix / sizes, np.nan_to_num(sides), rcond=_SINGULAR)
    missed = np.abs(matrix / sizes @ solution - sides).max(axis=0)
    return np.where(missed < _CONSISTENT, solution / sizes[:, None], np.nan), int(rank)


def eigenvalue(
    matrix: Floats, slopes: Floats, merit: Callable[[NDArray[Any]], NDArray[Any]]
) -> tuple[complex, NDArray[Any]]:
    """The eigenvalue with the greatest `merit`, and its slopes. Those of a repeated eigenvalue are NaN."""
    if not np.isfinite(matrix).all():
        return np.nan, np.full(slopes.shape[-1], np.nan)
    values, right = np.linalg.eig(matrix)
    k = np.argmax(merit(values))
    if (np.abs(values - values[k]) <= _SIMPLE * max(abs(values[k]), 1e-6 * np.abs(values).max())).sum() > 1:
        return complex(values[k]), np.full(slopes.shape[-1], np.nan)
    others, left = np.linalg.eig(matrix.T)
    v, w = right[:, k], left[:, np.argmin(np.abs(others - values[k]))]
    return complex(values[k]), np.einsum("i,ijp,j->p", w, slopes, v) / (w @ v)

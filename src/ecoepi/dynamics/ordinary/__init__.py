"""Ordinary differential equations: a point is stable if every eigenvalue has a negative real part.

`routh_hurwitz.py` has the answers in symbols, and `spectrum.py` the proofs at a point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, get_args

from ecoepi.dynamics.ordinary import routh_hurwitz
from ecoepi.dynamics.protocol import AnalysisName, Kind

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ecoepi.algebra.numbers.point import Point
    from ecoepi.algebra.numbers.spectrum import Eigenvalue
    from ecoepi.algebra.polynomials.rational import Poly, Rational
    from ecoepi.dynamics.linearisation import Jacobian
    from ecoepi.model.budget import Budget


class OrdinaryKind(Kind):
    conditions = staticmethod(routh_hurwitz.conditions)
    criterion = staticmethod(routh_hurwitz.criterion)
    test_functions = staticmethod(routh_hurwitz.test_functions)

    def spectrum_at(self, point: Point) -> Callable[[Jacobian], list[Eigenvalue]]:
        from ecoepi.dynamics.ordinary.spectrum import proved_eigenvalues  # loads FLINT

        of_rows = cache(partial(proved_eigenvalues, point))
        return lambda block: of_rows(block.rows)

    def test_polynomials(
        self, block: Sequence[Sequence[Rational]], budget: Budget, *, regular: bool
    ) -> list[Poly]:
        from ecoepi.algebra.polynomials.hurwitz import characteristic_polynomial, opposite_roots

        a = characteristic_polynomial(block, budget)
        # A growth rate may also change sign through a pole.
        return [*(() if regular else (a[0], a[-1])), opposite_roots(a, budget)]

    def growth(self, eigenvalues: Any) -> Any:
        return eigenvalues.real

    def growth_slopes(self, eigenvalue: complex, slopes: NDArray[Any]) -> NDArray[Any]:
        return slopes.real

    def ranked(self, spectra: NDArray[Any]) -> NDArray[Any]:
        negated = -spectra
        negated.sort(axis=-1)
        return -negated


ORDINARY = OrdinaryKind(frozenset(get_args(AnalysisName)))

"""What the linearisation at an equilibrium proves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain, product
from math import prod

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.spectrum import Eigenvalue, eigenvalues
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.result import EquilibriumKind, Invasion, Stability
from ecoepi.analysis.equilibria.slopes import Gradient, agree, gradients
from ecoepi.analysis.one_sided import OneSided
from ecoepi.model.arithmetic import Undefined, add, multiply, number, substitute
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.structure import irreducible_blocks

NamedMatrix = Mapping[str, Mapping[str, Expr]]

_LARGE = 16  # rows of a block whose characteristic polynomial costs more than a proof from floats
_MOST_EXACT = 32  # rows beyond which it takes minutes, and cannot be interrupted
_MOST_SIDES = 16  # of the kinks at one point


@dataclass(frozen=True)
class LinearStability:
    stability: Stability
    kind: EquilibriumKind | None = None
    eigenvalues: tuple[complex, ...] = ()
    invasions: tuple[Invasion, ...] = ()
    stable_without_disease: bool = False


class Linearisation:
    def __init__(self, problem: EquilibriumProblem) -> None:
        self._problem = problem
        one_sided = OneSided(problem.rates, problem.signs)
        self._rates = {name: one_sided(rate) for name, rate in problem.rates.items()}

    def verdict(self, point: Point, absent: Set[str]) -> LinearStability:
        jacobian = self._jacobian(self._rates, point, absent)
        if jacobian is None:
            return LinearStability(
                "unstable" if self._repels_along_a_face(point, absent) else "undecided",
                stable_without_disease=self._resists_on_each_side(point, absent),
            )
        spectra = _Spectra(point)
        reduced = self._at_fixed_totals(jacobian)
        spectrum = spectra.whole(reduced)
        # The other blocks have a zero eigenvalue for each total, which is slow to prove and not needed.
        blocks = spectra(jacobian, within=absent)
        return LinearStability(
            _stability(spectrum),
            _kind(spectrum),
            tuple(sorted((complex(e.value) for e in spectrum), key=lambda z: (-z.real, -z.imag))),
            tuple(_invasion(block, values) for block, values in blocks.items()),
            self._is_free_of_disease(absent) and self._resists(reduced, spectra),
        )

    def _is_free_of_disease(self, absent: Set[str]) -> bool:
        return bool(self._problem.infected) and absent >= self._problem.infected

    def _resists(self, reduced: NamedMatrix, spectra: _Spectra) -> bool:
        healthy = [name for name in reduced if name not in self._problem.infected]
        return _stability(spectra.whole(_submatrix(reduced, healthy))) == "stable"

    def _resists_on_each_side(self, point: Point, absent: Set[str]) -> bool:
        """On a kink. It serves to choose the point for R0, and is no proof of stability."""
        sides = self._sides(self._rates, point, absent) if self._is_free_of_disease(absent) else None
        if not sides or prod(map(len, sides.values())) > _MOST_SIDES:
            return False
        spectra = _Spectra(point)
        jacobians = (dict(zip(sides, rows, strict=True)) for rows in product(*sides.values()))
        return all(self._resists(self._at_fixed_totals(jacobian), spectra) for jacobian in jacobians)

    def _sides(
        self, rates: Mapping[str, Expr], point: Point, absent: Set[str]
    ) -> dict[str, list[Gradient]] | None:
        """The gradients that each rate has around the point. None where one may jump, or has none."""
        zeros = absent | self._problem.model.signed
        with suppress(Undefined, OutOfBudget):
            return {
                name: gradients(rate, tuple(rates), point, absent, None if name in zeros else name)
                for name, rate in rates.items()
            }
        return None

    def _jacobian(self, rates: Mapping[str, Expr], point: Point, absent: Set[str]) -> NamedMatrix | None:
        """None unless the rates are proved differentiable at the point, among the states that can occur."""
        sides = self._sides(rates, point, absent)
        with suppress(Undefined):
            if sides is not None and all(agree(rows, point) for rows in sides.values()):
                return {name: rows[0] for name, rows in sides.items()}
        return None

    def _at_fixed_totals(self, jacobian: NamedMatrix) -> NamedMatrix:
        """With each conservation law solved for its pivot, which takes away its zero eigenvalue."""
        laws = self._problem.fixed_laws
        if not laws:
            return jacobian
        kept = [name for name in jacobian if all(name != law.pivot for law in laws)]
        return {
            i: {
                j: add(
                    jacobian[i][j],
                    *(
                        multiply(number(-law.weights[j]), jacobian[i][law.pivot])
                        for law in laws
                        if j in law.weights
                    ),
                )
                for j in kept
            }
            for i in kept
        }

    def _repels_along_a_face(self, point: Point, absent: Set[str]) -> bool:
        """Whether the point is unstable within an invariant face, where the rates may be smooth after all."""
        for newcomer in (None, *absent):
            outside = absent - {newcomer}
            with suppress(Undefined):
                rates = {k: substitute(rate, dict.fromkeys(outside, ZERO)) for k, rate in self._rates.items()}
                inside = {name: rate for name, rate in rates.items() if name not in outside}
                invariant = all(rates[name] == ZERO for name in outside)
                matrix = self._jacobian(inside, point, absent) if invariant else None
                if matrix and _stability(_Spectra(point).whole(matrix)) == "unstable":
                    return True
        return False


def _submatrix(matrix: NamedMatrix, names: Sequence[str]) -> NamedMatrix:
    return {row: {column: matrix[row][column] for column in names} for row in names}


class _Spectra:
    """Eigenvalues at one point, block by block."""

    def __init__(self, point: Point) -> None:
        self._point = point
        self._of_block = cache(self._eigenvalues)

    def _eigenvalues(self, block: Sequence[Sequence[Expr]]) -> list[Eigenvalue]:
        if len(block) <= _LARGE:
            return eigenvalues(block, self._point)
        from ecoepi.algebra.numbers.large_spectrum import large_eigenvalues  # loads NumPy

        found = large_eigenvalues(block, self._point)
        proved = all(eigenvalue.sign for eigenvalue in found)
        return found if proved or len(block) > _MOST_EXACT else eigenvalues(block, self._point)

    def __call__(
        self, matrix: NamedMatrix, within: Set[str] | None = None
    ) -> dict[tuple[str, ...], list[Eigenvalue]]:
        names = list(matrix)
        nonzero = [[not self._point.ball(matrix[i][j]).is_zero() for j in names] for i in names]
        blocks = [tuple(names[k] for k in block) for block in irreducible_blocks(nonzero)]
        return {
            block: self._of_block(tuple(tuple(matrix[i][j] for j in block) for i in block))
            for block in blocks
            if within is None or within >= set(block)
        }

    def whole(self, matrix: NamedMatrix) -> list[Eigenvalue]:
        return list(chain(*self(matrix).values()))


def _invasion(invaders: tuple[str, ...], spectrum: Sequence[Eigenvalue]) -> Invasion:
    sign = {"unstable": 1, "stable": -1, "nonhyperbolic": 0}.get(_stability(spectrum))
    return Invasion(invaders, max(eigenvalue.value.real for eigenvalue in spectrum), sign)


def _stability(spectrum: Sequence[Eigenvalue]) -> Stability:
    signs = {eigenvalue.sign for eigenvalue in spectrum}
    return (
        "unstable"
        if 1 in signs
        else "undecided"
        if None in signs
        else "nonhyperbolic"
        if 0 in signs
        else "stable"
    )


def _kind(spectrum: Sequence[Eigenvalue]) -> EquilibriumKind | None:
    signs = {eigenvalue.sign for eigenvalue in spectrum}
    real = {eigenvalue.is_real for eigenvalue in spectrum}
    if not spectrum or None in signs or (None in real and False not in real):
        return None
    if 0 in signs:
        on_axis = [eigenvalue for eigenvalue in spectrum if eigenvalue.sign == 0]
        return "centre" if 1 not in signs and all(e.is_real is False for e in on_axis) else "degenerate"
    if len(signs) == 2:
        return "saddle-focus" if False in real else "saddle"
    return "focus" if False in real else "node"

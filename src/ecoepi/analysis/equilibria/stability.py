"""What the linearisation at an equilibrium proves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.spectrum import Eigenvalue, eigenvalues
from ecoepi.algebra.polynomials.term_signs import ANY, Signs
from ecoepi.algebra.solving.cases import Case, cases
from ecoepi.analysis.equilibria.problem import Problem
from ecoepi.analysis.equilibria.result import Invasion, Kind, Stability
from ecoepi.analysis.faces import gradient_on_face
from ecoepi.model.arithmetic import Undefined, add, multiply, number, substitute, subtract
from ecoepi.model.budget import Budget, OutOfBudget
from ecoepi.model.calculus import derivative
from ecoepi.model.expr import ZERO, Call, Expr, Symbol
from ecoepi.model.structure import irreducible_blocks, per_capita

Matrix = Mapping[str, Mapping[str, Expr]]

_TIE_WORK = 2.0  # for the branches that meet at one point, whose number can be exponential


@dataclass(frozen=True)
class Verdict:
    stability: Stability
    kind: Kind | None = None
    eigenvalues: tuple[complex, ...] = ()
    invasions: tuple[Invasion, ...] = ()
    stable_without_disease: bool = False


class Linearisation:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        parts = [node for rate in problem.rates.values() for node in rate.walk() if isinstance(node, Call)]
        self._switches = any(node.function in ("piecewise", "floor") for node in parts)

    def verdict(self, point: Point, absent: Set[str]) -> Verdict:
        jacobian = self._jacobian(self._problem.rates, point, absent)
        if jacobian is None:
            return Verdict("unstable" if self._repels_along_a_face(point, absent) else "undecided")
        spectra = _Spectra(point)
        reduced = self._at_fixed_totals(jacobian)
        blocks = spectra(jacobian)
        spectrum = list(chain(*blocks.values())) if reduced is jacobian else spectra.whole(reduced)
        healthy = [name for name in reduced if name not in self._problem.infected]
        return Verdict(
            _stability(spectrum),
            _kind(spectrum),
            tuple(sorted((complex(e.value) for e in spectrum), key=lambda z: (-z.real, -z.imag))),
            tuple(_invasion(block, values) for block, values in blocks.items() if set(block) <= absent),
            bool(self._problem.infected)
            and absent >= self._problem.infected
            and _stability(spectra.whole(_submatrix(reduced, healthy))) == "stable",
        )

    def _jacobian(self, rates: Mapping[str, Expr], point: Point, absent: Set[str]) -> Matrix | None:
        """None unless the rates are proved differentiable at the point."""
        try:
            forms = self._smooth_forms(rates, point) if self._switches else [rates]
            first, *others = (self._rows(form, point, absent) for form in forms)
            for row, column in ((row, column) for row in rates for column in rates):
                entry = first[row][column]
                if not point.is_finite(entry):
                    return None
                if any(point.sign(subtract(entry, other[row][column])) != 0 for other in others):
                    return None
        except (Undefined, OutOfBudget):
            return None
        return _submatrix(first, list(rates))

    def _rows(self, rates: Mapping[str, Expr], point: Point, absent: Set[str]) -> Matrix:
        matrix = {}
        for name, rate in rates.items():
            model = self._problem.model
            row = _gradient(rate, name if name not in absent | model.signed else None, model.states)
            if not all(map(point.is_finite, row.values())):
                row = gradient_on_face(rate, list(row), absent)
            matrix[name] = row
        return matrix

    def _smooth_forms(self, rates: Mapping[str, Expr], point: Point) -> list[Mapping[str, Expr]]:
        """The forms that the rates take around a point. Raises `Undefined` where they may jump there."""

        def signs_nearby(difference: Expr) -> Signs:
            sign = point.sign(difference)
            return frozenset({sign}) if sign else ANY

        forms = list(
            dict.fromkeys(
                c.exprs for c in cases(Case(tuple(rates.values())), signs_nearby, Budget(_TIE_WORK))
            )
        )
        if not forms or (len(forms) > 1 and any(point.sign(rate) != 0 for rate in chain(*forms))):
            raise Undefined
        calls = (
            node for rate in chain(*forms) for node in rate.walk() if isinstance(node, Call) and node.names
        )
        if any(c.function == "floor" and point.ball(c.arguments[0]).contains_integer() for c in calls):
            raise Undefined
        return [dict(zip(rates, form, strict=True)) for form in forms]

    def _at_fixed_totals(self, jacobian: Matrix) -> Matrix:
        """With each conservation law solved for its pivot, which takes away its zero eigenvalue."""
        laws = self._problem.fixed_laws
        if not laws:
            return jacobian
        kept = [name for name in jacobian if all(name != law.pivot for law in laws)]
        return {
            i: {
                j: add(
                    jacobian[i][j],
                    *(multiply(number(-law.weights.get(j, 0)), jacobian[i][law.pivot]) for law in laws),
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
                rates = {
                    k: substitute(rate, dict.fromkeys(outside, ZERO))
                    for k, rate in self._problem.rates.items()
                }
                inside = {name: rate for name, rate in rates.items() if name not in outside}
                invariant = all(rates[name] == ZERO for name in outside)
                matrix = self._jacobian(inside, point, absent) if invariant else None
                if matrix and _stability(_Spectra(point).whole(matrix)) == "unstable":
                    return True
        return False


@lru_cache(maxsize=1024)
def _gradient(rate: Expr, present: str | None, names: tuple[str, ...]) -> Mapping[str, Expr]:
    """At rest, the per-capita rate of a `present` owner is zero, and leaving it out keeps zeros exact."""
    if present and (growth := per_capita(rate, present)):
        return {name: multiply(Symbol(present), derivative(growth, name)) for name in names}
    return {name: derivative(rate, name) for name in names}


def _submatrix(matrix: Matrix, names: Sequence[str]) -> Matrix:
    return {row: {column: matrix[row][column] for column in names} for row in names}


class _Spectra:
    """Eigenvalues at one point, block by block."""

    def __init__(self, point: Point) -> None:
        self._point = point
        self._of_block = cache(lambda entries: eigenvalues(entries, point))

    def __call__(self, matrix: Matrix) -> dict[tuple[str, ...], list[Eigenvalue]]:
        names = list(matrix)
        nonzero = [[not self._point.ball(matrix[i][j]).is_zero() for j in names] for i in names]
        blocks = [tuple(names[k] for k in block) for block in irreducible_blocks(nonzero)]
        return {
            block: self._of_block(tuple(tuple(matrix[i][j] for j in block) for i in block))
            for block in blocks
        }

    def whole(self, matrix: Matrix) -> list[Eigenvalue]:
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


def _kind(spectrum: Sequence[Eigenvalue]) -> Kind | None:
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

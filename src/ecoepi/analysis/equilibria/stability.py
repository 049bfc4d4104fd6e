"""What the linearisation at an equilibrium proves."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import product
from math import prod

from ecoepi.algebra.numbers.point import Point
from ecoepi.algebra.numbers.spectrum import Eigenvalue
from ecoepi.analysis.equilibria.problem import EquilibriumProblem
from ecoepi.analysis.equilibria.result import EquilibriumKind, Invasion, Stability
from ecoepi.analysis.equilibria.slopes import Gradient, agree, gradients
from ecoepi.analysis.one_sided import OneSided
from ecoepi.dynamics.kinds import kind_of
from ecoepi.dynamics.linearisation import Jacobian
from ecoepi.dynamics.protocol import Kind
from ecoepi.model.arithmetic import Undefined, number, substitute
from ecoepi.model.budget import OutOfBudget
from ecoepi.model.expr import ZERO, Expr
from ecoepi.model.trace import giving_up

_MOST_SIDES = 16  # of the kinks at one point


@dataclass(frozen=True)
class LinearStability:
    stability: Stability
    kind: EquilibriumKind | None = None
    eigenvalues: tuple[complex, ...] = ()
    invasions: tuple[Invasion, ...] = ()
    stable_without_disease: bool = False


class Linearisation:
    """Judges the equilibria of one model: it builds the Jacobian, and the model's kind gives its spectrum."""

    def __init__(self, problem: EquilibriumProblem) -> None:
        self._problem, self._kind = problem, kind_of(problem.model)
        one_sided = OneSided(problem.rates, problem.signs)
        self._rates = {name: one_sided(rate) for name, rate in problem.rates.items()}
        self._totals = {
            law.pivot: {name: number(weight) for name, weight in law.weights.items()}
            for law in problem.fixed_laws
        }

    def verdict(self, point: Point, absent: Set[str]) -> LinearStability:
        """The stability of an equilibrium at which the populations `absent` are zero."""
        jacobian = self._jacobian(self._rates, point, absent)
        if jacobian is None:
            return LinearStability(
                "unstable" if self._repels_along_a_face(point, absent) else "undecided",
                stable_without_disease=self._resists_on_each_side(point, absent),
            )
        spectra, growth = _Spectra(self._kind, point), self._kind.growth
        reduced = self._at_fixed_totals(jacobian)
        spectrum = spectra.whole(reduced)
        # The other blocks have a zero eigenvalue for each total, which is slow to prove and not needed.
        invading = [block for block in spectra.blocks(jacobian) if absent >= set(block.populations)]
        return LinearStability(
            _stability(spectrum),
            _kind(spectrum),
            tuple(sorted((complex(e.value) for e in spectrum), key=lambda z: (-growth(z), -z.imag))),
            tuple(self._invasion(block.populations, spectra.of_block(block)) for block in invading),
            self._is_free_of_disease(absent) and self._resists(reduced, spectra),
        )

    def _invasion(self, invaders: tuple[str, ...], spectrum: Sequence[Eigenvalue]) -> Invasion:
        sign = {"unstable": 1, "stable": -1, "nonhyperbolic": 0}.get(_stability(spectrum))
        return Invasion(invaders, max(self._kind.growth(eigenvalue.value) for eigenvalue in spectrum), sign)

    def _is_free_of_disease(self, absent: Set[str]) -> bool:
        return bool(self._problem.infected) and absent >= self._problem.infected

    def _resists(self, reduced: Jacobian, spectra: _Spectra) -> bool:
        """Whether the point is stable while the infected are kept absent."""
        healthy = [k for k, name in enumerate(reduced.populations) if name not in self._problem.infected]
        return _stability(spectra.whole(reduced.part(healthy))) == "stable"

    def _resists_on_each_side(self, point: Point, absent: Set[str]) -> bool:
        """As `_resists`, on each side of a kink. It chooses the point for R0, and proves no stability."""
        sides = self._sides(self._rates, point, absent) if self._is_free_of_disease(absent) else None
        if not sides or prod(map(len, sides.values())) > _MOST_SIDES:
            return False
        spectra = _Spectra(self._kind, point)
        jacobians = (self._matrix(sides, rows) for rows in product(*sides.values()))
        return all(self._resists(self._at_fixed_totals(jacobian), spectra) for jacobian in jacobians)

    def _sides(
        self, rates: Mapping[str, Expr], point: Point, absent: Set[str]
    ) -> dict[str, list[Gradient]] | None:
        """The gradients that each rate has around the point. None where one may jump, or has none."""
        zeros = absent | self._problem.model.signed
        with giving_up("the Jacobian at an equilibrium", Undefined, OutOfBudget):
            return {
                name: gradients(rate, tuple(rates), point, absent, None if name in zeros else name)
                for name, rate in rates.items()
            }
        return None

    def _jacobian(self, rates: Mapping[str, Expr], point: Point, absent: Set[str]) -> Jacobian | None:
        """None unless the rates are proved differentiable at the point, among the states that can occur."""
        sides = self._sides(rates, point, absent)
        with giving_up("the Jacobian on a kink", Undefined):
            if sides is not None and all(agree(rows, point) for rows in sides.values()):
                return self._matrix(sides, (rows[0] for rows in sides.values()))
        return None

    def _matrix(self, names: Collection[str], rows: Iterable[Gradient]) -> Jacobian:
        return Jacobian(self._problem.model, names, ([row[name] for name in names] for row in rows))

    def _at_fixed_totals(self, jacobian: Jacobian) -> Jacobian:
        return jacobian.at_fixed_totals(self._totals) if self._totals else jacobian

    def _repels_along_a_face(self, point: Point, absent: Set[str]) -> bool:
        """Whether the point is unstable within an invariant face, where the rates may be smooth after all."""
        for newcomer in (None, *absent):
            outside = absent - {newcomer}
            with giving_up("the stability within a face", Undefined):
                rates = {k: substitute(rate, dict.fromkeys(outside, ZERO)) for k, rate in self._rates.items()}
                inside = {name: rate for name, rate in rates.items() if name not in outside}
                invariant = all(rates[name] == ZERO for name in outside)
                matrix = self._jacobian(inside, point, absent) if invariant else None
                if matrix and _stability(_Spectra(self._kind, point).whole(matrix)) == "unstable":
                    return True
        return False


class _Spectra:
    """Eigenvalues at one point, block by block."""

    def __init__(self, kind: Kind, point: Point) -> None:
        self._point, self.of_block = point, kind.spectrum_at(point)

    def blocks(self, matrix: Jacobian) -> list[Jacobian]:
        return matrix.blocks(lambda entry: self._point.ball(entry).is_zero())

    def whole(self, matrix: Jacobian) -> list[Eigenvalue]:
        return [eigenvalue for block in self.blocks(matrix) for eigenvalue in self.of_block(block)]


def _stability(spectrum: Sequence[Eigenvalue]) -> Stability:
    signs = {eigenvalue.sign for eigenvalue in spectrum}
    if 1 in signs:
        return "unstable"
    return "undecided" if None in signs else "nonhyperbolic" if 0 in signs else "stable"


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

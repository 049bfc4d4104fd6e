"""What a kind of model must answer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, Protocol, TypeVar, overload

from ecoepi.model.expr import ONE, Expr

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ecoepi.algebra.numbers.point import Point
    from ecoepi.algebra.numbers.spectrum import Eigenvalue
    from ecoepi.algebra.polynomials.rational import Poly, Rational
    from ecoepi.dynamics.linearisation import Jacobian
    from ecoepi.model.budget import Budget

AnalysisName = Literal[
    "equilibria", "formulas", "simulate", "ensemble", "bifurcate", "cycles", "periodic", "sweep", "basins",
    "check", "lemmas", "global", "rescale", "advise", "control", "fit", "sensitivity", "convert",
]  # fmt: skip


class Positivity(Protocol):
    """The statement that a quantity is positive, with what the caller can prove of it."""

    @property
    def vanishes(self) -> bool:
        """Whether the quantity is zero for all values of the parameters."""

    @property
    def truth(self) -> bool | None:
        """True or False if the statement is so for all values, and otherwise None."""


Statement = TypeVar("Statement", bound=Positivity)


class Criterion(NamedTuple, Generic[Statement]):
    """A block is stable (on the edge, if `neutral`) where all the clauses hold, and unstable elsewhere."""

    clauses: Sequence[Statement]
    neutral: bool = False


class TestFunction(NamedTuple):
    """A function that is zero where an eigenvalue may cross the edge of stability, and how it crosses."""

    kind: Literal["zero", "hopf"]
    function: Expr
    frequency: Expr = ONE  # where `function` vanishes, positive just if a complex pair is on the edge


@dataclass(frozen=True)
class Kind:
    """A subclass answers the questions that its analyses ask. No kind inherits the answers of an ODE."""

    analyses: frozenset[AnalysisName]  # those that hold for it. Any other is refused

    # With a proof, for `equilibria` and `check`.

    def spectrum_at(self, point: Point) -> Callable[[Jacobian], list[Eigenvalue]]:
        """A function that gives a block's eigenvalues at `point`, each with the proved sign of its growth."""
        raise NotImplementedError

    # In symbols, for `formulas` and `check`. `TooLarge` is raised where there is no answer of usable size.

    def conditions(self, block: Jacobian, *, backwards: bool = False) -> list[Expr]:
        """Quantities that are all positive just where the block is stable.

        None of them is negative unless the block is unstable. `backwards` reverses time.
        """
        raise NotImplementedError

    def criterion(
        self, block: Jacobian, coefficients: Sequence[Expr], positive: Callable[[Expr], Statement]
    ) -> Criterion[Statement]:
        """As `conditions`, but as few as a reader needs, given what `positive` proves of each quantity.

        `coefficients` are a1 ... an of the block's characteristic polynomial, as the reader is shown them.
        """
        raise NotImplementedError

    def test_functions(self, block: Jacobian) -> list[TestFunction]:
        """Functions of which one is zero wherever the block's stability changes."""
        raise NotImplementedError

    def test_polynomials(
        self, block: Sequence[Sequence[Rational]], budget: Budget, *, regular: bool
    ) -> list[Poly]:
        """As `test_functions`, multiplied out. A `regular` block has no pole and no zero eigenvalue."""
        raise NotImplementedError

    # In floats, for branches, sweeps, advice and sensitivity.

    @overload
    def growth(self, eigenvalues: complex) -> float: ...
    @overload
    def growth(self, eigenvalues: NDArray[Any]) -> NDArray[Any]: ...
    def growth(self, eigenvalues: Any) -> Any:
        """How far each eigenvalue of the Jacobian lies beyond the edge of stability: negative inside it."""
        raise NotImplementedError

    def growth_slopes(self, eigenvalue: complex, slopes: NDArray[Any]) -> NDArray[Any]:
        """The derivatives of `growth`, given the eigenvalue's own derivatives."""
        raise NotImplementedError

    def ranked(self, spectra: NDArray[Any]) -> NDArray[Any]:
        """Each row of eigenvalues in order of falling growth."""
        raise NotImplementedError

    def unstable_count(self, eigenvalues: Sequence[complex]) -> int:
        """How many of the eigenvalues lie beyond the edge."""
        return sum(self.growth(z) > 0 for z in eigenvalues)

    def none_grows(self, eigenvalues: NDArray[Any], tolerance: float) -> bool:
        """Whether no eigenvalue lies beyond the edge by more than `tolerance` times the largest modulus."""
        return bool((self.growth(eigenvalues) <= tolerance * abs(eigenvalues).max(initial=0)).all())

"""What a kind of model must answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, overload

if TYPE_CHECKING:
    from numpy.typing import NDArray

AnalysisName = Literal[
    "equilibria", "formulas", "simulate", "ensemble", "bifurcate", "cycles", "periodic", "sweep", "basins",
    "check", "lemmas", "global", "rescale", "advise", "control", "fit", "sensitivity", "convert",
]  # fmt: skip


@dataclass(frozen=True)
class Kind:
    """A subclass answers the questions that its analyses ask. No answer has a default."""

    analyses: frozenset[AnalysisName]  # those that hold for it. Any other is refused

    @overload
    def growth(self, eigenvalues: complex) -> float: ...
    @overload
    def growth(self, eigenvalues: NDArray[Any]) -> NDArray[Any]: ...
    def growth(self, eigenvalues: Any) -> Any:
        """How far each eigenvalue of the Jacobian lies beyond the edge of stability: negative inside it."""
        raise NotImplementedError

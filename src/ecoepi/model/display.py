"""Lets models and results print well without importing the layer that words them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

Medium = Literal["text", "html"]


class Displayed:
    """Base of what users hold. Dataclasses that derive from it pass `repr=False`."""

    # The package's `__init__` supplies these two.
    _render: ClassVar[Callable[[Displayed, Medium], str]]
    _frame: ClassVar[Callable[[Displayed], Any]]

    def __repr__(self) -> str:
        return self._render("text")

    def _repr_html_(self) -> str:
        return self._render("html")

    def to_pandas(self) -> Any:
        """The table that `-o FILE.csv` writes.

        Returns:
            A pandas DataFrame. It needs the extra `tables`.
        """
        return self._frame()


@dataclass(frozen=True, repr=False)
class Searched(Displayed):
    """The result of a search. It is the same on every machine, unless the time limit cut the search short."""

    timed_out: bool = field(default=False, kw_only=True)

    def shortfall(self) -> float:
        """How much the search left undone that more work might do: 0 for nothing, and less is better."""
        return 0

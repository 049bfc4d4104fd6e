"""Lets models and results print well without importing the layer that words them."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any, ClassVar, Literal

Medium = Literal["text", "html"]


class Displayed:
    """Base of what users hold. Dataclasses that derive from it pass `repr=False`."""

    # The package's `__init__` supplies this.
    render: ClassVar[Callable[[Displayed, Medium], str]]

    def __repr__(self) -> str:
        return Displayed.render(self, "text")

    def _repr_html_(self) -> str:
        return Displayed.render(self, "html")

    def to_pandas(self) -> Any:
        """The table that `-o FILE.csv` writes, as a pandas DataFrame."""
        return import_module("ecoepi.present.frames").to_pandas(self)

"""Which kind of thing is being shown, found without importing the analyses that the command did not run."""

from __future__ import annotations

from ecoepi.model.display import Displayed


def kind_of(shown: object) -> str:
    """The class's name, such as `Equilibria`."""
    if not isinstance(shown, Displayed):
        raise TypeError(f"expected a model or a result of ecoepi, not {type(shown).__name__}")
    return type(shown).__name__

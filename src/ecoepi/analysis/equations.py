"""A model with nothing but what a run needs, from which other models are derived."""

from __future__ import annotations

from dataclasses import replace

from ecoepi.model.model import Model


def equations_only(model: Model) -> Model:
    """A copy without the statements about the model: its title, assumptions, claims, goal and so on.

    What is not named here stays, such as the kind of model.
    """
    return replace(
        model, title="", source="", until=None, infected=(), assumptions=(), scenarios=(), points=(),
        claims=(), goal=None, controls=(), objective=None, constraints=(),
    )  # fmt: skip

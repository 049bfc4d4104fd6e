"""What a user must hear about a file that is read all the same."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ecoepi.model.errors import InputError, Place


class ModelWarning(UserWarning):
    """`doubt` holds the place, the cause and the remedy, in the form that a catalogue translates."""

    def __init__(self, doubt: InputError) -> None:
        super().__init__(doubt)
        self.doubt = doubt

    def __str__(self) -> str:
        return f"{self.doubt.cause} {self.doubt.remedy}"


def warn(doubt: InputError) -> None:
    """Python prints it under the place in the user's file, and not under a line of ours."""
    place = doubt.place or Place("model")
    where = f"{place.file}:{place.line or 1}"
    warnings.warn_explicit(ModelWarning(doubt), ModelWarning, where, place.column or 1, module="ecoepi")


@contextmanager
def collected() -> Iterator[list[InputError]]:
    """The doubts of what is read inside, in place of their warnings. The list is filled on leaving."""
    doubts: list[InputError] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        yield doubts
    doubts += (each.message.doubt for each in caught if isinstance(each.message, ModelWarning))

"""What a user must hear about a file that is read all the same."""

from __future__ import annotations

import warnings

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

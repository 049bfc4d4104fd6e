"""The time that a search may take."""

from __future__ import annotations

import time

from ecoepi.model.errors import InputError


class OutOfBudget(Exception):
    """A search needs more time or room than it was given. Its caller reports what is left open."""


class Budget:
    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

    @classmethod
    def from_time_limit(cls, seconds: float) -> Budget:
        """The budget for a limit that a user gave."""
        if not seconds > 0:
            raise InputError(
                "The time limit {seconds} is not positive.",
                "Give it in seconds, such as 60.",
                seconds=seconds,
            )
        return cls(seconds)

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def check(self) -> None:
        if not self.remaining:
            raise OutOfBudget

    def share(self, fraction: float) -> Budget:
        """A part of what remains, so that one hard task leaves time for the others."""
        return Budget(self.remaining * fraction)

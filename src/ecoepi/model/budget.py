"""The work that a search may do.

Work is counted, not timed, so that an answer is the same on every machine. Algorithms `spend` what their
boxes, terms and steps cost, and a search is given a `Budget` of it. One unit is about a second of the
benchmark machine. The only clock is the user's time limit, and a result that it touched says so.
"""

from __future__ import annotations

import copy
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from ecoepi.model.display import Searched
from ecoepi.model.errors import ComputationError, InputError
from ecoepi.model.trace import giving_up

T = TypeVar("T")
Result = TypeVar("Result", bound=Searched)

_MICRO = 1_000_000
_GROWTH = 4  # of the work, from round to round
_FIRST_ROUND = 0.25  # units for a second of the limit, so that a machine four times slower completes it
_GRACE_SECONDS, _GRACE_SHARE = 0.5, 0.03  # past the limit, to put together what was found
_MOST_ROUNDS = 12
_OVERDRAFT, _BETWEEN_LOOKS = 3 * _MICRO, 20_000
_LEAST_PATIENCE, _PATIENCE = 2.0, 0.05  # seconds, and a share of the limit, for one answer of a process
_LONGEST = 1200  # seconds of a limit, beyond which patience no longer grows
_POLL = 3  # each look at a budget costs this, so that no loop is free


class OutOfBudget(Exception):
    """A search needs more work or time than it was given. Its caller reports what is left open."""


class TooLarge(OutOfBudget):
    """No time limit would help."""


class Overrun(ComputationError):
    """Work that looks at no budget, such as preparing a large model, went far past one that is enforced."""

    @classmethod
    def of_limit(cls) -> Overrun:
        return cls("The time ran out.", "Give a longer `--time-limit`.")


class _Meter(threading.local):
    spent = 0
    next_look = math.inf  # the count at which `enforce` is called next
    enforce: Callable[[], None] | None = None
    clock: _Clock | None = None  # of the budget that is enforced


_METER = _Meter()


def spend(millionths: float) -> None:
    """Counts work, in millionths of a unit, against every budget of this thread.

    The amount must follow from the sizes of the problem, never from a clock or the machine.
    """
    _METER.spent = total = _METER.spent + int(millionths)
    if total > _METER.next_look and _METER.enforce:
        _METER.next_look = total + _BETWEEN_LOOKS
        _METER.enforce()


def spent() -> float:
    """All the work of this thread so far."""
    return _METER.spent / _MICRO


class _Clock:
    """The time limit, which all the budgets of one request share."""

    def __init__(self, seconds: float) -> None:
        self.deadline = time.monotonic() + seconds
        self.grace = _GRACE_SECONDS + _GRACE_SHARE * seconds
        self.patience = _LEAST_PATIENCE + _PATIENCE * min(seconds, _LONGEST)
        self.fired = False


class Budget:
    """So much `work`, counted from now in the thread that made it."""

    def __init__(self, work: float) -> None:
        self._end = _METER.spent + work * _MICRO
        self._clock = _METER.clock or _Clock(math.inf)
        self._deadline = math.inf
        self._parent: Budget | None = None
        self.ran_short = False  # it, or a share of it, was found used up: more work may give more
        self._effort = 1.0  # how many times the first round's work this round has
        self._planned: float | None = None  # the first round's work, where only the clock ends this budget

    @classmethod
    def from_time_limit(cls, seconds: float) -> Budget:
        """The budget for a limit that a user gave. Only the clock ends it, but its shares are counted."""
        if not seconds > 0:
            raise InputError(
                "The time limit {seconds} is not positive.",
                "Give it in seconds, such as 60.",
                seconds=seconds,
            )
        budget = cls(math.inf)
        budget._clock, budget._planned = _Clock(seconds), _FIRST_ROUND * seconds
        budget._deadline = budget._clock.deadline
        return budget

    @property
    def remaining(self) -> float:
        """The work that is left to share out. It is zero once the time is up."""
        _METER.spent += _POLL
        if (left := self._end - _METER.spent) > 0:
            if time.monotonic() < self._deadline:
                return left / _MICRO if self._planned is None else self._planned
            self._clock.fired = True
        self._note_shortage()
        return 0.0

    @property
    def seconds(self) -> float:
        """Until the time limit, for a wait on another process. No choice of method may rest on it."""
        return max(0.0, self._deadline - time.monotonic())

    @property
    def timed_out(self) -> bool:
        """Whether the clock has stopped any work of this request."""
        return self._clock.fired

    def check(self) -> None:
        if not self.remaining:
            raise OutOfBudget

    def share(self, fraction: float = 1.0, *, least: float = 0.0, most: float = math.inf) -> Budget:
        """A part of what remains, so that one hard task leaves work for the others.

        `most` holds for the first round, and grows with later ones. `least` is given even where nothing
        remains, and for a moment past the time limit.
        """
        part = self._child(max(least, min(self.remaining * fraction, most * self._effort)))
        if least:
            part._deadline = self._clock.deadline + self._clock.grace
        return part

    def allowance(self, work: float, attempt: int = 0) -> Budget:
        """`work` under the same clock, or for a later `attempt` as much more as a later round has."""
        part = self._child(work * _GROWTH**attempt)
        part._effort *= _GROWTH**attempt
        return part

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Raises `Overrun` from wherever work is spent, once the grace is long past or the work far exceeded.

        Searches stop by themselves and keep what they found. This is for the steps between their looks.
        """
        ceiling = self._end + 2 * (self._end - _METER.spent) + _OVERDRAFT
        latest, overrun = self._clock.deadline + 1 + 2 * self._clock.grace, False

        def enforce() -> None:
            nonlocal overrun
            late = time.monotonic() > latest
            if overrun := late or _METER.spent > ceiling:
                self._clock.fired |= late
                raise Overrun.of_limit()

        outer = _METER.enforce, _METER.next_look, _METER.clock
        _METER.enforce, _METER.next_look, _METER.clock = enforce, 0, self._clock
        try:
            yield
        finally:
            _METER.enforce, _METER.next_look, _METER.clock = outer
        if overrun:  # it was taken for the failure of some step, on which the result may rest
            raise Overrun.of_limit()

    def rounds(self) -> Iterator[Budget]:
        """For work that can use what time is left over: a share gives itself, and a time limit ever more."""
        if self._planned is None:
            yield self
            return
        for attempt in range(_MOST_ROUNDS):
            if attempt and not self.remaining:
                return
            yield self.allowance(self._planned, attempt)

    def persist(self, search: Callable[[Budget], T], shortfall: Callable[[T], float]) -> T:
        """Searches again in each round, while the best result has a `shortfall` that more work could mend."""
        if self._planned is None:
            return search(self)
        rounds = self.rounds()
        with self.enforced():
            best = search(next(rounds))
        with giving_up("a further round of the search", Overrun):
            while shortfall(best) and (later := next(rounds, None)):
                with self.enforced():
                    found = search(later)
                best = found if not self.timed_out or shortfall(found) < shortfall(best) else best
        return best

    def wait(self, glance: Callable[[], T | None]) -> T | None:
        """What another process answers. None if the time is up, or if it stalls and starves other work."""
        patience = self._clock.patience * self._effort
        end = min(time.monotonic() + patience, self._deadline)
        while (answer := glance()) is None:
            if time.monotonic() >= end:
                self._clock.fired = True
                self._note_shortage()
                spend(_MICRO * min(patience, self.remaining))
                break
        return answer

    def marked(self, result: Result) -> Result:
        """The result, which says whether the clock touched it."""
        return replace(result, timed_out=True) if self.timed_out else result

    def _note_shortage(self) -> None:
        budget: Budget | None = self
        while budget and not budget.ran_short:
            budget.ran_short, budget = True, budget._parent

    def _child(self, work: float) -> Budget:
        part = copy.copy(self)
        part._parent, part.ran_short = self, False
        part._end, part._planned = _METER.spent + work * _MICRO, None
        return part

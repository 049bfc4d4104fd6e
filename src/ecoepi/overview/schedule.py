"""Shares one time limit among the parts of a report, in rounds.

Each part first gets a little work, so that no hard part starves an easy one. Those that run out get four
times as much in each later round, until all are done or the time is up.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ecoepi.dynamics.kinds import kind_for
from ecoepi.model.budget import Budget, OutOfBudget, Overrun
from ecoepi.model.errors import ComputationError, EcoepiError, InputError
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, note
from ecoepi.overview.result import Part

T = TypeVar("T")
Owner = tuple[str | None, ...]  # (name,) of a scenario, (None,) for the base values, () for the report


@dataclass(frozen=True)
class _Try:
    value: Any
    failure: EcoepiError | None
    shortfall: float  # zero unless more work might give more
    given: object  # the results of other parts that it was made from
    retries: int


class Schedule:
    """Keeps each part's best try. A part that fails is recorded, and does not stop the others."""

    def __init__(self, model: Model, budget: Budget, time_limit: float) -> None:
        self._model, self._budget, self._time_limit = model, budget, time_limit
        self._best: dict[tuple[Part, Owner, str], _Try] = {}

    @property
    def unfinished(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(part.name for (part, _, _), best in self._best.items() if best.shortfall))

    def failures(self, owner: Owner = ()) -> dict[str, EcoepiError]:
        return {p.name: t.failure for (p, whose, _), t in self._best.items() if whose == owner and t.failure}

    def admits(self, part: Part, owner: Owner = ()) -> bool:
        """Whether the model's kind has declared the part's analysis. If not, the refusal is its failure."""
        try:
            if analysis := part.value.analysis:
                kind_for(self._model, analysis)
        except InputError as refusal:
            gave_up(f"the part `{part.name}`", refusal)
            self._best[part, owner, ""] = _Try(None, refusal, 0, None, 0)
            return False
        return True

    def attempt(
        self,
        part: Part,
        compute: Callable[[Budget], T],
        shortfall: Callable[[T], float] | None = None,
        *,
        owner: Owner = (),
        subject: str = "",
        given: object = None,
    ) -> T | None:
        """The best result so far of a part, or None if it failed.

        It is computed again if it has a `shortfall`, which by default is to have used up its work, or if the
        results that it is `given` have changed. A part has a try for each `owner`, and for each `subject`,
        such as a parameter.
        """
        if not self.admits(part, owner):
            return None
        best = self._best.get((part, owner, subject))
        if not best or ((best.shortfall or best.given != given) and self._budget.remaining):
            retries = best.retries + bool(best.shortfall) if best else 0
            budget = self._budget.allowance(part.value.first_work * self._time_limit, retries)
            new = _Try(*_tried(compute, shortfall, budget, needed=part is Part.values), given, retries)
            what = ", ".join(filter(None, (f"`{part.name}`", subject, *owner)))
            ending = "needs more work" if new.shortfall else new.failure or "done"
            note(f"Try {retries + 1} at {what}: {ending}")
            if best and self._budget.timed_out and new.shortfall >= best.shortfall:
                new = replace(best, shortfall=best.shortfall or new.shortfall)
            self._best[part, owner, subject] = best = new
        value: T | None = best.value
        return value


def _tried(
    compute: Callable[[Budget], T], shortfall: Callable[[T], float] | None, budget: Budget, *, needed: bool
) -> tuple[T | None, EcoepiError | None, float]:
    try:
        if needed:
            return compute(budget), None, 0
        budget.check()
        with budget.enforced():
            value = compute(budget)
        return value, None, shortfall(value) if shortfall else not budget.remaining
    except EcoepiError as error:
        return None, error, 0 if needed or budget.remaining else math.inf
    except OutOfBudget:
        return None, Overrun.of_limit(), math.inf
    except Exception as error:
        note("A part failed unexpectedly.", error)
        failure = ComputationError(
            "It failed unexpectedly ({error}).",
            "This is a fault in ecoepi: please report it with your model.",
            error=f"{type(error).__name__}: {error}",
        )
        failure.__cause__ = error
        return None, failure, 0

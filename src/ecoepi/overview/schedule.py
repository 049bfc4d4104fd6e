"""Shares one time limit among the parts of a report, in rounds.

Each part first gets a little work, so that no hard part starves an easy one. Those that run out get four
times as much in each later round, until all are done or the time is up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ecoepi.model.budget import Budget, OutOfBudget, Overrun
from ecoepi.model.errors import ComputationError, EcoepiError
from ecoepi.overview.result import Part

T = TypeVar("T")

# The work of a part's first try, for each second of the time limit.
_FIRST_WORK: Mapping[Part, float] = {
    "values": math.inf,
    "equilibria": 0.05,
    "simulation": 0.05,
    "outlook": 0.025,
    "periodic": 0.1,
    "basins": 0.05,
    "formulas": 0.05,
    "lemmas": 0.025,
    "bifurcations": 0.05,
    "claims": 0.06,
    "sensitivity": 0.01,
    "advice": 0.05,
    "control": 0.2,
}


@dataclass(frozen=True)
class _Try:
    value: Any
    failure: EcoepiError | None
    shortfall: float  # zero unless more work might give more
    given: object  # the results of other parts that it was made from
    retries: int


class Schedule:
    """Keeps each part's best try, and its failure from the others."""

    def __init__(self, budget: Budget, time_limit: float) -> None:
        self._budget, self._time_limit = budget, time_limit
        self._best: dict[tuple[Part, Hashable, str], _Try] = {}

    @property
    def unfinished(self) -> tuple[Part, ...]:
        return tuple(dict.fromkeys(part for (part, _, _), best in self._best.items() if best.shortfall))

    def failures(self, owner: Hashable = None) -> dict[Part, EcoepiError]:
        return {part: t.failure for (part, whose, _), t in self._best.items() if whose == owner and t.failure}

    def attempt(
        self,
        part: Part,
        compute: Callable[[Budget], T],
        shortfall: Callable[[T], float] | None = None,
        *,
        owner: Hashable = None,
        subject: str = "",
        given: object = None,
    ) -> T | None:
        """The best result so far of a part, or None if it failed.

        It is computed again if it has a `shortfall`, which by default is to have used up its work, or if the
        results that it is `given` have changed. Its `owner` is a scenario, and its `subject` a parameter.
        """
        best = self._best.get((part, owner, subject))
        if not best or ((best.shortfall or best.given != given) and self._budget.remaining):
            retries = best.retries + bool(best.shortfall) if best else 0
            budget = self._budget.allowance(_FIRST_WORK[part] * self._time_limit, retries)
            new = _Try(*_tried(compute, shortfall, budget, needed=part == "values"), given, retries)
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
        failure = ComputationError(
            "It failed unexpectedly ({error}).",
            "This is a fault in ecoepi: please report it with your model.",
            error=f"{type(error).__name__}: {error}",
        )
        failure.__cause__ = error
        return None, failure, 0

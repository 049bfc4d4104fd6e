"""An entry of a result's `warnings`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

CauseCode = TypeVar("CauseCode", bound=str)


@dataclass(frozen=True)
class Caveat(Generic[CauseCode]):
    cause: CauseCode
    names: tuple[str, ...] = ()  # of the estimates or columns that it concerns

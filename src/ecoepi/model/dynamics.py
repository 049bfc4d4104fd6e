"""What kind of model it is. A record holds what a kind needs beside the rates, such as its delays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Dynamics:
    name: ClassVar[str]  # also that of its folder in `ecoepi.dynamics`


@dataclass(frozen=True)
class Ordinary(Dynamics):
    """Ordinary differential equations, with seasons and pulses if wanted."""

    name = "ordinary"


ORDINARY = Ordinary()

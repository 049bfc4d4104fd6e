"""What a kind of model must answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

AnalysisName = Literal[
    "equilibria", "formulas", "simulate", "ensemble", "bifurcate", "cycles", "periodic", "sweep", "basins",
    "check", "lemmas", "global", "rescale", "advise", "control", "fit", "sensitivity", "convert",
]  # fmt: skip


@dataclass(frozen=True)
class Kind:
    analyses: frozenset[AnalysisName]  # those that hold for it. Any other is refused

"""Ordinary differential equations: a point is stable if every eigenvalue has a negative real part."""

from __future__ import annotations

from typing import Any, get_args

from ecoepi.dynamics.protocol import AnalysisName, Kind


class OrdinaryKind(Kind):
    def growth(self, eigenvalues: Any) -> Any:
        return eigenvalues.real


ORDINARY = OrdinaryKind(frozenset(get_args(AnalysisName)))

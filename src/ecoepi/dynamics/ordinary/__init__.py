"""Ordinary differential equations."""

from typing import get_args

from ecoepi.dynamics.protocol import AnalysisName, Kind

ORDINARY = Kind(frozenset(get_args(AnalysisName)))

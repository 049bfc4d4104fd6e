"""Periodic orbits as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import each, pick
from ecoepi.present.kinds import Data, Record

if TYPE_CHECKING:
    from ecoepi.analysis.periodic.result import Orbit, Periodic


def record(found: Periodic) -> Record:
    return {
        **pick(found, "period outcome counters"),
        "warnings": each(found.warnings, "cause"),
        "attractor": found.orbits.index(found.attractor) if found.attractor else None,
        "orbits": [_orbit(orbit) for orbit in found.orbits],
    }


def _orbit(orbit: Orbit) -> Record:
    return {
        **pick(orbit, "present period multiple pulses stability state min mean max multipliers"),
        "invasions": each(orbit.invasions, "invaders rate"),
    }


DATA = Data(record, sheet=None, eco=None, streams={})

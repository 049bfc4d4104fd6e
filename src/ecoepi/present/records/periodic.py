"""Periodic orbits as data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ecoepi.present.data import Record, each, pick

if TYPE_CHECKING:
    from ecoepi.analysis.periodic.result import Orbit, Periodic


def record(found: Periodic) -> Record:
    return {
        **pick(found, "period outcome all_faces counters"),
        "attractor": found.orbits.index(found.attractor) if found.attractor else None,
        "orbits": [_orbit(orbit) for orbit in found.orbits],
    }


def _orbit(orbit: Orbit) -> Record:
    return {
        **pick(orbit, "present period multiple pulses stability state means"),
        "lowest": {name: float(series.min()) for name, series in orbit.states.items()},
        "highest": {name: float(series.max()) for name, series in orbit.states.items()},
        "multipliers": orbit.multipliers,
        "invasions": each(orbit.invasions, "populations rate"),
    }

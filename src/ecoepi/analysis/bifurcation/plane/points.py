"""What happens along one curve: where it meets others, and its points of codimension two."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ecoepi.analysis.bifurcation.plane.conditions import Condition, conditions
from ecoepi.analysis.bifurcation.plane.result import PointKind
from ecoepi.analysis.bifurcation.plane.tracing import FAINT, Lost, Station, Tracer, Track


@dataclass(frozen=True)
class Event:
    """A point of codimension two. With no `kind` it only tells where other curves are to be found."""

    after: int  # the station before it
    station: Station
    kind: PointKind | None
    frequency: float | None = None
    other: Condition | None = None  # which holds there too


def events(tracer: Tracer, track: Track) -> list[Event]:
    own, inner = tracer.condition, _short_of_ends(tracer, track)
    found = [
        event for other in conditions(own.face) if other != own for event in _meetings(tracer, inner, other)
    ]
    if own.kind == "fold":
        found += _cusps(tracer, inner)
    if own.kind == "hopf":
        found += _generalized_hopf(tracer, inner)
        ends = zip(track.ends, (0, len(track.stations) - 1), strict=True)
        found += [Event(k, track.stations[k], end) for end, k in ends if end == "bogdanov-takens"]
    return [event if _clear_of_faces(tracer, event.station) else replace(event, kind=None) for event in found]


def _short_of_ends(tracer: Tracer, track: Track) -> Track:
    """A test may be zero or infinite at an end, which would hide its sign over the last step."""
    stations = list(track.stations)
    for end, last, before in zip(track.ends, (0, -1), (1, -2), strict=True):
        if end in ("face", "bogdanov-takens"):
            chord = track.points[last] - track.points[before]
            with suppress(Lost):
                stations[last] = tracer.settle(track.points[last] - 1e-3 * chord, stations[last].tangent)
    return replace(track, stations=stations)


def _clear_of_faces(tracer: Tracer, station: Station) -> bool:
    return tracer.field.face_at(station.point, 10 * FAINT) == tracer.condition.face


def _crossings(values: Sequence[float]) -> Iterator[int]:
    """A zero counts with the positive values, and NaN with neither."""
    return (k for k, (a, b) in enumerate(pairwise(values)) if a < 0 <= b or b < 0 <= a)


def _zero(tracer: Tracer, track: Track, k: int, test: Callable[[Station], float]) -> Iterator[Station]:
    """Nothing where the sign changes by a pole or a jump."""
    a, b = track.stations[k : k + 2]
    with suppress(Lost):
        station = tracer.locate(a, b, test)
        if abs(test(station)) <= 1e-5 * max(abs(test(a)), abs(test(b))):
            yield station


def _meetings(tracer: Tracer, track: Track, other: Condition) -> Iterator[Event]:
    def test(station: Station) -> float:
        return other.test(station.jet)

    def apart(station: Station) -> bool:
        """In a symmetric model two conditions hold together, and the test is round-off."""
        residual, matrix = other.equations(station.jet)
        return bool(residual[-1] > 1e-10 * np.abs(matrix[-1] * station.scale[other.unknowns]).max())

    pair = {condition.kind: condition for condition in (tracer.condition, other)}
    for k in _crossings([test(station) for station in track.stations]):
        for station in _zero(tracer, track, k, test) if any(map(apart, track.stations[k : k + 2])) else ():
            kind: PointKind | None = None
            frequency = None
            if pair.keys() == {"fold", "hopf"}:
                hopf, jet = pair["hopf"], station.jet
                if hopf.oscillates(jet):
                    kind, frequency = "zero-hopf", hopf.squared_frequency(jet) ** 0.5
                elif hopf.block == pair["fold"].block and hopf.double_zero(jet):
                    kind = "bogdanov-takens"
            yield Event(k, station, kind, frequency, other)


def _cusps(tracer: Tracer, track: Track) -> Iterator[Event]:
    """At a cusp the equilibrium moves on, while the parameters stop and turn back."""

    def velocity(station: Station, like: Station) -> float:
        own, given = ((s.tangent / like.scale)[-2:] for s in (station, like))
        return float(own @ given)

    for k, (a, b) in enumerate(pairwise(track.stations)):
        faster = max((a, b), key=lambda s: velocity(s, s))
        if velocity(a, b) <= 0 and not a.crossing:
            for station in _zero(tracer, track, k, partial(velocity, like=faster)):
                if velocity(station, station) < 1e-10 * velocity(faster, faster):
                    yield Event(k, station, "cusp")


def _generalized_hopf(tracer: Tracer, track: Track) -> Iterator[Event]:
    hopf = tracer.condition
    fold = Condition("fold", hopf.face, hopf.block)

    def test(station: Station) -> float:
        # The coefficient has a pole at a zero-Hopf point, which the determinant cancels.
        return tracer.field.hopf(station.point).lyapunov * fold.test(station.jet)

    for k in _crossings([test(station) for station in track.stations]):
        around = [tracer.field.hopf(point) for point in track.points[k : k + 2]]
        if any(own.criticality != "degenerate" for own in around):
            for station in _zero(tracer, track, k, test):
                own = tracer.field.hopf(station.point)
                if abs(own.lyapunov) <= 1e-4 * max(abs(other.lyapunov) for other in around):
                    yield Event(k, station, "generalized-hopf", own.frequency)

"""The curves and points found so far. A guess adds its curve, if that is new, and then its neighbours."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, takewhile

import numpy as np

from ecoepi.analysis.bifurcation.plane.conditions import MOST_OSCILLATING, Condition, conditions
from ecoepi.analysis.bifurcation.plane.field import Block, Field
from ecoepi.analysis.bifurcation.plane.points import Event, events
from ecoepi.analysis.bifurcation.plane.result import Curve, CurveKind, MapPoint
from ecoepi.analysis.bifurcation.plane.tracing import FAINT, Lost, Station, Tracer, Track
from ecoepi.model.arrays import Floats
from ecoepi.model.budget import Budget

_ARRIVAL = 0.01  # of its usual size: an invader in a guess
_SAME = 1e-5  # in `Jet.scale`


class Atlas:
    def __init__(self, fields: Sequence[Field], budget: Budget) -> None:
        self._fields = fields
        self._field = fields[0]  # for what the pieces share: names, sizes and ranges
        self._budget = budget
        self._tracks: dict[tuple[str, Block, Block], list[Track]] = defaultdict(list)
        self._placed: list[tuple[Station, MapPoint]] = []
        self.curves: list[Curve] = []
        self.too_large = False  # Hopf curves were not sought on some face

    @property
    def points(self) -> list[MapPoint]:
        return [point for _, point in self._placed]

    def explore(self, guesses: Iterable[Floats]) -> None:
        """Trace each curve that Newton's method reaches from a guess, on the guess's face.

        Should time run out, the curves that bound regions matter most, so their neighbours come first.
        """
        urgent: deque[Floats] = deque()
        later: deque[Floats] = deque()
        for guess in chain(guesses, _drained(later)):
            for point in chain([guess], _drained(urgent)):
                if not self._budget.remaining:
                    return
                for curve, neighbours in self._new_near(point):
                    (urgent if curve.attracting.any() else later).extend(neighbours)

    def _new_near(self, guess: Floats) -> Iterator[tuple[Curve, Iterator[Floats]]]:
        for field in self._fields:
            face, point = field.face_at(guess, FAINT), guess.copy()
            point[[k for block in face.outer for k in block]] = 0.0
            self.too_large |= any(len(block) > MOST_OSCILLATING for block in face.inner)
            for condition in takewhile(lambda _: self._budget.remaining, conditions(face)):
                with suppress(Lost):
                    yield from self._add(Tracer(field, condition), point)

    def _add(self, tracer: Tracer, guess: Floats) -> Iterator[tuple[Curve, Iterator[Floats]]]:
        condition, start = tracer.condition, tracer.start_near(guess)
        # Two pieces share the border between them, and any curve that lies in it.
        known = self._tracks[condition.kind, condition.face.present, condition.block]
        if any(tracer.passes(track.points, start) for track in known):
            return
        track = tracer.trace(start, self._budget)
        if len(track.stations) < 3:
            return
        known.append(track)
        found = events(tracer, track)
        self.curves.append(self._curve(tracer.field, track, found))
        for event in found:
            self._place(condition, event)
        yield self.curves[-1], self._neighbours(track, found)

    def _neighbours(self, track: Track, found: Sequence[Event]) -> Iterator[Floats]:
        """Other curves begin where this one ends or meets a second condition, on its face or a larger one."""
        own = track.condition
        for event in found:
            if event.kind not in ("cusp", "generalized-hopf"):
                yield event.station.point
            if event.other:
                yield from self._invaded(event.station.point, own, event.other)
        for end, point in zip(track.ends, track.points[[0, -1]], strict=True):
            if end == "border":
                yield point
            if end == "face":
                yield np.where(np.abs(point) < 1e-3 * np.append(self._field.sizes, (0, 0)), 0.0, point)
        for point in track.points[::20]:
            yield from self._invaded(point, own)

    def _invaded(self, point: Floats, *holding: Condition) -> Iterator[Floats]:
        blocks = [list(condition.block) for condition in holding if condition.kind == "transcritical"]
        for block in [*blocks, blocks[0] + blocks[1]] if len(blocks) == 2 else blocks:
            guess = point.copy()
            guess[block] = _ARRIVAL * self._field.sizes[block]
            yield guess

    def _names(self, indices: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._field.names[k] for k in indices)

    def _place(self, condition: Condition, event: Event) -> None:
        station = event.station
        if not event.kind or any(
            point.kind == event.kind and np.abs((other.point - station.point) / station.scale).max() < _SAME
            for other, point in self._placed
        ):
            return
        further = {"zero-hopf": 2, "bogdanov-takens": 1} if condition.kind == "fold" else {"zero-hopf": 1}
        values = list(zip(self._field.names, map(float, station.point), strict=True))
        point = MapPoint(
            event.kind,
            dict(values[-2:]),
            dict(values[:-2]),
            self._names(condition.face.present),
            condition.attracting(station.jet, further.get(event.kind, 0)),
            event.frequency,
        )
        self._placed.append((station, point))

    def _curve(self, field: Field, track: Track, found: Sequence[Event]) -> Curve:
        """With the events among its points, so that cusps are sharp and stability changes in place."""
        condition, stations = track.condition, track.stations
        placed = {id(station): (k, 0.0, station) for k, station in enumerate(stations)}
        for event in found:
            before = stations[event.after]
            distance = float(np.linalg.norm((event.station.point - before.point) / before.scale))
            placed.setdefault(id(event.station), (event.after, distance, event.station))
        ordered = [station for *_, station in sorted(placed.values(), key=lambda entry: entry[:2])]
        points = np.array([station.point for station in ordered])
        lowest = np.where(self._field.signed, -np.inf, 0.0)
        bounds = np.array([(side.low, side.high) for side in self._field.rectangle]).T
        return Curve(
            self._kind(track),
            self._names(condition.face.present),
            self._names(condition.block) if condition.kind == "transcritical" else (),
            dict(zip(self._field.names[-2:], points[:, -2:].clip(*bounds).T, strict=True)),
            points[:, :-2].clip(lowest),
            np.array([self._matters(field, condition, station) for station in ordered]),
            np.array([_lyapunov(field, condition, s) for s in ordered]) if condition.kind == "hopf" else None,
            track.ends,
        )

    def _matters(self, field: Field, condition: Condition, station: Station) -> bool:
        if condition.kind != "border":
            return field.face_at(station.point, FAINT) == condition.face and condition.attracting(station.jet)
        # An equilibrium that is stable on both sides of a kink passes it unchanged.
        sides = [(own.jet(station.point), own.face_at(station.point, FAINT)) for own in self._fields]
        stable = [jet.at_rest(face) and Condition("border", face, ()).attracting(jet) for jet, face in sides]
        return sum(stable) == 1

    def _kind(self, track: Track) -> CurveKind:
        condition, stations = track.condition, track.stations
        if crossing := Counter(station.crossing for station in stations).most_common(1)[0][0]:
            return crossing
        if condition.kind == "transcritical" and self._field.signed[k := condition.block[0]]:
            even = not any(station.jet.dg[:, k].any() for station in stations)
            return "pitchfork" if even else "transcritical"
        return condition.kind


def _drained(queue: deque[Floats]) -> Iterator[Floats]:
    while queue:
        yield queue.popleft()


def _lyapunov(field: Field, hopf: Condition, station: Station) -> float:
    if not hopf.oscillates(station.jet) or field.face_at(station.point, FAINT) != hopf.face:
        return np.nan
    own = field.hopf(station.point)
    return 0.0 if own.criticality == "degenerate" and np.isfinite(own.lyapunov) else own.lyapunov
